"""The occupancy models, by their `type` in the config."""

from pipeline_lib.estimators.occupancy.dynamic import Dynamic
from pipeline_lib.estimators.occupancy.false_positive import CertainDetections, FalsePositive
from pipeline_lib.estimators.occupancy.model import Meaning, OccupancyModel
from pipeline_lib.estimators.occupancy.royle_nichols import RoyleNichols
from pipeline_lib.estimators.occupancy.single_season import SingleSeason
from pipeline_lib.estimators.occupancy.stacked import Stacked

MODELS: dict[str, type[OccupancyModel]] = {
    "single_season": SingleSeason,
    "royle_nichols": RoyleNichols,
    "dynamic": Dynamic,
    "false_positive": FalsePositive,
    "stacked": Stacked,
}


def meanings_of(*kinds: type[OccupancyModel]) -> dict[str, Meaning]:
    """Of the quantities of these models. Raises TypeError on one that is not wholly declared."""
    for kind in kinds:
        if not issubclass(kind, OccupancyModel):
            raise TypeError(f"{kind.__name__} must be a subclass of OccupancyModel.")
        if missing := kind.undeclared():
            raise TypeError(f"{kind.__name__} must supply {', '.join(missing)}.")
    return {name: meaning for kind in kinds for name, meaning in kind.MEANINGS.items()}


KINDS: list[type[OccupancyModel]] = [*MODELS.values(), CertainDetections]
MEANINGS = meanings_of(*KINDS)
