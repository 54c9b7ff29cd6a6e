"""Random tables that use every convex thermal, fuel and gas feature."""

import numpy as np

from tests.cases import inflows, write_case


def thermal_tables(random, system="A", bus=None):
    """CSV text by table, for about 200 MW in one system, over three monthly stages of 1,000 hours from 2030-01.

    The plants are Plain, Base, Coal, Dual, Piped and Peak. The text under "changes" starts with its header.
    Some segments and the pipeline take binaries, but those only break ties here, so the relaxation is exact.
    """

    def near(value):
        return round(value * random.uniform(0.7, 1.3), 3)

    place, places = (system, "system") if bus is None else (f"{system},{bus}", "system,bus")
    return {
        "thermal": f"""
            name,{places},min_mw,capacity_mw,cost_per_mwh,fuel,heat_rate_units_per_mwh,heat_rate_kcal_per_kwh,\
om_cost_per_mwh,transport_cost_per_unit,segment_2_from,segment_2_cost_per_mwh,segment_2_heat_rate_units_per_mwh,\
availability,spinning_reserve_mw,must_run,emission_t_per_mwh,emission_coefficient,group,gas_node
            Plain,{place},{near(3)},{near(30)},{near(60)},,,,,,0.5,{near(150)},,{near(0.7)},2,,0.6,,G,
            Base,{place},,{near(6)},,oil,{near(0.25)},,,,,,,,,yes,,,,
            Coal,{place},{near(2)},{near(40)},,coal,{near(0.4)},,{near(3)},{near(4)},0.6,,{near(0.8)},,,,,0.9,G,
            Dual,{place},{near(4)},{near(40)},,oil,,{near(2400)},{near(5)},,,,,0.9,,,,,,
            Piped,{place},,{near(40)},,gas,{near(8)},,{near(2)},,,,,,,,,,,City
            Peak,{place},,{near(40)},,diesel,{near(0.3)},,,,0.4,,{near(0.6)},,,,,,,
        """,
        "alternative_fuels": f"""
            name,plant,capacity_share,fuel,heat_rate_units_per_mwh,gas_node
            Dual on gas,Dual,{near(0.8)},gas,{near(9)},Field
        """,
        "thermal_groups": f"name,min_mw\nG,{near(12)}",
        "fuels": f"""
            name,price_per_unit,energy_kcal_per_unit,emission_t_per_unit,max_units_per_stage,max_units_per_hour
            coal,{near(150)},,2.4,,
            oil,,1e7,3.1,,
            diesel,{near(500)},,3,{near(5000)},{near(7)}
            gas,,,0.05,,
        """,
        "fuel_contracts": f"""
            name,fuel,from,duration_stages,renewals,take_or_pay_units,price_per_unit,extra_units,extra_price_per_unit,\
max_units_per_hour,carry_over,max_carry_over_units,initial_take_or_pay_units,initial_extra_units
            Mine,coal,2029-12,2,1,{near(9000)},80,{near(4000)},{near(100)},{near(12)},0.6,{near(2000)},{near(9000)},900
            Tanker,oil,,2,1,{near(4000)},300,{near(3000)},{near(400)},,{near(0.5)},,,
        """,
        "fuel_storage": f"""
            name,fuel,min_storage_units,max_storage_units,initial_storage_units,max_injection_units_per_hour,\
max_withdrawal_units_per_hour
            Tank,oil,100,{near(3000)},{near(1000)},{near(2)},{near(2)}
            Yard,coal,,{near(5000)},,,
        """,
        "gas_nodes": "name\nField\nCity",
        "gas_production": f"""
            name,node,min_units_per_day,max_units_per_day,cost_per_unit
            Well,Field,{near(500)},{near(7000)},{near(5)}
            Terminal,City,,{near(2000)},{near(12)}
        """,
        "pipelines": f"""
            name,from,to,max_units_per_day,reverse_max_units_per_day,cost_per_unit,loss
            Trunk,Field,City,{near(5000)},1000,{near(0.5)},{near(0.03)}
        """,
        "gas_demand": f"name,node,demand_units_per_day,deficit_cost_per_unit\nHomes,City,{near(2500)},{near(25)}",
        "changes": f"""
            table,name,field,from,to,block,value
            systems,{system},co2_cost_per_t,2030-02,,,{near(15)}
            fuels,coal,price_per_unit,2030-03,,,{near(260)}
            fuel_storage,Tank,min_storage_units,2030-03,,,{near(500)}
        """,
    }


def random_case(folder, seed, settings=None):
    """Those tables with a reservoir, uncertain inflows and two blocks."""
    random = np.random.default_rng(seed)
    return write_case(
        folder,
        {"stages": 3, "discount_rate": 0.1} | (settings or {}),
        **thermal_tables(random),
        blocks="block,share\npeak,0.3\nbase,0.7",
        demand="block,A\npeak,190\nbase,110",
        hydro="""
            name,system,station,max_storage_hm3,initial_storage_hm3,max_turbine_m3s,production_mw_per_m3s
            H,A,R,200,60,110,1
        """,
        inflow_openings=inflows(*([random.uniform(0, 25), random.uniform(50, 120)] for _ in range(3))),
    )
