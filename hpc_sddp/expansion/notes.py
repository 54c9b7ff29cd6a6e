"""What a planner should know about how a search reads the case."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpc_sddp.expansion.rules import can_wait
from hpc_sddp.expansion.search import Search
from hpc_sddp.system.projects import stage_of, stage_years

_MOST_NAMED = 5
_FORESIGHT = "Each scenario is solved with foresight, so the plan's simulated cost will be higher than its value."


def expansion_notes(search: Search) -> list[str]:
    system, module = search.study.case.system, search.study.case.settings.expansion.module
    notes = [f"{text}: {_listed(names)}." for text, names in _exceptions(search) if len(names)]
    if (periods := round(stage_years(system) * system.calendar.per_year)) > 1:
        notes.append(
            f"With this stage_hours, a stage pays the annuities of {periods} periods but is discounted as one."
        )
    if module == "light" and search.module.kind != "all paths":
        notes.append(f"{_FORESIGHT} The bounds hold for these scenarios only.")
    return notes + _memory(search)


def _memory(search: Search) -> list[str]:
    """Each cut keeps its slopes and the state that it was made at."""
    settings, numbers = search.study.case.settings, 2 * sum(map(len, search.study.states[1:]))
    gigabytes = 8e-9 * numbers * settings.policy.forward * 100
    cure = "Narrow the projects' dates, lower policy.forward or raise expansion.gap if that is too much."
    return [f"The cuts will take about {gigabytes:.1f} GB a rank for each 100 iterations. {cure}"] * (gigabytes > 0.3)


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
    short = np.unique(choices.project[projects["lifetime_years"][choices.project] < years_left - 1e-9])
    yield (
        "These projects may outlive their lifetime_years, and then run on with no annuity",
        projects["name"][short].tolist(),
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
