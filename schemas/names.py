"""The names of flows and inputs."""

from typing import Literal, get_args

# In the order in which `annual` runs them.
FlowName = Literal["co2", "leakage", "spills", "factors", "spatial", "uncertainty"]
FLOWS: tuple[str, ...] = get_args(FlowName)
# These publish `emissions.parquet`.
SourceName = Literal["co2", "leakage", "spills"]
SOURCES: tuple[str, ...] = get_args(SourceName)
# These read the sources' results, so they run last.
DEPENDENT_FLOWS = ("spatial", "uncertainty")

INPUTS = (
    "vehicles",
    "fuels",
    "odometer",
    "sample",
    "mileage",
    "mileage_by_age",
    "territory",
    "official",
    "fuel_sold",
    "traffic",
    "traffic_by_age",
    "spills",
    "fleet_factors",
    "locators",
    "regions",
)
FIRST_YEAR, LAST_YEAR = 1900, 2078
