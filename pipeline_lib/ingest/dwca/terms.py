"""The Darwin Core terms that are read. All others are passed over."""

COVARIATES = {
    "samplingProtocol": "protocol",
    "habitat": "habitat",
    "recordedBy": "observer",
    "country": "country",
    "stateProvince": "state_province",
    "municipality": "municipality",
    "locality": "locality",
}
"""The name that each has in a formula."""

INHERITED = (
    *("locationID", "footprintWKT", "footprintSRS", "minimumElevationInMeters"),
    *COVARIATES,
)
"""What a child takes from its ancestors, one by one. Effort is never among them."""
COORDINATES = ("decimalLatitude", "decimalLongitude", "coordinateUncertaintyInMeters")
DATES = ("eventDate", "year", "month", "day")
EFFORTS = {
    "sampleSizeValue": "sampleSizeUnit",
    "eventDurationValue": "eventDurationUnit",
    "samplingEffortValue": "samplingEffortUnit",
}
SCOPE = ("targetTaxonomicScope", "excludedTaxonomicScope", "isTaxonomicScopeFullyReported")
"""A child takes these from one ancestor, together."""
COMPLETENESS = ("taxonCompletenessReported", "absentTaxa", "areNonTargetTaxaFullyReported")
SILENCE = (*SCOPE, *COMPLETENESS)
"""What says whether a taxon without an occurrence was absent."""
INCLUSIVE = "isLeastSpecificTargetCategoryQuantityInclusive"
YES, NO = ("true", "1", "yes"), ("false", "0", "no")

EVENT_TERMS = (
    *("eventID", "parentEventID", "eventType", "eventTime", "sampleSizeValue", "sampleSizeUnit"),
    *INHERITED,
    *COORDINATES,
    *DATES,
)
HUMBOLDT_TERMS = (
    *SILENCE,
    *(INCLUSIVE, "abundanceCap"),
    *("eventDurationValue", "eventDurationUnit", "samplingEffortValue", "samplingEffortUnit"),
    "protocolNames",
)
LINEAGE = ("higherClassification", "kingdom", "phylum", "class", "order", "family", "genus")
OCCURRENCE_TERMS = (
    *("eventID", "occurrenceID", "occurrenceStatus", "scientificName", "vernacularName"),
    *("taxonRank", "individualCount", "organismQuantity", "organismQuantityType"),
    *("sex", "lifeStage", "specificEpithet"),
    *LINEAGE,
)

ROLES = {
    term: role
    for role, terms in {
        "event": ("coreid", "eventID", "parentEventID", "eventType"),
        "site": ("locationID",),
        "place": (*COORDINATES, "footprintWKT", "footprintSRS"),
        "date": (*DATES, "eventTime"),
        "effort": (*EFFORTS, *EFFORTS.values()),
        "zeros": (*SILENCE, "occurrenceStatus"),
        "species": ("scientificName", "specificEpithet", "vernacularName", "taxonRank", *LINEAGE),
        "count": ("individualCount", "organismQuantity", "organismQuantityType", "abundanceCap"),
        "part of a count": (INCLUSIVE, "sex", "lifeStage"),
        "identifier": ("occurrenceID",),
    }.items()
    for term in terms
}
"""As `check` shows them. Any other term that is read is a covariate."""
