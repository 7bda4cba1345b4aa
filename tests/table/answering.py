"""`init` with a user who knows their survey, and what the config that it writes then gives."""

import re
from contextlib import chdir
from pathlib import Path

import pytest
import yaml

import detectflow
from pipeline_lib.config.load import load_config
from pipeline_lib.guide.new_folder import create_for
from pipeline_lib.guide.terminal import with_value
from pipeline_lib.ingest.load import load_survey
from pipeline_lib.ingest.questions import Question


class User:
    """Takes the first choice, but for a question that one of the `answers` fits.

    An answer is a pattern for the question, and one for the choice, with `=` before a typed value.
    """

    def __init__(self, answers=()):
        self.unused, self.asked = dict(answers), []

    def tell(self, text):
        assert "With that answer" not in text, text

    def ask(self, question):
        self.asked.append(question)
        assert len(self.asked) < 15, question
        fitting = [pattern for pattern in self.unused if re.search(pattern, question.cause)]
        meaning, _, typed = (self.unused.pop(fitting[0]) if fitting else "").partition("=")
        chosen = [choice for choice in question.choices if re.search(meaning, choice.meaning)]
        assert chosen, f"no choice fits {meaning!r}: {question}"
        return with_value(chosen[0], typed) if typed else chosen[0].keys


def init(folder, path, answers=(), design=None):
    user = User(answers)
    create_for(folder, [Path(path)], design, user)
    assert not user.unused, f"never asked: {user.unused}"
    assert "CHOOSE" not in (folder / "config.yaml").read_text()
    return Analysis(folder)


def question_in(folder):
    """What a run of the folder's config stops with."""
    with chdir(folder), pytest.raises(Question) as caught:
        config = load_config()
        load_survey(config.source.kind, config.source.settings, config.top)
    return caught.value


class Analysis:
    """A folder's config, read in this process."""

    def __init__(self, folder, **changes):
        with chdir(folder):
            self.config = yaml.safe_load(Path("config.yaml").read_text())
            source = load_config([], {"source": changes}).source.settings
            keys = source.model_dump(mode="json", exclude_defaults=True, exclude={"format", "path"})
            self.survey = detectflow.read_survey(source.path, format=source.format, **keys)
        self.tables, self.stages = self.survey.tables, self.config["stages"]

    @property
    def totals(self):
        """Sites, surveys, visits and animals."""
        sizes = (len(self.tables[name]) for name in ("sites", "surveys", "visits"))
        return (*sizes, self.tables["detections"]["count"].sum())

    @property
    def finds(self):
        return "".join(self.tables["histories"]["history"]).count("1")

    def by_species(self):
        return self.tables["detections"].groupby("species")["count"].sum().to_dict()

    def estimates(self, stage, quantity, **more):
        settings = (self.stages[stage] or {}) | more
        rows = detectflow.run(stage, self.survey, **settings).tables[stage]
        return rows[rows["quantity"] == quantity]
