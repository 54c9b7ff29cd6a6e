"""The tables that describe inflows."""

from hpc_sddp.tables.schema import FRACTION, PERIOD, Column, Kind, TableSpec, Wide

_DATE = Column("period", "A dated period", Kind.PERIOD, seasonal=False, past=True)

HISTORY = TableSpec(
    "inflow_history",
    "Recorded lateral inflows. The rows just before the start are the initial lags",
    (_DATE,),
    key=("period",),
    wide=Wide(Column("station", "Lateral inflow of each station; blank or NA is missing", default=None, unit="m³/s")),
)
OPENINGS = TableSpec(
    "inflow_openings",
    'The outcomes of each stage, when inflow.model is "given"',
    (
        PERIOD,
        Column("opening", "Number or name of the outcome", Kind.TEXT),
        Column(
            "probability", "Chance of the outcome; equal when blank", default=None, unit=FRACTION, minimum=0, maximum=1
        ),
    ),
    key=("period", "opening"),
    wide=Wide(Column("station", "Inflow of each station, before its lags are added", unit="m³/s")),
)
LAGS = TableSpec(
    "inflow_lags",
    'How inflows depend on earlier ones, when inflow.model is "given"',
    (
        PERIOD,
        Column("station", "Name of the station", Kind.TEXT),
        Column("lag", "How many stages earlier", Kind.INTEGER, minimum=1, maximum=520),
        Column("coefficient", "Multiplies the station's inflow of that stage"),
    ),
    key=("period", "station", "lag"),
)
CLIMATE_HISTORY = TableSpec(
    "climate_history",
    "Recorded values of a climate index, such as the Oceanic Niño Index",
    (_DATE, Column("index", "Value of the index; missing when blank", default=None)),
    key=("period",),
)
CLIMATE_FORECAST = TableSpec(
    "climate_forecast",
    "Forecast of the climate index. A fitted model leans on the years that resemble it",
    (PERIOD, Column("index", "Value of the index; no forecast when blank", default=None)),
    key=("period",),
)

TABLES: tuple[TableSpec, ...] = (HISTORY, OPENINGS, LAGS, CLIMATE_HISTORY, CLIMATE_FORECAST)
