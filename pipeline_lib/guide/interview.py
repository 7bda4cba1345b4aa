"""Reads a user's files again and again, until each question about them has been put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from pydantic import ValidationError

from pipeline_lib.errors import InputError
from pipeline_lib.guide.check.describe import file_lines
from pipeline_lib.guide.profile import Profile, profile_of
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.questions import Choice, Keys, Question, merged

MAX_TRIALS = 25
"""Of reading the files without a user, who can go on for as long as they like."""


class User(Protocol):
    def ask(self, question: Question) -> Keys | None:
        """The keys of the answer, or None to leave it open."""

    def tell(self, text: str) -> None: ...


@dataclass
class Outcome:
    keys: Keys
    """The format, the files and the answers."""
    profile: Profile | None = None
    stops: list[Question] = field(default_factory=list)
    """Left open, and a run stops for them. The profile is then that of their likeliest answers."""
    doubts: list[Question] = field(default_factory=list)
    """Left open, and a run passes them."""
    design_question: "DesignQuestion | None" = None
    """If nobody answered it."""
    error: InputError | None = None
    """What stands in the way once the stops are answered."""

    @property
    def rival_designs(self) -> Sequence[str]:
        """Those between which nobody chose, if the files speak for several alike."""
        likeliest = self.design_question.likeliest if self.design_question else []
        return likeliest if len(likeliest) > 1 else []


class DesignQuestion(Question):
    def __init__(self, evidence: Mapping[str, int]) -> None:
        self.designs = sorted(evidence, key=lambda name: -evidence[name])
        self.likeliest = [name for name in evidence if evidence[name] == max(1, *evidence.values())]
        choices = [
            Choice(DESIGNS[name].meaning, {"format" if name == "cameras" else "design": name})
            for name in self.designs
        ]
        super().__init__("How was the survey done?", choices)


def interview(keys: Keys, user: User | None) -> Outcome:
    outcome = _asking(keys, user) if user else Outcome(keys)
    if outcome.profile is None:
        _follow_likeliest(outcome)
    return outcome


def _try(keys: Keys) -> Profile | InputError:
    source = load_format(keys["format"])
    try:
        settings = source.settings.model_validate(keys)
        if source.design_evidence and not keys.get("design") and not keys.get("occasion_days"):
            return DesignQuestion(source.design_evidence(settings))
        return profile_of(source, settings)
    except ValidationError as error:
        return InputError(f"that does not fit: {error.errors()[0]['msg']}", "Give another answer.")
    except InputError as error:
        return error


def _asking(keys: Keys, user: User) -> Outcome:
    """An answer that leads to an error is taken back, and its question is put again."""
    answered: list[tuple[Keys, Question]] = []
    settled: set[str] = set()
    left_open: list[Question] = []
    while True:
        state = _try(keys)
        if isinstance(state, Profile):
            doubts = (each for each in state.reading.doubts if each.cause not in settled)
            question = next(doubts, None) or _review(state, keys, user)
        elif isinstance(state, Question):
            question = state
        elif answered:
            user.tell(f"With that answer: {state}")
            keys, question = answered.pop()
        else:
            raise state
        answer = user.ask(question) if question else {}
        is_review = question is None or question.cause == _IS_IT_RIGHT
        if isinstance(state, Profile) and is_review and not answer:
            return Outcome(keys, state, doubts=left_open)
        if answer is None and not isinstance(state, Profile):
            return Outcome(keys)
        if question:
            settled.add(question.cause)
            left_open += [question] if answer is None else []
            answered += [(keys, question)] if answer else []
        keys = merged(keys, answer or {})


_IS_IT_RIGHT = "Is that right?"


def _review(profile: Profile, keys: Keys, user: User) -> Question | None:
    if "design" not in keys:
        return None
    user.tell("\n".join([*file_lines(profile.reading.files), f"  In all: {profile}."]))
    choices = [
        Choice("it is", {}),
        Choice("a column has another role", {"columns": {"ROLE": "HEADER"}}, "columns"),
        Choice(
            "some columns are only covariates",
            {"covariate_columns": ["HEADER"]},
            "covariate_columns",
        ),
        Choice("some columns are not to be read", {"unused": ["HEADER"]}, "unused"),
    ]
    return Question(_IS_IT_RIGHT, choices)


def _follow_likeliest(outcome: Outcome) -> None:
    """Sees the data all the same, and so finds the questions that come after the first."""
    keys, state = outcome.keys, _try(outcome.keys)
    untried: list[Keys] = []
    for _ in range(MAX_TRIALS):
        if isinstance(state, DesignQuestion):
            outcome.design_question = state
            outcome.keys = merged(outcome.keys, state.choices[0].keys)
            untried = [merged(keys, state.choices[0].keys)]
        elif isinstance(state, Question) and state.cause not in (q.cause for q in outcome.stops):
            outcome.stops.append(state)
            outcome.error = None
            untried = [merged(keys, choice.keys) for choice in state.choices]
        elif isinstance(state, Profile):
            outcome.profile, outcome.error = state, None
            outcome.doubts = list({each.cause: each for each in state.reading.doubts}.values())
            return
        elif not outcome.stops:
            raise state
        elif not isinstance(state, Question):
            outcome.error = outcome.error or state
        if not untried:
            return
        keys = untried.pop(0)
        state = _try(keys)
