"""Runs the command line as a user would, and measures it."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from time import perf_counter, sleep

import pandas as pd

ONLY_LOOK = os.WEXITED | os.WNOHANG | os.WNOWAIT


def measure(case: Path, settings: Mapping[str, object], ranks: int = 1, launcher: Sequence[str] = ()) -> dict:
    """The summary of a run with no simulation unless asked for, with its times, `peak_mb` and `convergence`."""
    settings = {"policy.stop": "iterations", "simulation.scenarios": 0, **settings}
    options = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    start = [*launcher, str(ranks)] if launcher else []
    # In the working folder, which the other nodes of a cluster can see.
    with tempfile.TemporaryDirectory(dir=".", prefix=".benchmark-") as out:
        words = [*start, sys.executable, "-m", "hpc_sddp", "run", case, "--out", out, "--ranks", str(ranks), *options]
        started = perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL)
        while not Path(out, "convergence.csv").exists() and not os.waitid(os.P_PID, process.pid, ONLY_LOOK):
            sleep(0.01)  # That file appears as training begins.
        began = perf_counter()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit(f"The run of {case} failed.")
        measured = {"wall_seconds": perf_counter() - started, "peak_mb": usage.ru_maxrss / 1024}
        measured["start_seconds"] = began - started
        convergence = pd.read_csv(Path(out, "convergence.csv"))
        return json.loads(Path(out, "summary.json").read_text()) | measured | {"convergence": convergence}


def fastest(repeats: int, *arguments, **options) -> dict:
    return min((measure(*arguments, **options) for _ in range(repeats)), key=lambda run: run["training_seconds"])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print("|", " | ".join(header), "|\n" + "| --- " * len(header) + "|", flush=True)
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
