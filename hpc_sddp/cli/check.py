"""`hpc-sddp check`."""

from hpc_sddp.cli.options import Assignments, CaseFolder


def check(case: CaseFolder, assignments: Assignments = None) -> None:
    """List every fault of a case, or describe it in brief if it has none."""
    from hpc_sddp.study.case import load_case
    from hpc_sddp.study.settings import parse_overrides

    loaded = load_case(case, parse_overrides(assignments or ()))
    print("\n".join([*loaded.notes(), "The case has no faults."]))
