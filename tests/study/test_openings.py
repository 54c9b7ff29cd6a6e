import numpy as np
import pytest

from tests.cases import assemble, inflows, write_case
from tests.study.small import HYDRO

WIND = "name,system,capacity_mw\nW,A,10"


def openings(folder, flows, factors, most):
    scenarios = "scenario,W\n" + "\n".join(f"{number},{factor}" for number, factor in enumerate(factors))
    tables = {"hydro": HYDRO.format(0), "inflow_openings": inflows(flows), "renewable_scenarios": scenarios}
    study, _ = assemble(write_case(folder, {"policy.openings": most}, renewables=WIND, **tables))
    return study.model.stages[0].uncertainty


def test_few_outcomes_are_combined_in_every_way(tmp_path):
    found = openings(tmp_path, [10, 50], [0.1, 0.2, 0.9], 6)
    assert len(np.unique(found.offset, axis=0)) == 6
    assert found.probability == pytest.approx(np.full(6, 1 / 6))


def test_many_outcomes_are_paired_and_each_is_used_as_often(tmp_path):
    found = openings(tmp_path, list(range(12)), [0.1, 0.2, 0.9], 12)
    assert sorted(found.offset[:, 0]) == list(range(12))
    assert np.unique(found.offset[:, 1], return_counts=True)[1].tolist() == [4, 4, 4]
