"""The stages of the flow uncertainty."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.names import MAIN_SUBSTANCE, SOURCES
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.co2.remarks import RESTS_ON
from uitstoot.tasks.system import progress
from uitstoot.tasks.uncertainty.method import Term, intervals


@dataclass(frozen=True)
class Sampling:
    draws: float
    seed: float
    disagreement_warning_share: float


@dataclass(frozen=True)
class Terms:
    by_source: dict[str, list[Term]]
    draft: Result


def choose_terms(run: Run, parameters: Parameters) -> Terms:
    draft = Result()
    terms = {source: _terms_of(parameters, one.manifest, draft) for source, one in run.upstream.items()}
    progress.tell("; ".join(f"{source}: {', '.join(one.name for one in its)}" for source, its in terms.items()))
    return Terms(terms, draft)


def _terms_of(files: Parameters, manifest: Manifest, result: Result) -> list[Term]:
    """The terms of a source, by the edition that its result was made with."""
    edition = manifest.settings["edition"]
    rows = files["uncertainty_terms"].filter(pl.col("edition").fill_null(edition) == edition)
    rows = files.require("uncertainty_terms", rows, "emission_source", [manifest.flow]).filter(
        emission_source=manifest.flow
    )
    letters = sorted(set(rows["quality_class"].drop_nulls()))
    classes = files.require("uncertainty_classes", files["uncertainty_classes"], "quality_class", letters)
    percents = dict(classes.select("quality_class", "percent").iter_rows())
    if letters:
        mapping = ", ".join(f"{letter} = {percents[letter]:g}%" for letter in letters)
        result.assume(
            "quality_classes_estimated",
            f"The report on {manifest.flow} gives letters only. Their percentages are estimated: {mapping}.",
        )
    if manifest.flow == "co2":
        result.assume("no_term_for_missing_cars", "Cars that are missing from the register have no term.")
    terms = []
    for name, acts_on, percent, letter in (
        rows.select("term", "acts_on", "percent", "quality_class").sort("term").rows()
    ):
        size = percents[letter] if letter else percent
        if acts_on in RESTS_ON:
            size, acts_on = _on_its_share(acts_on, size, manifest, result), "amount"
        terms.append(Term(name, acts_on, size))
    return terms


def _on_its_share(part: str, percent: float, manifest: Manifest, result: Result) -> float:
    """A term for the part of the CO₂ that rests on an estimate. A result knows its own filled-in kilometres best."""
    share, ground = manifest.figures["co2_share_on"][part], "an estimate"
    if part == "filled_km" and (kilometres := manifest.figures.get("kilometres")):
        percent = 100 * kilometres["filled_error_share"]
        ground = "by the back-test" if kilometres.get("backtest") else "an estimate"
    if share and percent:
        result.assume(
            "margin_of_estimated_share",
            f"The {share:.0%} of CO₂ that rests on {RESTS_ON[part]} is taken as ±{round(percent, 1):g}%, {ground}.",
        )
    return float(percent * share)


def draw_intervals(run: Run, parameters: Parameters, terms: Terms) -> Result:
    result, sampling = Result.after(terms.draft), parameters.constants("uncertainty_constants", Sampling)
    if not 1000 <= sampling.draws <= 10_000_000:
        raise parameters.error("uncertainty_constants", "draws must be from 1,000 to 10,000,000")
    parts = [
        intervals(stored.table("emissions"), source, terms.by_source[source], int(sampling.seed), int(sampling.draws))
        for source, stored in run.upstream.items()
    ]
    rows = pl.concat(part[0] for part in parts).select(pl.lit(run.year, pl.Int32).alias("year"), pl.all())
    totals = rows.filter(pl.col("compartment").is_null()).drop("compartment")
    result.tables = {
        "intervals": rows.drop_nulls("compartment"),
        "totals": totals,
        "contributions": pl.concat(part[1] for part in parts),
    }
    for source in run.upstream:
        total = totals.filter(source=source, substance=MAIN_SUBSTANCE[source]).row(0, named=True)
        if own := run.upstream[source].manifest.figures.get("own_fleet"):
            # The interval goes with the headline, in which no share by territory plays a part.
            kept = [term for term in terms.by_source[source] if term.name != "territory"]
            emissions = run.upstream[source].table("emissions").head(1).with_columns(emission_kg=own["co2_kg"])
            found = intervals(emissions, source, kept, int(sampling.seed), int(sampling.draws))[0]
            total = result.figures["own_fleet"] = found.filter(pl.col("compartment").is_null()).row(0, named=True)
        result.headline(f"{source}, 95% from", total["low_kg"], "kg")
        result.headline(f"  to (mostly {term})" if (term := total["largest_term"]) else "  to", total["high_kg"], "kg")
        if SOURCES[source].is_partly_held:
            result.assume(
                "interval_of_released",
                f"The interval of {source} is that of what is released, without what porous asphalt holds.",
            )
        simulated, propagated = total["monte_carlo_percent"], total["propagation_percent"]
        if abs(simulated - propagated) > sampling.disagreement_warning_share * propagated + 1e-6:
            result.warn(
                "intervals_disagree",
                f"For {source}, Monte Carlo gives ±{simulated:.0f}% and error propagation ±{propagated:.0f}%.",
            )
    return result
