"""`detectflow init`: a new analysis folder."""

import os
import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline_lib.engine.shipped import shipped
from pipeline_lib.errors import InputError, suggest
from pipeline_lib.files import is_clutter, write_text

if TYPE_CHECKING:
    from pipeline_lib.guide.interview import User

_EXAMPLES = ("raw/simulated_state", "raw/example", "raw/example_studies", "profiles/slurm")


def create(folder: Path, gallery: bool = False) -> None:
    # The config comes last, so that a folder with one is complete.
    config = "examples/gallery.yaml" if gallery else "config.yaml"
    sources = {name: shipped(name) for name in _EXAMPLES} | {"config.yaml": shipped(config)}
    for name in sources:
        if (folder / name).exists():
            raise InputError("is already there.", "Choose a new folder.", folder / name)
    for name, source in sources.items():
        for file in sorted(source.rglob("*")) if source.is_dir() else [source]:
            if file.is_file():
                copy = folder / name / file.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                # The content alone: an installation may be read-only, and the copy must not be.
                shutil.copyfile(file, copy)


def create_for(
    folder: Path, given: Sequence[Path], design: str | None = None, user: "User | None" = None
) -> str:
    """Writes a config for the user's files, which stay where they are. Returns what to tell."""
    from pipeline_lib.guide.first_config import config_text, design_taken, found
    from pipeline_lib.guide.interview import interview
    from pipeline_lib.guide.stages import stages_for
    from pipeline_lib.guide.terminal import wording
    from pipeline_lib.ingest.designs import DESIGNS
    from pipeline_lib.ingest.formats import load_format, recognised_formats

    if design and design not in DESIGNS:
        raise InputError(f"there is no design '{design}'.", suggest(design, DESIGNS))
    config = folder / "config.yaml"
    if config.exists():
        raise InputError("is already there.", "Choose a new folder.", config)
    given = [path.expanduser() for path in given]
    for path in given:
        if not path.exists():
            raise InputError("no such file or folder.", "Correct the path after --from.", path)
    paths = [each for path in given for each in _apart_from(folder.resolve(), path)]
    if not (formats := recognised_formats(paths)):
        raise InputError(
            "holds no survey records of a known format.",
            "Name tables (csv, xlsx, parquet), BBS files, a Camtrap DP, a Darwin Core Archive, or "
            "a file of MARK, PRESENCE or CAPTURE.",
            ", ".join(map(str, given)),
        )
    name = formats[0]
    if design and name in ("cameras", "table"):  # both are known by ordinary headers alone
        is_of_cameras = design == "cameras" and ("cameras" in formats or _lists_periods(paths))
        name = "cameras" if is_of_cameras else "table"
    stated = {"design": design} if design else {}
    keys = {"format": name, "path": paths, **(stated if name == "table" else {})}
    if design and name == "mark":
        keys["each_row"] = "species" if design == "captures" else "site"
    outcome = interview(keys, user)
    stages = stages_for(
        {**stated, **outcome.keys}, outcome.profile, None if outcome.stops else user
    )
    write_text(config, config_text(outcome, stages, partial(_as_seen_from, folder.resolve())))
    questions = [*outcome.stops, *outcome.doubts, *(q for stage in stages for q in stage.questions)]
    where = "Now" if folder == Path() else f"In the folder {folder},"
    lines = [
        f"Made {config} for {load_format(outcome.keys['format']).title}.",
        found(outcome),
        design_taken(outcome),
        *(f"To settle, as marked CHOOSE in the config: {wording(each)}" for each in questions),
        f"To mend: {outcome.error}" if outcome.error else "",
    ]
    if not outcome.rival_designs:
        lines += [
            f"Stages: {', '.join(stage.name for stage in stages if stage.is_run) or 'none'}.",
            f"{where} `detectflow run` makes the report.",
        ]
    return "\n".join(filter(None, lines))


def _lists_periods(paths: Sequence[Path]) -> bool:
    """Else the cameras' records are already cut into occasions, and are a table like any other."""
    from pipeline_lib.ingest.table.settings import TableSettings
    from pipeline_lib.ingest.table.sniff.design import evidence

    try:
        return "cameras" in evidence(TableSettings(path=list(paths)))
    except InputError:  # the reader of tables puts the same question
        return False


def _apart_from(folder: Path, path: Path) -> Iterator[Path]:
    """A folder that holds the analysis is named file by file, or results would be read as data."""
    from pipeline_lib.ingest.glimpse import DATA_SUFFIXES

    if not folder.is_relative_to(path.resolve()):
        yield path
        return
    for child in sorted(path.iterdir()):
        is_data = child.is_dir() or child.suffix.casefold() in {*DATA_SUFFIXES, ".zip", ".gz"}
        is_aside = child.name.casefold().startswith(("readme", "licen", "simulated"))
        is_aside |= is_clutter(child.name)
        if is_data and not is_aside and child.resolve() not in (folder, folder / "results"):
            yield from _apart_from(folder, child)


def _as_seen_from(folder: Path, path: Path) -> str:
    """Relative if it lies near, so that both can be moved together."""
    place = path.parent.resolve() / path.name if path.is_file() else path.resolve()
    if place.is_relative_to(folder.parent) and not place.name.startswith("~"):
        return Path(os.path.relpath(place, folder)).as_posix()
    return place.as_posix()
