"""The stage's paragraphs of the methods section, and what its numbers cannot tell."""

from pipeline_lib.methods.abundance.leading import AbundanceLeader, not_repeats
from pipeline_lib.methods.abundance.settings import AbundanceModel, AbundanceSettings
from pipeline_lib.methods.family.effect_blocks import effects_method
from pipeline_lib.methods.family.smooth_report import smooth_cautions, smooths_method
from pipeline_lib.report.contract import Config
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

EXPLAINED = {
    "n_mixture": "N-mixture models (Royle 2004a) took each count as a binomial sample of the "
    "site's animals. The sum over their number was evaluated exactly, with no upper cut-off; where "
    "the likelihood rose without end (Dennis et al. 2015), only a lower limit is given.",
    "removal": "Removal models (Royle 2004b) took the animals first found in each pass or interval "
    "as Poisson counts. An interval of t units found an animal with the chance 1 − (1 − p)^t.",
    "double_observer": "Double-observer models (Royle 2004b) took the animals found by one "
    "observer only, by the other only and by both as Poisson counts.",
    "distance": "Distance models (Royle et al. 2004) took the counts in each band as Poisson. "
    "Where distances were to groups, their density was multiplied by their mean size, read from "
    "its regression on the chance of detection if far groups were larger (one-sided P < 0.15).",
}
ASSUMED = {
    "n_mixture": "An N-mixture assumes that the same animals were there on every visit, that none "
    "was counted twice, and that its formula holds all differences in detection. Small departures "
    "bias it much, mostly upwards, and are hard to detect (Barker et al. 2018).",
    "removal": "Removal assumes that no animal came or left between the passes, and that all are "
    "equally easy to find. If some are harder, the estimate is too low.",
    "double_observer": "Two observers are assumed to find animals independently. If both miss the "
    "same inconspicuous ones, the estimate is too low.",
    "distance": "Distance sampling assumes that every animal on the line or point was found, "
    "before it moved, and that lines or points were placed without regard to the animals. Misses "
    "on the line make it too low, and lines along roads or paths may err either way.",
}
EXACT = (
    "Detection functions were fitted to the exact distances by maximum likelihood, with no "
    "adjustment terms (Buckland et al. 2001), and checked by the Cramér-von Mises test. Where no "
    "key was given, the half-normal and the hazard were compared by AIC; if both fitted about as "
    "well but gave other densities, the interval spans both of theirs. Where no truncation was "
    "given, up to the furthest 5% of finds on lines, or 10% at points, were left out. Each find "
    "stood for its size over its chance of being found. The variance has a part from the curve, "
    "and one from the encounter rate among the lines or points of each stratum (Fewster et al. "
    "2009). The 95% intervals are log-normal, on Satterthwaite's degrees of freedom."
)
BY_SITE = (
    "In removal by site, each site's number was free, and its passes gave the likelihood of its "
    "chance of capture p. Logit p was normal among sites, with a standard logistic prior on its "
    "mean and a half-normal prior of scale 0.5 on its SD. A site's estimate is its catch over the "
    "chance of ever being caught, at the posterior median of p; its 95% interval is the catch plus "
    "the posterior quantiles of the number missed. The estimates of Zippin (1956) and of Carle and "
    "Strub (1978) are given for comparison."
)


def cautions(results: Results) -> list[str]:
    leader = AbundanceLeader.of(results)
    repeated = any(model.cells == "n_mixture" for model in leader.settings.models.values())
    return [
        (repeated and not_repeats(results)) or _assumed(leader.design),
        *smooth_cautions(leader),
    ]


def _assumed(model: AbundanceModel) -> str:
    own = model.kind.ASSUMES.replace("This", f"The {model.kind.TITLE} model", 1)
    return own or ASSUMED[model.cells]


def _described(model: AbundanceModel) -> str:
    formulas = model.specification.formulas
    details = [f"{part} {formulas[part].text}" for part in list(formulas)[:2]]
    title = model.kind.TITLE
    if model.by_site:
        title, details = "removal by site", []
    if model.exact:
        title, details = title if model.key else "half-normal or hazard-rate distance", details[1:]
    if model.truncation:
        details.append("distances from {:g} to {:g}".format(*model.truncation))
    if model.breaks:
        details.append(f"bands at {', '.join(f'{edge:g}' for edge in model.breaks)}")
    if model.transect:
        details.append(f"{model.transect}s" + " searched on one side" * (model.sides == 1))
    if model.durations:
        details.append(f"durations {model.durations}")
    return "; ".join(filter(None, [title, ", ".join(details)]))


def methods(config: Config) -> list[str]:
    settings = AbundanceSettings.model_validate(config)
    models = settings.models.values()
    fitted = series(f"{name} ({_described(model)})" for name, model in settings.models.items())
    explained = (EXACT if m.exact else BY_SITE if m.by_site else EXPLAINED[m.cells] for m in models)
    paragraphs = [
        "Numbers of animals were estimated for each species, region and year, with the "
        f"model{'s' * (len(models) > 1)} {fitted}. " + " ".join(dict.fromkeys(explained))
    ]
    if any(len(names) > 1 for names in settings.compared.values()):
        criterion = "AICc" if settings.criterion == "aicc" else "AIC"
        paragraphs[0] += f" Models of the same records were weighted and averaged by {criterion}."
    if not all(model.exact or model.by_site for model in models):
        paragraphs.append(_limits_of_counts(settings))
        paragraphs += [*effects_method(settings), *smooths_method(settings)]
    return [*paragraphs, " ".join(dict.fromkeys(map(_assumed, models)))]


def _limits_of_counts(settings: AbundanceSettings) -> str:
    limits = {
        "auto": "profile-likelihood limits in models of up to 15 parameters, and else Wald limits",
        "profile": "profile-likelihood limits",
        "wald": "Wald limits",
    }[settings.intervals]
    source = "a chi-square"
    if settings.goodness_of_fit:
        source = f"{settings.replicates:,} parametric bootstrap replicates"
    return (
        "Models of counts were fitted by maximum likelihood. The 95% intervals of their totals and "
        f"coefficients are {limits}. Variation among and within sites was compared with the "
        "model's (after Dean 1992), and the pooled counts with those expected, with P-values from "
        f"{source}. Where the larger of the two ratios of variation, c-hat, was above 1, the "
        "log-likelihood was divided by it to set limits."
    )
