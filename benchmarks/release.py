"""The last release beside today's code, for benchmarks that run both."""

import subprocess
import zipfile
from pathlib import Path

COMMIT = "4937f20"
ROOT = Path(__file__).resolve().parents[1]


def unpacked(folder: Path) -> Path:
    """Its source in `folder`. Today's libraries serve it too."""
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=ROOT, check=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder
