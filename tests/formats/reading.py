"""A survey in a standard format, as the plain values that the tests compare."""

import pandas as pd
import pytest

from pipeline_lib.ingest.questions import Question
from scripts.format_samples import SAMPLES
from tests.bbs.bbs_files import put
from validation.running import read_survey


class Read:
    def __init__(self, format_name, path, **keys):
        self.survey = read_survey(format_name, path=path, **keys)
        for name, table in self.survey.published().items():
            setattr(self, name, table.to_pandas())

    @property
    def found(self):
        """Each history that is stored, by site, year and species."""
        rows = self.histories
        return {(row.site, row.year, row.species): row.history for row in rows.itertuples()}

    @property
    def finds(self):
        """A row for each visit on which a species was found; NaN if it was not counted."""
        rows = self.detections.merge(self.histories)
        cells = [
            (row.site, row.year, visit + 1, row.species, row.unit_counts[visit])
            for row in rows.itertuples()
            for visit, mark in enumerate(row.history)
            if mark == "1"
        ]
        return pd.DataFrame(cells, columns=["site", "year", "visit", "species", "count"])

    @property
    def totals(self):
        return self.finds.groupby("species")["count"].sum().to_dict()

    @property
    def reasons(self):
        return self.data_quality.groupby("reason")["rows"].sum().to_dict()

    @property
    def units(self):
        """The visits, with the covariates of every level."""
        return self.visits.merge(self.surveys).merge(self.sites)

    def by_site(self, covariate):
        return self.units.groupby("site")[covariate].agg(list).to_dict()


def sample(format_name, folder, *edits, files=None, **keys):
    """Reads the invented sample, after each edit: a file, a text in it, and its replacement."""
    contents, usual = SAMPLES[format_name]
    contents = {**contents, **(files or {})}
    for name, old, new in edits:
        assert old in contents[name]
        contents[name] = contents[name].replace(old, new)
    put(folder, {name: text for name, text in contents.items() if text is not None})
    return Read(format_name, folder, **{**usual, **keys})


def asked(read, *arguments, **keys):
    with pytest.raises(Question) as question:
        read(*arguments, **keys)
    return question.value
