"""Settings that the numerical libraries read when they are first imported."""

import atexit
import gc
import os

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_libraries(threads: int) -> None:
    """Holds a process to `threads` cores. Call it before NumPy or Arrow is imported."""
    # A threaded matrix product sums in an order that depends on the number of threads.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    for variable in ("OMP_NUM_THREADS", "ARROW_IO_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = str(threads)


def collect_garbage_seldom() -> None:
    """Imports make many objects and no garbage; the default would sweep them again and again."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor is there any need to sweep them at the end
