"""Which results a command shows, and what a reader must know about them beyond their own notes."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from uitstoot.schemas.accepted import Accepted
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import notes_by_years
from uitstoot.schemas.names import FLOWS, SOURCES
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.failures import last_failure
from uitstoot.tasks.results.stored import Stored, current_or_none
from uitstoot.tasks.results.submissions import find_results, open_submission, submission_at
from uitstoot.tasks.review.recalculation import Recalculation, Side
from uitstoot.tasks.review.status import first_line
from uitstoot.tasks.stages.preparing import prepare_run

TODAYS = {"data", "parameters", "read", "scenario", "scenarios"}


class Delivery:
    """Today's results, a scenario's, or a submission."""

    def __init__(self, settings: Settings, submission: str | None = None, against: str | None = None) -> None:
        if submission and settings.scenario:
            raise InputError("A submission holds no scenario.\nGive --submission or --scenario.")
        self.settings, self._against = settings, against
        self.folder: Path = settings.outputs
        if submission:
            self.folder = open_submission(find_results(settings.outputs, submission)).folder
        self.frozen = submission_at(self.folder)

    @property
    def accepted(self) -> list[Accepted]:
        return self.frozen.record.accepted if self.frozen else self.settings.accepted

    def recalculation(self, years: Sequence[int], flows: Iterable[str] = SOURCES) -> Recalculation | None:
        """A scenario is compared with the main results, unless it is told otherwise."""
        main, scenario = self.settings.main_outputs, self.settings.scenario
        if self._against:
            old = Side(find_results(main, self._against))
        elif scenario:
            old = Side(main, "the main results")
        else:
            return None
        name = f"scenario {scenario}" if scenario else None if self.frozen else "today's results"
        return Recalculation(old, Side(self.folder, name), years, flows, only_results=bool(scenario))

    def doubts(self, years: Iterable[int]) -> list[Note]:
        return notes_by_years(self.doubts_by_result(years))

    def doubts_by_result(self, years: Iterable[int]) -> list[tuple[str, int, Note]]:
        """For each flow and year whose inputs have changed, or whose last run failed. A submission has none."""
        if self.frozen:
            return []
        return [(flow, year, note) for year in years for flow in FLOWS for note in self._doubts_about(flow, year)]

    def _doubts_about(self, flow: str, year: int) -> Iterator[Note]:
        stored = current_or_none(self.folder, year, flow)
        if failure := last_failure(self.folder, year, flow):
            sequel = "this is an earlier result" if stored else "it has no result"
            yield warning("last_run_failed", f"Its last run failed, so {sequel}: {first_line(failure)}.")
        if stored and (changes := self._changes_since(stored)):
            yield warning("inputs_changed", f"Its inputs are not as they were: {'; '.join(changes)}.")

    def _changes_since(self, stored: Stored) -> list[str]:
        """A result is held to its own settings, but for the scenario and for where the settings file has the inputs."""
        made, today = stored.manifest, {}
        if not made.demo:
            today = self.settings.model_dump(include=TODAYS, exclude_unset=True)
            today["inputs"] = made.settings["inputs"] | self.settings.inputs
            # The project may have moved.
            if not Path(made.settings["data"]).is_dir():
                today["data"] = self.settings.data
        try:
            run = prepare_run(made.flow, made.year, Settings.of(made.settings | today | {"outputs": self.folder}))
            return [cause.text for cause in run.changes_since(made) if cause.kind != "other"]
        except (InputError, OSError) as error:
            return [first_line(error)]
