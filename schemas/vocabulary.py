"""The values that a dimension can take."""

import polars as pl

TRAFFIC_TYPES = (
    "passenger_car",
    "motorcycle",
    "moped",
    "van",
    "lorry",
    "road_tractor",
    "bus",
    "special_light",
    "special_heavy",
)
VEHICLE_TYPES = (*TRAFFIC_TYPES, "other")
VEHICLE_WORDS = {name: name.replace("_", " ") for name in VEHICLE_TYPES} | {
    "special_light": "light special vehicle",
    "special_heavy": "heavy special vehicle",
    "other": "trailer or other vehicle",
}
# The types that CBS's tables of traffic do not tell apart.
TYPE_GROUPS = {
    "special": ("special_light", "special_heavy"),
    "light_commercial": ("van", "special_light"),
    "heavy_commercial": ("lorry", "road_tractor", "special_heavy"),
    "commercial": ("van", "lorry", "road_tractor", "special_light", "special_heavy"),
}
# In order of precedence: a car with several fuel rows drives on the first of these that it has.
FUELS = ("lpg", "cng", "e85", "diesel", "petrol", "hydrogen", "electric")
ZERO_EMISSION_FUELS = ("hydrogen", "electric")
BURNT_FUELS = tuple(fuel for fuel in FUELS if fuel not in ZERO_EMISSION_FUELS)
FUEL_CLASSES = ("petrol_and_other", "diesel", "lpg")
# CBS's six groups, and the fuels that count under another's name.
MILEAGE_GROUPS = ("petrol", "diesel", "lpg", "cng", "electric", "plug_in_hybrid")
GROUP_OF_FUEL = {"e85": "petrol", "hydrogen": "electric"}
HYBRID_CLASSES = ("OVC-HEV", "NOVC-HEV", "OVC-FCHV", "NOVC-FCHV")
ROAD_TYPES = ("urban", "rural", "highway")
COMPARTMENTS = ("air", "soil", "surface_water", "sewer", "porous_asphalt")
TERRITORIES = ("dutch_in_nl", "dutch_abroad", "dutch_total", "foreign_in_nl", "all_in_nl")
EDITIONS = ("2016", "2008")
BASES = ("published", "derived", "estimated")

TEST_CYCLES = ("nedc", "wltp")
NORM_BASES = ("declared", "imputed", "zero")
CORRECTION_BASES = (*BASES, "zero")
KM_BASES = ("odometer", "extrapolated", "class_mean", "mileage_table", "sample", "kilometres")
CURVE_BASES = ("readings", "published")
KEPT_READINGS = ("sound", "after_drop", "after_jump")
READING_REASONS = (*KEPT_READINGS, "same_day", "before_admission", "spike", "dip", "after_extract")

VEHICLE_CLASSES = ("light", "medium", "heavy", "bus")
SPEED_TYPES = (
    "urban_congested",
    "urban_normal",
    "urban_flowing",
    "rural",
    "highway",
    "highway_80",
    "highway_100",
    "highway_120",
)
WEAR_PROCESSES = ("tyre_wear", "brake_wear", "road_wear")
CAR_II_SUBSTANCES = ("co", "nox", "pm10", "so2", "benzene", "benzo_a_pyrene")
# The report has no speed ratios for these.
PASSED_THROUGH = ("no2", "nh3", "pm2_5", "ec", "co2", "n2o", "ch4")
FACTOR_SUBSTANCES = (*CAR_II_SUBSTANCES, *PASSED_THROUGH)
PRECURSORS = ("sulphur", "dust", "voc", "engine_oil")

SERIES_BASES = ("computed", "interpolated", "spliced", "extrapolated", "not_estimated")

VEHICLE_TYPE = pl.Enum(VEHICLE_TYPES)
FUEL = pl.Enum(FUELS)
MILEAGE_GROUP = pl.Enum(MILEAGE_GROUPS)
TEST_CYCLE = pl.Enum(TEST_CYCLES)
NORM_BASIS = pl.Enum(NORM_BASES)
CORRECTION_BASIS = pl.Enum(CORRECTION_BASES)
KM_BASIS = pl.Enum(KM_BASES)
READING_REASON = pl.Enum(READING_REASONS)


def types_in(vehicle_type: str | None) -> frozenset[str]:
    """A blank stands for all."""
    return frozenset(VEHICLE_TYPES if vehicle_type is None else TYPE_GROUPS.get(vehicle_type, [vehicle_type]))


def fuel_class_of(column: str) -> pl.Expr:
    """From a fuel or one of CBS's six groups, one of FUEL_CLASSES."""
    fuel = pl.col(column).cast(pl.String)
    return pl.when(fuel.is_in(["diesel", "lpg"])).then(fuel).otherwise(pl.lit("petrol_and_other"))
