"""Small grids, and an angle formulation with every limit present that shares no code with the product."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

DEFICIT = 1000
HOURS = 1000

# With equal reactances, two thirds of what a bus sends to the load at Z take the direct circuit.
TRIANGLE = {
    "buses": "name,system,load_share\nX,A,0\nY,A,0\nZ,A,1",
    "circuits": "name,from,to,reactance_pu,capacity_mw\nXZ,X,Z,0.1,50\nXY,X,Y,0.1,500\nYZ,Y,Z,0.1,500",
    "thermal": "name,system,bus,capacity_mw,cost_per_mwh\nCheap,A,X,200,10\nDear,A,Y,200,40",
}
MODELS = ("dc", "dc-losses")


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@dataclass
class Mesh:
    ends: np.ndarray
    reactance: np.ndarray
    resistance: np.ndarray
    capacity: np.ndarray
    load: np.ndarray
    plant_bus: np.ndarray
    plant_capacity: np.ndarray
    plant_cost: np.ndarray

    @staticmethod
    def random(seed, buses=12, resistance=0.0):
        """A tree, further circuits that close loops, one that is doubled and one that is out of service."""
        random = np.random.default_rng(seed)
        ends = [(bus, random.integers(bus)) for bus in range(1, buses)]
        ends += [tuple(random.choice(buses, 2, replace=False)) for _ in range(buses // 2)] + ends[:1]
        reactance, capacity = random.uniform(0.02, 0.4, len(ends)), random.uniform(15, 90, len(ends))
        capacity[-2] = 0
        load = random.uniform(5, 60, buses) * (random.random(buses) < 0.7)
        plants = random.integers(buses, size=7), random.uniform(30, 150, 7), random.uniform(5, 200, 7)
        return Mesh(np.array(ends), reactance, resistance * reactance, capacity, load, *plants)

    def tables(self):
        buses = np.array([f"b{bus}" for bus in range(len(self.load))])
        circuits = [f"c{at}" for at in range(len(self.ends))], *buses[self.ends.T], self.reactance, self.resistance
        plants = [f"t{at}" for at in range(7)], "A" * 7, buses[self.plant_bus], self.plant_capacity, self.plant_cost
        return {
            "demand": f"A\n{self.load.sum()}",
            "buses": csv("name,system,load_share", buses, "A" * len(buses), self.load / self.load.sum()),
            "circuits": csv("name,from,to,reactance_pu,resistance_pu,capacity_mw", *circuits, self.capacity),
            "thermal": csv("name,system,bus,capacity_mw,cost_per_mwh", *plants),
        }

    def dispatch(self, extra=0.0):
        """Cost per hour and flows. Variables: generation, deficit, angles, losses. Losses have 400 tangents each."""
        load, buses, count = self.load + extra, len(self.load), len(self.ends)
        unit = np.eye(buses)
        incidence = unit[self.ends[:, 0]] - unit[self.ends[:, 1]]
        flow = incidence * (100 * (self.capacity > 0) / self.reactance)[:, None]
        balance = np.hstack([unit[:, self.plant_bus], unit, -incidence.T @ flow, -np.abs(incidence.T) / 2])
        flows = np.hstack([np.zeros((count, 7 + buses)), flow, np.zeros((count, count))])
        losses, rows, limits = np.eye(flows.shape[1])[-count:], [flows, -flows], [self.capacity] * 2
        for part in np.linspace(-1, 1, 400 if self.resistance.any() else 0):
            rows.append((2 * self.resistance / 100 * part * self.capacity)[:, None] * flows - losses)
            limits.append(self.resistance / 100 * (part * self.capacity) ** 2)
        bounds = [(0, most) for most in (*self.plant_capacity, *load)] + [(0, 0)] + [(None, None)] * (buses - 1)
        bounds += [(0, None if resistance else 0) for resistance in self.resistance]
        cost = np.r_[self.plant_cost, np.full(buses, DEFICIT), np.zeros(buses + count)]
        result = linprog(cost, np.vstack(rows), np.concatenate(limits), balance, load, bounds)
        assert result.success
        return result.fun, flows @ result.x
