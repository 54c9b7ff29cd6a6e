"""One thread per rank. Libraries read these variables as they load, so this module imports none of them."""

import os

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def limit_threads() -> None:
    """Ask BLAS, OpenMP and Numba for one thread each, except where the user has chosen otherwise."""
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
