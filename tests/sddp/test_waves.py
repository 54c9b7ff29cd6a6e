from collections import Counter

import numpy as np
import pytest

from benchmarks.synthetic import write_system
from hpc_sddp.lp.solutions import SolverCounts
from hpc_sddp.sddp.policy import Iteration
from hpc_sddp.sddp.stopping import has_stalled, is_worth_measuring
from hpc_sddp.sddp.waves import left_of_wave, span_width, spans_of_wave
from tests.cases import assemble, inflows, run, write_case
from tests.parallel.runs import outcome

LAKE = "name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,R,360,100,1"


def model_of(folder, stages, flows=(0, 9), **settings):
    tables = {"hydro": LAKE, "inflow_openings": inflows(*[list(flows)] * min(stages, 12))}
    case = write_case(folder, {"stages": stages}, **tables)
    return assemble(case, {f"policy.{key}": value for key, value in settings.items()})[0].model


def test_the_spans_of_a_wave_slide_from_the_end_to_the_second_stage():
    assert spans_of_wave(stages=7, width=4, passes=2) == [[range(5, 7), range(3, 7)], [range(1, 5), range(1, 3)]]


def test_every_stage_gets_all_its_passes_and_every_part_about_the_same_work():
    random = np.random.default_rng(0)
    for _ in range(300):
        stages = int(random.integers(3, 80))
        width = int(random.integers(1, stages - 1))
        passes = int(random.integers(1, 49))
        parts = spans_of_wave(stages, width, passes)
        solved = Counter(stage for part in parts for span in part for stage in span)
        assert solved == dict.fromkeys(range(1, stages), passes)
        assert all(abs(sum(map(len, part)) - (stages - 1)) < width and part for part in parts)


@pytest.mark.parametrize(
    ("stages", "settings", "width"),
    [
        (35, {}, None),
        (36, {}, 9),
        (36, {"span": 4}, 4),
        (36, {"span": 36}, None),
        (36, {"forward": 96}, 3 * 4),
        (36, {"lanes": 5}, None),
        (36, {"flows": [5]}, None),
    ],
)
def test_waves_need_a_long_uncertain_horizon_and_room_for_their_lanes(tmp_path, stages, settings, width):
    assert span_width(model_of(tmp_path, stages, **settings)) == width


def test_a_bound_that_waits_for_its_wave_has_not_stalled(tmp_path):
    model = model_of(tmp_path, 12, span=4, stall_iterations=2)
    assert [done for done in range(8, 200) if not left_of_wave(model, done)] == [8, 16, 32, 48, 73, 112, 165]
    flat = (Iteration(100.0, np.zeros(0), 0),) * 16
    assert [has_stalled(model, flat[:done], 100) for done in (8, 12, 16)] == [True, False, True]


def test_the_upper_bound_is_not_measured_within_a_wave(tmp_path):
    model = model_of(tmp_path, 12, span=4, stop="converged")
    long_trained = model.empty_policy()._replace(counts=SolverCounts(solves=10**8))
    closed = (Iteration(100.0, np.array([100.0]), 0),) * 16
    due = [is_worth_measuring(model, long_trained._replace(history=closed[:done])) for done in (15, 16)]
    assert due == [False, True]


def test_a_wave_raises_the_bound_further_than_whole_passes_and_resumes_to_the_last_bit(tmp_path):
    case = write_system(tmp_path / "case", hydros=6, thermals=4, blocks=1, stages=24, openings=5, years=12)
    settings = {"policy.stop": "iterations", "policy.max_iterations": 16, "policy.span": 7, "simulation.scenarios": 2}
    whole = run(case, tmp_path / "whole", settings | {"policy.span": 24})
    waves = run(case, tmp_path / "waves", settings)
    assert waves.bound > whole.bound

    run(case, tmp_path / "resumed", settings | {"policy.max_iterations": 11})
    assert "wave ends at 16" in (tmp_path / "resumed" / "run.log").read_text(encoding="utf-8")
    run(case, tmp_path / "resumed", settings, mode="resume")
    assert outcome(tmp_path / "resumed") == outcome(tmp_path / "waves")
