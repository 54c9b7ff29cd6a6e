"""Operation and expansion planning of hydrothermal power systems.

The names in `__all__` are the public API. Every submodule is private and may change in any release.
"""

from typing import TYPE_CHECKING

from hpc_sddp._version import __version__
from hpc_sddp.common.errors import CaseError, Fault, InputError, SddpError, SolveError, Stopped

__all__ = [
    "Case",
    "CaseError",
    "Fault",
    "InputError",
    "Results",
    "SddpError",
    "SolveError",
    "Stopped",
    "__version__",
    "expand",
    "load_case",
    "open_results",
    "rank",
    "run",
    "simulate",
    "write_report",
]

if TYPE_CHECKING:
    from hpc_sddp.api import Case, Results, expand, load_case, open_results, rank, run, simulate, write_report
else:

    def __getattr__(name: str) -> object:
        """The rest loads NumPy, which must wait: for `--help` to be instant, and for the thread limits to take hold."""
        if name not in __all__:
            raise AttributeError(f"module 'hpc_sddp' has no attribute '{name}'")
        from hpc_sddp import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
