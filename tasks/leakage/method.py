"""Emissions from leaked engine oil (Deltares and TNO, 2016, sections 2 to 7 and appendix 1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from uitstoot.tasks.arithmetic.speciation import speciate
from uitstoot.tasks.leakage.ages import VEHICLE, mean_weights, with_age_weight
from uitstoot.tasks.leakage.parameters import LeakageParameters
from uitstoot.tasks.traffic.structure import Traffic

KM, WEIGHTED_KM = pl.col("km_mln"), pl.col("km_mln") * pl.col("age_weight")


@dataclass(frozen=True)
class Leakage:
    # Per vehicle type and fuel: `km_mln`, `age_weight`, `age_mix`, `oil_kg` and `rural_share`.
    vehicles: pl.DataFrame
    emissions: pl.DataFrame
    used_printed_rural_share: bool


def estimate_leakage(traffic: Traffic, by_age: Mapping[str, pl.DataFrame], method: LeakageParameters) -> Leakage:
    """`by_age` holds kilometres by build year, best source first. Those of 2006 serve for the rest."""
    mixes = {
        name: mean_weights(rows, method.age_weights) for name, rows in {**by_age, "2006": method.ages_2006}.items()
    }
    in_2006 = with_age_weight(_by_vehicle(method.traffic_2006), {"2006": mixes["2006"]})
    vehicles = (
        with_age_weight(_by_vehicle(traffic.cells), mixes)
        .pipe(share_oil_by_vehicle, in_2006, method.constants.oil_mg_km, partial=bool(traffic.missing_types))
        .pipe(with_rural_share, in_2006)
    )
    # The printed share is that of all traffic, and a user's own split by road overrides it.
    all_assumed = traffic.roads_assumed_throughout and not traffic.missing_types
    if all_assumed and method.rural_share is not None:
        vehicles = meet_rural_share(vehicles, method.rural_share)
    emissions = (
        vehicles.pipe(split_over_roads, method.constants.urban_share)
        .pipe(route_to_compartments, method.routes, method.released_share)
        .pipe(speciate, method.profile)
    )
    columns = (*VEHICLE, "km_mln", "age_weight", "age_mix", "oil_kg", "rural_share")
    return Leakage(vehicles.select(columns), emissions, all_assumed and method.rural_share is not None)


def _by_vehicle(cells: pl.DataFrame) -> pl.DataFrame:
    on_road = {f"{road}_km_mln": KM.filter(pl.col("road_type") == road).sum() for road in ("rural", "highway")}
    return cells.group_by(VEHICLE, maintain_order=True).agg(KM.sum(), **on_road)


def _share_of(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole > 0).then(part / whole)


def share_oil_by_vehicle(
    vehicles: pl.DataFrame, in_2006: pl.DataFrame, oil_mg_km: float, *, partial: bool
) -> pl.DataFrame:
    """The total is traffic times the leak rate; the age weights only share it out. mln km × mg/km is kg.

    The rate is the mean of all traffic. Where types are missing, each takes the rate that 2006 implies for it.
    """
    mean_2006 = in_2006.select(WEIGHTED_KM.sum() / KM.sum()).item()
    vehicles = vehicles.with_columns(
        pl.col("age_weight").fill_null(mean_2006), pl.col("age_mix").fill_null("mean of 2006")
    )
    relative = in_2006.group_by("vehicle_type").agg(relative=WEIGHTED_KM.sum() / KM.sum() / mean_2006)
    pool = pl.col("vehicle_type") if partial else pl.col("km_mln").is_null()
    rate = oil_mg_km * (pl.col("relative").fill_null(1).fill_nan(1) if partial else pl.lit(1.0))
    # If all vehicles are too young to leak, kilometres decide.
    share = pl.coalesce(_share_of(WEIGHTED_KM, WEIGHTED_KM.sum().over(pool)), _share_of(KM, KM.sum().over(pool)), 0.0)
    return (
        vehicles.join(relative, on="vehicle_type", how="left", validate="m:1", maintain_order="left")
        .with_columns(oil_kg=KM.sum().over(pool) * rate * share)
        .drop("relative")
    )


def with_rural_share(vehicles: pl.DataFrame, in_2006: pl.DataFrame) -> pl.DataFrame:
    """Table B1.5: by a vehicle's own kilometres outside towns; with none, by its type's, then by those of 2006."""
    rural, outside = pl.col("rural_km_mln"), pl.col("rural_km_mln") + pl.col("highway_km_mln")
    of_type = in_2006.group_by("vehicle_type").agg(in_2006=rural.sum() / outside.sum())
    return vehicles.join(of_type, on="vehicle_type", how="left", validate="m:1", maintain_order="left").with_columns(
        rural_share=pl.coalesce(
            _share_of(rural, outside),
            _share_of(rural.sum().over("vehicle_type"), outside.sum().over("vehicle_type")),
            "in_2006",
            in_2006.select(rural.sum() / outside.sum()).item(),
        )
    )


def meet_rural_share(vehicles: pl.DataFrame, target: float) -> pl.DataFrame:
    """Moves the same part of every vehicle's oil from one road type to the other, until the total fits."""
    share, oil_kg = pl.col("rural_share"), pl.col("oil_kg")
    if not vehicles["oil_kg"].sum():
        return vehicles
    now = vehicles.select((share * oil_kg).sum() / oil_kg.sum()).item()
    moved = share * target / now if target < now else 1 - (1 - share) * (1 - target) / (1 - now)
    return vehicles.with_columns(rural_share=moved)


def split_over_roads(vehicles: pl.DataFrame, urban_share: float) -> pl.DataFrame:
    """Section 7: vehicles leak mostly while parked, so towns take a fixed share."""
    oil_kg, rural = pl.col("oil_kg"), pl.col("rural_share")
    return vehicles.select(
        *VEHICLE,
        urban=oil_kg * urban_share,
        rural=oil_kg * (1 - urban_share) * rural,
        highway=oil_kg * (1 - urban_share) * (1 - rural),
    ).unpivot(index=list(VEHICLE), variable_name="road_type", value_name="oil_kg")


def route_to_compartments(oil: pl.DataFrame, routes: pl.DataFrame, released_share: float) -> pl.DataFrame:
    """Tables 5 and 6. What porous asphalt holds is a compartment too, so that they add up to the oil leaked."""
    on_highway = pl.when(pl.col("road_type") == "highway").then(released_share).otherwise(1.0)
    held = pl.DataFrame({"road_type": ["highway"], "compartment": ["porous_asphalt"], "share": [1 - released_share]})
    shares = pl.concat([routes.select("road_type", "compartment", pl.col("share") * on_highway), held])
    return (
        oil.join(shares, on="road_type", maintain_order="left_right")
        .with_columns(pl.col("oil_kg") * pl.col("share"))
        .drop("share")
    )
