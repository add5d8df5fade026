"""The results of some years that can be shown together."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.names import SOURCES
from uitstoot.tasks.results.stored import Stored, required_results, results_of, stale_flows, years_in


@dataclass(frozen=True)
class Selection:
    by_year: dict[int, dict[str, Stored]]
    # What was asked for and is not shown.
    left_out: list[str]

    @classmethod
    def of(cls, outputs: Path, years: list[int]) -> "Selection":
        found = {year: results for year in years if (results := results_of(outputs, year))}
        found = found or {years[0]: required_results(outputs, years[0])}
        empty = [year for year in years if year not in found]
        left_out = [f"There is no result for {spans(empty)}."] if empty else []
        for year, results in found.items():
            for flow in stale_flows(outputs, year):
                del results[flow]
                left_out.append(f"{flow} {year} is left out: it rests on replaced results. Run it again.")
        return cls(found, left_out)

    def with_other_years(self, outputs: Path) -> "Selection":
        """To compare with. A result that is damaged stays out, and so does a synthetic one among real ones."""
        synthetic = {one.manifest.flow for one in self.results() if one.manifest.synthetic}
        others: dict[int, dict[str, Stored]] = {}
        for year in set(years_in(outputs)) - set(self.by_year):
            with suppress(InputError):
                others[year] = {
                    flow: stored
                    for flow, stored in Selection.of(outputs, [year]).by_year[year].items()
                    if flow in (*SOURCES, "uncertainty")
                    and (flow in synthetic or flow not in SOURCES or not stored.manifest.synthetic)
                    and stored.is_whole(quickly=True)
                }
        return Selection(dict(sorted((others | self.by_year).items())), self.left_out)

    @property
    def name(self) -> str:
        return spans(self.by_year).replace(", ", "_")

    def results(self, *flows: str) -> list[Stored]:
        """By year. With no flow named, those of all."""
        return [
            stored
            for results in self.by_year.values()
            for flow, stored in results.items()
            if flow in flows or not flows
        ]
