"""`hpc-sddp expand`."""

import typer

from hpc_sddp.cli.options import Assignments, CaseFolder, Out, Overwrite, Ranks, Resume, TimeLimit, mode_of
from hpc_sddp.cli.running import conclude, on_ranks


def expand(
    context: typer.Context,
    case: CaseFolder,
    out: Out,
    assignments: Assignments = None,
    ranks: Ranks = 1,
    resume: Resume = False,
    overwrite: Overwrite = False,
    time_limit: TimeLimit = None,
) -> None:
    """Choose which candidate projects to build and when, and simulate that plan."""
    with on_ranks(context, ranks, time_limit) as (world, progress):
        from hpc_sddp.expansion.run import expand_case
        from hpc_sddp.study.case import load_case
        from hpc_sddp.study.settings import parse_overrides

        mode, overrides = mode_of(resume, overwrite), parse_overrides(assignments or ())
        summary = expand_case(world.on_root(lambda: load_case(case, overrides)), out, world, mode, progress)
        conclude(summary, out, world, progress)
