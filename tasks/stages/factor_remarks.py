"""What a result of factors says of itself: its years, cars' fuel mix, and what it lacks."""

from collections.abc import Collection

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.result import Result
from uitstoot.schemas.vocabulary import CAR_II_SUBSTANCES, PASSED_THROUGH, SPEED_TYPES, VEHICLE_CLASSES
from uitstoot.tasks.factors.parameters import COPERT_QUANTITY, FOLLOWS_VOC, FactorConstants, FactorParameters
from uitstoot.tasks.factors.years import FactorYears
from uitstoot.tasks.stages.lending import describe_fuel_mix
from uitstoot.tasks.traffic.fuel_mix import IS_CAR, fuel_shares
from uitstoot.tasks.traffic.structure import Loan


def describe_years(draft: Result, year: int, years: list[int], known: FactorYears) -> None:
    if forecasts := set(years).intersection(known.forecasts or ()):
        draft.assume("factors_of_forecasts", f"The fleet factors of {spans(forecasts)} are forecasts.")
    if known.must_guess_for(year):
        end = known.end_of_inventory
        taken = f"the inventory was taken to end in {end}" if end else "none was taken to end the inventory"
        draft.warn(
            "forecast_years_guessed",
            f"fleet_factors does not say which years are forecasts, and {taken}. That decides the factors of {year}. "
            "Add a column forecast, with yes or no.",
        )


def describe_mix(draft: Result, year: int, mix: pl.DataFrame, given: pl.DataFrame) -> None:
    """`mix` holds the rows of mileage that serve the year, and `given` its fleet factors."""
    describe_fuel_mix(draft, year, mix, may_warn=_goes_by_fuel(given))
    draft.assume(
        "petrol_stands_in",
        "Where fleet_factors has no row for them, CNG cars take petrol's factors, and electric cars its wear.",
    )
    if substances := _burnt_by_electric_cars(given, fuel_shares(mix)):
        draft.warn(
            "electric_cars_burn",
            f"Electric cars take the combustion factor with no fuel for {', '.join(substances)} in {year}. "
            "If that is meant for the other fuels only, add rows of 0 for electric.",
        )


def warn_of_old_mix(draft: Result, year: int, loan: Loan, given: pl.DataFrame, constants: FactorConstants) -> None:
    most_years = constants.mix_of_2006_years if loan.origin == "report" else constants.mix_of_mileage_years
    if abs(year - loan.year) > most_years and _goes_by_fuel(given):
        draft.warn(
            "old_fuel_mix",
            f"The factors of {year} rest on cars' fuel mix of {loan.year}. Give traffic by fuel, or mileage with "
            "total_km_mln by fuel, which `uitstoot fetch cbs` gets for the years from 2018.",
        )


def _goes_by_fuel(given: pl.DataFrame) -> bool:
    """With one factor for all fuels, the mix only weighs the COPERT ratios, which are much alike."""
    return given.filter(IS_CAR, pl.col("fuel").is_not_null() | (pl.col("substance") == "voc")).height > 0


def _burnt_by_electric_cars(given: pl.DataFrame, fuels: Collection[str]) -> list[str]:
    """A row with no fuel that stands beside rows by fuel is no mean of all cars."""
    fuel = pl.col("fuel")
    groups = given.filter(IS_CAR, process="combustion").group_by("substance", "road_type")
    found = groups.agg(unclear=fuel.is_null().any() & fuel.is_not_null().any() & ~(fuel == "electric").any())
    return sorted(set(found.filter("unclear")["substance"])) if "electric" in fuels else []


def check_plausible(result: Result, factors: pl.DataFrame, constants: FactorConstants) -> None:
    highest = dict(factors.group_by("substance").agg(pl.max("factor_g_km")).sort("substance").rows())
    if not any(highest.values()):
        raise InputError("fleet_factors: every factor that the year rests on is 0.\nFill them in.")
    if zero := [name for name, g_km in highest.items() if not g_km]:
        result.warn(
            "factors_all_zero", f"Every factor of {', '.join(zero)} is 0. Fill them in, or leave the substance out."
        )
    pollutants = {name: g_km for name, g_km in highest.items() if name != "co2"}
    if high := [
        f"{g_km:,.0f} g/km of {name}" for name, g_km in pollutants.items() if g_km > constants.warning_from_g_km
    ]:
        result.warn("factors_too_high", f"No traffic emits {', '.join(high)}. Check the unit of fleet_factors.")


def describe_factors(
    result: Result, factors: pl.DataFrame, years: list[int], lacking: pl.DataFrame, method: FactorParameters
) -> None:
    """`lacking` has the classes that were made without one of their vehicle types."""
    partial = dict(
        lacking.group_by("vehicle_class", maintain_order=True)
        .agg(pl.col("vehicle_type").unique(maintain_order=True))
        .rows()
    )
    result.figures |= {"partial": bool(partial), "partial_classes": list(partial)}
    for name, types in partial.items():
        result.assume("partial_class", f"The class {name} is partial: {result.account_of('traffic').lacks(*types)}.")
    result.headline("emission factors" + (" (partial)" if partial else ""), factors.height, "")
    for value in factors.filter(vehicle_class="light", speed_type="urban_normal", substance="nox")["factor_g_km"]:
        result.headline(
            "NOx, light traffic in town" + (" (partial)" if "light" in partial else ""), max(value, 0), "g/km"
        )
    if len(years) == 3:
        result.assume(
            "factors_between_years",
            f"The factors are interpolated from {years[1] + 1} and {years[2]}. The inventory ends in "
            f"{years[1]}, so {years[1] + 1} is extrapolated from {years[0]} and {years[1]}.",
        )
    if len(years) == 2:
        result.assume("factors_between_years", f"The factors are {factors['basis'][0]} from {years[0]} and {years[1]}.")
    if (factors["factor_g_km"] < 0).any():
        result.warn("factors_below_zero", "Some factors extrapolate to below zero, and were set to zero.")
    if (factors["processes"] == "differ by year").any():
        result.warn(
            "processes_differ",
            f"{' and '.join(map(str, years))} do not cover the same processes, so their trend is distorted.",
        )
    for column, values in (
        ("substance", CAR_II_SUBSTANCES),
        ("vehicle_class", VEHICLE_CLASSES),
        ("speed_type", SPEED_TYPES[:5]),
    ):
        if absent := [value for value in values if value not in factors[column]]:
            result.assume("factors_left_out", f"Left out for want of factors or kilometres: {', '.join(absent)}.")
    if passed := [name for name in PASSED_THROUGH if name in factors["substance"]]:
        result.assume(
            "no_speed_ratios",
            f"The report has no speed ratios for {', '.join(passed)}. Their factors by road type pass through "
            "unchanged, as urban_normal, rural and highway.",
        )
    if factors.filter(substance="pm10", processes="combustion").height:
        result.assume("pm10_without_wear", "The factors of pm10 are those of combustion. fleet_factors has no wear.")
    if without := sorted(set(factors.filter(~pl.col("processes").str.contains("combustion|differ"))["substance"])):
        result.warn(
            "factors_without_combustion",
            f"Factors of {', '.join(without)} hold no combustion, so they are not the whole emission.",
        )
    if absent := [limit for limit in SPEED_TYPES[5:] if limit not in factors["speed_type"]]:
        result.assume(
            "no_highway_ratios",
            f"{', '.join(absent)} are left out: TNO's ratios are not printed. Give them in factors_highway_ratios.csv.",
        )
    shared = [
        name
        for name in COPERT_QUANTITY
        if name in factors["substance"] and FOLLOWS_VOC.get(name, name) not in method.lorry_ratios["substance"]
    ]
    if shared and factors["vehicle_class"].is_in(["medium", "heavy"]).any():
        result.assume(
            "no_lorry_ratios",
            f"The lorry classes share one combustion factor for {', '.join(shared)}: their ratios are not printed. "
            "Give them in factors_lorry_ratios.csv.",
        )
