"""Join the ranks that a launcher started, or start them."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from types import FrameType, ModuleType

from hpc_sddp.common.errors import InputError, Stopped
from hpc_sddp.parallel.launcher import Launcher, find_launcher
from hpc_sddp.parallel.stopping import STOP_SIGNALS
from hpc_sddp.parallel.world import World

_RELAUNCHED = "HPC_SDDP_RELAUNCHED"


def launched() -> bool:
    """Whether mpiexec or srun started this process as a rank."""
    return find_launcher() is not None


@cache
def connect() -> World:
    """The world of this process. MPI is loaded only if there are other ranks to talk to."""
    launcher = find_launcher()
    if launcher is None:
        own = sys.modules.get("mpi4py.MPI")
        if own is None or not own.Is_initialized() or own.Is_finalized() or own.COMM_WORLD.Get_size() == 1:
            return World()
    world = World() if launcher and launcher.tasks == 1 else _join(launcher)
    if os.environ.pop(_RELAUNCHED, None) and world.rank == 0:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    return world


def _join(launcher: Launcher | None) -> World:
    if "OMPI_COMM_WORLD_SIZE" in os.environ and "MPI4PY_LIBMPI" not in os.environ:
        os.environ.setdefault("MPI4PY_MPIABI", "openmpi")  # Even where the mpich wheel would be found first.
    mpi = load_mpi()
    if launcher and not launcher.offers_pmi and mpi.library_vendor() == "Open MPI":
        raise _wrong_launcher(launcher, mpi.library_version())  # Starting Open MPI would abort the process.
    from hpc_sddp.parallel.mpi_world import MpiWorld

    world = MpiWorld()
    if launcher and launcher.tasks not in (None, world.size):
        raise _wrong_launcher(launcher, mpi.library_version())
    return world


def _wrong_launcher(launcher: Launcher, library: str) -> InputError:
    cure = (
        "Use `srun --mpi=pmi2` with MPICH or Intel MPI, and `srun --mpi=pmix` with Open MPI"
        if launcher.name == "srun"
        else "Use the mpiexec that came with that library, or leave the launcher out and pass --ranks"
    )
    return InputError(
        f"Wrong launcher: {launcher.name} started {launcher.tasks} tasks that the MPI library ({library}) cannot join "
        f"into one run, so each would solve the whole study by itself. {cure}."
    )


def load_mpi() -> ModuleType:
    """The module `channel`, with the MPI library loaded and not yet started."""
    try:
        from hpc_sddp.parallel import channel
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"Several ranks need MPI, which could not be loaded ({str(error).splitlines()[0]}). On a laptop, run "
            "`pip install mpi4py mpich`. On a cluster, load its MPI module and run `pip install mpi4py`."
        ) from error
    return channel


def mpiexec_command(ranks: int) -> list[str]:
    """The start of a command that runs ranks on this machine, with the mpiexec of the library that mpi4py loads."""
    vendor = load_mpi().library_vendor()
    for program in _mpiexec_candidates():
        answer = subprocess.run([program, "--version"], capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
        is_open_mpi = any(name in answer for name in ("Open MPI", "OpenRTE", "open-mpi"))
        if is_open_mpi and vendor == "Open MPI":
            local = ["--host", f"localhost:{ranks}", "--oversubscribe", "--bind-to", "none"]
            return [program, "--allow-run-as-root", "--quiet", *local, "-n", str(ranks)]
        if not is_open_mpi and vendor != "Open MPI":
            local = ["-launcher", "fork", "-hosts", "localhost"] if "HYDRA" in answer else []
            return [program, *local, "-n", str(ranks)]
    raise InputError(f"--ranks needs the mpiexec of {vendor}, and none was found. Add its folder to PATH.")


def _mpiexec_candidates() -> Iterator[str]:
    for folder in [str(Path(sys.executable).parent), *os.get_exec_path()]:
        for name in ("mpiexec", "mpiexec.openmpi", "mpiexec.mpich"):
            if program := shutil.which(name, path=folder):
                yield program


def relaunch(ranks: int, arguments: Sequence[str]) -> int:
    """Run the command line on ranks of this machine, and return its exit status."""
    return supervise([*mpiexec_command(ranks), sys.executable, "-P", "-m", "hpc_sddp", *arguments])


def supervise(command: Sequence[str]) -> int:
    """Run mpiexec, passing every stop signal on as SIGUSR1: the only one that all launchers simply forward."""
    signals: list[int] = []

    def forward(number: int, _frame: FrameType | None) -> None:
        if number == signal.SIGINT and number in signals:
            raise KeyboardInterrupt
        signals.append(number)
        process.send_signal(getattr(signal, "SIGUSR1", signal.SIGTERM))

    # In a session of its own, mpiexec does not get the terminal's Ctrl-C, which Open MPI answers by killing the ranks.
    process = subprocess.Popen(command, env=_rank_environment(), stdin=subprocess.PIPE, start_new_session=True)
    with process, ExitStack() as undo:
        for number in STOP_SIGNALS:
            undo.callback(signal.signal, number, signal.signal(number, forward))
        status = process.wait()
    if signals and abs(status) % 128 == getattr(signal, "SIGUSR1", None):
        return Stopped.exit_status  # The ranks were still starting, and had changed nothing.
    return status if status in (0, InputError.exit_status, Stopped.exit_status) else 1


def _rank_environment() -> dict[str, str]:
    environment = {**os.environ, _RELAUNCHED: "1", "PYTHONUNBUFFERED": "1"}
    if sys.stdout.isatty() and sys.stderr.isatty():  # The ranks write to pipes, and cannot see the terminal.
        columns, lines = shutil.get_terminal_size()
        return {"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "COLUMNS": str(columns), "LINES": str(lines), **environment}
    return {"TTY_COMPATIBLE": "0", **environment}  # Open MPI gives them a terminal even when we have none.


def _end_with_parent() -> None:
    """Rank 0's input is a pipe from `supervise`. If that is killed, the pipe closes, and the ranks must not run on."""
    while os.read(0, 1):
        pass
    os._exit(1)
