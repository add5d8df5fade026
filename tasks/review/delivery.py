"""Which results a command shows, and what a reader must know about them beyond their own notes."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from uitstoot.schemas.accepted import Accepted
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import FLOWS, SOURCES
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.failures import failed_years, last_failure
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.series import series_file
from uitstoot.tasks.results.stored import Stored, current_or_none, years_in
from uitstoot.tasks.results.submissions import find_results, open_submission, submission_at
from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.recalculation import Recalculation, Side
from uitstoot.tasks.review.status import first_line
from uitstoot.tasks.review.submissions.reproducing import gives_frozen_series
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

    @property
    def years(self) -> list[int]:
        """Those with a result or a failed run."""
        return sorted({*years_in(self.folder), *failed_years(self.folder)})

    @property
    def heading(self) -> list[str]:
        """What stands above figures that are not today's results."""
        if self.frozen:
            name, day = self.frozen.record.name, self.frozen.record.created.strftime(translated("%Y-%m-%d"))
            return [translated("Submission {name}, frozen on {day}.", name=name, day=day)]
        if scenario := self.settings.scenario:
            return [translated("SCENARIO {name}: a what-if, and no part of the inventory.", name=scenario)]
        return []

    def file_name(self, *parts: str) -> str:
        """For a report or an export. That of a submission lies among the main outputs, since nothing is added to it."""
        return "_".join([f"submission_{self.frozen.record.name}", *parts] if self.frozen else parts)

    def selection(self, years: list[int]) -> Selection:
        """By default of all years."""
        if not (asked := years or years_in(self.folder)):
            raise InputError(f"{self.folder} has no results.\nMake some with `uitstoot run YEAR`, or check --outputs.")
        selection = Selection.of(self.folder, asked)
        if self.frozen and not gives_frozen_series(self.folder, self.frozen):
            text = (
                f"This version fills years otherwise than the frozen series did, which is {series_file(self.folder)}."
            )
            selection.left_out.append(text)
        return selection

    def recalculation(self, years: Sequence[int], flows: Iterable[str] = SOURCES) -> Recalculation | None:
        """A scenario is compared with the main results, unless it is told otherwise."""
        main, scenario = self.settings.main_outputs, self.settings.scenario
        if self._against:
            old = Side(find_results(main, self._against))
        elif scenario:
            old = Side(main, translated("the main results"))
        else:
            return None
        name = translated("scenario {name}", name=scenario) if scenario else translated("today's results")
        return Recalculation(old, Side(self.folder, name), years, flows, only_results=bool(scenario))

    def doubts(self, years: Iterable[int]) -> list[tuple[str, int, Note]]:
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
