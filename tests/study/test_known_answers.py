"""Published and independently computed optima, reached with the default settings."""

import pytest

from tests.cases import run, shared

ANSWERS = [
    ("brazil-4-published", 3, 571_085_612),
    ("brazil-4", 2, 378_075_266),
    ("brazil-south", 2, 180_353_876),
    ("brazil-plants", 2, 556_070_857),
]


@pytest.mark.parametrize(("name", "stages", "answer"), ANSWERS)
def test_the_brazilian_cases(tmp_path, name, stages, answer):
    outcome = run(shared("cases", name), tmp_path, {"stages": stages, "simulation.scenarios": 0})
    assert outcome.summary["stop_reason"] == "converged"
    assert outcome.bound == pytest.approx(answer, rel=1e-5)
    assert outcome.summary["solver"]["handovers"] < 0.01 * outcome.summary["solver"]["solves"]
