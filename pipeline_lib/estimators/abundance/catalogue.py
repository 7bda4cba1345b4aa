"""The models of counts, by their `type` in the config."""

from pipeline_lib.estimators.abundance.distance import HalfNormal
from pipeline_lib.estimators.abundance.double_observer import DoubleObserver
from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.abundance.n_mixture import NMixture
from pipeline_lib.estimators.abundance.removal import Removal

MODELS: dict[str, type[CountModel]] = {
    "n_mixture": NMixture,
    "removal": Removal,
    "double_observer": DoubleObserver,
    "distance": HalfNormal,
}


def meanings_of(*kinds: type[CountModel]) -> dict[str, str]:
    """Of the models' own quantities. Raises TypeError on one that is not wholly declared."""
    for kind in kinds:
        if not issubclass(kind, CountModel):
            raise TypeError(f"{kind.__name__} must be a subclass of CountModel.")
        if missing := kind.undeclared():
            raise TypeError(f"{kind.__name__} must supply {', '.join(missing)}.")
    return {name: meaning for kind in kinds for name, meaning in kind.MEANINGS.items()}


MEANINGS = meanings_of(*MODELS.values())
