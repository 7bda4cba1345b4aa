"""Damages files of the standard formats at random: each is read, or refused with an `InputError`.

`python -m scripts.fuzz_formats [SECONDS [SEED]]` prints the first file of each kind of failure.
"""

import re
import sys
import time
import traceback
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pipeline_lib.errors import InputError
from scripts.format_samples import EVERY_SAMPLE
from validation.running import read_survey

SLOW_SECONDS = 10
PIECES = (
    *(bytes([byte]) for byte in b"0129,;.-+/*:'\"<>&{}[]| \t\n\r\0\xffTZ"),
    *(b"NA", b"inf", b"1e99", b"999999999999", b"0000", b"\xc2\xb2", b"null", b"true", b"absent"),
    *(b"2023-12-31", b"2024-02-30", b"2199-01-01T00:00:00Z", b"+02:00", b"../", b"\\ud800", b"/*"),
)


def damaged(content: bytes, rng: np.random.Generator) -> bytes:
    for _ in range(rng.geometric(0.6)):
        pattern = (rb"(?s).", rb"[^,;\t\n\"<> ]+", rb"[^,\t\n]+", rb"[^\n]*\n")[rng.integers(4)]
        if not (parts := list(re.finditer(pattern, content))):
            break
        old, other = (parts[place] for place in rng.integers(len(parts), size=2))
        new = (b"", PIECES[rng.integers(len(PIECES))], other[0], old[0] * 2)[rng.integers(4)]
        content = content[: old.start()] + new + content[old.end() :]
    return content


def trial(rng: np.random.Generator) -> tuple[str | None, bytes]:
    """`read`, None for a refusal, or else the kind of failure; and the damaged file."""
    name, files, keys = EVERY_SAMPLE[rng.integers(len(EVERY_SAMPLE))]
    target = list(files)[rng.integers(len(files))]
    content = damaged(files[target].encode(), rng)
    with TemporaryDirectory() as folder:
        for file, text in files.items():
            Path(folder, file).write_bytes(content if file == target else text.encode())
        try:
            read_survey(name, path=folder, **keys)
        except InputError:
            return None, content
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if "pipeline_lib" in frame.filename][-1]
            return f"{error!r:.100} at {place.filename}:{place.lineno}", content
    return "read", content


def main(seconds: int = 120, seed: int = 0) -> int:
    warnings.simplefilter("error", RuntimeWarning)
    rng, tried, read = np.random.default_rng(seed), 0, 0
    failures: dict[str, bytes] = {}
    while (start := time.process_time()) < seconds:
        outcome, content = trial(rng)
        tried, read = tried + 1, read + (outcome == "read")
        if outcome not in (None, "read"):
            failures.setdefault(str(outcome), content)
        if time.process_time() - start > SLOW_SECONDS:
            failures.setdefault("Slow", content)
    for failure, content in failures.items():
        print(f"{failure}\n{content!r}\n")
    print(f"{tried:,} files, of which {read:,} were read; {len(failures)} kinds of failure")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
