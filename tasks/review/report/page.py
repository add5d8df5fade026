"""The report: one HTML file that needs no network. It is made from totals and manifests, which hold no plates."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from uitstoot.schemas.figures import amount, figure, headlines, spans
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.vocabulary import MAIN_SUBSTANCE
from uitstoot.tasks.arithmetic.emissions import RELEASED, total_kg
from uitstoot.tasks.co2.fuel_sold import CRF_CODE
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.export.layouts import co2_tables
from uitstoot.tasks.review.report import charts
from uitstoot.tasks.review.report.drawing import Chart, words
from uitstoot.tasks.review.report.kilometres import kilometre_charts
from uitstoot.tasks.review.report.maps import maps_of
from uitstoot.tasks.review.report.series import TITLES, interval_of, time_series
from uitstoot.tasks.stages.needs import NEEDS
from uitstoot.tasks.system.files import written_whole


def _headline(selection: Selection, stored: Stored) -> dict[str, Any]:
    manifest, emissions = stored.manifest, stored.table("emissions")
    substance = MAIN_SUBSTANCE[manifest.flow]
    return {
        "manifest": manifest,
        "title": TITLES[manifest.flow] + " (partial)" * manifest.partial,
        "kg": total_kg(emissions, RELEASED, substance=substance),
        "held_kg": total_kg(emissions, ~RELEASED, substance=substance),
        "interval": interval_of(selection, manifest.year, manifest.flow),
    }


def charts_of(results: dict[str, Stored]) -> list[Chart]:
    drawn = []
    if co2 := results.get("co2"):
        drawn += [charts.co2_by_fuel_and_age(co2), charts.norm_against_real_world(co2), *kilometre_charts(co2)]
    if leakage := results.get("leakage"):
        drawn.append(charts.way_of_the_oil(leakage))
    if (spatial := results.get("spatial")) and spatial.has("shapes"):
        drawn += maps_of(spatial)
    if factors := results.get("factors"):
        drawn += charts.factors_against_speed(factors)
    return drawn


def _estimated_files(stored: Stored) -> list[str]:
    return [name for name, rows in stored.parameters().items() if any(row["basis"] == "estimated" for row in rows)]


def write_report(outputs: Path, years: list[int], to: str | None = None) -> Path:
    """`to` is the file, or else its folder: one that is there, has no suffix, or ends in a slash."""
    selection = Selection.of(outputs, years)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(amount=amount, figure=figure, words=words, headlines=headlines)
    template = environment.from_string(files("uitstoot.tasks.review.report").joinpath("page.html").read_text("utf-8"))
    page = template.render(
        years=spans(selection.by_year),
        selection=selection,
        synthetic=[one.manifest for one in selection.results() if one.manifest.synthetic],
        cards=[_headline(selection, stored) for stored in selection.results(*SOURCES)],
        series=[time_series(selection, source) for source in SOURCES if selection.results(source)],
        charts_of=charts_of,
        co2_tables=co2_tables,
        estimated_files=_estimated_files,
        needs=NEEDS,
        crf_code=CRF_CODE,
    )
    file = Path(to).expanduser() if to else outputs
    if not to or to.endswith("/") or file.is_dir() or not file.suffix:
        file /= f"report_{selection.name}.html"
    with written_whole(file) as draft:
        draft.write_text(page, encoding="utf-8")
    return file
