"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

from hpc_sddp.parallel.threads import limit_threads


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    limit_threads()
    gc.set_threshold(100_000)  # Imports make many lasting objects, which the collector would keep going over.
    atexit.register(gc.freeze)  # And again as the process ends.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A batch job's locale may be unable to spell a name.
            stream.reconfigure(errors="backslashreplace")
    from hpc_sddp.cli.app import invoke

    return invoke(arguments)
