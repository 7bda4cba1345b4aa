"""How a table says which of two observers found each animal."""

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.sniff import roles
from pipeline_lib.ingest.table.sniff.marks import counts_of
from pipeline_lib.ingest.table.table import Table


def ask_who_found(table: Table) -> None:
    """Two columns give no estimate unless they also show which animals both observers found."""
    headers = table.spread if table.reading.visit_columns else []
    if len(headers) != 2 or table.reading.each_row == "sighting":
        return
    both = table.free("both", "b", "ab")
    three = Choice(
        "three columns hold those found by the first only, by the second only and by both",
        {"visit_columns": [*headers, both or "HEADER"]},
        "visit_columns",
    )
    by_row = Choice(
        "each row is an animal or a group, with 1 for each observer who found it",
        {"each_row": "sighting", "visit_columns": headers},
    )
    choices = [three]
    if np.nanmax(counts_of(table), initial=0) <= 1:
        choices.insert(1 if both else 0, by_row)
    cause = f"has {shown(headers[0])} and {shown(headers[1])}. Which animals did both find?"
    otherwise = "If the second noted only what the first missed, the design is `removal`."
    raise table.question(cause, *choices, otherwise=otherwise)


def doubt_groups(table: Table) -> None:
    for name in table.free_columns:
        if not roles.core_words(name).isdisjoint(words.GROUP_SIZES):
            cause = (
                f"{shown(name)} is not used. If what was counted are groups, the estimates are "
                "numbers of groups and not of animals."
            )
            question = table.question(
                cause,
                Choice("that will do", {}),
                otherwise="For animals, multiply the estimates by the mean size of a group.",
            )
            table.ledger.doubt("groups_not_animals", question)
