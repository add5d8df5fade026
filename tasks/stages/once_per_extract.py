"""What a fleet's readings tell is the same for every year, so the store keeps it."""

from dataclasses import astuple, dataclass

from pydantic import TypeAdapter

from uitstoot.tasks.ingest.store.derived import Shelf
from uitstoot.tasks.ingest.store.extracts import store_of
from uitstoot.tasks.mileage.driving import Sample
from uitstoot.tasks.mileage.habits import Habits, Lessons
from uitstoot.tasks.mileage.inspections import Inspections
from uitstoot.tasks.mileage.rules import MileageParameters
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.reading import Register
from uitstoot.tasks.system.checksums import digest

LESSONS = TypeAdapter(Lessons)


def shelf_of(run: Run, register: Register) -> Shelf:
    """Another extract, parameter file, `mileage` or way of reading them gets another shelf."""
    files = {
        name: one for name, one in run.decided_by.items() if name.startswith("parameter") or name == "input mileage"
    }
    extracts = {name: one.folder.name for name, one in register.items()}
    settings = [run.settings.read_options().model_dump(), run.settings.readings_until]
    return Shelf.of(store_of(run.settings.outputs), run.flow, [extracts, files, settings])


@dataclass(frozen=True)
class Learner:
    shelf: Shelf
    parameters: MileageParameters

    def __call__(self, sample: Sample) -> Habits:
        """A back-test's sample differs from the whole one in its coverage."""
        name = f"{sample.vehicle_type}-{digest(astuple(sample.coverage))[:12]}"
        kept = self.shelf.value(name, lambda: LESSONS.dump_python(sample.learn(self.parameters)))
        inspections = Inspections.of(self.parameters.inspections, sample.vehicle_type)
        lessons = vars(LESSONS.validate_python(kept))
        return Habits(**lessons, rules=self.parameters.rules, inspections=inspections, coverage=sample.coverage)
