"""The transmission grid: buses and circuits under the DC power flow, with or without losses."""
