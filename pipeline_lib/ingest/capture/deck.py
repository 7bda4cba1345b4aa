"""Reads a deck into its data sets and the tasks that follow each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.capture.records import (
    Histories,
    Layout,
    Line,
    RecordFormat,
    read_histories,
)
from pipeline_lib.ingest.sheets.text import decode, shown

MAX_BYTES = 20_000_000
MAX_OCCASIONS = 1000

_BLOCK_START = re.compile(r"\s*(task\s+[a-z]|title\s*=)", re.IGNORECASE)
_QUOTES = "'\"‘’“”"
_OPTION = re.compile(rf"([a-z]+)\s*=\s*([{_QUOTES}].*?[{_QUOTES}]|\S*)", re.IGNORECASE)
_SETTING = re.compile(r"\s*(format|data)\s*=(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Task:
    line: Line
    words: list[str]
    """In lower case, without `task` and the options."""
    options: dict[str, str]

    @property
    def text(self) -> str:
        return " ".join(self.line.text.split())


@dataclass(frozen=True)
class DataSet:
    """Capture histories, or the counts that `task read population` takes, or neither."""

    title: str
    source: Task | None = None
    histories: Histories | None = None
    counts: list[int] | None = None
    tasks: list[Task] = field(default_factory=list)


@dataclass(frozen=True)
class Deck:
    file: str
    encoding: str
    data_sets: list[DataSet]


def is_deck(start: bytes) -> bool:
    """Whether a file's first bytes hold a title or a task, in any encoding."""
    letters = re.sub(rb"[^\t-~]", b"", start).decode("ascii")
    return any(map(_BLOCK_START.match, letters.splitlines()))


def read_deck(path: Path) -> Deck:
    return parse_deck(_read(path), str(path), path.parent)


def parse_deck(data: bytes, file: str, folder: Path | None) -> Deck:
    """`folder` is where `file=` looks; None for a deck inside an archive."""
    lines, encoding = _lines(data, file)
    title, data_sets = "", [DataSet("")]
    for first, *rest in _blocks(lines):
        if first.text.lstrip().lower().startswith("title"):
            title = _unquoted(first.text.partition("=")[2])
            _expect_blank(rest)
            continue
        task = _task(first)
        kind = [word[:4] for word in task.words[:2]]
        if kind == ["read", "capt"]:
            data_sets.append(DataSet(title, task, histories=_read_captures(task, rest, folder)))
        elif kind == ["read", "popu"]:
            own_title, counts = _read_counts(task, rest)
            data_sets.append(DataSet(own_title or title, task, counts=counts))
        elif kind[:1] == ["read"]:  # later tasks must not fall back on the data before
            data_sets.append(DataSet(title, tasks=[task]))
        else:
            if kind[:1] in (["clos"], ["mode"], ["popu"]):  # other tasks have lines of their own
                _expect_blank(rest)
            data_sets[-1].tasks.append(task)
    data_sets = [each for each in data_sets if each.source or each.tasks]
    if not data_sets:
        raise InputError("holds no task.", "Start the deck with `task read captures`.", file)
    return Deck(file, encoding, data_sets)


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("There is no such file.", "Check the name and the folder.", path)
        with path.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        cause = f"cannot be opened ({error.strerror})."
        raise InputError(cause, "Check its name and permissions.", path) from None


def _lines(data: bytes, file: str) -> tuple[list[Line], str]:
    if len(data) > MAX_BYTES:
        cause = f"is larger than {MAX_BYTES // 10**6} MB, far more than any deck."
        raise InputError(cause, "Split it, or read the records with `format: table`.", file)
    text, encoding = decode(data, file)
    rows = text.replace("\xa0", " ").removesuffix("\n").split("\n")
    return [Line(row, file, number) for number, row in enumerate(rows, 1)], encoding


def _blocks(lines: list[Line]) -> Iterator[list[Line]]:
    """Each title or task, with the lines up to the next one."""
    starts = [i for i, line in enumerate(lines) if _BLOCK_START.match(line.text)]
    _expect_blank(lines[: starts[0]] if starts else lines)
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        yield lines[start:end]


def _expect_blank(lines: list[Line]) -> None:
    for line in lines:
        if line.text.strip():
            cause = f"{shown(line.text.strip())} is not a CAPTURE command."
            raise line.error(cause, "Start the line with `title=` or `task`, or remove it.")


def _unquoted(text: str) -> str:
    return "".join(filter(str.isprintable, text.strip().strip(_QUOTES))).strip()


def _task(line: Line) -> Task:
    if len(line.text) > 1000:
        raise line.error("this task is longer than 1,000 characters.", "Give each its own line.")
    options = {key.lower(): _unquoted(value) for key, value in _OPTION.findall(line.text)}
    words = _OPTION.sub(" ", line.text).lower().replace(",", " ").split()
    return Task(line, words[1:], options)


def _size(text: str, line: Line, what: str) -> int:
    if not (re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= MAX_OCCASIONS):
        cause = f"{what} is {shown(text) if text else 'missing'}."
        raise line.error(cause, f"Give a whole number from 1 to {MAX_OCCASIONS:,}.")
    return int(text)


def _layout(task: Task) -> Layout:
    said = re.sub(r"[\s-]|summary", "", " ".join(task.words[2:])) or "xyreduced"
    for layout in get_args(Layout):
        if said == layout.replace(" ", ""):
            return layout
    cause = f"{shown(' '.join(task.words[2:]))} is not a layout of records."
    raise task.line.error(cause, f"Use one of: {', '.join(get_args(Layout))}.")


def _read_captures(task: Task, lines: list[Line], folder: Path | None) -> Histories:
    options, format_line = dict(task.options), None
    if "format" in options:
        format_line = task.line._replace(text=options.pop("format"))
    for position, line in enumerate(lines):
        if setting := _SETTING.match(line.text):  # `data=` only describes the data
            if setting[1].lower() == "format":
                format_line = line._replace(text=_unquoted(setting[2]))
        elif line.text.lower().split() == ["read", "input", "data"]:
            records = lines[position + 1 :]
            break
        elif line.text.strip():
            cause = f"{shown(line.text.strip())} comes before `read input data`."
            raise line.error(cause, "Put `format=`, then `read input data`, then the records.")
    else:
        records = []
    if format_line is None:
        remedy = "Add a line such as `format='(a4,1x,6f1.0)'` before `read input data`."
        raise task.line.error("the records have no format.", remedy)
    occasions = _size(options.pop("occasions", ""), task.line, "`occasions=`")
    most = (
        _size(options.pop("captures"), task.line, "`captures=`") if "captures" in options else None
    )
    if "file" in options:
        _expect_blank(records)
        records = _data_file(task, options.pop("file"), folder)
    for unknown in options:
        remedy = "Use only `occasions=`, `captures=` and `file=`."
        raise task.line.error(f"the option {shown(unknown)} is not known.", remedy)
    design = RecordFormat(_layout(task), occasions, most, format_line)
    records = [line for line in records if line.text.lower().split() != ["end", "of", "data"]]
    if not any(line.text.strip() for line in records):
        raise task.line.error("no records follow.", "Put them after `read input data`.")
    return read_histories(design, records)


def _data_file(task: Task, name: str, folder: Path | None) -> list[Line]:
    """Only a file beside the deck, in any case: old decks name DOS paths that are long gone."""
    wanted = re.split(r"[\\/:]", name)[-1]
    beside = (
        sorted(folder.iterdir(), key=lambda path: (path.name != wanted, path)) if folder else []
    )
    for path in beside:
        if path.name.casefold() == wanted.casefold():
            return _lines(_read(path), str(path))[0]
    remedy = "Put it in the deck's folder, outside any archive."
    raise task.line.error(f"the data file {shown(wanted)} is not beside the deck.", remedy)


def _read_counts(task: Task, lines: list[Line]) -> tuple[str, list[int]]:
    """A line `K,'title'`, and then K counts."""
    remedy = "Give a line such as `5,'title'`, and then one count for each occasion."
    filled = [line for line in lines if line.text.strip()]
    if not filled:
        raise task.line.error("no counts follow.", remedy)
    size, *title = re.split(r"[\s,]+", filled[0].text.strip(), maxsplit=1)
    occasions, counts = _size(size, filled[0], "the number of occasions"), []
    for line in filled[1:]:
        for word in re.split(r"\s*,\s*|\s+", line.text.strip().removesuffix(",").rstrip()):
            if not re.fullmatch(r"[0-9]{1,7}(\.0*)?", word):
                raise line.error(f"{shown(word)} is not a count.", remedy)
            counts.append(int(float(word)))
    if len(counts) != occasions:
        raise filled[0].error(f"{len(counts)} counts follow for {occasions} occasions.", remedy)
    return _unquoted("".join(title)), counts
