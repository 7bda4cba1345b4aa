"""Puts questions to the user in a terminal."""

import re
import textwrap
from pathlib import Path
from typing import Any

import typer

from pipeline_lib.ingest.questions import Choice, Keys, Question, merged

_WIDTH = 96
_PATHS = ("path", "visits_made", "covariates")
_HOW = {
    "columns": "A role and its header, as in year=Jahr; or year=none",
    "column_names": "The names, with commas between them",
    "breaks": "The edges, with commas between them",
    "length": "The length in metres",
    "durations": "The lengths, with commas between them",
}
_NOT_IN_THE_FILE = {"measured_in", "date_order", "transect", "min_confidence"}
"""No file shows whether such an answer is right, so Enter alone does not give it."""


def sentence(text: str) -> str:
    """With a capital, and without the control characters that a file's name may have."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text[:1].upper() + text[1:]


def wording(question: Question) -> str:
    row = f", row {question.row}" if question.row and question.row > 1 else ""
    place = f"{Path(str(question.file)).name}{row}: " if question.file else ""
    return place + question.cause if place else sentence(question.cause)


class Terminal:
    def tell(self, text: str) -> None:
        print(f"\n{text}")

    def ask(self, question: Question) -> Keys | None:
        choices = question.choices
        self.tell(textwrap.fill(sentence(f" {wording(question)}").strip(), _WIDTH))
        meanings = [sentence(choice.meaning) for choice in choices]
        for number, meaning in [*enumerate(meanings, 1), (0, "Leave it open")]:
            print(
                textwrap.fill(
                    meaning, _WIDTH, initial_indent=f"{number:4}  ", subsequent_indent=" " * 6
                )
            )
        if question.otherwise:
            print(textwrap.fill(question.otherwise, _WIDTH))
        default = 1 if _has_default(question) else None
        while not 0 <= (number := typer.prompt("Your answer", default, type=int)) <= len(choices):
            print(f"Give a number from 0 to {len(choices)}.")
        if not number:
            return None
        choice = choices[number - 1]
        return _with_typed_value(choice) if choice.typed else choice.keys


def _has_default(question: Question) -> bool:
    keys = {name for each in question.choices for name in (*each.keys, *each.keys.get("read", ()))}
    return not question.choices[0].typed and keys.isdisjoint(_NOT_IN_THE_FILE)


def _with_typed_value(choice: Choice) -> Keys:
    """Only columns that the choice has named are a default. Any other value is an example."""
    name, example = _example(choice)
    written = ", ".join(map(str, example)) if isinstance(example, list) else str(example)
    is_placeholder = "HEADER" in written or name in _PATHS
    label = _HOW.get(name, "The header, or several with commas" if "HEADER" in written else name)
    default = written if name.endswith("_columns") and not is_placeholder else None
    if not default and not is_placeholder:
        label += f" (as in {written})"
    while True:
        text = typer.prompt(label, default).strip()
        try:
            return choice.keys if text == default else with_value(choice, text)
        except ValueError:
            print("That is not of the right form.")


def _example(choice: Choice) -> tuple[str, Any]:
    block, _, name = str(choice.typed).rpartition(".")
    return name, (choice.keys[block] if block else choice.keys)[name]


def with_value(choice: Choice, text: str) -> Keys:
    """The keys of a choice, with what the user typed in place of its example."""
    block, (name, example) = str(choice.typed).rpartition(".")[0], _example(choice)
    own = {name: _parsed(text, name, example)}
    return merged(choice.keys, {block: own}) if block else {**choice.keys, **own}


def _parsed(text: str, name: str, example: Any) -> Any:
    """As the same kind of value as the example."""
    if name == "columns":
        role, header = (part.strip() for part in re.split("[=:]", text, maxsplit=1))
        return {role.lower(): False if header.lower() == "none" else _parsed(header, role, "")}
    if name in _PATHS:
        return Path(text).expanduser()
    parts = [part.strip(" '\"") for part in text.strip("[]").split(",")]
    first = example[0] if isinstance(example, list) and example else example
    if isinstance(first, int | float):
        numbers = [int(part) if part.isdecimal() else float(part) for part in parts]
        return numbers if isinstance(example, list) or numbers[1:] else numbers[0]
    return parts if isinstance(example, list) or parts[1:] else parts[0]
