"""The stages of the flow spills."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.figures import figure, first_of
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.arithmetic.emissions import as_emissions, total_kg
from uitstoot.tasks.ingest.reports import reports_table
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.spills.method import (
    AVERAGE,
    EXCLUDED,
    SpillParameters,
    activity,
    estimate_spills,
    ratios_to_average,
    with_profile,
)
from uitstoot.tasks.stages import spill_rows
from uitstoot.tasks.stages.reading import origin_of, own_or_reports
from uitstoot.tasks.system import progress


@dataclass(frozen=True)
class YearSpills:
    # Those of mineral oil, with their `profile`.
    rows: pl.DataFrame
    draft: Result


def choose_spills(run: Run, parameters: Parameters, own: Table | None) -> YearSpills:
    method, draft = SpillParameters.of(parameters), Result()
    if own:
        own, judged = spill_rows.settled(own, method, run.settings.like_spills)
        spill_rows.describe_verdicts(draft, judged.filter(year=run.year), run.settings.like_spills, method.constants)
    table = own_or_reports(run, own, reports_table("spills"), draft)
    rows = with_profile(table.rows, method)
    excluded = rows.filter(profile=EXCLUDED)
    account = table.account.after(out_of_scope=excluded.height)
    account.enforce(run.settings.max_rejected)
    draft.inputs.append((table.source, account))
    if excluded.height:
        draft.assume(
            "other_liquids_left_out",
            f"{excluded['spilled_kg'].sum():,.0f} kg of bilge water or other liquids is left out.",
        )
    spill_rows.warn_of_gaps(draft, rows, run.year, method.constants)
    progress.tell(f"{rows['spilled_kg'].sum():,.0f} kg spilled in {run.year}, from {origin_of(table)}.")
    return YearSpills(rows.filter(pl.col("profile") != EXCLUDED), draft)


def estimate_emissions(run: Run, parameters: Parameters, spills: YearSpills) -> Result:
    method, result = SpillParameters.of(parameters), Result.after(spills.draft)
    oil = activity(spills.rows, from_products=run.settings.spill_profile == "from-products")
    if oil.is_empty():
        oil = pl.DataFrame([(None, AVERAGE, 0.0, 0.0, 0.0)], schema=oil.schema, orient="row")
    if not oil["oil_kg"].sum():
        result.warn(
            "no_oil_spilled", f"By spills, no mineral oil was left in the water in {run.year}. Check that it is whole."
        )
    by_area = estimate_spills(oil, method)
    totals = by_area.group_by("substance", "compartment", maintain_order=True).agg(pl.sum("emission_kg"))
    emissions = as_emissions(totals, run.year, "spills")
    result.tables = {"emissions": emissions, "activity": oil, "by_area": by_area}
    result.headline("mineral oil", total_kg(emissions, substance="mineral_oil"), "kg")
    result.headline("naphthalene", total_kg(emissions, substance="naphthalene"), "kg")
    if set(oil["profile"]) == {AVERAGE}:
        result.assume("spill_profile", "The PAH profile is the published one (table 3).")
    else:
        result.assume(
            "spill_profile",
            "The PAH profile is derived from the products spilled (table 2, with its estimates in italics); "
            "oil without a profile of its own takes table 3. --spill-profile published uses table 3 for all.",
        )
        _compare_with_table_3(result, ratios_to_average(oil, method), method.constants.pah_warning_factor)
    return result


def _compare_with_table_3(result: Result, ratios: dict[str, float], warning_factor: float) -> None:
    if not ratios:
        return
    result.figures["ratio_to_table_3"] = ratios
    times = {name: f"{figure(ratios[name], 2)} times the {name}" for name in sorted(ratios, key=ratios.__getitem__)}
    ranked = list(times.values())
    result.assume("ratio_to_table_3", f"Against table 3, the products give from {ranked[0]} to {ranked[-1]}.")
    if far := [times[name] for name in times if ratios[name] > warning_factor or ratios[name] * warning_factor < 1]:
        result.warn(
            "profile_far_from_table_3",
            f"The products give {first_of(far[::-1], 4)} of table 3, on which the report's years rest. "
            "Check how they are named. To continue that series, add --spill-profile published.",
        )
