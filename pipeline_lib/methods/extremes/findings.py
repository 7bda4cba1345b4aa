"""The headlines of `extremes`: the longest return level under each best model."""

from collections.abc import Iterator, Sequence

from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.methods.frame.findings import Headline, estimates_of, stated
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, with_interval

TYPES = {"gev": "GEV", "gp": "generalised Pareto", "point_process": "point process"}


def ranked_models(results: Results) -> Sequence[Row]:
    return results.rows(
        """
        SELECT *, bic - min(bic) OVER (PARTITION BY comparison) AS delta,
            count(*) OVER (PARTITION BY comparison) AS rivals
        FROM models ORDER BY comparison, bic NULLS LAST, model
        """
    )


def headlines(results: Results) -> Iterator[Headline]:
    best: dict[str, Row] = {}
    for model in ranked_models(results):
        best.setdefault(model["comparison"], model)
    for position, model in enumerate(best.values()):
        yield from _levels(results, model, main=position == 0)


def _levels(results: Results, model: Row, main: bool) -> Iterator[Headline]:
    config, name = results.study, model["model"]
    estimates, chosen = estimates_of(results, name), config["models"][name]
    period = f"{max(config['return_periods']):.15g}"
    yearly = model["type"] != "gev" or chosen["block"] in (["year"], ["Year"], ["date"])
    unit, level = "year" if yearly else "block", "low" if config["minima"] else "level"
    title = f"The {period}-{unit} {level} of {config['value']} under {name}"
    rank = f", best of {model['rivals']} by BIC" if model["rivals"] > 1 else ""
    of_record = estimates[f"return_level_{period}"]
    text = (
        f"Under {name} ({TYPES[model['type']]}, {count(model['n'], 'peak')}{rank}), the {level} "
        f"that {config['value']} passes once in {period} {unit}s is {with_interval(of_record)}"
    )
    if not any(parse_formula(chosen[part]).variables for part in ("location", "scale", "shape")):
        yield stated(of_record, title, text + _ending(of_record), main=main)
        return
    yield stated(of_record, title, f"{text} over the whole record{_ending(of_record)}", main=main)
    for conditions in config["at"]:
        at = estimates[f"return_level_{period}_at_{conditions}"]
        text = f"At “{conditions}”, that {level} is {with_interval(at)} under {name}{_ending(at)}"
        yield stated(at, f"{title}, at “{conditions}”", text)


def _ending(level: Row) -> str:
    return "." if level["status"] == "ok" else f"; its status is {level['status']}."
