"""Guessing a whole plan from cuts that were made at fractions."""

from dataclasses import replace

import numpy as np
import pytest

from hpc_sddp.expansion.by_year import NO_PROBES, best_by_year
from hpc_sddp.expansion.choices import Choices
from hpc_sddp.expansion.master import Effort, Master
from hpc_sddp.parallel.world import World
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.running.run import prepare
from tests.cases import write_case

YEARS = 4


def test_the_years_apart_find_the_date_that_the_summed_cuts_miss(tmp_path):
    """A year costs 100 × (need - share)² to operate, and a whole project costs 10 in each.

    With needs of 0.2, 0.4, 0.7 and 0.9, building adds 70, 30, -30 and -70. So it should enter in the third year.
    """
    tables = {
        "thermal": "name,system,capacity_mw,cost_per_mwh\nNew,A,100,10",
        "projects": "table,name,investment,lifetime_years\nthermal,New,1,10",
    }
    case = write_case(tmp_path, {"stages": YEARS, "expansion.decisions": "stage"}, **tables)
    choices = Choices(prepare(replace(load_case(case), expanding=True), World(), None)[0])
    need = np.array([0.2, 0.4, 0.7, 0.9])
    centre = need - 0.05
    shares = np.array([np.zeros(YEARS), np.ones(YEARS), centre])
    slopes = -200 * (need - shares)
    constants = (100 * (need - shares) ** 2 - slopes * shares).sum(axis=1)
    cuts = np.column_stack([constants, slopes])
    master = Master(choices, np.full(YEARS, 10.0), np.ones(YEARS), [], cuts, relaxed=False)

    guess = best_by_year(master, NO_PROBES.with_newer(shares, cuts), centre, np.arange(YEARS))
    assert guess.tolist() == [0, 0, 1, 1]
    # The sums cannot tell the dates apart, as only the cut at the centre binds, and it is flat.
    assert master.cost(np.array([0, 1, 1, 1])) == pytest.approx(master.cheapest(centre, Effort(0, 100)).bound)
