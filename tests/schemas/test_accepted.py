import pytest

from uitstoot.schemas.accepted import Accepted, judged_by_years
from uitstoot.schemas.notes import assumption, warning

MOVE = warning("sudden_move", "It moved.")
RAISED = [("leakage", 2019, MOVE), ("leakage", 2020, MOVE), ("spills", 2020, MOVE)]


@pytest.mark.parametrize(
    ("entry", "still_open"),
    [
        ({}, []),
        ({"flow": "spills"}, ["leakage 2019-2020"]),
        ({"years": 2020}, ["leakage 2019"]),
        ({"flow": "leakage", "years": ["2018-2019", 2021]}, ["leakage 2020", "spills 2020"]),
        ({"code": "sudden"}, ["leakage 2019-2020", "spills 2020"]),
    ],
)
def test_an_entry_covers_its_code_flow_and_years(entry, still_open):
    notes = judged_by_years(RAISED, [Accepted(**{"code": "sudden_move", "reason": "Known."} | entry)])
    assert [note.text.split(":")[0] for note in notes if note.level == "warning"] == still_open
    assert all(str(note).endswith("Accepted: Known.") for note in notes if note.level != "warning")


def test_an_assumption_and_a_warning_of_no_year_stay_as_they_are():
    entry = Accepted(code="sudden_move", reason="Known.", years=2020)
    assert not entry.covers(assumption("sudden_move", ""), "spills", 2020)
    assert not entry.covers(MOVE, "series", None)


def test_accepting_makes_nothing_stale_and_an_idle_entry_is_pointed_out(project, cli):
    project.give(spills="year,spilled_kg\n2020,100\n2021,200").run("spills", 2020)
    project.run("spills", 2021)
    entries = (f'[[accepted]]\ncode = "sudden_move"\nreason = "Known."\nyears = {year}\n' for year in (2020, 2021))
    (project.folder / "uitstoot.toml").write_text("".join(entries))
    status = ("status", 2021, "--only", "spills", *project.options, "--no-national")
    assert ",up_to_date,,mineral oil,200.0,kg,false,0," in cli(*status, "--csv").out
    told = cli(*status).out
    assert ("Accepted: Known." in told, "Warnings" in told) == (True, False)
    assert (told.count("matches no warning"), "sudden_move for 2020 matches" in told) == (1, True)
