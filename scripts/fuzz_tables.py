"""Feeds damaged and odd surveys to `format: table`. Each must give a result or an `InputError`.

    python -m scripts.fuzz_tables --minutes 5

One case in ten goes through `init`, with answers at random. The files and the config of each
 other outcome are kept in the output folder.
"""

import argparse
import json
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from pydantic import ValidationError

from pipeline_lib.config.load import load_config
from pipeline_lib.errors import InputError
from pipeline_lib.guide.new_folder import create_for
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Keys, Question
from pipeline_lib.ingest.words import HEADERS
from scripts.table_samples import (
    SHAPES,
    WRITERS,
    Rows,
    as_text,
    random_survey,
    read_source,
    repacked,
)

HEADINGS = (
    *(*HEADERS, "", "id", "day", "file", "row", "unit", "units", "latitude", "common_name"),
    *("v1", "v2", "date1", "date2", "site1", "site2", "y2019_v1", "p1_occ1", "2020-05-01"),
    *("ch", "freq", "month", "time", "season", "sample", "surveyed1", "surveyed2", "visited"),
    *(
        "distance",
        "effort",
        "size",
        "area",
        "stratum",
        "pass",
        "genus",
        "confidence",
        "2020",
        "0-5",
    ),
)
CELLS = (
    *("", "", " ", "NA", "0", "1", "2", "-1", "0.5", "1,500", "1e400", "9" * 30, "007", "yes"),
    *("01/02/03", "2024-02-30", "0001-01-01", "9999-12-31", "20240531", "31 May 24", "45443"),
    *('"', "a\nb", "²", "٣", "İ", "Total", "*", ":", ".", *HEADINGS),
    *("X", "x", "none", "0101", "1.0", "2019/20", "SP10", "2020-05-01 05:00", "a", "A", "°C"),
)
USUAL = (
    *("site visit count", "site date detected", "site v1 v2", "v1 v2"),
    *("site effort distance", "site species pass", "site 2020 2021"),
)
PLAUSIBLE = {
    **dict.fromkeys(("region", "site", "year", "visit", "species"), ("1", "1", "1", "2")),
    **dict.fromkeys(("date", "date1", "date2"), ("2020-05-01", "2020-05-01", "2021-05-02", "")),
}
BYTES = (b'"', b",", b";", b"\t", b"\n", b"\r", b"\0", b"\xff", b" ", b"sep=;\n", b"9999", b"<")
SETTINGS: dict[str, tuple[Any, ...]] = {
    "blank": ("zero", "not_surveyed", "present"),
    "duplicates": ("add", "largest"),
    "each_row": ("site", "species", "sighting", "visit"),
    "every_visit_made": (True,),
    "first_year": (1990,),
    "header_pattern": ("{site}", "v{visit}"),
    "min_confidence": (0.5,),
    "unlisted": ("not_surveyed",),
    "unmeasured": ("find", "nothing", "left_out"),
    "unused": (["site"], ["count"]),
    "design": tuple(DESIGNS),
    "measured_in": ({"distance": "m", "effort": "km", "area": "ha"},),
    "visits_per_season": (1, 2, [1, 2]),
    "columns_per_visit": (2,),
    "seasons": (["2", "1"],),
    "keep_apart": (True,),
    "present_marks": (["2"],),
    "absent_marks": (["NA", "1"],),
    "covariate_columns": (["date"], ["count"]),
    "visit_columns": ("v*", "count"),
    "site_columns": ("v*",),
    "species_columns": ("v*",),
    "whole_counts": (False,),
    "year_starts": (1, 6),
    "file_names": ("species", "site", "year", "region", "nothing"),
    "regions": (["all"], ["1"]),
    "years": ([2019], [1]),
    "columns": (
        *({"visit": "date"}, {"year": "date"}, {"region": "site"}, {"site": "species"}),
        *({"site": ["site", "visit"]}, {"visit": ["date", "site"]}, {"date": ["v1", "v2"]}),
        *({"history": "v1"}, {"frequency": "v2"}, {"surveyed": "v"}, {"history": "count"}),
        *({"site": False}, {"visit": False}, {"effort": "v"}, {"distance": ["v1", "v2"]}),
    ),
    "read": (
        *({"decimal": ","}, {"date_order": "ymd"}, {"header_row": 2}, {"missing": []}),
        *({"header_rows": 2}, {"column_names": ["site", "v1", "v2"]}, {"fill_down": ["site"]}),
    ),
}


def mutate_rows(rows: Rows, random: Random) -> Rows:
    rows = [list(row) for row in rows]
    row, column = random.randrange(len(rows)), random.randrange(len(rows[0]))
    cell = random.choice(CELLS)
    match random.randrange(8):
        case 0:
            rows[row][column] = cell
        case 1:
            rows[0][column] = cell
        case 2 | 3 if len(rows[0]) > 1:
            rows = [each[:column] + each[column + 1 :] for each in rows]
        case 4:
            rows[1:] = [[*each[:column], cell, *each[column + 1 :]] for each in rows[1:]]
        case 5:
            rows.append(rows[row])
        case 6:
            rows = rows[: random.randint(1, 4)]
        case _:
            values = random.sample(CELLS, 2)
            rows = [[*rows[0], cell], *([*each, random.choice(values)] for each in rows[1:])]
    return rows


def mutate_bytes(data: bytes, random: Random) -> bytes:
    at = random.randrange(len(data) + 1)
    insert = random.choice([*BYTES, b"", random.randbytes(1)])
    return data[:at] + insert + data[at + random.choice([0, 0, 1, 1, 5, len(data)]) :]


def tiny_table(usual: str, random: Random) -> bytes:
    """Any headers over any cells, which reaches corners that a damaged survey does not."""
    headers = list(dict.fromkeys([*usual.split(), *random.sample(HEADINGS, random.randrange(3))]))
    pools = [
        random.sample(CELLS, 2) if random.random() < 0.08 else PLAUSIBLE.get(name, ("1", "0", ""))
        for name in headers
    ]
    rows = [[random.choice(pool) for pool in pools] for _ in range(random.randint(1, 3))]
    return as_text([headers, *rows])


def write_case(seed: int, folder: Path) -> dict[str, Any]:
    random = Random(seed)
    often = {"columns": 0.2, "read": 0.1, "design": 0.4, "measured_in": 0.6}
    settings = {
        key: random.choice(each)
        for key, each in SETTINGS.items()
        if random.random() < often.get(key, 0.04)
    }
    if seed % 4:
        records = random.choice(USUAL)
        (folder / "frogs_2020.csv").write_bytes(tiny_table(records, random))
        if random.random() < 0.5:
            beside = random.choice(["site", "site visit", "site date", "species", records])
            (folder / "other_2021.csv").write_bytes(tiny_table(beside, random))
        return settings
    shape = random.choice(list(SHAPES.values()))
    files, needed = shape(random_survey(np.random.default_rng(seed)))
    settings |= needed
    target, ending = random.choice(list(files)), random.choice(list(WRITERS))
    for name, rows in files.items():
        if name != target:
            data = as_text(rows)
        elif random.random() < 0.7:
            for _ in range(random.randint(1, 4)):
                rows = mutate_rows(rows, random)
            data = as_text(rows, separator=random.choice(",,;\t"))
        elif ending.endswith(("xlsx", "ods")) and random.random() < 0.8:
            data = repacked(
                WRITERS[ending](rows),
                lambda xml: mutate_bytes(xml, random) if random.random() < 0.2 else xml,
            )
        else:
            data = mutate_bytes(WRITERS[ending](rows), random)
        (folder / f"{name}_{ending.removesuffix('.gz')}").write_bytes(data)
    return settings


class RandomUser:
    """Gives any of the answers that `init` offers."""

    def __init__(self, seed: str) -> None:
        self._random = Random(seed)

    def tell(self, text: str) -> None:
        pass

    def ask(self, question: Question) -> Keys | None:
        choices = [*question.choices, *[question.choices[0]] * len(question.choices)]
        return None if self._random.random() < 0.1 else self._random.choice(choices).keys


def outcome(folder: Path, settings: dict[str, Any]) -> str:
    try:
        with warnings.catch_warnings(action="error"):
            if folder.name.endswith("7"):
                create_for(folder / "new", sorted(folder.iterdir()), user=RandomUser(folder.name))
                load_config([folder / "new/config.yaml"])
            else:
                read_source(folder, **settings)
    except ValidationError:  # keys that exclude each other
        return "clear error"
    except InputError as error:
        return (
            "clear error"
            if error.file and error.remedy and "config.yaml" not in str(error.file)
            else f"vague error: {error}"
        )
    except Exception as error:
        ours = [
            f for f in traceback.extract_tb(error.__traceback__) if "pipeline_lib" in f.filename
        ]
        return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    return "result"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=3, help="of CPU time")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    out = arguments.out or Path(tempfile.mkdtemp(prefix="fuzz-tables-"))
    outcomes: Counter[str] = Counter()
    for seed in count(arguments.first_seed):
        if time.process_time() > 60 * arguments.minutes:
            break
        folder = out / str(seed)
        folder.mkdir(parents=True, exist_ok=True)
        settings = write_case(seed, folder)
        outcomes[name := outcome(folder, settings)] += 1
        if name in ("result", "clear error") or outcomes[name] > 1:
            shutil.rmtree(folder)
        else:
            folder.with_suffix(".json").write_text(json.dumps(settings))
            print(f"{folder}: {name}", flush=True)
    print(dict(outcomes))
    raise SystemExit(bool(set(outcomes) - {"result", "clear error"}))


if __name__ == "__main__":
    main()
