"""The stages of the flow factors."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.accounts import Account
from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.schemas.vocabulary import FACTOR_SUBSTANCES, SPEED_TYPES, VEHICLE_CLASSES
from uitstoot.tasks.factors.method import derive_factors, diesel_share_of_cars, in_order, modellers_table
from uitstoot.tasks.factors.parameters import COPERT_QUANTITY, FOLLOWS_VOC, FactorConstants, FactorParameters
from uitstoot.tasks.factors.years import KEY, for_year, years_needed
from uitstoot.tasks.ingest.reports import reports_table
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.fuel_mix import describe_mix, warn_of_old_mix, year_of_mix
from uitstoot.tasks.stages.reading import download_passed_over
from uitstoot.tasks.system import progress
from uitstoot.tasks.traffic.fuel_mix import fuel_shares, lacks_fuels_of_cars, with_fuel_shares
from uitstoot.tasks.traffic.structure import STRUCTURE_YEAR, complete


@dataclass(frozen=True)
class GivenYears:
    """The one, two or three years that the run's year rests on."""

    factors: dict[int, pl.DataFrame]
    traffic: dict[int, pl.DataFrame]
    # Cars' kilometres by fuel, for the years that take them from mileage.
    fuel_shares: dict[int, dict[str, float]]
    said: Result


def choose_years(
    run: Run, parameters: Parameters, table: Table, traffic: Table | None, mileage: Table | None
) -> GivenYears:
    said, reports = Result(), reports_table("traffic", run.settings.edition)
    constants = parameters.constants("factors_constants", FactorConstants)
    years = years_needed(
        run.year, {*table.rows["year"], *table.lost["year"].drop_nulls()}, constants.last_inventory_year
    )
    if not years:
        raise NoInputError(f"it lacks fleet_factors for {run.year}, around it, or for two years up to {run.year - 1}")
    of_years = table.rows.filter(pl.col("year").is_in(years))
    given = of_years.filter(pl.col("vehicle_type").is_in(parameters["factors_classes"]["vehicle_type"].implode()))
    account = table.used(of_years, years, run.settings.max_rejected)
    said.inputs.append((table.source, account.after(out_of_scope=of_years.height - given.height)))

    factors = {year: given.filter(year=year) for year in years}
    weights = {year: _traffic_for(run, year, factors[year], traffic, reports, said) for year in years}
    _account_for_traffic(run, weights, traffic, reports, said)
    rows = {year: one.rows.filter(year=its) for year, (one, its) in weights.items()}
    without_fuels = {year: one for year, (one, _) in weights.items() if lacks_fuels_of_cars(rows[year])}
    progress.tell(f"{run.year} rests on {given.height:,} fleet factors of {spans(years)}.")
    return GivenYears(factors, rows, _fuel_shares(run, without_fuels, factors, mileage, constants, said), said)


def derive_year(run: Run, parameters: Parameters, given: GivenYears) -> Result:
    """Writes `factors.csv` too."""
    method, result = FactorParameters.of(parameters, run.settings.edition), Result()
    result.include(given.said)
    structure = reports_table("traffic", run.settings.edition).rows.filter(year=STRUCTURE_YEAR)
    by_year = {}
    for year, rows in given.traffic.items():
        shares = given.fuel_shares.get(year)
        traffic = complete(rows, with_fuel_shares(structure, shares) if shares else structure)
        result.assumptions += traffic.assumptions()
        if absent := sorted(set(traffic.missing_types) & set(method.classes["vehicle_type"])):
            result.assumptions.append(
                f"Traffic has no {', '.join(absent)}, so their classes are weighted without them."
            )
        diesel_share = diesel_share_of_cars(traffic.cells)
        if diesel_share is None:
            diesel_share = diesel_share_of_cars(structure) or 0.0
            result.assumptions.append("Traffic has no petrol or diesel cars; those of 2006 weigh the COPERT ratios.")
        by_year[year], warnings = derive_factors(
            given.factors[year], traffic.cells, diesel_share, year, method, petrol_stands_in=bool(shares)
        )
        result.warnings += warnings

    factors = for_year(run.year, by_year)
    if factors.is_empty():
        raise InputError(
            "fleet_factors gives none of the six substances for any traffic.\n" + "\n".join(result.warnings)
        )
    _hold_to_reason(result, factors, parameters.constants("factors_constants", FactorConstants))
    _describe(result, factors, list(by_year), method)
    factors = in_order(
        factors.select(
            pl.lit(run.year, pl.Int32).alias("year"),
            *KEY,
            pl.col("factor_g_km").clip(0),
            "basis",
            "processes",
        )
    )
    result.tables["factors"] = factors
    modellers_table(factors.with_columns(synthetic=result.synthetic)).write_csv(run.folder / "factors.csv")
    return result


def _traffic_for(
    run: Run, year: int, given: pl.DataFrame, own: Table | None, reports: Table, said: Result
) -> tuple[Table, int]:
    """Emissions need their own year's kilometres. Factors only need weights, which the run's year can lend."""
    years = (year,) if given["emission_kg"].count() else (year, run.year)
    is_printed = reports.covers(year) or reports.covers(run.year)
    # What `fetch` wrote displaces none of the report's traffic.
    gives_way = is_printed and own and all(own.is_unasked_download(one) for one in years if own.covers(one))
    for table in (reports, own) if gives_way else (own, reports):
        for traffic_year in years:
            if table and table.covers(traffic_year):
                if table is reports or traffic_year != year:
                    whose = "report's traffic" if table is reports else "traffic"
                    said.assumptions.append(f"The factors of {year} are weighted by the {whose} of {traffic_year}.")
                return table, traffic_year
    raise NoInputError(f"it lacks traffic for {year}")


def _account_for_traffic(
    run: Run, weights: dict[int, tuple[Table, int]], own: Table | None, reports: Table, said: Result
) -> None:
    def account(table: Table, years: list[int]) -> Account:
        return table.used(
            table.rows.filter(pl.col("year").is_in(years)), years or [run.year], run.settings.max_rejected
        )

    own_years, printed = (sorted({year for its, year in weights.values() if its is one}) for one in (own, reports))
    if own:
        passed_over = [year for year in printed if own.is_unasked_download(year)]
        said.inputs.append((own.source, own.unused() if passed_over and not own_years else account(own, own_years)))
        if passed_over:
            said.assumptions.append(download_passed_over(own, passed_over))
    if printed:
        said.inputs.append((reports.source, account(reports, printed)))


def _fuel_shares(
    run: Run,
    traffic: dict[int, Table],
    factors: dict[int, pl.DataFrame],
    mileage: Table | None,
    constants: FactorConstants,
    said: Result,
) -> dict[int, dict[str, float]]:
    """`traffic` has the years for which it gives cars no fuel."""
    shares, used = {}, set()
    for year, table in traffic.items():
        its_year = year_of_mix(year, mileage, constants, is_printed=table.source.shipped and table.covers(year))
        if mileage and its_year:
            rows = mileage.rows.filter(year=its_year)
            shares[year] = fuel_shares(rows)
            used.add(its_year)
            describe_mix(said, year, rows, factors[year], constants)
        else:
            warn_of_old_mix(said, year, factors[year], constants)
    if mileage:
        rows = mileage.rows.filter(pl.col("year").is_in(used))
        account = mileage.used(rows, sorted({*used, *traffic}), run.settings.max_rejected) if used else mileage.unused()
        said.inputs.append((mileage.source, account))
    return shares


def _hold_to_reason(result: Result, factors: pl.DataFrame, constants: FactorConstants) -> None:
    highest = dict(factors.group_by("substance").agg(pl.max("factor_g_km")).sort("substance").rows())
    if not any(highest.values()):
        raise InputError("fleet_factors: every factor that the year rests on is 0.\nFill them in.")
    if zero := [name for name, g_km in highest.items() if not g_km]:
        result.warnings.append(f"Every factor of {', '.join(zero)} is 0. Fill them in, or leave the substance out.")
    if high := [f"{g_km:,.0f} g/km of {name}" for name, g_km in highest.items() if g_km > constants.warning_from_g_km]:
        result.warnings.append(f"No traffic emits {', '.join(high)}. Check the unit of fleet_factors.")


def _describe(result: Result, factors: pl.DataFrame, years: list[int], method: FactorParameters) -> None:
    result.headline("emission factors", factors.height, "")
    for value in factors.filter(vehicle_class="light", speed_type="urban_normal", substance="nox")["factor_g_km"]:
        result.headline("NOx, light traffic in town", max(value, 0), "g/km")
    if len(years) == 3:
        result.assumptions.append(
            f"The factors are interpolated from {years[1] + 1} and {years[2]}. The inventory is taken to end in "
            f"{years[1]}, so {years[1] + 1} is extrapolated from {years[0]} and {years[1]}."
        )
    if len(years) == 2:
        result.assumptions.append(f"The factors are {factors['basis'][0]} from {years[0]} and {years[1]}.")
    if (factors["factor_g_km"] < 0).any():
        result.warnings.append("Some factors extrapolate to below zero, and were set to zero.")
    if (factors["processes"] == "differ by year").any():
        result.warnings.append(
            f"{' and '.join(map(str, years))} do not cover the same processes, so their trend is distorted."
        )
    for column, values in (
        ("substance", FACTOR_SUBSTANCES),
        ("vehicle_class", VEHICLE_CLASSES),
        ("speed_type", SPEED_TYPES[:5]),
    ):
        if absent := [value for value in values if value not in factors[column]]:
            result.assumptions.append(f"Left out for want of factors or kilometres: {', '.join(absent)}.")
    if without := sorted(set(factors.filter(~pl.col("processes").str.contains("combustion|differ"))["substance"])):
        result.warnings.append(
            f"Factors of {', '.join(without)} hold no combustion, so they are not the whole emission."
        )
    if absent := [limit for limit in SPEED_TYPES[5:] if limit not in factors["speed_type"]]:
        result.assumptions.append(
            f"{', '.join(absent)} are left out: TNO's ratios are not printed. Give them in factors_highway_ratios.csv."
        )
    shared = [
        name
        for name in COPERT_QUANTITY
        if name in factors["substance"] and FOLLOWS_VOC.get(name, name) not in method.lorry_ratios["substance"]
    ]
    if shared and factors["vehicle_class"].is_in(["medium", "heavy"]).any():
        result.assumptions.append(
            f"The lorry classes share one combustion factor for {', '.join(shared)}: their ratios are not printed. "
            "Give them in factors_lorry_ratios.csv."
        )
