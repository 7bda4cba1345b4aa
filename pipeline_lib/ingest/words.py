"""The words by which the readers of tables know a column or a cell. All are in lower case."""

YES = ("yes", "true", "present", "y", "t")
NO = ("no", "false", "absent", "n", "f")


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Headers, as `header_key` spells them.

HEADERS = {
    "region": ("region",),
    "site": _words("site site_id siteid site_code station station_id site_name"),
    "year": ("year",),
    "species": _words("species species_code species_name taxon"),
    "visit": _words("visit visit_number visit_no visit_id occasion replicate"),
    "date": _words("date visit_date survey_date"),
    "count": ("count",),
    "detected": _words("detected detection presence present"),
    "surveyed": ("surveyed",),
}
"""Those that give a column its role without a question, best first."""
DISTANCE_HEADERS = {
    "site": ("sample_label",),
    "stratum": _words("region_label stratum"),
    "effort": ("effort",),
    "distance": _words("distance distance_m perpendicular_distance radial_distance"),
    "size": _words("size group_size groupsize cluster_size flock_size herd_size"),
}
"""The same in distance sampling, where most are those of program Distance."""
BANDS = _words("band distance_band")
PASSES = _words("pass interval")
SEEN_BY = ("seen_by",)
EDGES = (("distbegin", "distend"), ("from_m", "to_m"))
HISTORIES = _words("ch history capture_history encounter_history detection_history")
FREQUENCIES = _words("freq frequency freqs n_sites nsites sites num_sites number_of_sites")
ROW_LABELS = _words("id individual animal row_names")
CONFIDENCES = _words("confidence conf confidence_score classification_probability")
DATE_PIECES = (_words("year yr yyyy yy"), _words("month mon mo mm"), _words("day dy dd"))
SEASONS = _words("season session period yr primary winter")
SAMPLES = _words("sample sample_id sample_no bottle filter water_sample")
VISITS = (*SAMPLES, *_words("date time start_time time_of_day hour round night month week"))
REPLICATES = _words("pcr qpcr pcr_rep pcr_replicate rep replicate well")
CLASSES = _words("sex age age0 age_class ageclass stage lifestage life_stage size_class")
OF_GROUPS = _words(
    "male males female females adult adults ad juvenile juveniles juv young immature subadult "
    "yearling yearlings calf calves fawn fawns pups chicks bulls cows bucks does unknown unsexed"
)
"""Words in the headers of a tally of each group's animals by sex and age."""
GROUP_SIZES = _words("size group groupsize grpsize cluster clustersize flock flocksize herd")
OF_SIGHTINGS = _words("distance behaviour behavior notes comments remarks")
AREAS = _words(
    "stream river grid block study_area park reserve property farm watershed catchment district "
    "county island lake area location region_label stratum transect route"
)
MADE = _words("visited sampled searched checked done survey_done conducted")
EFFORTS = _words(
    "effort trap traps trap_nights trapnights nights nets net_hours duration minutes hours survey "
    "active working operational completed visit_status survey_status"
)
OUTCOMES = _words(
    "result outcome pa p_a p/a presence_absence presence/absence found occurrence_status "
    "occurrencestatus seen occupied observed detections"
)

# Headers that `init` asks about, without spaces and without the `FILLERS`.

FILLERS = _words(
    "id code name no nr num number label of the total per ref key m km ha km2 ft mi nmi nm metres "
    "meters"
)
COUNTS = _words(
    "n no num number count counts total abundance abund individuals ind quantity tally qty howmany "
    "individualcount observationcount catch caught captures birds animals fish pairs nests y c "
    "speciesobserved det pres presabs territories maxcount speciescount anzahl aantal antal nombre "
    "effectif cantidad conteo"
)
LIKELY = {
    "site": _words(
        "site station plot point linetransect pointtransect pointcount transect line route square "
        "tetrad quadrat patch pond lake stream river reach section location locality place loc "
        "colony camera sample stop cell grid wetland unit territory roost stand standort gebiet "
        "sitio localidad parcela lieu"
    ),
    "species": _words(
        "species spp sp spec taxon taxa common scientific sci latin english vernacular aou alpha "
        "birdspecies speciescommon fishspecies bird binomial art soort especie espece espèce"
    ),
    "year": _words(
        "year yr yyyy season surveyyear countyear session time primary winter jahr jaar anno año "
        "ano annee année år"
    ),
    "date": _words("date surveydate sampledate eventdate obsdate datum fecha"),
    "visit": _words(
        "visit occasion occ survey round rep replicate repeat sample night month week check run "
        "trip secondary period besuch begehung visita passage"
    ),
    "day": _words("day doy julian jday yday dayofyear julianday juliandate ordinalday"),
    "count": COUNTS,
    "size": (*COUNTS, *GROUP_SIZES),
    "distance": _words(
        "distance dist perpdist perpdistance perpendicular perpendiculardistance radial radialdist "
        "radialdistance detectiondistance sightdist distanceband distanceclass distancebin "
        "distancecategory distcat entfernung distancia"
    ),
    "angle": _words("angle sightangle sightingangle"),
    "stratum": _words("stratum strata region habitat zone block"),
    "area": _words("area stratumarea regionarea studyarea"),
    "effort": _words(
        "effort surveyeffort length len linelength transectlength routelength kmsurveyed hours hrs "
        "partyhours minutes duration linecov coverage traps trapnights trapdays nethours nights"
    ),
    "repeats": _words("repeats reps visits nvisits walks times"),
    "weight": _words("weight weights siteweight"),
    "observer": _words("observer obs obsn surveyor recorder counter volunteer"),
}
LIKELY_PASSES = _words(
    "pass run efpass set removal sweep haul interval timeinterval timebin minute day"
)
LIKELY_DURATIONS = _words("effort seconds secs shocktime minutes duration hours traps")
LIKELY_ANIMALS = _words("id individual animal tag ring band mark pit")
MONTHS = _words("jan feb mar apr may jun jul aug sep oct nov dec")
NO_COUNTS = _words(
    "id total sum richness x elev elevation altitude alt depth width temp temperature wind cloud "
    "rain area length forest cover canopy ph slope aspect effort duration time easting northing "
    "lat lon long latitude longitude month day"
)
"""Beside a column for each species, these are not taken for more of them."""
ORDINALS = _words("first second third fourth fifth sixth")
NO_PREDICTORS = _words(
    "id total sum richness n count pop estimate notes comments remarks object x y coordx coordy "
    "easting northing lat lon long latitude longitude date year weight"
)
"""Words in the names of covariates that `init` puts in no model."""

# The words before the numbers in headers such as `visit1`.

OF_COUNTS = frozenset(_words("y count det detected detection presence present"))
OF_UNITS = frozenset(
    _words(
        "visit v occ occasion survey rep replicate sample unit plot quadrat site stop segment "
        "transect trap point"
    )
)
OF_PASSES = frozenset(_words("pass run set catch removal sweep haul interval int"))
OF_BANDS = frozenset(_words("band dc dist distance bin"))
OF_YEARS = frozenset(_words("year yr season session period p primary"))
OF_SPECIES = frozenset(_words("sp spp spec species taxon otu asv"))
OF_CONDITIONS = frozenset(
    _words(
        "surveyed visited sampled effort traps nets hours minutes duration dur date time observer "
        "temp temperature wind rain cloud humidity julian doy"
    )
)
OF_PLACES = frozenset(
    _words(
        "site station location locality pond lake stream river island forest area habitat "
        "assemblage community s st loc"
    )
)
OF_EFFORT = frozenset(_words("trap sample survey point transect unit"))
"""These may say how many traps were set, and not what they caught."""
OF_PERIODS = frozenset(_words("start end setup retrieval deployed retrieved from to"))

# Cells, as `header_key` spells them.

_VERBS = _words("detected found seen heard observed caught captured present")
FOUND = (*YES, *_VERBS, *_words("positive pos presence detection occupied"))
NOT_FOUND = (
    *NO,
    *(f"not_{verb}" for verb in _VERBS),
    *_words("negative neg absence unoccupied undetected notdetected non_detect non_detection"),
    "no_detection",
)
NOT_COUNTED = _words("x × ✓ ✔ √ tmtt tmtc tntc too_many_to_count present_not_counted")
SAYS_FOUND = _words("detected found present positive occupied presence")

# Cells, as patterns.

FIND_OR_MISS = rf"(?i:\d+(\.0)?|{'|'.join((*FOUND, *NOT_FOUND, *NOT_COUNTED))})".replace(
    "_", "[ _-]"
)
_MISSES = "|".join(word for word in NOT_FOUND if len(word) > 1).replace("_", "[ _-]")
MISS = (
    rf"(?i:0+([.,]0+)?|{_MISSES}|nothing (seen|heard|found)|nein|non|nee|nej|não"
    r"|a[ubs]sente?|abwesend|afwezig|n[eé]gati(f|ef|v[oa]?))"
)
NEGATION = r"(?:no[nt]?|nicht|keine?|niet|geen|pas|sin|ikke|ej|não)[ _-](.+)"
NO_SPECIES = (
    r"(?i:(none|nothing|nil|empty|blank|not[ _]detected|no[ _]((bird|animal|bat|frog|call|sign"
    r"|detection|capture|sighting|observation|record)s?|species|fish|catch))"
    r"([ _](seen|heard|found|observed|detected|caught|recorded))?)"
)
VISIT_MADE = rf"(?i:{'|'.join(YES)}|surveyed|visited|sampled|done|made|ok|completed?)"
NO_VISIT = r"(?i:(not|un)[ _-]?(surveyed|visited|sampled)|no[ _](survey|visit|access))"
VISIT_NOT_MADE = rf"{NO_VISIT}|(?i:{'|'.join(NO)}|not[ _](done|made)|cancell?ed|skipped)"
ZERO = rf"(?i:0+([.,]0+)?|{'|'.join(NO)})"
SUMMARY = r"(total|all)[ _](species|sites|routes|birds|count|individuals):?|effort|mean|average"
"""Names of rows that sum up the others, besides those that any sheet is searched for."""
