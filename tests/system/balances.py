"""Water, energy and fuel balances, worked out from results.h5 and the case's tables alone."""

import numpy as np
from pytest import approx

HM3_PER_HOUR = 0.0036


class Books:
    """Arrays are by scenario, stage, block if there is one, and row of a table."""

    def __init__(self, case, results):
        self.system, self.tables, self.results = case.system, case.system.tables, results
        self.block_hours = results.axes.hours[:, :, None]
        self.hours = self.block_hours.sum(axis=1)

    def read(self, series, table):
        """Zero for the rows that the series does not have."""
        if series not in self.results.series:
            return 0
        things, names = self.results.series[series].things, self.tables[table].names
        return self.results.read(series) @ np.equal.outer(np.array(things), np.array(names))

    def summed(self, series, table):
        """Over the hours of the stage."""
        return (self.read(series, table) * self.block_hours).sum(axis=-2)

    def sent(self, values, table, column, target):
        """Added up at the row of `target` that each row names."""
        return values @ np.equal.outer(self.tables[table].index(column), np.arange(len(self.tables[target])))

    def change(self, series, table, initial):
        """Over each stage."""
        ends = self.read(series, table)
        first = self.tables[table][initial] * np.isin(self.tables[table].names, self.results.series[series].things)
        return np.diff(ends, axis=1, prepend=np.broadcast_to(first, ends[:, :1].shape))


def assert_balances_close(case, results):
    books = Books(case, results)
    for balance in (_water, _power, _batteries, _fuel_burnt, _fuel_supplied, _contracts, _fuel_stores, _gas):
        left, right = balance(books)
        assert np.abs(left).max() > 0, f"{balance.__name__} has nothing to balance"
        assert left == approx(right, abs=1e-6 * np.abs(left).max() + 1e-5), balance.__name__


def _water(books):
    volume = HM3_PER_HOUR * books.hours
    gained = (books.read("inflow", "hydro") - books.read("irrigation", "hydro")) * volume
    gained += books.read("shortfall_violation", "hydro") - books.read("evaporation", "hydro")
    for route, released in (
        ("turbine_to", books.summed("turbined", "hydro") * HM3_PER_HOUR),
        ("spill_to", books.summed("spilled", "hydro") * HM3_PER_HOUR),
        ("filtration_to", books.read("filtration", "hydro") * volume),
    ):
        gained += books.sent(released, "hydro", route, "hydro") - released
    return books.change("storage", "hydro", "initial_storage_hm3"), gained


def _power(books):
    supply = books.read("deficit", "systems") - books.read("surplus_violation", "systems")
    for sign, series, table in (
        (1, "hydro_generation", "hydro"),
        (1, "thermal_generation", "thermal"),
        (1, "renewable_generation", "renewables"),
        (1, "battery_discharge", "batteries"),
        (-1, "battery_charge", "batteries"),
        (-1, "elastic_demand", "elastic_demand"),
    ):
        supply += sign * books.sent(books.read(series, table), table, "system", "systems")
    supply += _carried(books, "links", books.read("link_flow", "links"), books.read("link_loss", "links"), "systems")
    return books.read("demand", "systems"), supply


def _carried(books, table, net, lost, nodes):
    """What lossy lines bring to each node, even when they carry both ways at once."""
    loss = books.tables[table]["loss"]
    forward, backward = (lost / loss + net) / 2, (lost / loss - net) / 2
    assert min(forward.min(), backward.min()) > -1e-3
    at_start = books.sent(backward * (1 - loss) - forward, table, "from", nodes)
    return at_start + books.sent(forward * (1 - loss) - backward, table, "to", nodes)


def _batteries(books):
    batteries = books.tables["batteries"]
    stored = books.summed("battery_charge", "batteries") * batteries["charge_efficiency"]
    drawn = books.summed("battery_discharge", "batteries") / batteries["discharge_efficiency"]
    return stored, drawn + books.change("battery_storage", "batteries", "initial_storage_mwh")


def _burnt(books, column, target):
    """From each plant's generation and heat rates, with its segments used in order."""
    plants, others = books.tables["thermal"], books.tables["alternative_fuels"]
    on_others = books.read("alternative_fuel_power", "alternative_fuels")
    own = books.read("thermal_generation", "thermal") - books.sent(on_others, "alternative_fuels", "plant", "thermal")
    first, second = plants["heat_rate_units_per_mwh"], plants["segment_2_heat_rate_units_per_mwh"]
    above = np.maximum(own - plants["segment_2_from"] * plants["capacity_mw"] * plants["availability"], 0)
    rate = books.sent(np.nan_to_num(own * first) + np.nan_to_num(above * (second - first)), "thermal", column, target)
    rate += books.sent(on_others * others["heat_rate_units_per_mwh"], "alternative_fuels", column, target)
    return (rate * books.block_hours).sum(axis=-2)


def _fuel_burnt(books):
    return books.read("fuel_consumption", "fuels"), _burnt(books, "fuel", "fuels")


def _fuel_supplied(books):
    taken = books.read("contract_taken", "fuel_contracts") + books.read("contract_extra", "fuel_contracts")
    supplied = books.read("fuel_bought", "fuels") + books.summed("fuel_shortage_violation", "fuels")
    supplied += books.sent(taken, "fuel_contracts", "fuel", "fuels")
    supplied += books.sent(books.read("fuel_withdrawn", "fuel_storage"), "fuel_storage", "fuel", "fuels")
    stocked = np.union1d(books.tables["fuel_contracts"].index("fuel"), books.tables["fuel_storage"].index("fuel"))
    return books.read("fuel_consumption", "fuels")[..., stocked], supplied[..., stocked]


def _contracts(books):
    paid_for = books.read("prepaid", "fuel_contracts") / books.tables["fuel_contracts"]["price_per_unit"]
    gone = books.read("contract_taken", "fuel_contracts") + books.read("contract_lost", "fuel_contracts")
    return paid_for, gone + books.change("contract_account", "fuel_contracts", "initial_take_or_pay_units")


def _fuel_stores(books):
    gone = books.read("fuel_withdrawn", "fuel_storage") + books.read("fuel_discarded", "fuel_storage")
    gained = books.read("fuel_storage_shortage_violation", "fuel_storage") - gone
    return books.change("fuel_storage", "fuel_storage", "initial_storage_units"), gained


def _gas(books):
    daily = books.read("gas_shortage_violation", "gas_nodes") - books.read("gas_surplus_violation", "gas_nodes")
    daily += books.sent(books.read("gas_production", "gas_production"), "gas_production", "node", "gas_nodes")
    daily -= books.sent(books.read("gas_served", "gas_demand"), "gas_demand", "node", "gas_nodes")
    flow, lost = books.read("pipeline_flow", "pipelines"), books.read("pipeline_loss", "pipelines")
    daily += _carried(books, "pipelines", flow, lost, "gas_nodes")
    return _burnt(books, "gas_node", "gas_nodes"), daily * books.hours / 24
