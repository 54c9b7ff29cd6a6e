"""The layout of every PSR table that is read."""

from dataclasses import replace

from hpc_sddp.importers.psr.records import Layout

_CODE = {"code": "num|code"}
_NAMED = {**_CODE, "name": "nombre|nome|name"}
_DATED = {"date": "d?d/mm/(yyyy|aaaa)", "day": "day", "month": "month", "year": "year"}
_MOD = r"MOD:\s*(?P<date>.*)"
_AC_ONLY = "regtype|controlledbuscode|.*reactivepower.*|gendev|maxdev|devopt|[gt][rx]|tap"


def _modifications(layout: Layout, file: str, content: str, keys: str, version: int, inert: str = "name") -> Layout:
    """The same columns under a date. Only `keys` can change, and a blank leaves a value as it was."""
    known = {**layout.needs, **layout.takes}
    takes = {key: known[key] for key in ("name", *keys.split())} | _DATED
    return Layout(file, content, _CODE, takes, inert=f"{layout.inert}|{inert}", version=version, title=_MOD)


def _years(file: str, content: str, title: str) -> Layout:
    """A row for each year, or each year and block, and a column for each month or week."""
    return Layout(file, content, {"year": "a.{1,2}o|year"}, {"block": "blk"}, r"\d+", title=title, words=r"^.{4}|\S+")


def _limit(file: str, content: str) -> Layout:
    title = r"\*{4}[^:]*:\s*(?P<code>\d+).*?(Penal:\s*(?P<penalty>\S*)\s*(?P<unit>.*))?$"
    return _years(file, content, title)


def _keywords(file: str, content: str) -> Layout:
    needs = {"date": _DATED["date"], **_NAMED, "keyword": "keyword", "block": "blck", "value": "value"}
    return Layout(file, content, needs, version=1, words=r"KeyWord\s*?(?= Blck)|\S+")


# The study
SYSTEMS = Layout("sistem.dat", "Systems", {**_NAMED, "id": "id"}, {"currency": "unm"}, words=r"\S+\s*?(?= ID)|\S+")
CURRENCIES = Layout("unimon.dat", "Currencies", {"currency": "um", "rate": "taxaconv"})
SENSITIVITY_GROUPS = Layout("csensib.dat", "Groups of sensitivities", {"name": "group name", "active": "status"})
SENSITIVITIES = Layout(
    "sensib.dat",
    "Sensitivities",
    {"name": "keyword", "system": "sys", "code": "num", "factor": "factor"},
    {"group": "group"},
    version=2,
)

# Blocks and demand
_HOUR = {"year": "year", "season": "month|week|stage", "hour": "hour"}
FIXED_DURATIONS = Layout("durfix{blocks:03}.dat", "Fixed block durations", {"share": "share"}, widths={"share": 80})
DURATIONS = _years("duva{step}{blocks:02}.dat", "Block durations", Layout.title)
BLOCK_MAP = Layout("hrbmap{blocks:02}.dat", "The block of each hour", {**_HOUR, "block": "loadlevel|block"})
LOADS = Layout(
    "cloads{system}.dat",
    "Loads",
    _NAMED,
    {"segments": "segto", "elastic": "elast", "hourly": "resol", "disabled": "habil"},
)
DEMAND = replace(
    _years(
        "de{step}{blocks:02}{system}.dat",
        "Demand by block",
        r"\*{4}[^:]*:\s*(?P<code>\d+).*Sgmnt:\s*(?P<segment>\d+)\s*(?P<quantity>.*)",
    ),
    version=2,
)
HOURLY_DEMAND = Layout("hrload{system}.dat", "Hourly demand", _HOUR, by_label=".+")

# Water
HYDRO = Layout(
    "chidro{system}.dat",
    "Hydro plants",
    {
        **_NAMED,
        **{"station": "pv", "spill_to": "vaa", "turbine_to": "taa", "future": "tipo", "capacity": "pot"},
        **{"production": "fpmed", "max_turbine": "qmax", "min_storage": "vmin", "max_storage": "vmax"},
        "initial": "vinic",
    },
    {
        **{"min_turbine": "qmin", "min_outflow": r"min\.v\+t", "forced_outage": "icp", "outage": "ih"},
        **{"uncontrolled": "vnc", "initial_as_level": "tini", "cost": r"cos\.o&m", "regulation": r"f\.reg"},
        **{"constant_area": "tare", "area": "varea", "constant_filtration": "tfil#2", "filtration": "vfiltr"},
        **{"filtration_to": "faa", "variable_production": "pvar", "mode": "opmd", "units": "uni"},
        **{"spill_system": "sv|sd", "turbine_system": "st|td"},
    },
    by_label=r"(fp|vol|area|filt|cota|ev|turin|totin|cfuga|def)\d+(#\d)?",
)
HYDRO_CHANGES = _modifications(
    HYDRO,
    "mhidro{system}.dat",
    "Modifications of hydro plants",
    "future units capacity production min_turbine max_turbine min_storage max_storage min_outflow forced_outage "
    "outage cost",
    version=2,
    inert=r"(cfuga|def)\d",  # The tailrace is reported with the plant.
)
FILLING = Layout(
    "volmor{system}.dat",
    "Filling of dead storage",
    {**_NAMED, "date": _DATED["date"], "stages": "dur", "filled": r"volm\.pu"},
)
MIN_OUTFLOW = _limit("mnto{step}{system}.dat", "Minimum outflow")
MAX_OUTFLOW = _limit("mxto{step}{system}.dat", "Maximum outflow")
FLOOD_STORAGE = _limit("vesp{step}{system}.dat", "Flood control storage")
MIN_STORAGE = _limit("vmin{step}{system}.dat", "Minimum operating storage")
ALERT_STORAGE = _limit("vale{step}{system}.dat", "Alert storage")
IRRIGATION = _years(
    "rieg{step}{system}.dat", "Irrigation", r"NUM:\s*(?P<code>\d+).*?(Penal:\s*(?P<priority>\S*)\s*(?P<penalty>.*))?$"
)
ALERT_ENERGY = _limit("eneale{step}.dat", "Alert energy of reservoir sets")
RESERVOIR_SETS = Layout("csetresv.dat", "Reservoir sets", {**_NAMED, "system": "si", "plant": "cod"}, inert="nome#2")
STATIONS = Layout(
    "htopol.dat",
    "Gauging stations",
    {**_NAMED, "downstream": "downstream"},
    inert="index",
    widths={"index": 5, "code": 10, "name": 30, "downstream": 10, "after the downstream station": 10},
)
INFLOWS = Layout("hinflw.dat", "Inflow history", {"period": r"\d+/\s*\d+"}, by_label=r"\d+", words=".{7}")
WEEKLY_INFLOWS = replace(INFLOWS, file="hinflw_w.dat")

# Other plants
FUELS = Layout(
    "ccombu{system}.dat",
    "Fuels",
    {**_NAMED, "price": "custo|cost"},
    {"emission": "emico2|emissionfactor"},
    inert="ucomb|fuelunit|pc|ue",
    version=2,
)
FUEL_PRICES = _limit("comb{step}{system}.dat", "Fuel prices")
_SEGMENTS = {f"{key}_{n}": label.format(n) for key, label in (("share", "g{}"), ("rate", r"cesp\.{}")) for n in "123"}
THERMAL = Layout(
    "ctermi{system}.dat",
    "Thermal plants",
    {**_NAMED, "future": "tipo", "minimum": "germin", "capacity": "germax", "cost": "cvaria", "fuel": "comb"},
    {
        **{"forced_outage": "teif", "outage": "ih", "must_run": "mr", "commitment": "comt", "units": "uni"},
        **{"transport": "ctransp", "startup": "startup", "emission": "coefe", "alternatives": "nadf", **_SEGMENTS},
    },
    inert="potins",
    version=1,
)
THERMAL_CHANGES = _modifications(
    THERMAL,
    "mtermi{system}.dat",
    "Modifications of thermal plants",
    "future units minimum capacity cost forced_outage outage transport startup emission rate_1 rate_2 rate_3",
    version=1,
)
BATTERIES = Layout(
    "cbattery{system}.dat",
    "Batteries",
    {
        **_NAMED,
        **{"future": "existing", "min_storage": "emin", "max_storage": "emax", "initial": "einic", "power": "pmax"},
        **{"charge": "chargeeffic", "discharge": "dischargeeffic"},
    },
    {"bus": "bus", "between_stages": "flaginterstage"},
    inert=_AC_ONLY,
    neutral={"chargeramp": -1, "dischargeramp": -1},
    version=2,
)
BATTERY_CHANGES = _modifications(
    BATTERIES,
    "mbattery{system}.dat",
    "Modifications of batteries",
    "future min_storage max_storage power charge discharge",
    version=2,
    inert="bus",
)
RENEWABLES = Layout("cgnd{system}.dat", "Renewable plants", {"capacity": "potins"}, inert=".*", version=3)
GENERATION_LIMITS = _years(
    "rg{step}{blocks:02}{system}.dat",
    "Limits on generation",
    r"\*{4}\s*(?P<penalty>\S+)\s+(?P<code>\d+) (?P<name>.*?):(?P<sense>[<>=]):(?P<members>.*)",
)

# Interconnections
LINKS = Layout(
    "interc.dat",
    "Interconnections",
    {**_NAMED, "from": "from", "to": "to", "capacft": "capacft", "capactf": "capactf"},
    {"future": "type", "lossft": "lossft", "losstf": "losstf"},
    inert="currency",
    version=1,
)
LINK_CHANGES = _keywords("minterc{blocks:03}.dat", "Modifications of interconnections")
LINK_SUMS = Layout(
    "csumint.dat",
    "Sums of interconnections",
    {"code": "res", "name": "nome", "lb": "lb", "ub": "ub"},
    by_label=r"(coef)?(#\d+)?",
    version=1,
    words=r"! Res|\S+",
    repeated=2,
)
LINK_SUM_CHANGES = _keywords("msumint{blocks:03}.dat", "Modifications of sums of interconnections")

# The grid
BUSES = Layout(
    "dbus.dat",
    "Buses",
    {**_CODE, "name": "nombreb|name", "system": "id|system"},
    {"plant_kind": "tg", "plant": "plnt"},
    inert="tp||nombre gener|area|zone|controltype|basevoltage",
    version=1,
    words=r"Nombre Gener\.|\S+",
)
CIRCUITS = Layout(
    "dcirc.dat",
    "Circuits",
    {**_NAMED, "from": "bor|busfromcode", "to": "bde|bustocode", "reactance": "react|reactance", "rating": "mw|rating"},
    {
        **{"resistance": "resis|resistance", "future": "i|existing", "retired": "s|decommissioned"},
        "monitored": "cmon|flagmonitored",
    },
    inert="nn|mvar|tmn|tmx|mw#2|circuittype|length|totalsusceptance|emergencyrating|meteringend|busfrom|busto",
    version=2,
    words=r"#B\w\w\.|\.RE[A-Z]{3}|\([^)]*\)|[^\s(]+",
)
CIRCUIT_CHANGES = _modifications(
    CIRCUITS, "mcirc.dat", "Modifications of circuits", "future retired resistance reactance rating", version=1
)
BUS_LOADS = Layout(
    "dbf{blocks:03}{system}.dat",
    "Load by bus",
    {"bus": "bcod", "date": _DATED["date"], "block": "llev", "load": "load"},
    {"name": r"bus\.name", "code": "lcod"},
)
LOAD_BUSES = Layout(
    "dload.dat", "The buses of each load", {"system": "systemcode", "bus": "buscode"}, inert=".*", version=1
)
HYDRO_UNITS = Layout(
    "hydrounit{system}.dat", "The buses of generating units", {"plant": "plant", "bus": "bus"}, inert=".*", version=1
)
THERMAL_UNITS = replace(HYDRO_UNITS, file="thermunit{system}.dat")
CIRCUIT_SUMS = Layout(
    "csumcirc.dat",
    "Sums of circuit flows",
    {**_NAMED, "has_lb": "flaglb", "lb": "lb", "has_ub": "flagub", "ub": "ub"},
    version=3,
)
CIRCUIT_SUM_TERMS = Layout(
    "sumcircelements.dat",
    "Sums of circuit flows",
    {"sum": "constraint", "circuit": "element", "kind": "elementtype", "weight": "coefficient"},
    version=1,
)
