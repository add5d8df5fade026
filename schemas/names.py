"""The names of flows and inputs. Free of imports, so that the command line starts at once."""

SOURCES = ("co2", "leakage", "spills")
# These read the sources' results, so they run last.
DEPENDENT_FLOWS = ("spatial", "uncertainty")
FLOWS = (*SOURCES, "factors", *DEPENDENT_FLOWS)

INPUTS = (
    "vehicles",
    "fuels",
    "odometer",
    "sample",
    "mileage",
    "territory",
    "traffic",
    "traffic_by_age",
    "spills",
    "fleet_factors",
    "locators",
    "regions",
)
FIRST_YEAR, LAST_YEAR = 1900, 2078
