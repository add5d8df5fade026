"""What each flow would take from its inputs as they are now. Only its first, cheap stages run to tell that."""

from collections.abc import Iterable

from uitstoot.schemas.accounts import Account
from uitstoot.schemas.inputs import Source, Table
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import factors, leakage, reading, spatial, spills
from uitstoot.tasks.stages.co2 import year_tables
from uitstoot.tasks.stages.reading import read_parameters, table_if_given

Used = dict[str, str]


def _whole(run: Run, names: Iterable[str]) -> list[tuple[Source, Account | None]]:
    return [(run.sources[name], None) for name in names]


def _of_its_year(run: Run, table: Table) -> tuple[Source, Account]:
    return table.source, table.used(table.rows.filter(year=run.year), [run.year], run.settings.max_rejected)


def of_co2(run: Run) -> Used:
    mileage, by_age, territory = (table_if_given(run, name) for name in ("mileage", "mileage_by_age", "territory"))
    chosen = year_tables.choose_year(run, read_parameters(run), mileage, by_age, territory)
    yearly = [_of_its_year(run, table) for name in ("official", "fuel_sold") if (table := table_if_given(run, name))]
    return run.digests_of([*chosen.said.inputs, *yearly, *_whole(run, reading.per_vehicle_inputs(run))])


def of_leakage(run: Run) -> Used:
    traffic, by_age = table_if_given(run, "traffic"), table_if_given(run, "traffic_by_age")
    mileage = table_if_given(run, "mileage") if leakage.needs_mileage(run, traffic) else None
    chosen = leakage.choose_traffic(run, read_parameters(run), traffic, by_age, mileage)
    register = reading.per_vehicle_inputs(run) if chosen.wants_register else []
    return run.digests_of([*chosen.said.inputs, *_whole(run, register)])


def of_spills(run: Run) -> Used:
    return run.digests_of(spills.choose_spills(run, read_parameters(run), table_if_given(run, "spills")).said.inputs)


def of_factors(run: Run) -> Used:
    given, traffic, mileage = (
        reading.read_table(run, "fleet_factors"),
        table_if_given(run, "traffic"),
        table_if_given(run, "mileage"),
    )
    return run.digests_of(factors.choose_years(run, read_parameters(run), given, traffic, mileage).said.inputs)


def of_spatial(run: Run) -> Used:
    regions = reading.read_regions(run) if "regions" in run.sources else None
    locators = reading.read_table(run, "locators")
    said = spatial.choose_locators(run, read_parameters(run), spatial.read_emissions(run), locators, regions).said
    return run.digests_of([*said.inputs, *_whole(run, ["regions"] if regions else [])])
