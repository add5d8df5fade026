"""How a year without a result got its figure in the series."""

from uitstoot.schemas.names import MAIN_SUBSTANCE
from uitstoot.tasks.review.explain.sections import Section
from uitstoot.tasks.review.explain.total import Rows, choose, number
from uitstoot.tasks.review.series_table import basis_in_words
from uitstoot.tasks.series.method import SourceSeries, Splice, YearFigures


def explain_filled(series: SourceSeries, year: int, substance: str | None, compartment: str | None) -> list[Section]:
    filled = series.figures_of(year)
    substance = choose(substance or MAIN_SUBSTANCE[series.source], (name for name, _ in filled.amounts_kg), "substance")
    compartments = [where for name, where in filled.amounts_kg if name == substance]
    if compartment:
        compartments = [choose(compartment, compartments, "compartment")]

    def shown(one: YearFigures, of: list[str] = compartments, times: float = 1) -> str:
        return "not estimated" if (kg := one.kg_of(substance, of)) is None else number(kg * times)

    if series.splice and filled.basis == "spliced":
        sections = _splice(series, series.splice, filled)
    else:
        anchors = [(series.figures_of(one), weight) for one, weight in filled.weights.items()]
        rows: Rows = [
            (one.year, basis_in_words(one), shown(one), number(weight), shown(one, times=weight))
            for one, weight in anchors
        ]
        notes = [filled.how, *(["No amount goes below zero."] if min(filled.weights.values()) < 0 else [])]
        sections = [Section("Calculation", ("Year", "Basis", "kg", "× weight", "= kg"), rows, notes)]
    totals: Rows = [(name, shown(filled, [name])) for name in compartments]
    if len(compartments) > 1:
        totals.append(("all", shown(filled)))
    return [*sections, Section(f"In the series: {substance}", ("Compartment", "kg"), totals)]


def _splice(series: SourceSeries, splice: Splice, filled: YearFigures) -> list[Section]:
    both: Rows = [
        (year, number(series.results[year].total_kg), number(splice.older[year].total_kg), number(ratio))
        for year, ratio in splice.ratios.items()
    ]
    row = (number(splice.older[filled.year].total_kg), number(splice.ratio), number(filled.total_kg))
    return [
        Section("The years that both have", ("Year", "Computed, kg", "÷ official, kg", "= ratio"), both),
        Section("Calculation", (f"Official in {filled.year}, kg", "× mean ratio", "= kg"), [row], [filled.how]),
    ]
