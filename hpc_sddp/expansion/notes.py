"""What a planner should know about how a search reads the case."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpc_sddp.expansion.rules import can_wait
from hpc_sddp.expansion.search import Search
from hpc_sddp.expansion.state import BendersState
from hpc_sddp.sddp.estimate import relative_gap
from hpc_sddp.study.reading.plan import Plan
from hpc_sddp.system.network.nodes import has_grid
from hpc_sddp.system.projects import retirements, stage_of, stage_years
from hpc_sddp.system.system import System

_MOST_NAMED = 5
_MOST_STEPS = 16
_FORESIGHT = "Each scenario is solved with foresight, so the plan's simulated cost will be higher than its value."


def expansion_notes(search: Search) -> list[str]:
    """What is known before the search."""
    system = search.study.case.system
    notes = [f"{text}: {_listed(names)}." for text, names in _exceptions(search) if len(names)]
    if (periods := round(stage_years(system) * system.calendar.per_year)) > 1:
        notes.append(
            f"With this stage_hours, a stage pays the annuities of {periods} periods but is discounted as one."
        )
    if not search.module.is_real:
        notes.append(_FORESIGHT + " The bounds hold for these scenarios only." * (search.module.kind != "all paths"))
    return notes


def closing_notes(search: Search, state: BendersState) -> list[str]:
    """Why a gap is left, when the search can do no more about it."""
    if search.stop_reason(state) != "stalled" or not state.incumbent:
        return []
    best = state.incumbent.appraisal
    if not best.is_measured:
        distance = max(0.0, relative_gap(state.lower_bound, best.score))
        return [
            "Under risk aversion the plan's cost has no upper bound, so no gap is proved. Its own lower bound, with "
            f"what the real rules add, is {distance:.2%} above that of all plans."
        ]
    gap = relative_gap(state.lower_bound, best.cost)
    own = relative_gap(best.lower, best.cost)
    return [
        f"The plan may cost up to {gap:.2%} more than the best. Its cost under the real rules is {own:.2%} above "
        f"its own bound, and {len(state.appraisals)} plans were appraised."
    ]


def plan_in_words(system: System, plan: Plan) -> str:
    """On one line."""
    steps = [
        f"{name} {system.calendar.label(stage)}" + f" ({fraction:.0%})" * (fraction < 1)
        for stage, name, fraction in plan
    ]
    return _listed(steps, _MOST_STEPS) or "build nothing"


def _exceptions(search: Search) -> Iterator[tuple[str, Sequence[str]]]:
    system, choices = search.study.case.system, search.choices
    projects, rules = system.tables["projects"], system.tables["project_rules"]
    yield "These projects cannot enter within the study", np.delete(projects["name"], choices.project).tolist()
    waiting = np.array([can_wait(system, latest) for latest in projects["latest"]]) & projects["mandatory"]
    yield "These mandatory projects may wait until after the study", projects["name"][waiting].tolist()
    outside = [
        name
        for name, first, last, least in zip(rules.names, rules["from"], rules["to"], rules["min_mw"], strict=True)
        if least and (can_wait(system, first) or can_wait(system, last) or stage_of(system, last, 0) < 0)
    ]
    yield "The min_mw of these rules is not due within the study", outside
    years_left = (len(search.study.built) - choices.stage) * stage_years(system)
    unsaid = ~projects.given["end_of_life"] & ~retirements(system)
    short = (projects["lifetime_years"][choices.project] < years_left - 1e-9) & unsaid[choices.project]
    yield (
        "These projects may outlive their lifetime_years, and then run on with no annuity unless end_of_life is set",
        projects["name"][np.unique(choices.project[short])].tolist(),
    )
    if not has_grid(system):
        yield (
            'These circuits do nothing with network = "links"',
            projects["name"][projects["table"] == "circuits"].tolist(),
        )


def _listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more} more" * (more > 0)
