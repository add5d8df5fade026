import re
from dataclasses import replace

import pytest

from uitstoot.schemas.notes import assumption
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.review.report.breaks import breaks_among, comparison_of
from uitstoot.tasks.review.report.page import render
from uitstoot.tasks.review.report.series import time_series
from uitstoot.tasks.stages.inventory import Inventory

EDITIONS = "2005 follows edition 2008; 2006 follows edition 2016."


def like(stored, year, **changes):
    """The same amounts as another year's result, with these things else in its manifest."""
    made = stored.manifest
    changes |= {name: getattr(made, name) | changes.get(name, {}) for name in ("figures", "settings")}
    return replace(stored, manifest=made.model_copy(update={"year": year, **changes}))


def from_table(name):
    return {"series": {"traffic": {"tables": [name], "breaks": [2019]}}}


def test_a_change_of_edition_shows_as_no_trend(project, charts_as_text):
    project.run("leakage", 2005, edition="2008")
    project.run("leakage", 2006)
    page = render(project.delivery, Selection.of(project.outputs, [2006]))
    card, series, substances = re.split('<h2 id="', page.split('<div class="cards">')[1])[:3]
    assert not re.search(r"[+−][\d.,]+%|since 2005", card + series + substances)
    # The card; the chart and the table of totals; the substances, and the charts of zinc and PAH.
    assert [part.count(EDITIONS) for part in (card, series, substances)] == [1, 2, 3]
    assert charts_as_text.count("other edition") == 3
    lines = time_series(Inventory.as_it_stands(project.outputs), "leakage").figure.axes[0].lines
    joined = [list(line.get_xdata()) for line in lines if line.get_linestyle() != "None"]
    assert joined == [[2003, 2004], [2004, 2005]]


def test_the_printed_factors_for_porous_asphalt_are_another_edition(demo):
    stored = current(demo.outputs, 2006, "leakage")
    printed = like(stored, 2005, settings={"porous_asphalt": "as-printed"})
    comparison = comparison_of(Selection({2005: {"leakage": printed}}, []), stored)
    assert comparison.change(110, 100) == ""
    assert comparison.breaks[0].text == "2005 follows edition 2016, as printed; 2006 follows edition 2016."


@pytest.mark.parametrize(
    ("changes", "label", "words"),
    [
        ({"figures": from_table("7063")}, "break in the series", "so part of the change may not be real"),
        ({"figures": {"partial": True}}, "partial against whole", "{} covers part"),
        ({"notes": [assumption("not_national", "A province.")]}, "other scope", "{} is no national total"),
        ({"synthetic": True}, "synthetic against real", "{} rests on invented inputs"),
    ],
)
def test_unlike_results_have_a_break_between_them_either_way(demo, changes, label, words):
    stored = like(current(demo.outputs, 2006, "leakage"), 2018, figures=from_table("85347"))
    results = [stored, like(stored, 2019, **changes), like(stored, 2020, **changes), like(stored, 2021)]
    found = breaks_among(results)
    assert {year: [one.label for one in its] for year, its in found.items()} == {2019: [label], 2021: [label]}
    assert words.format(2019) in found[2019][0].text
    assert words.format(2020) in found[2021][0].text
    assert "at 2019" not in found[2021][0].text


def test_a_change_across_another_break_is_marked_and_not_hidden(demo, charts_as_text):
    stored = current(demo.outputs, 2006, "co2")
    local = like(stored, 2005, notes=[assumption("not_national", "A province.")])
    page = render(demo.delivery, Selection({2005: {"co2": local}, 2006: {"co2": stored}}, []))
    assert "+0.0%* since 2005" in page
    # The card, and the table of years.
    assert page.count('<span class="mark">other scope</span> 2005 is no national total, unlike 2006.') == 2
