"""What studies with model formulas share: reading covariates, and comparing models."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.design import Design, find_column, parse_formula
from pipeline_lib.estimators.formulas.terms import Values, as_values, is_missing
from pipeline_lib.estimators.likelihood.selection import aic, akaike_weights, bic
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.methods.frame.context import Context

Row = dict[str, Any]


@dataclass(frozen=True)
class Variables:
    """The columns of a sheet that some formulas use, by their headers."""

    sheet: Sheet
    columns: Mapping[str, Values]

    @classmethod
    def read(cls, sheet: Sheet, formulas: Iterable[str]) -> Self:
        headers = dict.fromkeys(
            header_of(sheet, name, text)
            for text in formulas
            for name in parse_formula(text).variables
        )
        columns = {h: as_values(sheet.inferred(h).to_numpy(zero_copy_only=False)) for h in headers}
        return cls(sheet, columns)

    def take(self, rows: Ints | Bools) -> Self:
        columns = {header: values[rows] for header, values in self.columns.items()}
        return replace(self, sheet=self.sheet.select(rows), columns=columns)

    def complete(self) -> Bools:
        complete = np.ones(len(self.sheet), dtype=bool)
        for values in self.columns.values():
            complete &= ~is_missing(values)
        return complete

    def design(self, formula: str) -> Design:
        return self._located(parse_formula(formula).design)

    def design_like(self, fitted: Design) -> Design:
        return self._located(fitted.for_new_data)

    def _located(self, build: Callable[[Mapping[str, Values], int], Design]) -> Design:
        """Builds a design. If that fails, the error gains the first row at which it does."""

        def fails(n_rows: int) -> bool:
            try:
                build({name: values[:n_rows] for name, values in self.columns.items()}, n_rows)
            except InputError:
                return True
            return False

        try:
            return build(self.columns, len(self.sheet))
        except InputError as error:
            index = bisect_left(range(1, len(self.sheet)), True, key=fails)
            raise self.sheet.error(index, error.cause, error.remedy) from None


def header_of(sheet: Sheet, name: str, formula: str = "") -> str:
    try:
        return sheet.find(name) or find_column(name, sheet.names, formula)
    except InputError as error:
        raise InputError(error.cause, error.remedy, sheet.file, sheet.header_row) from None


def usable_rows(context: Context, variables: Variables, response: str, values: Floats) -> Bools:
    """The rows with a response and every model's covariates. The others are counted in notes."""
    sheet, usable = variables.sheet, np.ones(len(values), dtype=bool)
    for header, column in {response: values, **variables.columns}.items():
        if (dropped := usable & is_missing(column)).any():
            detail = (
                f"'{header}' is blank, first in row {sheet.rows[dropped][0]}. Such rows are left "
                "out of every model, so that the models can be compared."
            )
            context.note("missing_value", detail, int(dropped.sum()))
            usable &= ~dropped
    if not usable.any():
        needed = ", ".join(f"'{header}'" for header in (response, *variables.columns))
        raise sheet.error(None, f"no row has a value for {needed}.", "Check the data or the query.")
    return usable


def note_repeated_terms(context: Context, model: str, designs: Mapping[str, Design]) -> None:
    for part, design in designs.items():
        for term in design.aliased:
            detail = f"In the model {model}, {part}:{term} repeats other terms. Remove one of them."
            context.note("repeated_term", detail, action="doubted")


def term_names(designs: Mapping[str, Design]) -> list[str]:
    return [f"{part}:{term}" for part, design in designs.items() for term in design.terms]


def with_criteria(models: Sequence[Row]) -> list[Row]:
    """Adds AIC, its weight and BIC to the rows of models fitted to the same values."""
    loglik, k, n = ([row[name] for row in models] for name in ("loglik", "n_parameters", "n"))
    aics = aic(loglik, k)
    return [
        row | {"aic": criterion, "weight": weight, "bic": bayesian}
        for row, criterion, weight, bayesian in zip(
            models, aics, akaike_weights(aics), bic(loglik, k, n), strict=True
        )
    ]
