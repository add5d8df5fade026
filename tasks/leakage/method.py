"""Emissions from leaked engine oil (Deltares and TNO, 2016, sections 2 to 7 and appendix 1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.schemas.vocabulary import ZERO_EMISSION_FUELS
from uitstoot.tasks.arithmetic.emissions import speciate
from uitstoot.tasks.leakage.ages import VEHICLE, mean_weights, with_age_weight
from uitstoot.tasks.leakage.parameters import LeakageParameters
from uitstoot.tasks.traffic.structure import STRUCTURE_YEAR, Traffic

KM, WEIGHTED_KM = pl.col("km_mln"), pl.col("km_mln") * pl.col("age_weight")
MEAN_WEIGHT = WEIGHTED_KM.sum() / KM.sum()
IS_ELECTRIC = pl.col("fuel").is_in(ZERO_EMISSION_FUELS)


@dataclass(frozen=True)
class Leakage:
    # Per vehicle type and fuel: `km_mln`, `age_weight`, `age_mix`, `oil_kg` and `rural_share`.
    vehicles: pl.DataFrame
    emissions: pl.DataFrame
    used_printed_rural_share: bool
    # So much is missing that the mean rate of all traffic does not hold.
    used_rates_by_type: bool
    # What electric kilometres add to the total if they count in full. Age weights may share it out to others.
    electric_adds_kg: float


def estimate_leakage(traffic: Traffic, by_age: Mapping[str, pl.DataFrame], method: LeakageParameters) -> Leakage:
    """`by_age` holds kilometres by build year, best source first. Those of 2006 serve for the rest."""
    mixes = {
        name: mean_weights(rows, method.age_weights) for name, rows in {**by_age, "2006": method.ages_2006}.items()
    }
    in_2006 = with_age_weight(_by_vehicle(method.traffic_2006), {"2006": mixes["2006"]})
    vehicles = with_age_weight(_by_vehicle(traffic.cells), mixes).with_columns(
        pl.col("age_weight").fill_null(in_2006.select(MEAN_WEIGHT).item()), pl.col("age_mix").fill_null("mean of 2006")
    )
    missing_share = in_2006.select(
        WEIGHTED_KM.filter(pl.col("vehicle_type").is_in(traffic.missing_types)).sum() / WEIGHTED_KM.sum()
    ).item()
    by_type = missing_share > method.constants.minor_types_share
    if by_type:
        vehicles = with_rates_of_2006(vehicles, in_2006, mixes["2006"])
    else:
        vehicles = vehicles.with_columns(relative_rate=1.0, relative_weight="age_weight")
    oil_mg_km = method.constants.oil_mg_km
    electric_adds_kg = vehicles.filter(IS_ELECTRIC).select((KM * pl.col("relative_rate")).sum()).item() * oil_mg_km
    vehicles = (
        vehicles.pipe(discount_electric, method.constants.electric_leak_share)
        .pipe(share_oil_by_vehicle, oil_mg_km)
        .pipe(with_rural_share, in_2006)
    )
    # The printed share is that of all traffic, and a user's own split by road overrides it.
    takes_printed_share = traffic.roads_of_2006 and not by_type
    if takes_printed_share:
        vehicles = meet_rural_share(vehicles, printed_rural_share(in_2006, method))
    emissions = (
        vehicles.pipe(split_over_roads, method.constants.urban_share)
        .pipe(route_to_compartments, method.routes, method.released_share)
        .pipe(speciate, method.profile)
    )
    columns = (*VEHICLE, "km_mln", "age_weight", "age_mix", "oil_kg", "rural_share")
    return Leakage(vehicles.select(columns), emissions, takes_printed_share, by_type, electric_adds_kg)


def _by_vehicle(cells: pl.DataFrame) -> pl.DataFrame:
    on_road = {f"{road}_km_mln": KM.filter(pl.col("road_type") == road).sum() for road in ("rural", "highway")}
    return cells.group_by(VEHICLE, maintain_order=True).agg(KM.sum(), **on_road)


def _share_of(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole > 0).then(part / whole)


def with_rates_of_2006(vehicles: pl.DataFrame, in_2006: pl.DataFrame, mix_2006: pl.DataFrame) -> pl.DataFrame:
    """For traffic that lacks much. Each type brings in the rate that 2006 implies for it, against that of all traffic.

    It gets just that back at the ages of 2006, and more if it has aged more than the other types.
    """
    mean_2006 = in_2006.select(MEAN_WEIGHT).item()
    rates = in_2006.group_by("vehicle_type").agg(relative_rate=MEAN_WEIGHT / mean_2006)
    at_ages_of_2006 = with_age_weight(vehicles, {"2006": mix_2006}).select(MEAN_WEIGHT.over("vehicle_type")).to_series()
    then = pl.lit(at_ages_of_2006.fill_nan(0))
    return (
        vehicles.join(rates, on="vehicle_type", how="left", validate="m:1", maintain_order="left")
        .with_columns(pl.col("relative_rate").fill_null(1).fill_nan(1))
        .with_columns(relative_weight=pl.col("relative_rate") * _share_of(pl.col("age_weight"), then).fill_null(1))
    )


def discount_electric(vehicles: pl.DataFrame, leak_share: float) -> pl.DataFrame:
    """At 0 it is as if they had not driven, both for the total and for sharing it out."""
    counts_for = pl.when(IS_ELECTRIC).then(leak_share).otherwise(1.0)
    return vehicles.with_columns(pl.col("relative_rate", "relative_weight") * counts_for)


def share_oil_by_vehicle(vehicles: pl.DataFrame, oil_mg_km: float) -> pl.DataFrame:
    """The total is traffic times the leak rate; the age weights only share it out. mln km × mg/km is kg."""
    at_rate, weighted = KM * pl.col("relative_rate"), KM * pl.col("relative_weight")
    # If all vehicles are too young to leak, kilometres decide.
    share = pl.coalesce(_share_of(weighted, weighted.sum()), _share_of(at_rate, at_rate.sum()), 0.0)
    return vehicles.with_columns(oil_kg=at_rate.sum() * oil_mg_km * share)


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


def printed_rural_share(in_2006: pl.DataFrame, method: LeakageParameters) -> float:
    """On a straight line between the printed years, and level beyond them."""
    of_2006 = with_rural_share(in_2006, in_2006).select((pl.col("rural_share") * WEIGHTED_KM).sum() / WEIGHTED_KM.sum())
    years, shares = zip(*sorted(({STRUCTURE_YEAR: of_2006.item()} | method.rural_shares).items()), strict=True)
    return float(np.interp(method.year, years, shares))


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
