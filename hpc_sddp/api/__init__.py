"""What stands behind the names of `hpc_sddp.__all__`. Import them from there."""

from hpc_sddp.api.case import Case, load_case
from hpc_sddp.api.ranks import rank
from hpc_sddp.api.results import Results, open_results, write_report
from hpc_sddp.api.running import expand, run, simulate

__all__ = ["Case", "Results", "expand", "load_case", "open_results", "rank", "run", "simulate", "write_report"]
