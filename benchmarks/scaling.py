"""Strong and weak scaling over a list of rank counts, as a table and a plot.

python -m benchmarks.scaling CASE --ranks 1 2 4 [--set KEY=VALUE]... [--launcher "srun --mpi=pmi2 -n"]
Strong scaling keeps the work fixed. Weak scaling raises the forward scenarios in step with the ranks, and so also the
cuts in each pool.
"""

import argparse
import shlex
from pathlib import Path

import plotly.graph_objects as go

from benchmarks.runs import fastest, measure, print_table
from hpc_sddp.study.case import load_case
from hpc_sddp.study.settings import parse_overrides


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="10 iterations by default")
    parser.add_argument("--kinds", nargs="+", choices=("strong", "weak"), default=("strong", "weak"))
    parser.add_argument("--launcher", default="", help="a command that takes the rank count; this machine by default")
    parser.add_argument("--repeats", type=int, default=1, help="the fastest of this many runs counts")
    parser.add_argument("--plot", type=Path, default=Path("scaling.html"))
    options = parser.parse_args()
    settings, counts = {"policy.max_iterations": 10, **parse_overrides(options.set)}, sorted(options.ranks)
    forward = load_case(options.case, settings).settings.policy.forward
    measure(options.case, settings | {"stages": 1, "policy.max_iterations": 1})  # Fills the cache of kernels.

    figure = go.Figure(layout={"template": "simple_white", "title": f"Parallel efficiency of {options.case.name}"})
    figure.update_xaxes(title="Ranks", type="log", tickvals=counts).update_yaxes(tickformat=".0%", rangemode="tozero")
    rows = []
    for kind in options.kinds:
        efficiencies, first = [], None
        for ranks in counts:
            scenarios = forward * ranks // counts[0] if kind == "weak" else forward
            chosen = settings | {"policy.forward": scenarios}
            run = fastest(options.repeats, options.case, chosen, ranks, shlex.split(options.launcher))
            rate = run["solver"]["solves"] / run["training_seconds"]
            first = first or rate
            efficiencies.append(rate / first * counts[0] / ranks)
            waiting = sum(rank["waiting"] for rank in run["ranks"]) / ranks / run["training_seconds"]
            figures = (
                f"{run['training_seconds']:.2f}",
                f"{rate / first:.2f}×",
                f"{efficiencies[-1]:.0%}",
                f"{waiting:.0%}",
            )
            rows.append((kind, ranks, scenarios, *figures))
        figure.add_scatter(x=counts, y=efficiencies, name=kind, mode="lines+markers", showlegend=True)
    print_table(("Scaling", "Ranks", "Forward", "Training, s", "Solves per second", "Efficiency", "Waiting"), rows)
    figure.write_html(options.plot)


if __name__ == "__main__":
    main()
