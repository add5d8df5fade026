"""What each flow needs: its inputs for a year, its parameter files, and the settings that can change its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.names import DEPENDENT_FLOWS, SOURCES
from uitstoot.schemas.settings import DEFAULT, Settings
from uitstoot.tasks.co2.parameters import FILES as CO2_FILES
from uitstoot.tasks.factors.parameters import FILES as FACTORS_FILES
from uitstoot.tasks.ingest.locating import closeness, files_behind, locate
from uitstoot.tasks.ingest.parameters import locate_parameters
from uitstoot.tasks.ingest.reports import reports_table
from uitstoot.tasks.ingest.store.extracts import store_of
from uitstoot.tasks.leakage.parameters import FILES as LEAKAGE_FILES
from uitstoot.tasks.mileage.rules import FILES as MILEAGE_FILES
from uitstoot.tasks.results.other_settings import declarations_of
from uitstoot.tasks.results.plausibility import RANGES
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.results.stored import Stored, results_of, usable_sources
from uitstoot.tasks.spills.method import FILES as SPILLS_FILES
from uitstoot.tasks.stages import outdated, usage
from uitstoot.tasks.system.checksums import checksum
from uitstoot.tasks.system.threads import map_in_order

READING = ("date_order", "decimal", "columns", "max_rejected")
# Of a source of emissions. They decide its warnings.
JUDGING = ("max_change", "national")
LACKS_SOURCE = f"it lacks a result of {', '.join(SOURCES[:-1])} or {SOURCES[-1]}"
REGISTER_FILES = (*MILEAGE_FILES, "vehicle_types")


def _co2_inputs(year: int, settings: Settings) -> dict[str, Source]:
    sample, vehicles = (closeness(name, year, settings) for name in ("sample", "vehicles"))
    if sample and (not vehicles or sample[0] <= vehicles[0]):
        return locate(("sample", "official", "fuel_sold"), year, settings)
    names = ("vehicles", "fuels", "odometer", "mileage", "mileage_by_age", "territory", "official", "fuel_sold")
    sources = locate(names, year, settings)
    if "odometer" in sources and not settings.raise_to_totals:
        # The readings themselves tell how kilometres go by age.
        sources.pop("mileage_by_age", None)
    lacking = [name for name in ("vehicles", "fuels") if name not in sources]
    if not sources.keys() & {"odometer", "mileage"}:
        lacking.append("odometer or mileage")
    if lacking:
        raise NoInputError(f"it lacks {', '.join(lacking)}" + ("" if vehicles else " (or a sample)"))
    return sources


def _leakage_inputs(year: int, settings: Settings) -> dict[str, Source]:
    sources = locate(("traffic", "traffic_by_age"), year, settings)
    is_printed = reports_table("traffic", settings.edition).covers(year)
    if "traffic" not in sources and not is_printed:
        raise NoInputError("it lacks traffic")
    if "traffic" in sources:
        sources |= locate(("mileage",), year, settings)
    if "traffic" in settings.inputs and is_printed:
        sources["traffic"] = Source("traffic", sources["traffic"].path, asked=True)
    if settings.age_mix == "register" or (settings.age_mix == "auto" and "traffic" in sources):
        register = locate(("vehicles", "odometer"), year, settings)
        if len(register) == 2:
            return sources | register
        if settings.age_mix == "register":
            raise InputError(
                "--age-mix register needs the inputs vehicles and odometer.\nGive both, or drop the option."
            )
    return sources


def _spills_inputs(year: int, settings: Settings) -> dict[str, Source]:
    sources = locate(("spills",), year, settings)
    if not sources and not reports_table("spills").covers(year):
        raise NoInputError("it lacks spills")
    return sources


def _factors_inputs(year: int, settings: Settings) -> dict[str, Source]:
    if not locate(("fleet_factors",), year, settings):
        raise NoInputError("it lacks fleet_factors")
    sources = locate(("fleet_factors", "traffic", "mileage"), year, settings)
    if "traffic" in settings.inputs:
        sources["traffic"] = Source("traffic", sources["traffic"].path, asked=True)
    return sources


def _spatial_inputs(year: int, settings: Settings) -> dict[str, Source]:
    if not locate(("locators",), year, settings):
        raise NoInputError("it lacks locators")
    return locate(("locators", "regions"), year, settings)


@dataclass(frozen=True)
class Needs:
    # Raises NoInputError if there are too few.
    inputs: Callable[[int, Settings], dict[str, Source]]
    # A change in any other row of them reruns nothing.
    used: Callable[[Run], usage.Used]
    parameter_files: Sequence[str]
    # A change in any other setting reruns nothing.
    settings: Sequence[str]


NEEDS = {
    "co2": Needs(
        _co2_inputs,
        usage.of_co2,
        (*CO2_FILES, *REGISTER_FILES, RANGES, outdated.FILE),
        ("imputation", "raise_to_totals", "readings_until", "odometer_unit", *READING, *JUDGING),
    ),
    "leakage": Needs(
        _leakage_inputs,
        usage.of_leakage,
        (*LEAKAGE_FILES, *REGISTER_FILES, RANGES),
        ("edition", "porous_asphalt", "age_mix", "readings_until", "odometer_unit", *READING, *JUDGING),
    ),
    "spills": Needs(
        _spills_inputs, usage.of_spills, (*SPILLS_FILES, RANGES), ("spill_profile", "like_spills", *READING, *JUDGING)
    ),
    "factors": Needs(_factors_inputs, usage.of_factors, FACTORS_FILES, ("edition", *READING)),
    "spatial": Needs(
        _spatial_inputs,
        usage.of_spatial,
        ("spatial_locators", "spatial_constants", outdated.FILE),
        ("decimal", "columns", "layer", "max_rejected", "national"),
    ),
    "uncertainty": Needs(
        lambda *_: {}, lambda _: {}, ("uncertainty_constants", "uncertainty_terms", "uncertainty_classes"), ("decimal",)
    ),
}


def deciding_settings(flow: str) -> tuple[str, ...]:
    return (*NEEDS[flow].settings, "demo")


def confirm_data_folder(settings: Settings) -> None:
    if not settings.data.is_dir() and settings.data.parts[-2:] != DEFAULT.data.parts:
        raise InputError(f"{settings.data}: there is no such folder of inputs. Check --data.")


def find_inputs(flow: str, year: int, settings: Settings) -> tuple[dict[str, Source], dict[str, Stored]]:
    """The files, and the results of other flows. Raises NoInputError if the flow has nothing to work on."""
    confirm_data_folder(settings)
    sources = NEEDS[flow].inputs(year, settings)
    if flow not in DEPENDENT_FLOWS:
        return sources, {}
    upstream = usable_sources(results_of(settings.outputs, year, SOURCES), demo=settings.demo)
    if not upstream:
        raise NoInputError(LACKS_SOURCE)
    return sources, upstream


def prepare_run(flow: str, year: int, settings: Settings) -> Run:
    sources, upstream = find_inputs(flow, year, settings)
    parameters = locate_parameters(NEEDS[flow].parameter_files, settings.parameters)
    files, memory = sources | parameters, store_of(settings.outputs)
    sums = map_in_order(lambda source: checksum(source.path, files_behind, memory), files.values())
    deciding = settings.model_dump(mode="json", include=set(deciding_settings(flow)))
    deciding |= declarations_of(sources, settings.model_dump(mode="json"))
    checksums = dict(zip(files, sums, strict=True))
    return Run(flow, year, settings, deciding, sources, parameters, checksums, upstream, NEEDS[flow].used)
