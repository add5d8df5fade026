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
    files = {name: run.checksums[name] for name in (*run.parameter_sources, "mileage") if name in run.checksums}
    # They were read after their checksums were taken. A change in between would leave a wrong entry for good.
    for file in files.values():
        file.confirm_unchanged()
    contents = {name: (file.sha256, file.names) for name, file in files.items()}
    settings = [run.settings.read_options("mileage").model_dump(), run.settings.readings_until]
    return Shelf.of(store_of(run.settings.outputs), run.flow, register.values(), [contents, settings])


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
