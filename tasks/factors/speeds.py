"""Sections 3.2 to 3.4 and appendix 3: from three road types to the speed types."""

import polars as pl

from uitstoot.tasks.factors.parameters import COPERT_QUANTITY, FactorParameters

KEY = ("vehicle_class", "substance")
IS_LIGHT = pl.col("vehicle_class") == "light"


def copert_g_km(method: FactorParameters, vehicles: str, quantity: str, speed_km_h: float) -> float:
    a, b, c, exponent = (
        method.copert.filter(vehicles=vehicles, quantity=quantity).select("a", "b", "c", "exponent").row(0)
    )
    if exponent is not None:
        return float(a * speed_km_h**exponent)
    return float(a + (b or 0) * speed_km_h + (c or 0) * speed_km_h**2)


def _urban_ratio(method: FactorParameters, speed_km_h: float, diesel_share: float) -> pl.Expr:
    """Section 3.2.2: the formula at this speed against that at the mean speed in towns."""

    def ratio(vehicles: str, quantity: str, mean_km_h: float) -> float:
        return copert_g_km(method, vehicles, quantity, speed_km_h) / copert_g_km(method, vehicles, quantity, mean_km_h)

    light_km_h, heavy_km_h = method.constants.light_urban_road_km_h, method.constants.heavy_urban_road_km_h
    light = {
        substance: (1 - diesel_share) * ratio("light_petrol", quantity, light_km_h)
        + diesel_share * ratio("light_diesel", quantity, light_km_h)
        for substance, quantity in COPERT_QUANTITY.items()
    }
    heavy = {substance: ratio("heavy", quantity, heavy_km_h) for substance, quantity in COPERT_QUANTITY.items()}
    return (
        pl.when(IS_LIGHT)
        .then(pl.col("substance").replace_strict(light, default=None))
        .otherwise(pl.col("substance").replace_strict(heavy, default=None))
    )


def at_speed_types(by_road: pl.DataFrame, diesel_share: float, year: int, method: FactorParameters) -> pl.DataFrame:
    """A speed type whose road type or ratio is not there is left out."""
    constants, factor = method.constants, pl.col("factor_g_km")

    def on(road: str, *more: pl.Expr) -> pl.Expr:
        there = pl.col("road_type") == road
        return pl.when(there.any()).then(factor.filter(there, *more).sum())

    def in_town(speed_km_h: float) -> pl.Expr:
        return pl.col("urban") + pl.col("urban_combustion") * (_urban_ratio(method, speed_km_h, diesel_share) - 1)

    def between_town_and_country(speed_km_h: float) -> pl.Expr:
        town_km_h = pl.when(IS_LIGHT).then(constants.light_urban_road_km_h).otherwise(constants.heavy_urban_road_km_h)
        return pl.col("urban") + (pl.col("country") - pl.col("urban")) * (speed_km_h - town_km_h) / (
            constants.rural_road_km_h - town_km_h
        )

    at_80, highway = pl.col("highway") * pl.col("highway_80"), pl.col("highway")
    # A substance without speed ratios passes through, for its three road types.
    has_ratios = pl.when(pl.col("substance").is_in(list(COPERT_QUANTITY)))
    return (
        by_road.group_by(KEY)
        .agg(
            urban=on("urban"),
            urban_combustion=on("urban", pl.col("process") == "combustion"),
            country=on("rural"),
            highway=on("highway"),
            processes=pl.col("process").unique().sort().str.join("+"),
        )
        .pipe(_with_highway_ratios, year, method)
        .select(
            *KEY,
            "processes",
            urban_congested=has_ratios.then(in_town(constants.urban_congested_km_h)),
            urban_normal=has_ratios.then(in_town(constants.urban_normal_km_h)).otherwise("urban"),
            urban_flowing=has_ratios.then(between_town_and_country(constants.urban_flowing_km_h)),
            rural=has_ratios.then(between_town_and_country(constants.rural_km_h)).otherwise("country"),
            highway=highway,
            highway_80=at_80,
            highway_100=pl.when(IS_LIGHT).then(
                at_80 + (highway - at_80) * (100 - 80) / (constants.light_highway_road_km_h - 80)
            ),
            highway_120=highway * pl.col("highway_120"),
        )
        .unpivot(index=[*KEY, "processes"], variable_name="speed_type", value_name="factor_g_km")
        .drop_nulls("factor_g_km")
    )


def _with_highway_ratios(rows: pl.DataFrame, year: int, method: FactorParameters) -> pl.DataFrame:
    """Section 3.4.1: past years take TNO's ratio of 2004, future years that of 2010. A blank year serves both."""
    ratio_year = 2004 if year <= method.constants.last_inventory_year else 2010
    ratios = method.highway_ratios.filter(pl.col("year").fill_null(ratio_year) == ratio_year).sort("year")
    for speed_type in ("highway_80", "highway_120"):
        own = (
            ratios.filter(speed_type=speed_type)
            .unique(KEY, keep="last")
            .select(*KEY, pl.col("ratio").alias(speed_type))
        )
        rows = rows.join(own, on=KEY, how="left", validate="1:1")
    return rows
