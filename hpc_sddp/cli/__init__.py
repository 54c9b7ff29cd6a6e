"""The command line. Commands import what they need when they run, so that `--help` is instant."""

from collections.abc import Sequence

from hpc_sddp.parallel.threads import limit_threads


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    limit_threads()
    from hpc_sddp.cli.app import invoke

    return invoke(arguments)
