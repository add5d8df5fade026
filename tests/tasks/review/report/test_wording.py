import html
import re
from datetime import date
from types import SimpleNamespace

import pytest

from uitstoot.schemas import figures
from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.review.export.layouts import co2_tables
from uitstoot.tasks.review.language import dutch, writing_in
from uitstoot.tasks.review.report import wording
from uitstoot.tasks.review.report.page import render

ALIKE_IN_BOTH = {"kg", "km", "µg", "mln", "index"}


def words_in(text):
    """But for ids and checksums."""
    return set(re.findall(r"\b[^\W\d]{2,}\b", re.sub(r"\w*\d\w*|\{\w*\}", " ", text).lower()))


def test_the_dutch_page_has_dutch_numbers_and_english_only_where_it_says_so(demo, charts_as_text):
    selection = Selection.of(demo.outputs, [2006])
    with writing_in("nl"):
        page = render(demo.delivery, selection)
        titles = [layout.title for layout in co2_tables(selection.results("co2")[0])]
    assert '<html lang="nl">' in page
    # Deltares and TNO (2008): 1,243 t of engine oil and 59,180 kg of mineral oil in 2006.
    assert re.search(r"Emissie van motorolie, 2006</h4>\s*<p class=\"amount\">1\.243 ton<", page)
    assert ">59,18 ton<" in page
    assert {"1.000", "0,2", "2005"} <= set(charts_as_text)

    own = re.sub(r'(?s)<style>.*?</style>|<(\w+)[^>]* lang="en">.*?</\1>', " ", page)
    text = html.unescape(" ".join([re.sub(r"<[^>]*>", " ", own), *re.findall(r'alt="([^"]*)"', own), *charts_as_text]))
    # The workbook's titles, and the demo's names of regions, such as "synthetic C6".
    text = re.sub("|".join([*map(re.escape, titles), r"synthetic [A-Z]\d+"]), " ", text)
    assert words_in(text) - words_in(" ".join(dutch().values())) - ALIKE_IN_BOTH == set()


@pytest.mark.parametrize(
    ("show", "values", "english", "in_dutch"),
    [
        (wording.figure, [1234567], "1,234,567", "1.234.567"),
        (wording.figure, [1234.56, 5], "1,234.6", "1.234,6"),
        (wording.figure, [2.5e-7], "2.500e-07", "2,500e-07"),
        (wording.amount, [59_180.0, "kg"], "59.18 t", "59,18 ton"),
        (wording.amount, [6.79e9, "l"], "6,790 mln l", "6.790 mln liter"),
        (wording.signed, [-0.986], "−98.6%", "−98,6%"),
        (wording.day, [date(2011, 3, 2)], "2011-03-02", "02-03-2011"),
        (wording.words, ["indeno_123cd_pyrene"], "indeno[1,2,3-cd]pyrene", "indeno(1,2,3-cd)pyreen"),
        (wording.words, ["own_substance"], "own substance", "own substance"),
    ],
)
def test_a_value_in_both_languages(show, values, english, in_dutch):
    with writing_in("nl"):
        assert show(*values) == in_dutch
    assert show(*values) == english


def test_a_stored_headline_is_dutch_on_the_page_only():
    stored = [
        {"label": "  per km: 171.4 g against 180.0", "value": 4.8, "unit": "%", "signed": True},
        {"label": "  back-test error on 2009", "value": -0.1, "unit": "%"},
    ]
    manifest = SimpleNamespace(figures={"headlines": stored})
    with writing_in("nl"):
        assert wording.headlines(manifest) == [
            ("per km: 171,4 g tegenover 180,0", "+4,8%"),
            ("afwijking bij de toets achteraf over 2009", "-0,1%"),
        ]
        assert figures.headlines(manifest)[0] == ("  per km: 171.4 g against 180.0", "+4.8%")
