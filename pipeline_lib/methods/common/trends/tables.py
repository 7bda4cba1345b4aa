"""The shapes of the tables of trends and indices, whatever the area."""

from pipeline_lib.warehouse.schema import (
    SPECIES,
    SPECIES_GROUP,
    YEAR,
    Column,
    Quantity,
    Table,
    amount,
    estimates_table,
    failure,
    share,
    warning,
)

PERIOD = (
    Column("year_from", "integer", "The period's first year."),
    Column("year_to", "integer", "The period's last year."),
)

DIRECTION = Column(
    "direction",
    "text",
    "`rising`, `falling` or `uncertain`, as the tally counts it. Stricter than `category`, it "
    "allows for the number tested and for good and bad years. It is the total's where that differs "
    "and has another category, and null without an estimate.",
    wide="once",
)
LABELS = (
    Column(
        "category",
        "text",
        "From the row's own limits: `decline` or `increase` if they leave out zero, else `stable` "
        "if they lie within `margin`, else `uncertain`.",
        wide="both",
    ),
    Column(
        "margin", "number", "The change, in per cent a year, that `stable` rules out.", wide="once"
    ),
    Column(
        "total_differs",
        "boolean",
        "Whether the total contradicts the typical site. The headline is then the total's.",
        wide="once",
    ),
    Column(
        "trend_class",
        "text",
        "For `line_trend`, PECBMS's class: `steep_decline`, `moderate_decline`, `stable` (within "
        "5% a year), `moderate_increase`, `strong_increase` or `uncertain`.",
    ),
)

CHANGES = {
    "trend": Quantity(
        "The steady rate, in per cent a year, that leads from the first year's index to the last "
        "year's.",
        -100,
    ),
    "change": Quantity(
        "The change over the whole period, in per cent, from the first year's index to the last "
        "year's.",
        -100,
    ),
    "total_trend": Quantity("As `trend`, for the total, in which large sites count more.", -100),
    "total_change": Quantity("As `change`, for the total.", -100),
    "line_trend": Quantity(
        "The slope of a line through all the period's log indices, in per cent a year.", -100
    ),
}

OF_A_FIT = {
    "too_rare": failure(
        "The species was found too seldom, on too few sites or too unevenly for an estimate."
    ),
    "too_few_years": failure(
        "The counts miss the start or the end of the period, or cover fewer than two years."
    ),
    "too_few_sites": failure("TRIM's model needs more counts than it has sites and years."),
    "not_converged": failure("The fit did not settle, so no number is given. Try another `model`."),
    "uncounted": warning(
        "Over 5% of its finds were marked present but not counted. They are left out, so "
        "the index is too low, and the trend is off if that habit changed."
    ),
}

OF_A_TOTAL = {
    "no_count": failure(
        "Nothing was counted in this year, or in the period's first or last. A total needs a count."
    ),
    "too_uncertain": failure(
        "The total's upper limit is over a thousand times its lower one, as happens when no "
        "observer counted in both the early and the late years."
    ),
}

OF_A_PERIOD = {
    "absent_at_start": warning(
        "No survey found the species in the first fifth of the period. The "
        "rate is the model's guess and the change in all is not given.",
        usable=True,
    ),
    "absent_at_end": warning(
        "No survey found the species in the last fifth of the period. The "
        "rate is the model's guess.",
        usable=True,
    ),
    "split_or_lump": warning(
        "The period starts before observers told this species from the one it was split from, "
        "so the trend may only reflect the change of names. Start later, or pool the two with "
        "`taxa_map`."
    ),
}

OF_A_GROUP = {"no_species": failure("No species of the group has a trend for the whole record.")}

N_SPECIES = Column("n_species", "integer", "The species in the group's index.", wide="once")


def trends_table(name: str, of_what: str, *place: Column) -> Table:
    return estimates_table(
        name,
        f"Each species' trend and change {of_what}: at the typical site, and in total.",
        (*place, SPECIES, *PERIOD),
        CHANGES,
        OF_A_FIT | OF_A_PERIOD | OF_A_TOTAL,
        extra=(
            Column(
                "n_sites",
                "integer",
                "The sites on which the species was ever counted.",
                wide="once",
            ),
            Column(
                "mean_count",
                "number",
                "The mean count of all surveys of the whole record.",
                wide="once",
            ),
            Column(
                "credibility",
                "text",
                "USGS's class: `blue` (best), `yellow` or `red`.",
                wide="once",
            ),
            DIRECTION,
            Column(
                "caution",
                "text",
                "A split or lump of the species that the period crosses.",
                wide="once",
            ),
            *LABELS,
        ),
    )


def declines_table(name: str, of_what: str, *place: Column) -> Table:
    straight = warning(
        "`model: slope` gives the last years much of the whole record's trend, so this may be far "
        "off. Use `flexible`."
    )
    return estimates_table(
        name,
        f"The chance that a species declined by more than a threshold {of_what}, in the last ten "
        "years or three generations. It is no Red List category.",
        (*place, SPECIES, *PERIOD, Column("threshold", "number", "The decline, in per cent.")),
        {
            "probability": share(
                "The chance that the decline was greater than `threshold`. It has no limits of its "
                "own."
            )
        },
        OF_A_FIT | OF_A_PERIOD | OF_A_TOTAL | {"straight_path": straight},
        extra=(
            Column("generation_length", "number", "In years, from `generation_lengths`."),
            Column("measure", "text", "`total` where the total differs, or else `index`."),
            Column("change", "number", "That measure's change over the period, in per cent."),
            Column("change_lower", "number", "Its lower 95% limit."),
            Column("change_upper", "number", "Its upper 95% limit."),
        ),
    )


def indices_table(name: str, of_what: str, *place: Column) -> Table:
    return estimates_table(
        name,
        f"Each species' yearly index {of_what}.",
        (*place, SPECIES, YEAR),
        {
            "index": amount(
                "The expected count of a survey, or of one unit of `effort`, by the same "
                "observers. It moves as the typical site does, and does not allow for animals that "
                "were missed."
            ),
            "total": amount(
                "The sum of the counts, had every site been surveyed with that effort; for `trim`, "
                "the imputed total."
            ),
        },
        OF_A_FIT | OF_A_TOTAL,
        extra=(
            Column(
                "n_surveys",
                "integer",
                "The year's surveys; 0 where the year is bridged.",
                wide="once",
            ),
            Column("n_finds", "integer", "Those in which the species was counted.", wide="once"),
            Column("naive", "number", "The mean count of the year's surveys, in the row's unit."),
        ),
    )


def group_indices_table(name: str, of_what: str, *place: Column) -> Table:
    return estimates_table(
        name,
        f"The combined index of each group of species {of_what}.",
        (*place, SPECIES_GROUP, YEAR),
        {"index": amount("The geometric mean of the species' indices; 1 in the first year.")},
        OF_A_GROUP | OF_A_TOTAL,
        extra=(N_SPECIES,),
    )


def group_trends_table(name: str, of_what: str, *place: Column) -> Table:
    return estimates_table(
        name,
        f"The trend of each group's index {of_what}, and how many of its species rose and fell.",
        (*place, SPECIES_GROUP, *PERIOD),
        CHANGES,
        OF_A_GROUP | OF_A_TOTAL | {"too_few_years": OF_A_FIT["too_few_years"]},
        extra=(
            N_SPECIES,
            Column("n_rising", "integer", "The group's species that clearly rose.", wide="once"),
            Column("n_falling", "integer", "Those that clearly fell.", wide="once"),
            Column(
                "n_uncertain", "integer", "Those with a trend but no clear direction.", wide="once"
            ),
            Column(
                "n_without_trend", "integer", "Those recorded, but without a trend.", wide="once"
            ),
            DIRECTION,
            Column(
                "design_effect",
                "number",
                "How many times the variance is what it would be if species' errors were "
                "unrelated.",
                wide="once",
            ),
            Column(
                "n_increase",
                "integer",
                "The group's species whose `category` is `increase`.",
                wide="once",
            ),
            Column("n_decline", "integer", "Those whose `category` is `decline`.", wide="once"),
            *LABELS,
        ),
    )


USABLE = trends_table("trends", "in any area").usable_statuses
"""Those with which a trend may be called rising or falling, and enter a group's index."""
