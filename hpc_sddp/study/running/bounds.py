"""What a run says of its upper bound and its gap, while it trains and when it ends."""

from contextlib import suppress

from hpc_sddp.common.errors import Stopped
from hpc_sddp.sddp.estimate import Estimate, is_within, relative_gap
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.stopping import recent_cost
from hpc_sddp.sddp.upper_bound import measure
from hpc_sddp.sddp.waves import left_of_wave
from hpc_sddp.study.assembling.study import Study
from hpc_sddp.study.progress import Status
from hpc_sddp.study.simulating.simulation import Simulation
from hpc_sddp.study.storing.summary import Summary, gap_margin

NO_UPPER_BOUND = (
    "Under risk aversion there is no upper bound, and so no gap: no sample of scenarios bounds the risk-adjusted cost "
    "from above. The lower bound is true, but only more training can show how far it still is from the optimum."
)


def status(model: Model, policy: Policy, iterations: int) -> Status:
    """How training stood after this many of the policy's iterations."""
    history = policy.history[:iterations]
    measured = [each.cost for each in policy.measurements if each.iteration == iterations]
    cost = None if is_averse(model.risk) else measured[0] if measured else recent_cost(history)
    last = history[-1]
    return Status(
        iteration=iterations,
        most_iterations=model.settings.max_iterations,
        lower_bound=last.lower_bound,
        cost=None if cost is None else cost.mean,
        margin=None if cost is None else cost.margin,
        gap=None if cost is None else relative_gap(last.lower_bound, cost.mean),
        seconds=last.seconds,
        left_of_wave=left_of_wave(model, iterations),
    )


def trained_upper_bound(model: Model, policy: Policy) -> Summary:
    """The measured cost of the policy, or else that of its last forward passes, as keys of the summary."""
    if not policy.history or is_averse(model.risk):
        return {"upper_bound": None, "upper_bound_margin": None}
    cost = policy.measured.cost if policy.measured else recent_cost(policy.history)
    if cost is None:
        return {"upper_bound": None, "upper_bound_margin": None}
    return upper_bound_keys(policy.history[-1].lower_bound, cost)


def upper_bound_keys(lower_bound: float, cost: Estimate) -> Summary:
    """An upper bound and its gap, as keys of the summary."""
    return {"upper_bound": cost.mean, "upper_bound_margin": cost.margin, "gap": relative_gap(lower_bound, cost.mean)}


def with_upper_bound(study: Study, policy: Policy, simulation: Simulation) -> Policy:
    """The trained policy, measured if neither training nor the simulation gives an upper bound.

    A run that was asked for so many iterations and no simulation does no more than that.
    """
    model = study.model
    only_trains = model.settings.stop == "iterations" and not simulation.scenarios.labels
    if not (only_trains or policy.measured or simulation.bounds_the_cost or is_averse(model.risk)):
        with suppress(Stopped):  # The last forward passes then give one.
            return policy._replace(measurements=(*policy.measurements, measure(model, policy, study.initial)))
    return policy


def with_verdict(model: Model, policy: Policy, simulation: Simulation, summary: Summary) -> Summary:
    """The summary of a run that has ended, saying how far from proven its result is and what to do about it.

    Where training and the simulation measured the same thing, the larger sample gives the upper bound.
    """
    is_larger = policy.measured and policy.measured.scenarios > len(simulation.scenarios.labels)
    has_own_rules = simulation.has_own_rules or "relaxed_rules" in summary
    if is_larger and not (has_own_rules and simulation.bounds_the_cost):
        summary = summary | trained_upper_bound(model, policy)
    lower = summary["lower_bound"]
    upper = summary.get("upper_bound")
    reason = summary["stop_reason"]
    if lower is None or upper is None or reason not in ("converged", "max_iterations"):
        return summary
    margin = summary["upper_bound_margin"] or 0.0
    if reason == "converged" and is_within(upper - margin, lower, model.settings.gap + 1e-7):
        return summary
    gap = _gap_in_words(summary)
    asked = f"policy.gap is {model.settings.gap:.2%}"
    if reason == "converged":
        reason = "stalled"
        note = f"Training met its gap, but the simulation costs {gap} more than the lower bound, and {asked}. "
        if has_own_rules:
            note += "More training will not close a gap that comes from rules which only the simulation applies."
        else:
            note += "Its scenarios met costs that training's did not. Lower policy.gap and use --resume."
    else:
        note = (
            f"Training reached policy.max_iterations with a gap of {gap}, and {asked}. To go on, raise "
            "policy.max_iterations and use --resume, on more ranks if you can."
        )
    return {**summary, "stop_reason": reason, "notes": [*summary["notes"], note]}


def stopped_short(summary: Summary, reason: str) -> Summary:
    """The summary of training that a signal or a time limit has stopped. Its last note says how far it came."""
    if summary["upper_bound"] is None:
        note = "Training was stopped with no gap proven. Use --resume to go on."
    else:
        note = f"Training was stopped with a gap of about {_gap_in_words(summary)}. Use --resume to narrow it."
    return {**summary, "stop_reason": reason, "notes": [*summary["notes"], note]}


def _gap_in_words(summary: Summary) -> str:
    return f"{summary['gap']:.2%} ± {gap_margin(summary):.2%}"
