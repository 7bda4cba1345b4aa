"""Calls vl-convert in a process of its own, so that the report survives its failure.

Its JavaScript engine reserves 64 GB of addresses, and aborts the process where `ulimit -v` forbids
that. This file is also that process's script.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

Renderer = Callable[..., str | None]
"""Takes the name of a function of `vl_convert` and its keyword arguments. It gives that function's
result, or None if vl-convert cannot run on this machine."""


@contextmanager
def renderer() -> Iterator[Renderer]:
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        [sys.executable, "-P", __file__], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )

    def call(function: str, **arguments: Any) -> str | None:
        assert process.stdin and process.stdout
        with suppress(OSError):  # a process that has died gives no answer
            process.stdin.write(f"{json.dumps([function, arguments])}\n".encode())
            process.stdin.flush()
        if not (answer := process.stdout.readline()).endswith(b"\n"):
            return None
        result, error = json.loads(answer)
        if error:
            raise ValueError(error)
        return str(result)

    try:
        yield call
    finally:
        process.kill()
        with suppress(OSError):
            process.communicate()


def _serve() -> None:
    import os

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the engine prints its warnings
    import vl_convert

    for line in sys.stdin:
        function, arguments = json.loads(line)
        try:
            answer = [getattr(vl_convert, function)(**arguments), None]
        except Exception as error:
            answer = [None, str(error)]
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve()
