"""Reads the predictors of a stratification study's plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Self

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.stratification.allocation import monthly_summaries
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.stratification.settings import StratificationSettings

MONTHLY_SUFFIXES = ("_mean", "_contrast")


@dataclass(frozen=True)
class Predictors:
    """The predictors as the training plots define them."""

    columns: Sequence[str]
    levels: dict[str, list[str]]
    """Of the categorical columns."""
    monthly: dict[str, list[str]]

    @classmethod
    def of(cls, sheet: Sheet, settings: StratificationSettings) -> Self:
        columns = _choose_columns(sheet, settings)
        levels = {}
        for name in columns:
            values = sheet.inferred(name)
            if pa.types.is_date(values.type):
                cause = f"the predictor {shown(name)} holds dates."
                raise sheet.error(None, cause, "Give it as a number, or set `predictors`.")
            if pa.types.is_string(values.type):
                levels[name] = sorted(set(sheet.text(name)) - {None})
        return cls(columns, levels, settings.monthly)

    @property
    def names(self) -> list[str]:
        derived = (name + suffix for name in self.monthly for suffix in MONTHLY_SUFFIXES)
        return [*self.columns, *derived]

    @property
    def categorical(self) -> Bools:
        return np.array([name in self.levels for name in self.names])

    def read(self, sheet: Sheet, wanted: Sequence[str] | None = None) -> Floats:
        """NaN for blanks and for predictors not wanted; -1 for a level that training lacked."""
        values = np.full((len(sheet), len(self.names)), np.nan)
        for index, name in enumerate(self.names):
            if wanted is None or name in wanted:
                values[:, index] = self._column(sheet, index, name)
        return values

    def _column(self, sheet: Sheet, index: int, name: str) -> Floats:
        if index >= len(self.columns):
            variable, summary = divmod(index - len(self.columns), 2)
            months = [sheet.numbers(month) for month in list(self.monthly.values())[variable]]
            return monthly_summaries(np.column_stack(months))[summary]
        if name in self.levels:
            code = {None: np.nan} | {level: n for n, level in enumerate(self.levels[name])}
            return np.array([code.get(level, -1) for level in sheet.text(name)], dtype=float)
        if pa.types.is_boolean(sheet.inferred(name).type):
            return sheet.counts(name)
        return sheet.numbers(name)


def _choose_columns(sheet: Sheet, settings: StratificationSettings) -> list[str]:
    species = {sheet.find(name) for name in (settings.common, *settings.rare)}
    months = {sheet.require(month) for months in settings.monthly.values() for month in months}
    reserved = species | months | {sheet.find(settings.plot), ROW_NAMES}
    free = [name for name in sheet.names if name not in reserved]
    chosen = free if settings.predictors is None else []
    for pattern in settings.predictors or ():
        matching = [name for name in free if "*" in pattern and fnmatchcase(name, pattern)]
        chosen += matching or [sheet.require(pattern)]
    if leaked := sorted(name for name in chosen if name in species):
        cause = f"the species {shown(leaked[0])} is among the predictors."
        raise sheet.error(None, cause, "List only what is known of a plot before it is visited.")
    if not chosen and not settings.monthly:
        raise sheet.error(None, "there are no predictors.", "Add columns such as elevation.")
    return list(dict.fromkeys(chosen))
