"""Tiny hydro cases, and random ones with every convex hydro feature."""

import numpy as np

from tests.cases import inflows, solve

THERMAL = "name,system,capacity_mw,cost_per_mwh\nT,A,100,10"
DAM = {"name": "H", "system": "A", "station": "R", "max_turbine_m3s": 100, "production_mw_per_m3s": 1}
TWO_BLOCKS = {"blocks": "block,share\npeak,0.5\nnight,0.5", "demand": "block,A\npeak,100\nnight,0"}


def table(*rows):
    """CSV text from dictionaries, which need not have the same keys."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return "\n".join([",".join(header), *(",".join(str(row.get(key, "")) for key in header) for row in rows)])


def changes(*rows):
    """Each row is a plant or `table/name`, a field, the first month of 2030, the last, and the value."""
    lines = [
        f"{(name if '/' in name else f'hydro/{name}').replace('/', ',')},{field},2030-{first:02},2030-{last:02},{value}"
        for name, field, first, last, value in rows
    ]
    return "\n".join(["table,name,field,from,to,value", *lines])


def below(**columns):
    return DAM | {"name": "L", "station": ""} | columns


def river(flows, dam, *others, settings=None, **tables):
    """The settings and tables of a case with the plant H, a 100 MW thermal plant at 10, and a flow for each stage.

    A stage has 1,000 hours: 1 m³/s is 3.6 hm³, and 1 MW of thermal power costs 10,000.
    """
    fixed = {"hydro": table(DAM | dam, *others), "thermal": THERMAL, "inflow_openings": inflows(*flows)}
    return {"settings": {"stages": len(flows)} | (settings or {})} | fixed | tables


def operate(folder, *arguments, **options):
    return solve(folder, **river(*arguments, **options))


def random_hydro(seed, stages=3):
    """Tables for five plants of system A, with every convex feature. Their stations are R and S."""
    random = np.random.default_rng(seed)

    def near(**values):
        return {column: round(value * random.uniform(0.8, 1.2), 3) for column, value in values.items()}

    def plant(name, texts, **values):
        return {"name": name, "system": "A"} | texts | near(**values)

    plants = [
        plant(
            "Top",
            {"station": "R", "turbine_to": "Run", "spill_to": "Low", "filtration_to": "Low"},
            **{"min_storage_hm3": 20, "max_storage_hm3": 300, "initial_storage_hm3": 120, "flood_storage_hm3": 220},
            **{"max_turbine_m3s": 45, "capacity_mw": 38, "production_mw_per_m3s": 0.9, "availability": 0.8},
            **{"alert_storage_hm3": 110, "min_operating_storage_hm3": 45, "min_turbine_m3s": 6, "cost_per_mwh": 1},
            **{"evaporation_mm": 200, "filtration_m3s": 2, "spinning_reserve_mw": 3},
        ),
        plant(
            "Run",
            {"turbine_to": "Low"},
            **{"max_turbine_m3s": 35, "production_mw_per_m3s": 0.5, "regulation_factor": 0.7, "irrigation_m3s": 3},
        ),
        plant(
            "New",
            {"station": "S", "turbine_to": "Low", "filling_from": "2030-02", "filling_stages": 1},
            **{"min_storage_hm3": 15, "max_storage_hm3": 60, "max_turbine_m3s": 20, "production_mw_per_m3s": 0.4},
        ),
        plant(
            "Low",
            {"turbine_to": "Mouth", "irrigation_priority": "energy", "forebay_level_m": 150},
            **{"max_storage_hm3": 120, "initial_storage_hm3": 40, "max_turbine_m3s": 60, "production_mw_per_m3s": 0.6},
            **{"min_outflow_m3s": 14, "max_outflow_m3s": 55, "max_outflow_cost_per_hm3": 900, "irrigation_m3s": 4},
            **{"evaporation_mm": 100, "area_km2": 30, "area_at_min_km2": 8},
        ),
        plant("Mouth", {}, max_turbine_m3s=50, production_mw_per_m3s=0.2),
    ]
    groups = [
        {"name": "All", "system": "A"} | near(alert_energy_mwh=45000, flood_energy_mwh=110000, risk_curve=0.3),
        {"name": "Upper", "risk_curve_penalty": "reduced"} | near(security_energy_mwh=9000, risk_curve=0.5),
    ]
    openings = [
        {"period": stage + 1, "opening": opening, "R": round(random.uniform(*span), 2), "S": random.integers(-2, 25)}
        for stage in range(stages)
        for opening, span in enumerate([(-6, 15), (25, 90)], 1)
    ]
    lags = [{"period": stage + 1, "station": "R", "lag": 1, "coefficient": 0.2} for stage in range(1, stages)]
    return {
        "hydro": table(*plants),
        "storage_curves": "plant,storage_hm3,area_km2,production_mw_per_m3s\nTop,0,4,0.7\nTop,150,30,\nTop,400,50,1",
        "tailrace_curves": "plant,outflow_m3s,level_m\nLow,0,100\nLow,30,104\nLow,90,115",
        "turbinable_curves": "plant,outflow_m3s,turbinable_m3s\nMouth,15,15\nMouth,40,32\nMouth,70,40",
        "reservoir_groups": table(*groups),
        "reservoir_group_members": "group,plant,share\nUpper,Top,0.8\nUpper,New,1",
        "inflow_openings": table(*openings),
        "inflow_lags": table(*lags),
        "changes": changes(("Top", "evaporation_mm", 2, 2, -40), ("Low", "max_turbine_m3s", 2, 2, 30)),
    }


AROUND_RANDOM_HYDRO = {
    "blocks": "block,share\npeak,0.3\nnight,0.7",
    "demand": "block,A\npeak,130\nnight,70",
    "thermal": "name,system,capacity_mw,cost_per_mwh\nCoal,A,40,10\nOil,A,50,60",
}
