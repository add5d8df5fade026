"""The leakage flow's work, from its inputs to its result."""

from collections import Counter
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.emissions import RELEASED, as_emissions, total_kg
from uitstoot.tasks.ingest.locating import locate
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.job import Job, Result, Work
from uitstoot.tasks.leakage.method import Leakage, estimate_leakage
from uitstoot.tasks.leakage.parameters import FILES, LeakageParameters
from uitstoot.tasks.leakage.register_ages import BucketAges, age_mix, describe_learning, learn_by_type, measure_ages
from uitstoot.tasks.mileage import rules
from uitstoot.tasks.mileage.driving import UnusableReadingsError
from uitstoot.tasks.register.buckets import Buckets
from uitstoot.tasks.reports_activity import covers, own_or_reports, reports_table
from uitstoot.tasks.sums import add_up
from uitstoot.tasks.traffic.structure import STRUCTURE_YEAR, Traffic, complete

REGISTER = ("vehicles", "odometer")
MIX_NAMES = {
    "traffic_by_age": "traffic_by_age",
    "register": "the register and its readings",
    "2006": "2006 (table B1.3)",
}


def find(year: int, settings: Settings) -> dict[str, Source]:
    sources = locate(("traffic", "traffic_by_age"), year, settings)
    if "traffic" not in sources and not covers(reports_table("traffic", settings.edition), year):
        raise NoInputError("it lacks traffic")
    if settings.age_mix == "register" or (settings.age_mix == "auto" and "traffic" in sources):
        register = locate(REGISTER, year, settings)
        if len(register) == len(REGISTER):
            return sources | register
        if settings.age_mix == "register":
            raise InputError(
                "--age-mix register needs the inputs vehicles and odometer.\nGive both, or drop the option."
            )
    return sources


def compute(work: Work) -> Result:
    settings, result = work.settings, Result()
    method = LeakageParameters.of(work.parameters, work.year, settings.edition, settings.porous_asphalt)
    found = own_or_reports(work, "traffic", result)
    if found is None:
        raise NoInputError(f"it lacks traffic: {work.tables['traffic'].source.path.name} has no rows for {work.year}")
    rows, from_reports = found
    by_age = {}
    if "traffic_by_age" in work.tables:
        table = work.tables["traffic_by_age"]
        by_age["traffic_by_age"] = table.rows.filter(year=work.year)
        result.inputs.append((table.source, table.used(by_age["traffic_by_age"], [work.year], settings.max_rejected)))
    # The reports' traffic goes with the reports' ages, and 2006 has its own.
    keeps_reports_ages = settings.age_mix == "auto" and (from_reports or work.year == STRUCTURE_YEAR)
    if len(work.extracts) == len(REGISTER) and not keeps_reports_ages:
        try:
            by_age["register"] = _register_ages(work, method, result)
        except UnusableReadingsError as error:
            if settings.age_mix == "register":
                raise
            result.warnings.append(f"The register's age mix was not used. {str(error).splitlines()[0]}")
    traffic = complete(rows, method.traffic_2006)
    leakage = estimate_leakage(traffic, by_age, method)
    result.tables |= {
        "emissions": as_emissions(leakage.emissions, work.year, "leakage"),
        "activity": leakage.vehicles,
    }
    _describe(result, work, traffic, leakage, method)
    return result


def _register_ages(work: Work, method: LeakageParameters, result: Result) -> pl.DataFrame:
    buckets, parameters = Buckets.of(work.extracts, work.settings.buckets), rules.MileageParameters.of(work.parameters)
    learnt = learn_by_type(work, parameters)
    measure = partial(measure_ages, buckets, {name: driving for name, (_, driving) in learnt.items()})
    parts: list[BucketAges] = list(work.spread(f"age mix {work.year}", measure, buckets.count))
    tally = sum((part[1] for part in parts), Counter[str]())
    Buckets.confirm_all_served(work.extracts, tally)
    sums = add_up([part[0] for part in parts], "vehicle_type", "build_year")
    mix = age_mix(sums, work.year, method.constants, forced=work.settings.age_mix == "register")
    if served := {name: one for name, one in learnt.items() if name in mix["vehicle_type"]}:
        describe_learning(result, work, served, parameters)
    for name, used in (("vehicles", mix["rows"].sum()), ("odometer", mix["readings"].sum())):
        extract = work.extracts[name]
        conflicts = pl.concat(part[2] for part in parts) if name == "vehicles" else None
        account = extract.account.after(repeated=tally[name], rejected=conflicts)
        account.enforce(work.settings.max_rejected)
        result.inputs.append((extract.source, account.after(out_of_scope=account.counts.accepted - int(used))))
    return mix


def _describe(result: Result, work: Work, traffic: Traffic, leakage: Leakage, method: LeakageParameters) -> None:
    emissions, settings = result.tables["emissions"], work.settings
    partial_mark = " (partial)" if traffic.missing_types or traffic.missing_roads or traffic.missing_cells else ""
    result.headline(f"engine oil leaked{partial_mark}", total_kg(emissions, substance="engine_oil"), "kg")
    result.headline("  released", total_kg(emissions, RELEASED, substance="engine_oil"), "kg")
    result.headline("  held by porous asphalt", total_kg(emissions, ~RELEASED, substance="engine_oil"), "kg")
    result.headline("zinc to sewers", total_kg(emissions, substance="zinc", compartment="sewer"), "kg")
    mixes = {
        name: sorted(set(leakage.vehicles.filter(age_mix=name)["vehicle_type"]))
        for name in sorted(set(leakage.vehicles["age_mix"]))
    }
    result.figures |= {
        "partial": bool(partial_mark),
        "missing_vehicle_types": list(traffic.missing_types),
        "age_mix": mixes,
        "released_share_on_highways": method.released_share,
    }
    result.assumptions += traffic.assumptions()
    for name, types in mixes.items():
        which = "" if len(mixes) == 1 else f" of {', '.join(types)}"
        result.assumptions.append(f"The age mix{which} is that of {MIX_NAMES.get(name, 'all traffic in 2006')}.")
    if leakage.used_printed_rural_share:
        result.assumptions.append(f"The rural share of {work.year} is derived from the edition's table 3.")
    result.assumptions.append(
        f"Edition {settings.edition}; porous asphalt lets {method.released_share:.0%} of the oil on highways through "
        f"({settings.porous_asphalt})."
    )
    if leakage.vehicles["fuel"].is_in(["electric", "hydrogen"]).any():
        result.assumptions.append(
            "Electric kilometres leak like others of their type: the fact sheet makes no exception."
        )
    if traffic.missing_types:
        result.warnings.append(
            f"The result is partial: traffic has no {', '.join(traffic.missing_types)}. "
            "The other types leak at the rate that 2006 implies for each."
        )
    if traffic.missing_roads:
        result.warnings.append(
            f"The result is partial: traffic has no {' or '.join(traffic.missing_roads)} kilometres."
        )
    if traffic.missing_cells:
        result.warnings.append(
            f"The result is partial: traffic has no row for {', '.join(traffic.missing_cells)}. If that is 0, say so."
        )
    if work.year > 2014 and (settings.edition, settings.porous_asphalt) == ("2016", "as-applied"):
        result.warnings.append(
            "After 2014 the factor for porous asphalt is held level. The printed factor (--porous-asphalt as-printed) "
            "would give highways about a third of this release."
        )


JOB = Job(
    "leakage",
    find,
    compute,
    (*FILES, *rules.FILES, "vehicle_types"),
    settings=("edition", "porous_asphalt", "age_mix", "readings_until"),
    dispensable=lambda settings: REGISTER if settings.age_mix == "auto" else (),
)
