"""A digest of the code that a job runs, found by following its imports."""

import re
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import resolve_name
from pathlib import Path

import pipeline_lib
from pipeline_lib.files import checksum, fingerprint

_ROOT = Path(pipeline_lib.__file__).parents[1]
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "vl_convert": "vl-convert-python", "yaml": "pyyaml"}
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\((?:[^)#]|#.*)*\)|.*)", re.MULTILINE)
"""As the formatter writes one. Parsing every module would cost each run a second."""


def code_digest(*modules: str) -> str:
    """Changes with the modules, all that they import, the data files beside those, and the
    versions of the libraries that they use."""
    files, libraries = dependencies(*modules)
    return fingerprint(
        [(file.relative_to(_ROOT).as_posix(), _checksum(file)) for file in sorted(files)],
        [(library, _version(library)) for library in sorted(libraries)],
    )


@cache
def dependencies(*modules: str) -> tuple[set[Path], set[str]]:
    """The project's files and the libraries that `modules` reach, by imports at any depth."""
    files: set[Path] = set()
    libraries = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        package = module.partition(".")[0]
        # A package's own __init__ holds only a docstring or the version, so it is left out.
        file = _ROOT / f"{module.replace('.', '/')}.py"
        if package != pipeline_lib.__name__:
            libraries.add(package)
        elif file not in files and file.is_file():
            files |= {file, *_data_files(file.parent)}
            waiting += _imports(file)
    return files, libraries - sys.stdlib_module_names


@cache
def _imports(file: Path) -> list[str]:
    """A name after `import` may be a module too."""
    package = ".".join(file.relative_to(_ROOT).parent.parts)
    found = []
    for source, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        listed = re.findall(r"([\w.]+)(?: as \w+)?", re.sub(r"#.*", "", names))
        if source:
            module = resolve_name(source, package)
            listed = [module, *(f"{module}.{name}" for name in listed)]
        found += listed
    return found


@cache
def _data_files(folder: Path) -> list[Path]:
    """Files that are not Python, in the folder and in its sub-folders that are not packages."""
    found = []
    for path in folder.iterdir():
        if path.name.startswith(("_", ".")) or path.suffix == ".py":
            continue
        if path.is_file():
            found.append(path)
        elif not (path / "__init__.py").exists():
            found += _data_files(path)
    return found


_checksum = cache(checksum)


@cache
def _version(library: str) -> str | None:
    try:
        return version(_DISTRIBUTIONS.get(library, library))
    except PackageNotFoundError:
        return None
