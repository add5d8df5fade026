"""`uitstoot freeze` and `uitstoot reproduce`"""

from collections import defaultdict
from typing import Annotated

from cyclopts import Parameter

from uitstoot.flows.cli.options import JUDGING, Call, Years, with_settings
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.cli.terminal import print_notes, print_table, print_warnings
from uitstoot.flows.runtime.imports import lean_imports
from uitstoot.schemas.figures import by_years, counted, spans
from uitstoot.schemas.notes import texts

Name = Annotated[str, Parameter(name="NAME", help="The submission's name, such as 2025-final.")]


@with_settings(*(name for name in JUDGING if name not in ("scenario", "scenarios")))
def freeze(call: Call, name: Name, years: Years, /, *, as_made: bool = False, all_inputs: bool = False) -> None:
    """Keep some years' results, and what they were made from, as a submission.

    Args:
        as_made: Hold each result to the settings that it was made with, and not to today's.
        all_inputs: Also keep the inputs that hold plates, or are over 100 MiB.
    """
    from uitstoot.tasks.review.submissions import freezing
    from uitstoot.tasks.stages.run_warnings import idle_acceptances

    settings = call.settings.absolute()
    with showing_progress(quiet_s=2):
        frozen, notes = freezing.freeze(name, list(years), settings, as_made=as_made, all_inputs=all_inputs)
    record = frozen.record
    marked = ", in part SYNTHETIC," if record.synthetic else ""
    print(f"Froze {counted(len(record.results), 'result')} of {spans(record.years)}{marked} in {frozen.folder}.")
    print_notes("", texts(notes, "assumption"))
    inputs = [record.sources[key] for key in dict.fromkeys(key for one in record.results for key in one.inputs)]
    print_notes("Inputs kept", (f"{one.name}: {one.path}" for one in inputs if one.kept_at))
    print_notes(
        "Kept as a checksum only. Archive these yourself, since `reproduce` needs them",
        (f"{one.name}: {one.path}; {one.why_not_kept}" for one in inputs if not one.kept_at),
    )
    print_notes("Not run", by_years(record.not_run))
    print_warnings(notes, idle_acceptances(settings, notes))
    if not record.open_warnings:
        print("\nNo warning is open.")


@with_settings("outputs", "data", "inputs", "buckets")
def reproduce(call: Call, name: Name, /) -> int:
    """Compute a submission again from what was kept, and compare its figures."""
    with lean_imports():
        from uitstoot.flows.runtime.yearly_flow import steps_of
        from uitstoot.tasks.results.submissions import find_results, open_submission
        from uitstoot.tasks.review.submissions import reproducing

    settings = call.settings.absolute()
    frozen = open_submission(find_results(settings.outputs, name))
    with showing_progress(quiet_s=2):
        found = reproducing.reproduce(frozen, settings, steps_of)
    years = defaultdict[tuple[str, str], list[int]](list)
    for one in found:
        years[one.flow, one.outcome] += [one.year] if one.year else []
    rows = [(flow, spans(its), outcome) for (flow, outcome), its in years.items()]
    print_table(("Flow", "Years", "Outcome"), rows)
    print_notes("Why", by_years((one.flow, one.year, one.why) for one in found if one.year and one.why))
    version = f"It was frozen by this very version of uitstoot, {frozen.record.product_version}."
    print_notes("Version", list(reproducing.version_changes(frozen)) or [version])
    outcomes, name = {one.outcome for one in found}, frozen.record.name
    if frozen.record.synthetic:
        name += " (SYNTHETIC)"
    if "differs" in outcomes:
        print(f"\n{name} is NOT reproduced: some figures differ.")
    if "lacks input" in outcomes:
        print(f"\n{name} could not be reproduced in full. Give the inputs that it lacks, with --data or --input.")
    if outcomes == {"same"}:
        print(f"\n{name} is reproduced: all figures are the same.")
    return 0 if outcomes == {"same"} else 1
