"""The records as the cells of each design, and the errors for those that break its terms."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.abundance.n_mixture import MAX_SUM
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.methods.abundance.settings import AbundanceModel
from pipeline_lib.methods.family.records import TABLES, Records
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.model import Region

NUMBER = re.compile(r"\d+(?:\.\d+)?")
_BOTH = re.compile(r"(?i).*(both|shared).*|(a|1|obs\w*1)([\W_]*|[\W_]and[\W_])(b|2|obs\w*2)|11")


class Counts(Records):
    """Repeated counts, and what the other designs start from. Only the `fitted` surveys are held
    to the design's terms."""

    def __init__(
        self,
        region: Region,
        species: list[str],
        years: list[int],
        design: AbundanceModel,
        context: Context,
    ) -> None:
        tables = {name: region.read(name) for name in TABLES}
        super().__init__(tables, species)
        self.region = region
        self.design, self.context, self.fitted = design, context, np.isin(self.years, years)
        self._species = np.repeat(np.arange(len(species)), np.diff(self._starts))
        self.as_given, self._cells = Records(tables, []), list(range(self.surveyed.shape[1]))
        self._refuse_other_than_counts()
        self.arrange()

    def arrange(self) -> None:
        """Checks the records against the design, and puts them in its cells."""
        sums = np.nansum(self._counts, axis=1) * self.fitted[self._survey]
        if (sums > MAX_SUM).any():
            raise InputError(
                f"The counts of {self.place(int(sums.argmax()))} add up to {sums.max():,.0f}; an "
                f"N-mixture takes up to {MAX_SUM:,} a site.",
                "Correct any code for a missing count, or leave the species out of `species`.",
            )
        if "sightings" in self.region.tables:
            self._doubt(
                "distances_not_used",
                "The records give the distance of each animal, which an N-mixture does not use. "
                "`type: distance` needs fewer assumptions.",
            )
        if self._tables["surveys"]["n_fine_units"].null_count < len(self.years):
            self._doubt(
                "segments_are_not_repeats",
                "The segments or stops of a BBS route are different places, not repeated counts "
                "of the same birds. An N-mixture's numbers for them are not numbers of birds.",
            )
        elif self._found.any() and np.nanmax(self._counts) == 1:
            self._doubt(
                "no_count_above_one",
                "No count is above 1. If the records say only whether a species was found, an "
                "N-mixture does not apply: use `type: royle_nichols` in the stage occupancy.",
            )

    def keep_cells(self, visits: list[int]) -> None:
        """Only these visits of the source, in this order."""
        self._cells, self.surveyed = visits, self.surveyed[:, visits]
        self._counts, self._skipped = self._counts[:, visits], self._skipped[:, visits]
        self._found = self._counts > 0

    def _read(self, name: str) -> Values:
        values = self.as_given.values(name)
        return values if values.ndim == 1 else values[:, self._cells]

    def usable(self, counted: Bools) -> Bools:
        """Surveys by cells: of those counted, the ones that the model can take."""
        return counted

    def options(self, model: AbundanceModel, surveys: Ints, usable: Bools) -> dict[str, Any]:
        """The further arguments of the model's constructor."""
        return {}

    def place(self, row: int) -> str:
        return f"'{self.species[self._species[row]]}' at {self.survey_name(self._survey[row])}"

    def survey_name(self, survey: int) -> str:
        several = self.years.min() < self.years.max()
        return f"site '{self.sites[survey]}'" + (f" in {self.years[survey]}" if several else "")

    def _doubt(self, reason: str, detail: str) -> None:
        self.context.note(reason, detail, action="doubted")

    def _refuse_other_than_counts(self) -> None:
        counts = np.where(self.fitted[self._survey, None], self._counts, 0)
        problems = (
            (np.isinf(counts), "was present but not counted", "Enter the number, or an empty cell"),
            (counts > np.floor(counts), "has a count that is not a whole number", "Correct it"),
        )
        for wrong, cause, remedy in problems:
            if wrong.any():
                row, visit = np.argwhere(wrong)[0]
                raise InputError(
                    f"{self.place(row)}, visit {visit + 1}, {cause} ({wrong.sum():,} such in all). "
                    "Abundance models need whole numbers of animals.",
                    f"{remedy}; or list only the counted species under `species`. The stage "
                    "occupancy takes such records as they are.",
                )

    def positive(self, name: str, surveys: Ints, usable: Bools) -> Floats:
        """Surveys by cells, from a column of lengths, durations or areas."""
        values = self.per_visit(find_column(name, self.covariates), surveys)
        if values.dtype.kind != "f":
            raise InputError(f"The column '{name}' holds text.", "Give numbers without their unit.")
        if (wrong := usable & ~((values > 0) & np.isfinite(values))).any():
            place = self.survey_name(surveys[wrong.any(axis=1).argmax()])
            cause = f"The column '{name}' is {values[wrong][0]:g} at {place}, and must be above 0."
            raise InputError(cause, "Correct it, or leave it empty if nothing was surveyed.")
        return values

    @property
    def n_cells(self) -> int:
        """The visits up to the last that any fitted survey has."""
        return int(np.flatnonzero(self.surveyed[self.fitted].any(axis=0))[-1]) + 1

    def visit_names(self) -> list[str]:
        """What the source calls each visit in the first survey that has it, or else its number."""
        surveyed = self.surveyed & self.fitted[:, None]
        cells = self._cells[: self.n_cells]
        names = self.as_given.values("visit_name")[surveyed.argmax(axis=0)[: len(cells)], cells]
        pairs = zip(cells, names, strict=True)
        return [name if isinstance(name, str) else str(cell + 1) for cell, name in pairs]

    def named_edges(self) -> list[float] | None:
        """From visits that are named such as `0-3`, `3-5` and `5-10`."""
        pairs = [[float(n) for n in NUMBER.findall(name)] for name in self.visit_names()]
        are_ranges = all(len(pair) == 2 and pair[0] < pair[1] for pair in pairs)
        if are_ranges and all(one[1] == other[0] for one, other in pairwise(pairs)):
            return [pairs[0][0], *(pair[1] for pair in pairs)]
        return None

    def require_zeros(self, cell: str) -> None:
        """For designs in which every survey has every cell."""
        surveyed = self.surveyed[self.fitted, : self.n_cells]
        if surveyed.all():
            return
        survey, visit = np.argwhere(~surveyed)[0]
        place = self.survey_name(np.flatnonzero(self.fitted)[survey])
        lacks = f"The {cell} '{self.visit_names()[visit]}' has no count at {place}"
        if not self._has_empty_cell():
            raise InputError(
                f"{lacks}, and no {cell} anywhere is empty, so the zeros seem to be left out.",
                f"Give every site a row for each {cell}, with 0 where nothing was found.",
            )
        gaps = f"{lacks}, one of {(~surveyed).sum():,} such gaps."
        self._doubt("cell_not_counted", f"{gaps} A gap is not a zero: write 0 if none was found.")

    def _has_empty_cell(self) -> bool:
        detections = self._tables["detections"]
        everyone = Records(self._tables, sorted(set(detections["species"].to_pylist())))
        found = np.zeros_like(everyone.surveyed)
        np.logical_or.at(found, everyone._survey, everyone._found)
        return bool((everyone.surveyed & ~found).any())


class Passes(Counts):
    def arrange(self) -> None:
        """The visits are the passes, as they are."""

    def usable(self, counted: Bools) -> Bools:
        """After a gap, it is not known how many animals were left."""
        return np.logical_and.accumulate(counted, axis=1)

    def options(self, model: AbundanceModel, surveys: Ints, usable: Bools) -> dict[str, Any]:
        if isinstance(model.durations, str):
            return {"durations": self.positive(model.durations, surveys, usable)}
        durations = model.durations or self._named_durations()
        if len(durations) != self.n_cells:
            raise InputError(
                f"`durations` lists {len(durations)} intervals, but the records have "
                f"{self.n_cells} visits.",
                "Give the length of each pass or interval, in their order.",
            )
        return {"durations": np.pad(durations, (0, usable.shape[1] - len(durations)))}

    def _named_durations(self) -> list[float]:
        durations = np.diff(self.named_edges() or np.arange(self.n_cells + 1.0))
        if np.allclose(durations, durations[0]):
            return [1.0] * self.n_cells
        listed = ", ".join(f"{duration:g}" for duration in durations)
        detail = f"To judge by their names, the intervals last {listed}. Detection is per unit."
        self._doubt("durations_from_names", f"{detail} If that is wrong, set `durations`.")
        return durations.tolist()


class Observers(Counts):
    """In the order A only, B only, both. The last cell takes the covariates of the first."""

    def arrange(self) -> None:
        names = self.visit_names()
        made = np.flatnonzero(self.surveyed[self.fitted].any(axis=0))
        if len(made) != 3:
            raise InputError(
                f"A double-observer model needs 3 visits a site, and the records have {len(made)}.",
                "Give the animals found by A only, by B only and by both. If the second observer "
                "noted only what the first missed, use `type: removal`.",
            )
        both = made[self._both([names[cell] for cell in made])]
        self.keep_cells([*made[made != both], both])
        self.covariates.setdefault("observer", "visits")
        self.require_zeros("visit")

    def _both(self, names: list[str]) -> int:
        if (given := self.design.both) is not None:
            if given not in names:
                raise InputError(
                    f"No visit is named '{given}', as `both` has it.", suggest(given, names)
                )
            return names.index(given)
        matching = [place for place, name in enumerate(names) if _BOTH.fullmatch(name)]
        if len(matching) != 1 and names != ["1", "2", "3"]:
            raise InputError(
                f"It is not clear which of the visits {', '.join(names)} holds the animals that "
                "both observers found.",
                "Name it in the model, as in `both: NAME`.",
            )
        return matching[0] if matching else 2

    def _read(self, name: str) -> Values:
        if name == "observer" and self.as_given.covariates.get(name) != "visits":
            return np.tile(np.array(["A", "B", "A"], dtype=object), (len(self.years), 1))
        values = super()._read(name)
        return values if values.ndim == 1 else values[:, [0, 1, 0]]

    def usable(self, counted: Bools) -> Bools:
        return counted & counted.all(axis=1, keepdims=True)
