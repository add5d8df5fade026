"""Why the change from one result to a later one is no trend. Every place that compares years asks here."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise

from matplotlib.axes import Axes

from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import Stored
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.drawing import GREY
from uitstoot.tasks.review.report.wording import in_english, signed
from uitstoot.tasks.series.method import YearFigures
from uitstoot.tasks.stages.inventory import _breaks, _figures_of


@dataclass(frozen=True)
class Break:
    label: str
    text: str
    of_edition: bool = False


@dataclass(frozen=True)
class Comparison:
    """Of a result with an earlier one."""

    before: Stored
    breaks: list[Break]

    @property
    def since(self) -> int:
        return self.before.manifest.year

    @property
    def crosses_editions(self) -> bool:
        return any(one.of_edition for one in self.breaks)

    def change(self, now_kg: float, then_kg: float | None) -> str:
        """Empty across editions. Across any other break it has a star, since a figure gets copied without its note."""
        if not then_kg or self.crosses_editions:
            return ""
        return signed(now_kg / then_kg - 1) + ("*" if self.breaks else "")


def comparison_of(selection: Selection, stored: Stored) -> Comparison | None:
    """With the last result before it that is as real or as synthetic."""
    made = stored.manifest
    for one in reversed(selection.results(made.flow)):
        if one.manifest.year < made.year and one.manifest.synthetic == made.synthetic:
            return Comparison(one, breaks_among([one, stored]).get(made.year, []))
    return None


def breaks_among(results: Iterable[Stored]) -> dict[int, list[Break]]:
    """Of one source's results, by the first year after the break."""
    stored = {one.manifest.year: one for one in results}
    figures = {year: _figures_of(one) for year, one in stored.items()}
    found = {
        now: [*_between({year: stored[year] for year in (then, now)}, figures)]
        for then, now in pairwise(sorted(stored))
    }
    return {year: breaks for year, breaks in found.items() if breaks}


def _between(pair: Mapping[int, Stored], figures: Mapping[int, YearFigures]) -> Iterator[Break]:
    then, now = (figures[year] for year in pair)
    if then.edition != now.edition:
        old, new = (translated(str(one.edition)) for one in (then, now))
        text = translated(
            "{then} follows edition {old}; {now} follows edition {new}.", then=then.year, old=old, now=now.year, new=new
        )
        yield Break(translated("other edition"), text, of_edition=True)
    # As if of one edition, which leaves the breaks in CBS's series.
    for note in _breaks(pair, dict.fromkeys(pair, now)).values():
        yield Break(translated("break in the series"), in_english(note))
    for year, other in ((then.year, now.year), (now.year, then.year)):
        only_its = _marks_of(pair[year]) - _marks_of(pair[other])
        if "partial" in only_its:
            text = translated("{year} covers part of the traffic, and {other} all of it.", year=year, other=other)
            yield Break(translated("partial against whole"), text)
        if "synthetic" in only_its:
            text = translated("{year} rests on invented inputs, and {other} does not.", year=year, other=other)
            yield Break(translated("synthetic against real"), text)
        if "not_national" in only_its:
            text = translated("{year} is no national total, unlike {other}.", year=year, other=other)
            yield Break(translated("other scope"), text)


def _marks_of(stored: Stored) -> set[str]:
    """The note, not the setting: under --no-national, a result on a report's own figures is still the country's."""
    made = stored.manifest
    is_local = any(note.code == "not_national" for note in made.notes)
    has = {"partial": made.partial, "synthetic": made.synthetic, "not_national": is_local}
    return {mark for mark, has_it in has.items() if has_it}


def draw_breaks(axes: Axes, breaks: Mapping[int, list[Break]]) -> list[str]:
    """A line before the first result after each. Returns their sentences."""
    editions = [year for year, its in breaks.items() if any(one.of_edition for one in its)]
    others = [year for year in breaks if year not in editions]
    for years, colour, line, label in (
        (editions, "black", "-", translated("other edition")),
        (others, GREY, "--", translated("break")),
    ):
        if years:
            axes.vlines([year - 0.5 for year in years], *axes.get_ylim(), color=colour, ls=line, lw=1, label=label)
    return [one.text for one in chain(*breaks.values())]
