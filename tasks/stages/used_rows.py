"""Which rows a flow would take from its inputs as they are now, so that a change in other rows reruns nothing."""

from uitstoot.schemas.accounts import Account
from uitstoot.schemas.inputs import Source
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import factors, leakage, reading, spatial, spills
from uitstoot.tasks.stages.co2 import year_tables
from uitstoot.tasks.stages.reading import read_parameters, read_table, table_if_given


def used_inputs(run: Run) -> dict[str, str]:
    """Only a flow's first, cheap stages run to tell this. Of a flow that is not named here, every row counts."""
    files, whole = read_parameters(run), reading.per_vehicle_inputs(run)
    taken: list[tuple[Source, Account]] = []
    if run.flow == "co2":
        given = (table_if_given(run, name) for name in ("mileage", "mileage_by_age", "territory"))
        taken = year_tables.choose_year(run, files, *given).draft.inputs
        for table in filter(None, (table_if_given(run, name) for name in ("official", "fuel_sold"))):
            rows = table.rows.filter(year=run.year)
            taken.append((table.source, table.used(rows, [run.year], run.settings.max_rejected)))
    elif run.flow == "leakage":
        traffic, by_age = table_if_given(run, "traffic"), table_if_given(run, "traffic_by_age")
        mileage = table_if_given(run, "mileage") if leakage.needs_mileage(run, traffic) else None
        chosen = leakage.choose_traffic(run, files, traffic, by_age, mileage)
        taken, whole = chosen.draft.inputs, whole if chosen.wants_register else []
    elif run.flow == "spills":
        taken = spills.choose_spills(run, files, table_if_given(run, "spills")).draft.inputs
    elif run.flow == "factors":
        traffic, mileage = table_if_given(run, "traffic"), table_if_given(run, "mileage")
        taken = factors.choose_years(run, files, read_table(run, "fleet_factors"), traffic, mileage).draft.inputs
    elif run.flow == "spatial":
        regions = reading.read_regions(run) if "regions" in run.sources else None
        emissions, locators = spatial.read_emissions(run), read_table(run, "locators")
        taken = spatial.choose_locators(run, files, emissions, locators, regions).draft.inputs
        whole = ["regions"] if regions else []
    else:
        whole = list(run.sources)
    return run.digests_of([*taken, *((run.sources[name], None) for name in whole)])
