"""From a study's table to the peaks that each extreme value model is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.extremes.model import ExtremeModel, extreme_model
from pipeline_lib.estimators.extremes.series import group_maxima, peaks_over
from pipeline_lib.estimators.formulas.design import Design, parse_formula
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.methods.common.regression.variables import Variables, header_of, usable_rows
from pipeline_lib.methods.extremes.settings import ExtremeModelSettings, ExtremesSettings
from pipeline_lib.methods.frame.context import Context

_DAYS_A_YEAR = 365.25
_DEFAULT_SHARE = 0.05
"""Of the values, beyond the threshold where none is set: a usual first choice."""
_FEW_PEAKS = 20
"""The smallest sample at which the limits' coverage was measured."""
_MAX_TIED_SHARE = 0.25
"""More equal peaks than this point to coarse rounding, or to an instrument's ceiling."""
_PER_YEAR_TOLERANCE = 0.25
"""Ordinary gaps leave a year's rows this near `per_year`; a table of wet days only does not."""
_USUAL_BLOCK = 0.9
"""The quantile of the blocks' sizes that counts as full. Most blocks may be incomplete."""


@dataclass(frozen=True)
class Series:
    """The usable rows in time order. Minima are turned into maxima by `sign`."""

    data: Variables
    values: Floats
    sign: int
    times: Floats
    steps: Floats
    """Each row's place in the series, with the gaps counted."""
    per_year: float | None
    """The rows in a typical year, where the table tells."""
    recorded: Floats
    """All values, also those of rows with a blank covariate. The rate of peaks rests on these."""
    recorded_steps: Floats


@dataclass(frozen=True)
class Peaks:
    """The peaks that one model is fitted to, and where they came from."""

    model: ExtremeModel
    designs: Mapping[str, Design]
    rows: Ints
    """The peaks' places in the `Series`."""
    comparison: str
    """Models that agree in this have the same data and the same kind of likelihood."""
    assumed_daily: bool = False


def read_series(sheet: Sheet, context: Context, settings: ExtremesSettings) -> Series:
    header = header_of(sheet, settings.value)
    values, data = sheet.numbers(header), Variables.read(sheet, settings.formulas)
    usable = usable_rows(context, data, header, values)
    times, years = _times_and_years(sheet, settings.time)
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    strides = np.ones(len(gaps))
    if len(gaps) and gaps.all():
        strides = np.maximum(np.round(gaps / np.median(gaps)), 1)
    steps, rows = np.append(0, np.cumsum(strides)), order[usable[order]]
    known = ~np.isnan(values[order])
    per_year = None
    if years is not None:
        sizes = np.unique(years, return_counts=True)[1]
        per_year = float(np.median(sizes[1:-1])) if len(sizes) > 2 else None
    sign = -1 if settings.minima else 1
    return Series(
        data.take(rows),
        sign * values[rows],
        sign,
        times[rows],
        steps[usable[order]],
        per_year,
        sign * values[order][known],
        steps[known],
    )


def _times_and_years(sheet: Sheet, time: str | None) -> tuple[Floats, Floats | None]:
    def is_usable(name: str) -> bool:
        if not sheet.has(name) or sheet.blank(name).any():
            return False
        kind = sheet.inferred(name).type
        return kind == (pa.date32() if name == "date" else pa.float64())

    time = time or next(filter(is_usable, ("date", "year")), None)
    if time and sheet.inferred(time).type == pa.date32():
        dates = sheet.dates(time, required=True)
        return 1970 + dates.astype(float) / _DAYS_A_YEAR, dates.astype("M8[Y]").astype(float)
    times = sheet.numbers(time, required=True) if time else sheet.rows.astype(float)
    return times, np.floor(sheet.numbers("year")) if is_usable("year") else None


def take_sample(context: Context, series: Series, name: str, chosen: ExtremeModelSettings) -> Peaks:
    take = _block_maxima if chosen.type == "gev" else _peaks_over_threshold
    sample = take(context, series, name, chosen)
    n_terms = sum(len(design.terms) for design in sample.designs.values())
    if not n_terms:
        cause = f"the formulas of the model {name} have nothing to estimate."
        raise series.data.sheet.error(None, cause, "Keep the intercept of `scale`.")
    if len(sample.rows) <= n_terms or len(np.unique(sample.model.peaks)) < 3:
        cause = (
            f"the model {name} has {n_terms} parameters, but only {len(sample.rows)} peaks to fit, "
            f"with {len(np.unique(sample.model.peaks))} distinct values."
        )
        remedy = "Give it more data, a less extreme `threshold`, shorter blocks or fewer terms."
        raise series.data.sheet.error(None, cause, remedy)
    if len(sample.rows) < _FEW_PEAKS:
        detail = (
            f"The model {name} rests on {len(sample.rows)} peaks, so even its limits are rough."
        )
        context.note("few_peaks", detail, action="doubted")
    tied = int(np.unique(sample.model.peaks, return_counts=True)[1].max())
    if tied > max(_MAX_TIED_SHARE * len(sample.rows), 2):
        detail = f"{tied} peaks of the model {name} are equal, but it is for continuous values."
        context.note("tied_peaks", detail, action="doubted")
    return sample


def _peaks_over_threshold(
    context: Context, series: Series, name: str, chosen: ExtremeModelSettings
) -> Peaks:
    sign, side = series.sign, "above" if series.sign > 0 else "below"
    if chosen.threshold is None:
        threshold = float(np.quantile(series.recorded, 1 - _DEFAULT_SHARE, method="lower"))
        detail = f"The model {name} sets no `threshold`, so {sign * threshold:g} is used."
        context.note("default_threshold", f"{detail} Check the threshold plots.", action="doubted")
    else:
        threshold = sign * chosen.threshold
    rows = peaks_over(series.values, threshold, chosen.decluster, series.steps)
    if not len(rows):
        cause = f"no value is {side} the threshold {sign * threshold:g} of the model {name}."
        remedy = f"Move `threshold`: the most extreme value is {sign * series.values.max():g}."
        raise series.data.sheet.error(None, cause, remedy)
    per_year = chosen.per_year or series.per_year or _DAYS_A_YEAR
    if series.per_year and abs(series.per_year / per_year - 1) >= _PER_YEAR_TOLERANCE:
        detail = (
            f"The model {name} has `per_year: {per_year:g}`, but a typical year of the table has "
            f"{series.per_year:g} rows. If the missing rows were quiet ones, the return levels are "
            "too extreme: leave `per_year` out."
        )
        context.note("rows_per_year", detail, action="doubted")
    comparison = f"{chosen.type} {side} {sign * threshold:.15g}"
    comparison += f", decluster {chosen.decluster}" if chosen.decluster else ""
    data = series.data.take(rows) if chosen.type == "gp" else series.data
    designs = {part: data.design(text) for part, text in chosen.formulas.items()}
    # A covariate is often noted on extreme days only, so the rows that have one overstate the rate.
    all_peaks = peaks_over(series.recorded, threshold, chosen.decluster, series.recorded_steps)
    years = len(series.recorded) / per_year * len(rows) / len(all_peaks)
    model = extreme_model(
        chosen.type, series.values, rows, designs.values(), threshold, years, sign
    )
    if chosen.type == "point_process":
        comparison += f", {per_year:.15g} a year"
    return Peaks(model, designs, rows, comparison, not (chosen.per_year or series.per_year))


def _block_maxima(
    context: Context, series: Series, name: str, chosen: ExtremeModelSettings
) -> Peaks:
    rows, data, comparison = np.arange(len(series.values)), series.data, "gev"
    if chosen.block is not None:
        blocks = _block_numbers(series, chosen.block)
        sizes = np.bincount(blocks)
        usual = np.quantile(sizes, _USUAL_BLOCK, method="higher")
        full = sizes >= chosen.min_coverage * usual
        by = f"{chosen.block} rows" if isinstance(chosen.block, int) else ", ".join(chosen.block)
        rows, comparison = group_maxima(series.values, blocks), f"gev by {by}"
        data = _block_covariates(series.data, chosen, blocks, rows).take(full)
        rows = rows[full]
        if not full.all():
            comparison += f", {len(rows)} full blocks"
            detail = (
                f"Blocks by {by} with less than {chosen.min_coverage:.0%} of the usual "
                f"{usual:g} values are left out: {(~full).sum()} of {len(full)}."
            )
            context.note("incomplete_block", detail, int(sizes[~full].sum()))
    elif (series.per_year or 1) > 1:
        detail = (
            f"The model {name} takes each row as a block's extreme, but a year has "
            f"{series.per_year:g} rows. Its return periods count rows, not years: set `block`."
        )
        context.note("rows_as_blocks", detail, action="doubted")
    designs = {part: data.design(text) for part, text in chosen.formulas.items()}
    model = extreme_model("gev", series.values, rows, designs.values(), sign=series.sign)
    return Peaks(model, designs, rows, comparison)


def _block_numbers(series: Series, block: int | list[str]) -> Ints:
    sheet = series.data.sheet
    if isinstance(block, int):
        return np.unique(series.steps // block, return_inverse=True)[1]
    numbers = np.zeros(len(sheet), dtype=np.int64)
    for name in block:
        labels = sheet.text(name, required=True)
        if sheet.inferred(name).type == pa.date32():
            labels = sheet.dates(name).astype("M8[Y]")
        codes = np.unique(labels.astype(str), return_inverse=True)[1]
        numbers = np.unique(numbers * len(sheet) + codes, return_inverse=True)[1]
    return numbers


def _block_covariates(
    data: Variables, chosen: ExtremeModelSettings, blocks: Ints, maxima: Ints
) -> Variables:
    """A number's mean over each block. Its value at the maximum would depend on the response."""
    columns = {}
    for text in chosen.formulas.values():
        for header in parse_formula(text).columns(data.columns).values():
            values = data.columns[header]
            varies = values != values[maxima][blocks]
            if not varies.any():
                columns[header] = values[maxima]
            elif values.dtype.kind == "f":
                columns[header] = np.bincount(blocks, values) / np.bincount(blocks)
            else:
                cause = f"the category in '{header}' changes within a block."
                remedy = f"Add '{header}' to `block`, or use the type point_process."
                raise data.sheet.error(int(varies.argmax()), cause, remedy)
    return replace(data.take(maxima), columns=columns)
