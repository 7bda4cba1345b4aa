"""The text of a short config for a user's own files."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline_lib.guide.interview import Outcome
from pipeline_lib.guide.profile import Profile
from pipeline_lib.guide.stages import Stage
from pipeline_lib.guide.terminal import sentence, wording
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.questions import Keys, Question, lines, merged

_WIDTH = 100


def config_text(
    outcome: Outcome, stages: Sequence[Stage], as_written: Callable[[Path], str]
) -> str:
    source, profile = load_format(outcome.keys["format"]), outcome.profile
    keys = _with_paths(outcome.keys if outcome.stops else _decisions(outcome), as_written)
    keys |= {"design": "CHOOSE"} if outcome.rival_designs else {}  # at which a run stops
    text = [
        *_comment(f"For {source.title}. {found(outcome)}"),
        "# `detectflow check` shows what is read, and `detectflow run` makes the report.",
        "# docs/config.md describes every key.",
        "",
        "source:",
    ]
    for name in sorted(keys, key=lambda name: (name != "format", name != "path", name != "design")):
        text += _comment(design_taken(outcome), "  ") if name == "design" else []
        text += _block({name: keys[name]}, "  ")
    for question in outcome.stops:
        text += _question(question, "CHOOSE", "  ", as_written)
    if error := outcome.error:
        text += _comment(f"MEND. {Path(str(error.file)).name}: {error.cause} {error.remedy}", "  ")
    for question in outcome.doubts:
        text += _question(question, "CHOOSE, if need be", "  ", as_written)
    named = {*keys, *(name for q in outcome.stops for c in q.choices for name in c.keys)}
    text += [f"  {hint}" for hint in source.hints if hint.strip("# ").split(":")[0] not in named]
    text += _selection(profile) if profile else []
    return "\n".join([*text, "", "stages:", *_stages(stages)]) + "\n"


def found(outcome: Outcome) -> str:
    how = ", with the first choice that can be read" if outcome.stops else ""
    return f"Found{how}: {outcome.profile}." if outcome.profile else ""


def design_taken(outcome: Outcome) -> str:
    if not outcome.design_question:
        return ""
    if rivals := outcome.rival_designs:
        each = "; ".join(f"--design {name} if {DESIGNS[name].meaning}" for name in rivals)
        return (
            "CHOOSE the design: the files fit several, which give different answers. Delete "
            f"config.yaml, and run `init` again with {each}."
        )
    first, *others = outcome.design_question.designs
    return (
        f"It seems that {DESIGNS[first].meaning}. If not, run `init` again with --design and one "
        f"of: {', '.join(others)}."
    )


def _decisions(outcome: Outcome) -> Keys:
    """The answers and the guesses, but for those that an open question may yet change."""
    guessed = dict(outcome.profile.reading.guessed) if outcome.profile else {}
    for keys in (choice.keys for question in outcome.doubts for choice in question.choices):
        for name, value in keys.items():
            if isinstance(value, Mapping) and name in guessed:
                guessed[name] = {k: v for k, v in guessed[name].items() if k not in value}
            elif name.endswith("_columns"):  # of which a source has one
                guessed = {k: v for k, v in guessed.items() if not k.endswith("_columns")}
            else:
                guessed.pop(name, None)
    return merged(outcome.keys, {name: value for name, value in guessed.items() if value != {}})


def _with_paths(value: Any, as_written: Callable[[Path], str]) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_paths(each, as_written) for name, each in value.items()}
    if isinstance(value, list):
        is_one_path = len(value) == 1 and isinstance(value[0], Path)
        return as_written(value[0]) if is_one_path else [_with_paths(v, as_written) for v in value]
    return as_written(value) if isinstance(value, Path) else value


def _block(keys: Keys, indent: str) -> Iterator[str]:
    """A line for each key, or more where that would be too long."""
    for line, (name, value) in zip(lines(keys), keys.items(), strict=True):
        if isinstance(value, Mapping) and len(indent + line) > _WIDTH:
            yield f"{indent}{name}:"
            yield from _block(value, f"{indent}  ")
        else:
            yield indent + line


def _question(
    question: Question, verb: str, indent: str, as_written: Callable[[Path], str] = str
) -> Iterator[str]:
    yield from _comment(
        f"{verb}, by removing a #. {wording(question)} {question.otherwise}", indent
    )
    for choice in question.choices:
        *first, last = lines(_with_paths(choice.keys, as_written)) or ["(nothing)"]
        yield from (f"{indent}# {line}   # together with the next line" for line in first)
        yield f"{indent}# {last}   # {sentence(choice.meaning)}"


def _selection(profile: Profile) -> Iterator[str]:
    if len(profile.regions) > 1 or len(profile.years) > 2:
        yield ""
    if len(profile.regions) > 1:
        some = lines({"regions": profile.regions[:2]})[0].partition(": ")[2]
        yield f"regions: all   # {len(profile.regions)} of them; or a list, such as {some}"
    if len(years := sorted(profile.years)) > 2:
        yield f"years: all     # or {{from: {years[len(years) // 2]}, to: {years[-1]}}}"


def _stages(stages: Sequence[Stage]) -> Iterator[str]:
    if not any(stage.is_run for stage in stages):
        yield "  # No method suits these records as they are read. Most need repeat visits."
    for stage in stages:
        yield from _comment(stage.purpose, "  ")
        block = [f"{stage.name}:", *_block(stage.settings, "  ")]
        if stage.questions:
            [(name, model)] = stage.models.items()
            block += ["  models:", f"    {name}:", *_block(model, " " * 6)]
            block += [
                line for each in stage.questions for line in _question(each, "CHOOSE", " " * 6)
            ]
        elif stage.models:
            block += ["  models:", *_block(stage.models, " " * 4)]
        for line in block if len(block) > 1 else [f"{stage.name}: {{}}"]:
            yield f"  {line}" if stage.is_run else f"  # {line}"


def _comment(text: str, indent: str = "") -> list[str]:
    """Users' text cannot end the comment: whatever is not printable becomes a space."""
    start = f"{indent}# "
    return textwrap.wrap(sentence(text), _WIDTH, initial_indent=start, subsequent_indent=start)
