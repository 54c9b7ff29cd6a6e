import numpy as np
import pytest

from hpc_sddp.sddp.settings import PolicySettings
from hpc_sddp.sddp.trials import lay_out, longest_run


def runs_of(solved, count, longest):
    runs = lay_out(np.array(solved), count, longest)
    assert np.array_equal(runs.longest_first, np.argsort(-np.diff(runs.starts), kind="stable"))
    assert np.array_equal(runs.owners, runs.trials[runs.starts[:-1]])
    trials, openings = (np.split(each, runs.starts[1:-1]) for each in (runs.trials, runs.openings))
    return [(*set(trial.tolist()), run.tolist()) for trial, run in zip(trials, openings, strict=True)]


def test_runs_lead_away_from_the_solved_opening_and_the_middling_trial_is_first():
    assert runs_of([0, 3, 5], 6, 4) == [
        (1, [3, 4, 5]),
        (1, [2, 1, 0]),
        (2, [5]),
        (2, [4, 3, 2]),
        (2, [1, 0]),
        (0, [0, 1, 2]),
        (0, [3, 4, 5]),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_every_opening_of_every_trial_is_in_one_run(seed):
    random = np.random.default_rng(seed)
    trials, count, longest = random.integers(1, 12, 3).tolist()
    runs = runs_of(random.integers(0, count, trials), count, longest)
    assert all(1 <= len(run) <= longest for _, run in runs)
    solves = sorted((trial, opening) for trial, run in runs for opening in run)
    assert solves == [(trial, opening) for trial in range(trials) for opening in range(count)]


@pytest.mark.parametrize(("forward", "chosen", "longest"), [(1, 0, 5), (4, 0, 10), (8, 0, 20), (32, 0, 5), (8, 3, 3)])
def test_the_longest_run_of_twenty_openings(forward, chosen, longest):
    assert longest_run(PolicySettings(forward=forward, openings_per_task=chosen), forward, 20) == longest
