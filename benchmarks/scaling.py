"""Strong and weak scaling over a list of rank counts, as a table and a plot.

python -m benchmarks.scaling CASE --ranks 1 2 4 [--set KEY=VALUE]... [--launcher "srun --mpi=pmi2 -n"]
Strong scaling keeps the work fixed. Weak scaling raises the forward scenarios in step with the ranks, and so also the
cuts in each pool. Each speed-up is over the fewest ranks in the same round, and the table gives the median round.
`--ceiling` also runs that many separate one-rank runs side by side, which shows what the machine itself allows.
"""

import argparse
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import plotly.graph_objects as go

from benchmarks.runs import measure, print_table
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.reading.settings import parse_overrides


def _rate(run: dict) -> float:
    return run["solver"]["solves"] / run["training_seconds"]


def _waiting(run: dict) -> float:
    return sum(rank["waiting"] for rank in run["ranks"]) / len(run["ranks"]) / run["training_seconds"]


def _side_by_side(case: Path, settings: dict, count: int) -> float:
    """The solves a second of so many runs on this machine, which share no work and never wait for each other."""
    with ThreadPoolExecutor(count) as threads:
        return sum(threads.map(lambda _: _rate(measure(case, settings)), range(count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="10 iterations by default")
    parser.add_argument("--kinds", nargs="+", choices=("strong", "weak"), default=("strong", "weak"))
    parser.add_argument("--launcher", default="", help="a command that takes the rank count; this machine by default")
    parser.add_argument("--repeats", type=int, default=1, help="rounds, in each of which every rank count runs once")
    parser.add_argument("--ceiling", action="store_true", help="for strong scaling on this machine")
    parser.add_argument("--plot", type=Path, default=Path("scaling.html"))
    options = parser.parse_args()
    settings, counts = {"policy.max_iterations": 10, **parse_overrides(options.set)}, sorted(options.ranks)
    forward = load_case(options.case, settings).settings.policy.forward
    measure(options.case, settings | {"stages": 1, "policy.max_iterations": 1})  # Fills the cache of kernels.

    figure = go.Figure(layout={"template": "simple_white", "title": f"Parallel efficiency of {options.case.name}"})
    figure.update_xaxes(title="Ranks", type="log", tickvals=counts).update_yaxes(tickformat=".0%", rangemode="tozero")
    rows = []
    ceilings = []
    for kind in options.kinds:
        scenarios = [forward * ranks // counts[0] if kind == "weak" else forward for ranks in counts]
        rounds = []
        for _ in range(options.repeats):
            runs = [
                measure(options.case, settings | {"policy.forward": each}, ranks, shlex.split(options.launcher))
                for ranks, each in zip(counts, scenarios, strict=True)
            ]
            rounds.append(runs)
            if options.ceiling and kind == "strong":
                ceilings.append(_side_by_side(options.case, settings, counts[-1]) / _rate(runs[0]))
        efficiencies = []
        for ranks, each, runs in zip(counts, scenarios, zip(*rounds, strict=True), strict=True):
            gains = [_rate(run) / _rate(first) for run, (first, *_) in zip(runs, rounds, strict=True)]
            efficiencies.append(median(gains) * counts[0] / ranks)
            seconds, waiting = median(run["training_seconds"] for run in runs), median(map(_waiting, runs))
            spread = f"{min(gains):.2f} to {max(gains):.2f}"
            figures = f"{seconds:.2f}", f"{median(gains):.2f}×", spread, f"{efficiencies[-1]:.0%}", f"{waiting:.0%}"
            rows.append((kind, ranks, each, *figures))
        figure.add_scatter(x=counts, y=efficiencies, name=kind, mode="lines+markers", showlegend=True)
    print_table(
        ("Scaling", "Ranks", "Forward", "Training, s", "Solves a second", "Range", "Efficiency", "Waiting"), rows
    )
    if ceilings:
        print(f"{counts[-1]} separate runs: {median(ceilings):.2f}×, from {min(ceilings):.2f} to {max(ceilings):.2f}")
    figure.write_html(options.plot)


if __name__ == "__main__":
    main()
