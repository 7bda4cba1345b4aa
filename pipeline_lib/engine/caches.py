"""Gives numba and Snakemake somewhere to write, where the installation or the home is read-only.

Both fail with a traceback otherwise.
"""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from pipeline_lib import layout
from pipeline_lib.engine.shipped import PACKAGE


def place_compiled_code(in_analysis: bool = False) -> None:
    """numba keeps it beside the source if it can. Call this before an estimator is imported."""
    if os.environ.get("NUMBA_CACHE_DIR") or _can_write(PACKAGE / "estimators" / "__pycache__"):
        return
    folder = layout.COMPILED.resolve() if in_analysis else _users_cache("numba")
    if not folder:
        folder = Path(tempfile.mkdtemp(prefix="detectflow-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if numba := sys.modules.get("numba"):  # it reads the variable when it is imported
        numba.config.CACHE_DIR = str(folder)


def place_users_cache() -> None:
    """In the analysis folder, if Snakemake cannot write to the one in the home folder."""
    if not _users_cache("snakemake/source-cache"):
        os.environ["XDG_CACHE_HOME"] = str(layout.USERS_CACHE.resolve())


def _users_cache(name: str) -> Path | None:
    try:
        folder = user_cache_path(name, appauthor=False).expanduser()
    except RuntimeError:  # the user has no home folder
        return None
    return folder if _can_write(folder) else None


def _can_write(folder: Path) -> bool:
    """By trying, since `os.access` knows nothing of quotas or of Windows' permissions."""
    probe = folder / f".probe-{os.urandom(8).hex()}"
    try:
        probe.mkdir(parents=True)
        probe.rmdir()
    except OSError:
        return False
    return True
