"""Progress as a live bar on a terminal and as plain lines elsewhere, and the closing lines of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

import numpy as np
from rich import progress as bars
from rich.console import Console

from hpc_sddp.parallel.world import World
from hpc_sddp.report.cards import counted
from hpc_sddp.report.stored import StoredRun
from hpc_sddp.study.progress import Progress, Status
from hpc_sddp.study.storing.folder import SCENARIO_COSTS
from hpc_sddp.study.storing.statistics import scenario_costs
from hpc_sddp.study.storing.summary import Summary, gap_margin

_MOST_RULES_SHOWN = 5
_MOST_STEPS_SHOWN = 12
_MOST_YEARS_SHOWN = 5
_STOP_REASONS = {
    "converged": "converged",
    "stalled": "the bound stopped rising, but NO gap is proven",
    "foresight": "the best plan for scenarios that are known in advance",
    "expansion": "while the plan was chosen",
    "what_if": "for ANOTHER case, so there is no bound",
    "no_progress": "NOT converged: the search can do no better",
    "unfinished": "NOT finished: use `run --resume`",
    "iterations": "as many as asked for",
    "max_iterations": "NOT converged: raise policy.max_iterations and use --resume",
}


class _Lines(Progress):
    def __init__(self) -> None:
        self._shown = monotonic()

    def note(self, text: str) -> None:
        print(text, flush=True)

    def trained(self, status: Status) -> None:
        print(status, flush=True)

    def simulated(self, done: int, scenarios: int) -> None:
        if done == scenarios or monotonic() > self._shown + 10:
            self._shown = monotonic()
            print(f"simulated {done} of {scenarios} scenarios", flush=True)


class _Bars(Progress):
    def __init__(self, live: bars.Progress) -> None:
        self._live = live
        self._training = live.add_task("Preparing", total=None, figures="", left="")
        self._simulation = live.add_task("Simulating", total=None, figures="", left="", visible=False)

    def note(self, text: str) -> None:
        self._live.console.print(text, markup=False, highlight=False, emoji=False)

    def trained(self, status: Status) -> None:
        cost = "" if status.cost is None else f"  upper {status.cost:.5g} ± {status.margin:.2g}  gap {status.gap:.1%}"
        self._advance(self._training, "Training", status.iteration, status.most_iterations)
        self._live.update(self._training, figures=f"bound {status.lower_bound:.5g}{cost}{status.wave}")

    def simulated(self, done: int, scenarios: int) -> None:
        self._live.update(self._training, left="")
        self._advance(self._simulation, "Simulating", done, scenarios)

    def _advance(self, task: bars.TaskID, title: str, done: int, total: int) -> None:
        self._live.update(task, description=title, completed=done, total=total, visible=True)
        seconds = self._live.tasks[task].time_remaining
        self._live.update(task, left=f"≤ {seconds // 60:.0f}:{seconds % 60:02.0f} left" if seconds else "")


@contextmanager
def display(shown: bool) -> Iterator[Progress]:
    console = Console()
    if not (shown and console.is_terminal):
        yield _Lines() if shown else Progress()
        return
    columns = "{task.description}", bars.BarColumn(10), bars.MofNCompleteColumn(), "{task.fields[figures]}"
    with bars.Progress(*columns, "{task.fields[left]}", console=console, refresh_per_second=4, transient=True) as live:
        yield _Bars(live)


def conclude(summary: Summary, out: Path, world: World, progress: Progress) -> None:
    """Write the report of a study that has ended, and show its closing lines."""

    def write() -> None:
        from hpc_sddp.report.study import write_own_report

        progress.note(closing_lines(summary, out))
        progress.note(f"{'Report':<16}{write_own_report(out)}")

    world.on_root(write)


def closing_lines(summary: Summary, out: Path) -> str:
    reason = _STOP_REASONS.get(summary["stop_reason"], summary["stop_reason"])
    rows = [("Training", f"{_effort(summary)}, {reason}")]
    if summary["lower_bound"] is not None:
        rows.append(("Lower bound", f"{summary['lower_bound']:,.2f}"))
    if "expansion" not in summary and (upper := summary.get("upper_bound")) is not None:
        gap = _give_or_take(summary["gap"], gap_margin(summary), "z.2%")
        rows.append(("Upper bound", f"{_give_or_take(upper, summary['upper_bound_margin'])}, a gap of {gap}"))
    if "expansion" in summary:
        rows = _expansion_rows(summary) + rows[1:]
    if "expected_cost" in summary:
        cost, (_, high) = summary["expected_cost"], summary["confidence_interval"]
        rows.append(
            ("Expected cost", f"{_give_or_take(cost, high - cost)} over {counted(summary['scenarios'], 'scenario')}")
        )
    if summary.get("cost_after_study"):
        where = "which the bounds include and the expected cost does not"
        if summary["lower_bound"] is None:
            where = "which the expected cost leaves out"
        rows.append(("After the study", f"{summary['cost_after_study']:,.2f}, {where}"))
    if summary.get("scenario_source") == "historical":
        rows += _replayed_rows(out)
    if summary.get("investment") and "expansion" not in summary:
        rows.append(("Investment", f"{summary['investment']:,.2f}, which the figures above leave out"))
        if "expected_cost" in summary:
            total = summary["investment"] + summary["expected_cost"] + summary["cost_after_study"]
            rows.append(("Total cost", f"{total:,.2f}"))
    broken = summary.get("violations", [])
    for rule in broken[:_MOST_RULES_SHOWN]:
        where = f"{rule['description']} at {rule['name']}"
        rows.append(("Broken rule", f"{where}: {rule['share_of_stages']:.1%} of stages, costing {rule['cost']:,.0f}"))
    if len(broken) > _MOST_RULES_SHOWN:
        rows.append(("", f"and {len(broken) - _MOST_RULES_SHOWN} more in summary.json"))
    return "\n".join(f"{title:<16}{text}" for title, text in [*rows, ("Output", str(out))])


def _effort(summary: Summary) -> str:
    return f"{counted(summary['iterations'], 'iteration')} in {summary['training_seconds']:.1f} s"


def _give_or_take(value: float, margin: float | None, style: str = ",.2f") -> str:
    """A margin that would show as zero is left off."""
    spelt = format(margin or 0, style)
    return format(value, style) + f" ± {spelt}" * (spelt != format(0, style))


def _replayed_rows(out: Path) -> list[tuple[str, str]]:
    """The dearest of the replayed years. What follows the study is shown too, as a drought leaves the lakes low."""
    run = StoredRun(out)
    costs = scenario_costs(run.results)
    rows = []
    for place in np.argsort(-costs["cost"], kind="stable")[:_MOST_YEARS_SHOWN]:
        text = f"{costs['cost'][place]:,.2f}, with {costs['deficit_mwh'][place]:,.0f} MWh unserved"
        if after := costs["cost_after_study"][place]:
            text += f"; {after:,.2f} after the study"
        rows.append((f"From {run.results.axes.scenarios[place]}", text))
    if (more := len(costs["cost"]) - _MOST_YEARS_SHOWN) > 0:
        rows.append(("", f"and {more} cheaper in {SCENARIO_COSTS}"))
    return rows


def _expansion_rows(summary: Summary) -> list[tuple[str, str]]:
    found, reason = summary["expansion"], _STOP_REASONS[summary["stop_reason"]]
    if summary["iterations"] >= summary["settings"]["expansion"]["max_iterations"]:
        reason = reason.replace("policy.", "expansion.")
    gap = "" if found["gap"] is None else f", gap {found['gap']:.3%}"
    steps = [f"{step['entry']}  {step['fraction']:>6.1%}  {step['name']}" for step in summary["plan"]]
    if len(steps) > _MOST_STEPS_SHOWN + 1:
        steps[_MOST_STEPS_SHOWN:] = [f"and {len(steps) - _MOST_STEPS_SHOWN} more in plan.csv"]
    rows = [("Search", f"{_effort(summary)}{gap}, {reason}")]
    rows += [("Plan" * (not place), step) for place, step in enumerate(steps or ["build nothing"])]
    rows.append(("Investment", f"{found['investment']:,.2f}, which the bounds and costs below include"))
    if found["upper_bound"] is not None:
        rows.append(("Upper bound", _give_or_take(found["upper_bound"], found["upper_bound_margin"])))
    return rows
