"""Runs the tasks of a CAPTURE input deck, and writes their results as text."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.closed.analysis import IN_CAPTURE, Analysis
from pipeline_lib.estimators.closed.assumptions import redetection
from pipeline_lib.estimators.closed.captures import Captures, seen_before
from pipeline_lib.estimators.closed.removal import generalized_removal, pollock_otto, zippin
from pipeline_lib.estimators.closed.result import LikelihoodEstimate
from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.estimators.richness.chao import chao1
from pipeline_lib.estimators.richness.jackknife import interpolated_jackknife
from pipeline_lib.estimators.richness.result import Richness
from pipeline_lib.ingest.capture.deck import DataSet, Deck, Task, read_deck
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.closed_models.tables import CLOSED_CHOICE, CLOSED_MODELS, TEST_NAMES

ESTIMATOR_WORDS = (
    ("M0", "null", "null"),
    ("Mh", "jackknife", "jack"),
    ("Mb", "zippin", "zipp"),
    ("Mbh", "removal", ("remo", "mbh-re")),
    ("Mt", "darroch", "darr"),
    ("Mth", "mth-chao", "mth-ch"),
    ("Mtb", "mtb-burnham", "mtb-bu"),
    ("Mh_chao", "mh-chao", "mh-ch"),
    ("Mt_chao", "mt-chao", "mt-ch"),
    ("Mbh_pollock", "mbh-pollock", "mbh-po"),
)
"""Each model, the word for it in a deck, and how far that word may be shortened."""
WORDS = {model: word for model, word, _ in ESTIMATOR_WORDS}
FROM_FREQUENCIES = {"Mh": interpolated_jackknife, "Mh_chao": chao1}
FROM_REMOVALS = {"Mb": zippin, "Mbh": generalized_removal, "Mbh_pollock": pollock_otto}
TESTS = TEST_NAMES | {"5a": "first captures", "5b": "recaptures"}
NOT_RUN = "NOT RUN"
TEXT_WIDTH = 96
OCCASIONS_PER_LINE = 18

Lines = Iterator[str]


class _Unsupported(Exception):
    """Says why a task, or what is left of it, is not run."""


def run_deck(path: Path) -> str:
    """The results of every task. Those that are not supported are named in place and at the end."""
    return deck_results(read_deck(path))


def deck_results(deck: Deck) -> str:
    lines: list[str] = []
    not_run = []
    for data in deck.data_sets:
        title = data.title or Path(deck.file).name
        lines += ["", title, "=" * min(len(title), 100)]
        for task in filter(None, [data.source, *data.tasks]):
            text = "".join(filter(str.isprintable, task.text))
            lines += ["", text]
            try:
                for line in _results(data, task):
                    lines.append(f"  {line}".rstrip())
            except _Unsupported as reason:
                lines.append(f"  {NOT_RUN}: {reason}")
                not_run.append(f"  row {task.line.row}: {text}")
    if not_run:
        lines += ["", f"{NOT_RUN}, or only in part:", *not_run]
    return "\n".join(lines[1:]) + "\n"


def _results(data: DataSet, task: Task) -> Lines:
    if task is data.source:
        return _from_counts(data, task) if data.counts else _summary(data, task)
    kind = " ".join(word[:4] for word in task.words[:2])
    if kind == "popu esti":
        return _population(_analysis(data, task), task.words[2:])
    if kind in ("clos test", "mode sele") and len(task.words) == 2:
        return (_closure if kind == "clos test" else _selection)(_analysis(data, task))
    raise _Unsupported(
        "this task is not supported. Those that are: read captures, read population, "
        "closure test, model selection and population estimate."
    )


def _analysis(data: DataSet, task: Task) -> Analysis:
    if data.histories is None:
        raise _Unsupported("this task needs histories from a `task read captures` before it.")
    _refuse_options(task, allowed="occasions")
    caught = data.histories.caught
    if "occasions" in task.options:
        caught = caught[:, _chosen_occasions(task, caught.shape[1])]
    return Analysis(Captures.of([caught]))


def _refuse_options(task: Task, allowed: str = "") -> None:
    for option in task.options:
        if option != allowed:
            raise _Unsupported(f"the option {shown(option + '=')} is not supported.")


def _chosen_occasions(task: Task, n_occasions: int) -> list[int]:
    """From a list of ranges such as `1-3,5`."""
    chosen: set[int] = set()
    for part in task.options["occasions"].split(","):
        ends = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (0, 0)
        if not 1 <= first <= last <= n_occasions:
            cause = f"{shown(part)} is not an occasion or a range within 1-{n_occasions}."
            raise task.line.error(cause, "Write it like `occasions=1-3,5`, without spaces.")
        chosen.update(range(first - 1, last))
    return sorted(chosen)


def _aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> Lines:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )


def _shown(value: Floats | float, decimals: int) -> str:
    number = float(np.ravel(value)[0])
    return "-" if np.isnan(number) else "no limit" if np.isinf(number) else f"{number:.{decimals}f}"


def _by_occasion(counts: Mapping[str, Floats]) -> Lines:
    numbers = np.arange(1.0, len(next(iter(counts.values()))) + 1)
    rows = {"j": numbers, **counts}
    for start in range(0, len(numbers), OCCASIONS_PER_LINE):
        part = slice(start, start + OCCASIONS_PER_LINE)
        yield from _aligned(
            [[name, *(f"{x:.0f}" for x in row[part])] for name, row in rows.items()]
        )


def _summary(data: DataSet, task: Task) -> Lines:
    assert data.histories is not None
    captures = Captures.of([data.histories.caught])
    animals, total = captures.observed[0], captures.per_unit.sum()
    yield f"{animals:.0f} animals caught {total:.0f} times on {captures.n_units} occasions"
    yield from _by_occasion(
        {
            "n(j) caught": captures.per_unit[0],
            "u(j) newly caught": captures.first_seen[0],
            "M(j) caught before": seen_before(captures.first_seen)[0],
            "f(j) caught j times": captures.frequencies[0],
        }
    )
    for reason in data.histories.doubts:
        yield f"WARNING: {data.histories.doubt(reason)}"
    if "summary" in task.words:
        raise _Unsupported("the `summary` of distances moved is not supported.")


def _closure(analysis: Analysis) -> Lines:
    outcome = analysis.tests["closure"]
    if np.isnan(outcome.p_value[0]):
        yield "Not performed: it needs animals caught more than once, but not every time."
    else:
        yield f"z = {_shown(outcome.statistic, 3)}, P = {_shown(outcome.p_value, 5)}"


def _explained(status: str, meanings: Mapping[str, str]) -> list[str]:
    meaning = f"{status}: {meanings[status]}"
    return [] if status == "ok" else textwrap.wrap(meaning, TEXT_WIDTH, subsequent_indent="  ")


def _selection(analysis: Analysis) -> Lines:
    rows = [["Test", "", "Chi-square", "df", "P"]]
    for name, test in analysis.tests.items():
        if name != "closure":
            numbers = _shown(test.statistic, 3), _shown(test.df, 0), _shown(test.p_value, 5)
            rows.append([name, TESTS[name], *numbers])
    yield from _aligned(rows, text_columns=2)
    choice = analysis.choice
    yield ""
    if choice.model[0]:
        criteria = [_shown(value, 2) for value in choice.criteria[0]]
        yield from _aligned([["Model", *MODELS], ["Criterion", *criteria]])
        second = f", closely followed by {choice.runner_up[0]}" if choice.runner_up[0] else ""
        yield f"Chosen model: {choice.model[0]}{second}"
        yield "The weights behind this choice are not CAPTURE's, so CAPTURE may choose otherwise."
    else:
        yield "No model is chosen."
    yield from _explained(choice.status[0], CLOSED_CHOICE.status_meanings)


def _model(word: str) -> str | None:
    return next((model for model, _, stem in ESTIMATOR_WORDS if word.startswith(stem)), None)


def _estimates(results: Mapping[str, Richness]) -> Lines:
    def interval(result: Richness) -> str:
        limits = f"{_shown(result.lower, 1)} to {_shown(result.upper, 1)}"
        return "-" if np.isnan(result.lower[0]) else limits

    words = WORDS | {"Mtbh": "lee-chao"}
    rows = [["Model", "Estimator", "N", "SE", "95% interval", "Profile interval", "Status"]]
    for model, result in results.items():
        profile = interval(result.profile) if isinstance(result, LikelihoodEstimate) else "-"
        numbers = _shown(result.estimate, 2), _shown(result.se, 4), interval(result), profile
        rows.append([model.partition("_")[0], words[model], *numbers, str(result.status[0])])
    if results:
        yield from _aligned(rows, text_columns=2)
    for status in dict.fromkeys(row[-1] for row in rows[1:]):
        yield from _explained(status, CLOSED_MODELS.status_meanings)


def _chances(analysis: Analysis, model: str) -> Lines:
    size, caught = analysis.estimate(model).estimate[0], analysis.captures.per_unit[0]
    if not size > 0:
        return
    if model == "Mb":
        p, c = analysis.first_detection.estimate, redetection(analysis.captures).estimate
        yield f"Mb: chance of first capture {_shown(p, 4)}, of recapture {_shown(c, 4)}"
    elif model in ("M0", "Mh"):
        yield f"{model}: mean chance of capture {caught.mean() / size:.4f}"
    elif model in ("Mt", "Mth"):
        chances = " ".join(f"{p:.2f}" for p in caught / size)
        yield from textwrap.wrap(f"{model}: chance of capture by occasion {chances}", TEXT_WIDTH)


def _population(analysis: Analysis, words: list[str]) -> Lines:
    models: list[str] = []
    unknown = []
    for word in words:
        if word == "all":
            models += IN_CAPTURE
        elif word.startswith("appr"):
            chosen = str(analysis.choice.model[0])
            yield f"Appropriate model: {chosen or f'none ({analysis.choice.status[0]})'}"
            models += filter(None, [chosen])
        elif model := _model(word):
            models.append(model)
        else:
            unknown.append(word)
    results = {model: analysis.estimate(model) for model in models}
    yield from _estimates(results)
    for model in results:
        yield from _chances(analysis, model)
    if unknown or not words:
        problem = f"unknown estimator {', '.join(map(shown, unknown))}" if words else "no estimator"
        raise _Unsupported(f"{problem}. Use: all, appropriate, {', '.join(WORDS.values())}.")


def _from_counts(data: DataSet, task: Task) -> Lines:
    _refuse_options(task)
    counts, models = np.array([data.counts], dtype=float), [_model(w) for w in task.words[2:]]
    by_frequency = {
        model: estimator(counts, counts.size)
        for model, estimator in FROM_FREQUENCIES.items()
        if model in models
    }
    by_removal = {model: fit(counts) for model, fit in FROM_REMOVALS.items() if model in models}
    results: Mapping[str, Richness] = by_frequency or by_removal
    if not models or not set(models) <= set(results):
        raise _Unsupported(
            "name either jackknife and mh-chao, which read frequencies, or zippin, removal and "
            "mbh-pollock, which read first captures."
        )
    yield f"{counts.sum():.0f} animals caught on {counts.size} occasions"
    name = "f(j) caught j times" if by_frequency else "u(j) newly caught"
    yield from _by_occasion({name: counts[0]})
    yield from _estimates(results)
