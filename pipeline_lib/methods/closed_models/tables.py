"""The closed-population models of each survey: estimates, tests and the choice of model."""

from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.methods.common.richness.tables import JACKKNIFE_STATUSES, QUANTITIES, STATUSES
from pipeline_lib.warehouse.schema import (
    OK,
    REGION,
    SITE,
    SPECIES_GROUP,
    STATUS,
    YEAR,
    Column,
    Table,
    amount,
    estimates_table,
    failure,
    share,
    warning,
)

SURVEY = (REGION, SITE, YEAR, SPECIES_GROUP)

MODEL_NAMES = {
    "M0": "equal detection",
    "Mh": "species differ: jackknife",
    "Mb": "detection changes once seen: Zippin",
    "Mbh": "species differ and change once seen: generalized removal",
    "Mt": "units differ: Darroch",
    "Mth": "species and units differ: Chao, Lee and Jeng",
    "Mtb": "units differ and detection changes once seen: Burnham",
    "Mtbh": "all three: Lee and Chao",
    "Mh_chao": "species differ: Chao's lower bound",
    "Mt_chao": "units differ, sparse data: Chao",
    "Mbh_pollock": "species differ and change once seen: Pollock and Otto",
    "Mh_mixture": "two classes of species: Pledger",
}

TEST_NAMES = {
    "1": "M0 against Mh",
    "2": "M0 against Mb",
    "3": "M0 against Mt",
    "4": "fit of Mh",
    "5": "fit of Mb",
    "6": "fit of Mt",
    "7": "Mh against Mbh",
    "closure": "closure",
}


def _listed(names: dict[str, str]) -> str:
    return "; ".join(f"`{name}` ({meaning})" for name, meaning in names.items()) + "."


_THIN_DATA = {
    "one_unit": JACKKNIFE_STATUSES["one_unit"],
    "no_detections": JACKKNIFE_STATUSES["no_detections"],
    "one_species": warning("Only one species was found, which is too few for any model."),
    "too_few_units": failure(
        "The model needs more units: three, or four for the mixture. For Mtb a unit "
        "without species does not count."
    ),
    "no_recaptures": JACKKNIFE_STATUSES["no_recaptures"],
}

CLOSED_MODELS = estimates_table(
    "closed_models",
    "Each survey's richness under each closed-population model.",
    (*SURVEY, Column("model", "text", _listed(MODEL_NAMES))),
    {
        "observed": QUANTITIES["observed"],
        "richness": amount(
            "The number of species present, with CAPTURE's log-normal interval. Mtb, the "
            "mixture and likelihood estimates flagged `boundary` or `no_upper_limit` have the "
            "profile-likelihood interval; Mtbh has a bootstrap's.",
            naive="observed",
        ),
        "richness_profile": amount(
            "For a model fitted by likelihood: the same estimate with its "
            "profile-likelihood interval."
        ),
        "detectability": QUANTITIES["detectability"],
        "detection": share(
            "Under Mb, the chance per unit of finding a species for the first time."
        ),
        "redetection": share("Under Mb, the chance per unit of finding a species again."),
    },
    {
        **JACKKNIFE_STATUSES,
        **_THIN_DATA,
        "boundary": warning(
            "The estimate is at its limit: richness equals the number seen, or a chance is "
            "0 or 1. An interval without width overstates the certainty."
        ),
        "no_doubletons": STATUSES["no_doubletons"],
        "no_depletion": warning(
            "New species did not grow scarcer from unit to unit, which a model with a "
            "response to first detection needs."
        ),
        "unbounded": warning(
            "The model's estimate is infinite. The lower limit, if given, still holds."
        ),
        "no_upper_limit": warning(
            "An infinite richness fits almost as well as the estimate, so the "
            "estimate and its standard error mean little. Use the lower limit."
        ),
        "poor_fit": warning(
            "Every removal sub-model was rejected (P < 0.05); this is the least bad one."
        ),
        "equal_effort": warning(
            "No `efforts` were given, so Mtbh took all units as alike. The estimate "
            "then allows for no differences between units."
        ),
    },
    summarised=True,
)

CLOSED_TESTS = Table(
    "closed_tests",
    "CAPTURE's tests of each survey. A small P-value speaks against the model named first.",
    (
        *SURVEY,
        Column("test", "text", _listed(TEST_NAMES)),
        Column("statistic", "number", "Chi-square; for `closure`, a standard normal z."),
        Column("df", "integer", "The degrees of freedom; null for `closure`."),
        Column("p_value", "number", "The P-value; for `closure`, the lower tail."),
        STATUS,
    ),
    key=("region", "site", "year", "species_group", "test"),
    statuses={
        **OK,
        "not_performed": failure(
            "The survey has too few species, units or repeated detections for this "
            "test, or the model that it needs has no estimate."
        ),
    },
)

CLOSED_CHOICE = Table(
    "closed_choice",
    "The model that the seven tests point to in each survey. The weights of the discriminant "
    "function are trained on simulated data, and are not CAPTURE's.",
    (
        *SURVEY,
        Column("observed", "integer", QUANTITIES["observed"].description),
        Column("model", "text", "The chosen model, of the first eight in `closed_models`."),
        Column("runner_up", "text", "The second model, if its criterion is above 0.95."),
        *(
            Column(
                f"criterion_{model.lower()}", "number", f"{model}, from 0 (worst) to 1 (chosen)."
            )
            for model in MODELS
        ),
        STATUS,
    ),
    key=("region", "site", "year", "species_group"),
    statuses={
        **OK,
        **_THIN_DATA,
        "no_tests": failure("None of the seven tests could be performed."),
        "outside_training": warning(
            "The choice is trained on 5 to 10 units and at least 30 species seen. "
            "With fewer of either it is often wrong, and leans to the simpler models."
        ),
    },
)


MODEL_LETTERS = (
    "In a model's name, h means that species differ in detection, t that units differ, and b "
    "that detection changes once a species has been found. M0 has none of these."
)
