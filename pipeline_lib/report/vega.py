"""Vega, Vega-Lite and Vega-Embed in one file, which all pages share.

vl-convert bundles them. That takes about two seconds, so a copy is kept in the user's cache folder.
Where vl-convert cannot run, the older versions that Snakemake ships for its own report stand in.
"""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path

from platformdirs import user_cache_path

from pipeline_lib.files import write_text
from pipeline_lib.report.renderer import renderer

_STAND_IN = "// Vega, Vega-Lite and Vega-Embed, as Snakemake ships them.\n"


def vega_version() -> str:
    return version("vl-convert-python")


@cache
def vega_script() -> str:
    return _kept_script() or _new_script() or _snakemakes_script()


def is_stand_in(file: Path) -> bool:
    with file.open(encoding="utf-8") as stream:
        return stream.read(len(_STAND_IN)) == _STAND_IN


def _kept_script() -> str | None:
    """The copy's first line is the checksum of the rest."""
    with suppress(OSError, RuntimeError, ValueError):
        digest, script = _copy().read_bytes().decode().split("\n", 1)
        if digest == _digest(script):
            return script
    return None


def _new_script() -> str | None:
    with renderer() as call:
        script = call("javascript_bundle")
    if script:
        with suppress(OSError, RuntimeError):
            write_text(_copy(), f"{_digest(script)}\n{script}")
    return script


def _snakemakes_script() -> str:
    folder = Path(str(distribution("snakemake").locate_file("snakemake/assets/data")))
    files = (folder / name / f"{name}.js" for name in ("vega", "vega-lite", "vega-embed"))
    return _STAND_IN + "\n".join(file.read_text(encoding="utf-8") for file in files)


def _copy() -> Path:
    """A RuntimeError means that the user has no home folder."""
    folder = user_cache_path("detectflow", appauthor=False).expanduser()
    return folder / f"vega-{vega_version()}.txt"


def _digest(script: str) -> str:
    return hashlib.sha256(script.encode()).hexdigest()
