"""Holds a CO₂ result against CBS's own figure, which goes by kilometres in the Netherlands too."""

from uitstoot.schemas.inputs import Table
from uitstoot.schemas.result import Result
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.co2.year_tables import YearTables


def compare_with_official(run: Run, ours: Result, table: Table, tables: YearTables) -> Result:
    """The comparison changes no figure."""
    result, rows = Result(), table.rows.filter(year=run.year)
    result.include(ours)
    result.inputs.append((table.source, table.used(rows, [run.year], run.settings.max_rejected)))
    if rows.is_empty():
        result.assume(
            "official_lacks_year", f"official has no CO₂ of passenger cars in {run.year}, so no gap is stated."
        )
        return result

    co2_kg, km = ours.tables["summary"].filter(territory="all_in_nl").select("co2_kg", "km").sum().row(0)
    official_kg = rows["co2_mln_kg"].item() * 1e6
    found = result.figures["official"] = {"official_kg": official_kg, "gap": co2_kg / official_kg - 1}
    result.headline("official CO₂", official_kg, "kg")
    result.headline("gap to the official figure", 100 * found["gap"], "%", signed=True)
    if not (tables.official_km and km):
        if "sample" not in run.sources:
            result.assume(
                "no_gap_per_km", f"The gap per kilometre needs territory, or totals in mileage, for {run.year}."
            )
        return result

    g_km, official_g_km = 1000 * co2_kg / km, 1000 * official_kg / tables.official_km
    found |= {"g_km": g_km, "official_g_km": official_g_km, "gap_per_km": g_km / official_g_km - 1}
    result.headline(f"  per km: {g_km:.1f} g against {official_g_km:.1f}", 100 * found["gap_per_km"], "%", signed=True)
    return result
