"""Fills the years that have no result, in the ways of IPCC (2006), volume 1, chapter 5."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from statistics import fmean

from uitstoot.schemas.figures import spans
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.series import SeriesConstants
from uitstoot.schemas.settings import Filling
from uitstoot.schemas.vocabulary import COMPARTMENTS

# A substance and a compartment.
Key = tuple[str, str]
MARKS = ("partial", "provisional", "synthetic")


@dataclass(frozen=True)
class YearFigures:
    """One source in one year."""

    year: int
    # None for what is not estimated.
    amounts_kg: Mapping[Key, float | None]
    basis: str = "computed"
    # Those of MARKS that it has.
    marks: frozenset[str] = frozenset()
    # Figures of two editions lie on no one line.
    edition: str | None = None
    # Of a filled year. The same words serve all years that are filled alike.
    how: str = ""
    # Where it is interpolated or extrapolated, it is the sum of these years' figures, each times its weight.
    weights: Mapping[int, float] = field(default_factory=dict)

    def kg_of(self, substance: str, compartments: Collection[str] = COMPARTMENTS) -> float | None:
        amounts = [kg for (name, where), kg in self.amounts_kg.items() if name == substance and where in compartments]
        return None if not amounts or None in amounts else sum(filter(None, amounts), 0.0)

    @property
    def total_kg(self) -> float:
        return sum(kg or 0 for kg in self.amounts_kg.values())


@dataclass(frozen=True)
class Splice:
    """IPCC's overlap: an older series, times the mean of (ours ÷ theirs) over the years that both have."""

    older: Mapping[int, YearFigures]
    ratios: Mapping[int, float]
    marks: frozenset[str]

    @classmethod
    def of(cls, results: Mapping[int, YearFigures], older: Mapping[int, YearFigures]) -> "Splice | None":
        both = sorted(results.keys() & older.keys())
        ratios = {year: results[year].total_kg / older[year].total_kg for year in both}
        return cls(older, ratios, _marks_of(side[year] for side in (results, older) for year in both)) if both else None

    @property
    def ratio(self) -> float:
        return fmean(self.ratios.values())

    def figures_of(self, year: int) -> YearFigures:
        theirs = self.older[year]
        how = f"Spliced: the official figure × {self.ratio:.4g}, the mean ratio of ours to it in {spans(self.ratios)}."
        amounts_kg = {key: kg and kg * self.ratio for key, kg in theirs.amounts_kg.items()}
        return YearFigures(year, amounts_kg, "spliced", theirs.marks | self.marks, how=how + theirs.how)


@dataclass(frozen=True)
class SourceSeries:
    source: str
    results: Mapping[int, YearFigures]
    splice: Splice | None
    filling: Filling
    constants: SeriesConstants
    # The rows of a source that has no result at all.
    keys: Sequence[Key]

    def figures_of(self, year: int) -> YearFigures:
        if not self.results:
            return self._not_estimated(year, f"{self.source} has no result in any year. Run it for one")
        if year in self._anchors:
            return self._anchors[year]
        earlier, later = [one for one in self._anchors if one < year], [one for one in self._anchors if one > year]
        if earlier and later:
            return self._between(year, self._anchors[max(earlier)], self._anchors[min(later)])
        return self._beyond(year, self._anchors[max(earlier) if earlier else min(later)])

    @cached_property
    def _anchors(self) -> dict[int, YearFigures]:
        """The years that have a figure of their own."""
        if not self.splice:
            return dict(self.results)
        wanted = (year for year in self.splice.older if self._method_for(year) in (None, "splice"))
        return {year: self.splice.figures_of(year) for year in wanted} | dict(self.results)

    def _side_of(self, year: int) -> str | None:
        return "before" if year < min(self.results) else "after" if year > max(self.results) else None

    def _method_for(self, year: int) -> str | None:
        return getattr(self.filling, side) if (side := self._side_of(year)) else None

    def _between(self, year: int, first: YearFigures, last: YearFigures) -> YearFigures:
        if first.edition != last.edition:
            return self._not_estimated(year, f"{first.year} and {last.year} are of different editions. Run one again")
        share = (year - first.year) / (last.year - first.year)
        how = f"Interpolated on a straight line between {first.year} and {last.year}."
        return self._weighted(year, "interpolated", {first.year: 1 - share, last.year: share}, how)

    def _beyond(self, year: int, nearest: YearFigures) -> YearFigures:
        side, method = self._side_of(year), self._method_for(year)
        setting = f'[series.{self.source}] has {side} = "{method}"'
        end = min(self.results) if side == "before" else max(self.results)
        if method == "trend":
            return self._on_trend(year, self.results[end], setting)
        if method == "hold" or (method is None and abs(year - end) <= self.constants.held_years):
            how = f"Extrapolated: held at {nearest.year}" + (f", since {setting}." if method else ".")
            return self._weighted(year, "extrapolated", {nearest.year: 1}, how)
        if method:
            lacks = ", and no older series has the year" if method == "splice" else ""
            return self._not_estimated(year, setting + lacks)
        or_official = ", or give official for this year and one with a result" if self.source == "co2" else ""
        return self._not_estimated(
            year,
            f"over {self.constants.held_years:g} years {side} the {'first' if side == 'before' else 'last'} result, "
            f'of {end}. To fill it, set {side} = "hold" or "trend" under [series.{self.source}]{or_official}',
        )

    def _on_trend(self, year: int, end: YearFigures, setting: str) -> YearFigures:
        """From the nearest result on, by the least-squares slope of the nearest few."""
        by_distance = sorted(self.results.values(), key=lambda one: abs(one.year - end.year))
        alike = [one.year for one in takewhile(lambda one: one.edition == end.edition, by_distance)]
        fitted = [one for at, one in enumerate(alike) if at < 2 or abs(one - end.year) < self.constants.trend_years]
        if len(fitted) < 2:
            return self._not_estimated(year, f"{setting}, and a trend needs two results of one edition")
        mean = fmean(fitted)
        spread = sum((one - mean) ** 2 for one in fitted)
        weights = {one: (one == end.year) + (year - end.year) * (one - mean) / spread for one in sorted(fitted)}
        how = f"Extrapolated from {end.year} along the trend of {spans(fitted)}, since {setting}."
        return self._weighted(year, "extrapolated", weights, how)

    def _weighted(self, year: int, basis: str, weights: Mapping[int, float], how: str) -> YearFigures:
        """A substance that one of the years lacks is not estimated. No amount goes below zero."""
        anchors = [self._anchors[one] for one in weights]
        amounts_kg: dict[Key, float | None] = {}
        for key in dict.fromkeys(key for one in anchors for key in one.amounts_kg):
            known = [kg * weights[one.year] for one in anchors if (kg := one.amounts_kg.get(key)) is not None]
            amounts_kg[key] = max(sum(known), 0.0) if len(known) == len(anchors) else None
        return YearFigures(year, amounts_kg, basis, _marks_of(anchors), anchors[0].edition, how, weights)

    def _not_estimated(self, year: int, why: str) -> YearFigures:
        nearest = min(self.results.values(), key=lambda one: abs(one.year - year), default=None)
        blank = dict.fromkeys(nearest.amounts_kg if nearest else self.keys)
        return YearFigures(year, blank, "not_estimated", how=f"Not estimated: {why}.")

    def warnings(self, filled: Sequence[YearFigures]) -> Iterator[Note]:
        """Of the years that were asked for."""
        if self.splice and any(one.basis == "spliced" for one in filled):
            low, high = min(self.splice.ratios.values()), max(self.splice.ratios.values())
            if high > (1 + self.constants.drift_warning_share) * low:
                yield warning(
                    "splice_drifts",
                    f"The ratio of {self.source} to the official figure drifts from {low:.3g} to {high:.3g} over "
                    f"{spans(self.splice.ratios)}, so the spliced years are less sure. Compute more of them.",
                )
            if not 1 / self.constants.level_warning_factor <= self.splice.ratio <= self.constants.level_warning_factor:
                yield warning(
                    "splice_far_off",
                    f"{self.source} is {self.splice.ratio:.3g} times the official figure, so the two are not of the "
                    "same cars, and the spliced years mean little. For a sample of the country use --raise-to-totals; "
                    "for a fleet of your own take official away.",
                )
        if self.results and not self.splice and "splice" in (self.filling.before, self.filling.after):
            text = f"{self.source} cannot be spliced. Only co2 can, on an input official that has one of its years."
            yield warning("cannot_splice", text)
        if len(editions := {one.edition: None for one in self.results.values()}) > 1:
            text = f"{self.source} is of different editions: {'; '.join(map(str, editions))}. Run all years alike."
            yield warning("editions_differ", text)
        sunk = [one.year for one in filled if one.basis == "extrapolated" and len(one.weights) > 1 and not one.total_kg]
        if sunk:
            text = f"The trend of {self.source} reaches zero, and is held there in {spans(sunk)}. Consider hold."
            yield warning("trend_reaches_zero", text)


def _marks_of(years: Iterable[YearFigures]) -> frozenset[str]:
    return frozenset().union(*(one.marks for one in years))
