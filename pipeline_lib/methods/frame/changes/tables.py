"""The tables that `compare_with` adds."""

from pipeline_lib.warehouse.schema import QUANTITY, Column, Quantity, Table

_SIDES = {"before": "the earlier results", "after": "these results"}


def _of_side(side: str, where: str) -> tuple[Column, ...]:
    verdict = (
        f"The verdict of `findings` in {where}. For the watch list: `listed`, `not_listed` or "
        "`cannot_tell`."
    )
    return (
        Column(side, "number", f"The estimate in {where}."),
        Column(f"lower_{side}", "number", "Its lower 95% limit."),
        Column(f"upper_{side}", "number", "Its upper 95% limit."),
        Column(f"verdict_{side}", "text", verdict),
        Column(f"year_from_{side}", "integer", "The first year that it is about.", form="year"),
        Column(f"year_to_{side}", "integer", "The last year that it is about.", form="year"),
    )


CHANGES = Table(
    "changes",
    "With `compare_with`: each finding or place on the watch list that differs from the earlier "
    "results. What is the same in both has no row.",
    (
        Column("region", "text", "The region; null for several together, and for a study."),
        Column("area", "text", "The set of regions or the management unit, if it is about one."),
        Column("species", "text", "The species, if it is about one."),
        Column("species_group", "text", "The group of species, if it is about one."),
        Column("stage", "text", "The stage, or the study's method."),
        Column("study", "text", "The study's name; null for a stage."),
        QUANTITY,
        Column("name", "text", "The name of the species or the group."),
        Column("title", "text", "A few words that say what the number is."),
        Column("unit", "text", "The number's unit. A `share` runs from 0 to 1."),
        Column(
            "change",
            "text",
            "`verdict`: the call changed. `joined` or `left`: the watch list. `estimate`: the "
            "same call, with other numbers or years. `new` or `gone`: only one of the two results "
            "has it. `not_comparable`: they differ, but see `note`.",
        ),
        *(column for side, where in _SIDES.items() for column in _of_side(side, where)),
        Column("note", "text", "Why the two cannot be compared, or what else differs."),
    ),
    key=(),
    quantities={
        "watch_list": Quantity(
            "The chance of a decline beyond the lowest threshold in `declines`."
        ),
        "*": Quantity("The quantity of the same name in `findings`."),
    },
)

DIFFERENCES = Table(
    "run_differences",
    "With `compare_with`: how the data, the settings and the version differ from the earlier run.",
    (
        Column("kind", "text", "`data`, `settings` or `version`."),
        Column("item", "text", "What differs: a count, an input file, a config key or a program."),
        Column("before", "text", "In the earlier run; null if that did not have it."),
        Column("after", "text", "In this run; null if this does not have it."),
    ),
    key=(),
)
