"""Records that are of no species: people, and names above the species, which inflate richness."""

import pandas as pd

from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.adapters.settings import TaxaSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.taxon_names import is_person
from pipeline_lib.ingest.tidy.ledger import Ledger

_OPEN_NAME = r"(?i).*\b(?:spp?|spec|indet)\.?|unid(?:entified)?\b.*"
_ONE_WORD_AND_AUTHOR = r"[^\W\d]+(?: \(?[A-Z][^ ]*[.,].*)?"
_LOW_RANKS = r"(?i).*(?:species|variet|form|cultivar|infraspec).*|spp?\.?|ssp\.?"


def keep_wanted_taxa(
    records: pd.DataFrame, settings: TaxaSettings, ledger: Ledger, scientific: bool = True
) -> pd.DataFrame:
    """`records` may have a `rank`. Among `scientific` names, one word is a genus or higher."""
    if not settings.keep_people:
        people = is_person(records["species"])
        detail = "People are no species. `keep_people: true` keeps these records."
        records = ledger.drop(records, people, "people", detail)
    names = records["species"]
    pattern = f"{_OPEN_NAME}|(?-i:{_ONE_WORD_AND_AUTHOR})" if scientific else _OPEN_NAME
    distinct = pd.Series(names.unique(), dtype="str")
    higher = names.isin(distinct[distinct.str.fullmatch(pattern)])
    if "rank" in records:
        ranks = records.dropna(subset="rank").drop_duplicates("species")
        is_low = ranks["rank"].str.fullmatch(_LOW_RANKS)
        higher &= ~names.isin(ranks["species"][is_low])
        higher |= names.isin(ranks["species"][~is_low])
    listed = first_few(names[higher])
    if settings.taxa == "species":
        detail = f"`taxa: species` leaves out the names above the species: {listed}."
        return ledger.drop(records, higher, "above_species", detail)
    if higher.any():
        cause = f"names above the species count as species, which can inflate richness: {listed}."
        choices = [
            Choice("they are to count", {"taxa": "recorded"}),
            Choice("they are to be left out", {"taxa": "species"}),
        ]
        question = Question(cause, choices, records["file"][higher].iat[0])
        ledger.doubt("above_species", question, int(higher.sum()))
    return records
