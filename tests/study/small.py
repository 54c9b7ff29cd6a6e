"""A reservoir and two thermal plants over a few stages, with lagged inflows."""

import numpy as np

from tests.cases import write_case

HYDRO = """\
name,system,station,max_storage_hm3,initial_storage_hm3,max_turbine_m3s,production_mw_per_m3s
Dam,A,R,400,{},100,1"""
THERMAL = "name,system,capacity_mw,cost_per_mwh\nCheap,A,30,20\nDear,A,30,90"
OPENINGS = "period,opening,R\n" + "\n".join(
    f"{month},{opening},{flow + 2 * month}" for month in range(1, 13) for opening, flow in enumerate((0, 15, 45))
)
HISTORY = "period,R\n" + "\n".join(
    f"{year}-{month:02},{10 * (year - 2025) + month}" for year in range(2026, 2030) for month in range(1, 13)
)


def small_case(folder, settings=None, **tables):
    lags = "period,station,lag,coefficient\n" + "\n".join(f"{m},R,1,0.3\n{m},R,2,0.1" for m in range(1, 13))
    usual = {"hydro": HYDRO.format(150), "thermal": THERMAL, "inflow_openings": OPENINGS, "inflow_lags": lags}
    settings = {"stages": 4, "discount_rate": 0.1, "simulation.scenarios": 12, **(settings or {})}
    return write_case(folder, settings, **{**usual, "inflow_history": HISTORY, **tables})


def same_results(first, second):
    return all(np.array_equal(first.results.read(name), second.results.read(name)) for name in first.results.series)
