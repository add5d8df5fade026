import hashlib
import json
import re
import shutil

import pytest

from uitstoot.schemas.errors import InputError, TransientError
from uitstoot.tasks.results import runs
from uitstoot.tasks.results.publishing import mark_stale
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.stages import leakage
from uitstoot.tasks.stages.preparing import prepare_run

TRAFFIC = "year,km_mln\n2019,1000\n2020,1050\n2021,1300\n"


def is_up_to_date(project, **settings):
    return bool(prepare_run("leakage", 2020, project.settings(**settings)).up_to_date_result())


def test_only_a_change_that_matters_reruns_a_flow(project, monkeypatch):
    stored = project.give(traffic=TRAFFIC).run("leakage", 2020)
    assert stored.manifest.inputs["traffic"].sha256 == hashlib.sha256(TRAFFIC.encode()).hexdigest()
    assert is_up_to_date(project.give(traffic=TRAFFIC), imputation="fitted", keep=1)
    assert not is_up_to_date(project, force=True)
    assert not is_up_to_date(project, edition="2008")
    assert not is_up_to_date(project, max_change=0.01)
    assert not is_up_to_date(project.give(traffic=TRAFFIC.replace("1050", "1051")))
    with monkeypatch.context() as patch:
        patch.setattr(runs, "code_sha256", lambda: "other code")
        assert not is_up_to_date(project.give(traffic=TRAFFIC))
    assert is_up_to_date(project.change_parameter("spills_profiles", "1.15", "1.2"))
    assert not is_up_to_date(project.change_parameter("leakage_constants", "oil_mg_km,10", "oil_mg_km,9"))


def test_a_damaged_result_is_made_again(project):
    (project.give(traffic=TRAFFIC).run("leakage", 2020).folder / "emissions.parquet").write_bytes(b"")
    assert not is_up_to_date(project)


def test_what_depends_on_a_replaced_result_is_marked(project):
    for flow in ("spills", "uncertainty", "spills"):
        project.run(flow, 2006)
    note = project.outputs / "year=2006" / "uncertainty.stale"
    assert (mark_stale(project.outputs, 2006), note.exists()) == (["uncertainty"], True)
    project.run("uncertainty", 2006)
    assert (mark_stale(project.outputs, 2006), note.exists()) == ([], False)


def test_an_input_that_changes_while_it_is_read_is_noticed(project, monkeypatch):
    estimate = leakage.estimate_leakage
    monkeypatch.setattr(
        leakage, "estimate_leakage", lambda *given: project.give(traffic=TRAFFIC + "2022,5\n") and estimate(*given)
    )
    with pytest.raises(TransientError, match="changed while it was read"):
        project.give(traffic=TRAFFIC).run("leakage", 2020)
    assert current(project.outputs, 2020, "leakage") is None


def test_a_newer_format_is_refused_by_name_and_left_alone(project):
    file = project.run("spills", 2006).folder / "manifest.json"
    file.write_text(newer := json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="has format_version 2"):
        project.change_parameter("spills_profiles", "1.15", "1.2").run("spills", 2006)
    assert file.read_text() == newer


def test_a_sudden_move_is_warned_of(project):
    project.give(traffic=TRAFFIC)
    warned = [" ".join(project.run("leakage", year).manifest.warnings) for year in (2019, 2020, 2021)]
    assert ["moved more than 10%" in text for text in warned] == [False, False, True]
    assert "engine_oil +23.8%" in warned[2]


@pytest.mark.parametrize(("first", "second"), [("t_2013.csv", "t_2014.csv"), ("2013/t.csv", "2014/t.csv")])
def test_a_year_in_the_name_of_a_file_or_its_folder_decides_a_rerun(project, first, second):
    for name in (first, second):
        (project.folder / name).parent.mkdir(exist_ok=True)
        (project.folder / name).write_text("vehicle_type,urban,rural,highway\npassenger_car,20000,35000,45000\n")
    before, after = ({"inputs": {"traffic": project.folder / name}} for name in (first, second))
    assert project.run("leakage", 2014, **before).manifest.inputs["traffic"].counts.accepted == 0
    assert prepare_run("leakage", 2014, project.settings(**before)).up_to_date_result()
    assert not prepare_run("leakage", 2014, project.settings(**after)).up_to_date_result()


def test_a_move_is_warned_of_also_when_the_year_before_comes_later(project):
    project.give(traffic=TRAFFIC.replace("1050", "2000")).run("leakage", 2020)
    assert is_up_to_date(project)
    project.run("leakage", 2019)
    assert not is_up_to_date(project)
    assert "engine_oil +100.0%" in " ".join(project.run("leakage", 2020).manifest.warnings)
    assert is_up_to_date(project)


def test_replacing_names_the_paths_that_led_to_other_figures_and_no_others(project):
    def changes(**settings):
        remarks = project.run("spills", 2006, **settings).manifest.remarks
        return re.findall(r"other settings \((.*)\)\.", " ".join(note.text for note in remarks))

    own = project.give(spills="year,spilled_kg\n2006,60000\n").data / "spills.csv"
    project.change_parameter("spills_profiles", "1.15", "1.2").run("spills", 2006)
    moved = shutil.copytree(project.data, project.folder / "moved")
    assert changes(data=moved, max_change=0.5, edition="2008") == []
    assert changes(data=moved, parameters=None) == [f"parameters: {project.parameters} → none"]
    own.write_text("year,spilled_kg\n2006,70000\n")
    assert changes(data=moved, parameters=None, inputs={"spills": own}) == [f"inputs.spills: none → {own}"]
