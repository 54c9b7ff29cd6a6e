"""Write an invented hydrothermal system of any size. The same sizes and seed give the same case.

Its tree is given and its openings are equally likely, so that another solver can be run on the same problem. Its
history comes from the same process, so `--set inflow.model=par` works too.

    python -m benchmarks.synthetic DIR --hydros 300 --thermals 200 --systems 6
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w
from numpy.random import Generator

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.system.hydro.cascade import HM3_PER_HOUR
from hpc_sddp.tables.writing import write_csv

FIRST_YEAR = 2030
CASCADE_LENGTH = 6  # On average.
HYDRO_SHARE = 0.65  # Of the demand, in a year of mean inflows.
DEFICIT_COST = 1500


class Size(NamedTuple):
    hydros: int = 30
    thermals: int = 20
    systems: int = 2
    blocks: int = 3
    stages: int = 60
    openings: int = 20
    lags: int = 2
    years: int = 50  # Of history.
    seed: int = 1


class Rivers(NamedTuple):
    """By plant. Each has a station of its own, and flows to a later plant or to the sea."""

    basin: Ints
    receiver: Ints  # -1 for the sea.
    mean: Floats  # Lateral m³/s, by month and plant.
    memory: Floats  # By lag and plant: the weight of an earlier inflow, relative to its month's mean.

    def coefficients(self, month: int) -> Floats:
        earlier = (month - 1 - np.arange(len(self.memory))) % 12
        return self.memory * self.mean[month] / self.mean[earlier]

    def noise(self, month: int, count: int, random: Generator) -> Floats:
        """Positive, skewed, and correlated over the country and more so within a basin."""
        country, basins = random.normal(size=(count, 1)), random.normal(size=(count, self.basin.max() + 1))
        normal = 0.6 * country + 0.64 * basins[:, self.basin] + 0.48 * random.normal(size=(count, len(self.basin)))
        return self.mean[month] * (1 - self.memory.sum(axis=0)) * np.exp(0.6 * normal - 0.6**2 / 2)


def write_system(folder: Path, **sizes: int) -> Path:
    """The keywords are the fields of `Size`. Plants are H1, T1 and so on, and systems S1, S2 and so on."""
    size = Size(**sizes)
    if min(size._replace(lags=1, seed=1)) < 1 or min(size) < 0 or size.lags > 12:
        raise ValueError("every size is at least 1, but for lags, which are 0 to 12")
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(size.seed)
    rivers = _rivers(size, random)
    mean_demand = _write_hydro(folder, size, rivers, random) / HYDRO_SHARE
    _write_thermal(folder, size, mean_demand, random)
    _write_systems(folder, size, mean_demand, random)
    _write_inflows(folder, size, rivers, random)
    settings = {
        "format": 1,
        "name": f"synthetic-{size.hydros}",
        "start": _period(0),
        "stages": size.stages,
        "discount_rate": 0.08,
        "spill_cost_per_hm3": 0.1,
        "inflow": {"model": "given"},
        "policy": {"forward": 8, "openings": size.openings},
    }
    (folder / "case.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    return folder


def _rivers(size: Size, random: Generator) -> Rivers:
    plants = np.arange(size.hydros)
    basin = np.unique(random.integers(max(1, size.hydros // CASCADE_LENGTH), size=size.hydros), return_inverse=True)[1]
    basin.sort()
    mouth = np.searchsorted(basin, basin, side="right") - 1
    receiver = np.where(plants == mouth, -1, np.minimum(mouth, plants + random.integers(1, 3, size.hydros)))
    wettest = random.normal(8, 1.5, basin.max() + 1)[basin]
    season = 1 + 0.6 * np.cos(2 * np.pi * (np.arange(12)[:, None] - wettest) / 12)
    weights = 0.35 ** np.arange(size.lags)[:, None]
    memory = weights / max(1, weights.sum()) * random.uniform(0.45, 0.7, size.hydros)
    return Rivers(basin, receiver, season * random.lognormal(3.8, 0.7, size.hydros), memory)


def _write_hydro(folder: Path, size: Size, rivers: Rivers, random: Generator) -> float:
    """Returns the MW that the mean inflows would give."""
    flow = rivers.mean.mean(axis=0)
    for plant in np.flatnonzero(rivers.receiver >= 0):
        flow[rivers.receiver[plant]] += flow[plant]
    stores = (random.random(size.hydros) < 0.35) | (np.diff(rivers.basin, prepend=-1) > 0)
    storage = stores * flow * 730 * HM3_PER_HOUR * random.uniform(1, 8, size.hydros)  # Months of its mean flow.
    turbine, production = flow * random.uniform(1.5, 2, size.hydros), random.uniform(0.3, 1.6, size.hydros)
    names = _names("H", size.hydros)
    _write(
        folder / "hydro.csv",
        name=names,
        system=_names("S", size.systems)[rivers.basin % size.systems],
        station=names,
        turbine_to=np.where(rivers.receiver < 0, "", names[rivers.receiver]),
        max_storage_hm3=storage,
        initial_storage_hm3=0.7 * storage,
        max_turbine_m3s=turbine,
        capacity_mw=0.97 * turbine * production,
        production_mw_per_m3s=production,
    )
    return float(flow @ production)


def _write_thermal(folder: Path, size: Size, mean_demand: float, random: Generator) -> None:
    capacity = 0.6 * mean_demand * random.dirichlet(np.full(size.thermals, 4))
    cost = 20 * 15 ** ((np.arange(size.thermals) + random.random(size.thermals)) / size.thermals)
    _write(
        folder / "thermal.csv",
        name=_names("T", size.thermals),
        system=_names("S", size.systems)[np.arange(size.thermals) % size.systems],
        min_mw=0.3 * capacity * (cost < 35),
        capacity_mw=capacity,
        cost_per_mwh=cost,
    )


def _write_systems(folder: Path, size: Size, mean_demand: float, random: Generator) -> None:
    names, blocks = _names("S", size.systems), _names("B", size.blocks)
    _write(folder / "systems.csv", name=names)
    _write(folder / "deficit.csv", system=names, depth=[1] * len(names), cost_per_mwh=[DEFICIT_COST] * len(names))
    _write(folder / "blocks.csv", block=blocks, share=np.full(size.blocks, 1 / size.blocks))
    stages, levels = np.arange(size.stages), 1.25 - 0.5 * (np.arange(size.blocks) + 0.5) / size.blocks
    trend = 1.02 ** (np.minimum(stages, 60) / 12) * (1 + 0.04 * np.cos(2 * np.pi * (stages - 3) / 12))
    load = np.outer(np.outer(trend, levels), mean_demand * random.dirichlet(np.full(size.systems, 20)))
    periods, by_system = (
        np.repeat(list(map(_period, range(size.stages))), size.blocks),
        dict(zip(names, load.T, strict=True)),
    )
    _write(folder / "demand.csv", period=periods, block=np.tile(blocks, size.stages), **by_system)
    ring = np.arange(size.systems if size.systems > 2 else size.systems - 1)
    if len(ring):
        capacity = mean_demand / size.systems * random.uniform(0.4, 0.7, len(ring))
        ends = {"from": names[ring], "to": names[(ring + 1) % size.systems]}
        links = _names("L", len(ring))
        _write(folder / "links.csv", name=links, **ends, capacity_mw=capacity, cost_per_mwh=np.full(len(ring), 0.01))


def _write_inflows(folder: Path, size: Size, rivers: Rivers, random: Generator) -> None:
    stations = _names("H", size.hydros)
    openings = (
        (month + 1, number, *flows)
        for month in range(12)
        for number, flows in enumerate(rivers.noise(month, size.openings, random), 1)
    )
    write_csv(folder / "inflow_openings.csv", ["period", "opening", *stations], openings, digits=6)
    lags = (
        (month + 1, stations[plant], lag + 1, coefficient)
        for month in range(12)
        for (lag, plant), coefficient in np.ndenumerate(rivers.coefficients(month))
    )
    write_csv(folder / "inflow_lags.csv", ["period", "station", "lag", "coefficient"], lags, digits=6)
    flows, recorded = list(rivers.mean), range(-12 * size.years, 0)
    for stage in recorded:
        earlier = np.array(flows[-12:])[::-1][: size.lags]
        flows.append(rivers.noise(stage % 12, 1, random)[0] + (rivers.coefficients(stage % 12) * earlier).sum(axis=0))
    history = ((_period(stage), *row) for stage, row in zip(recorded, flows[12:], strict=True))
    write_csv(folder / "inflow_history.csv", ["period", *stations], history, digits=6)


def _write(path: Path, /, **columns: list | np.ndarray) -> None:
    write_csv(path, columns, zip(*columns.values(), strict=True), digits=6)


def _names(letter: str, count: int) -> np.ndarray:
    return np.array([f"{letter}{number}" for number in range(1, count + 1)])


def _period(stage: int) -> str:
    return f"{FIRST_YEAR + stage // 12}-{stage % 12 + 1:02}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    for name, default in Size._field_defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default, metavar="N", help=f"default: {default}")
    arguments = vars(parser.parse_args())
    if arguments["folder"].is_file() or any(arguments["folder"].glob("*")):
        parser.error(f"{arguments['folder']} exists and is not an empty folder")
    try:
        print(f"Wrote {write_system(**arguments)}")
    except ValueError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
