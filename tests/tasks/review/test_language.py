"""Reads the texts from the source, so that no branch has to run."""

import ast
import re
import tomllib
from pathlib import Path
from string import Formatter
from typing import get_args

import polars as pl
import pytest
from jinja2 import Environment, nodes

from uitstoot.schemas.names import FLOWS, SOURCES
from uitstoot.schemas.parameters import SHIPPED
from uitstoot.schemas.vocabulary import SERIES_BASES, VEHICLE_WORDS
from uitstoot.tasks.review.causes import Kind
from uitstoot.tasks.review.language import dutch
from uitstoot.tasks.review.recalculation import NO_FIGURE, REPORTED_TITLE
from uitstoot.tasks.review.report.substances import ALL_RELEASED
from uitstoot.tasks.review.series_table import basis_in_words
from uitstoot.tasks.series.method import MARKS, YearFigures
from uitstoot.tasks.stages.co2.remarks import RESTS_ON

TASKS = Path(__file__).parents[3] / "tasks"
FILES = {file.name: tomllib.loads(file.read_text("utf-8")) for file in (SHIPPED / "dutch").glob("*.toml")}


def first_arguments(folder, function):
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and function in (getattr(node.func, name, "") for name in ("id", "attr")):
                yield node.args[0]


def texts_of_python():
    return {one.value for one in first_arguments(TASKS / "review", "translated") if isinstance(one, ast.Constant)}


def texts_of_templates():
    trees = (Environment().parse(file.read_text("utf-8")) for file in (TASKS / "review").rglob("*.html"))
    calls = (call for tree in trees for call in tree.find_all(nodes.Call) if getattr(call.node, "name", "") == "_")
    return {call.args[0].value for call in calls if isinstance(call.args[0], nodes.Const)}


def headlines_of_co2():
    """The page leaves out the first two."""
    fillings = {"CO₂ on {}": RESTS_ON.values(), "held-out error, {} lines": ("published", "fitted")}
    fillings["  {}"] = VEHICLE_WORDS.values()
    for label in first_arguments(TASKS / "stages" / "co2", "headline"):
        if isinstance(label, ast.IfExp):
            continue
        text = "".join(
            one.value if isinstance(one, ast.Constant) else "{}" for one in getattr(label, "values", [label])
        )
        if text != "fuel":
            yield from map(text.strip().format, fillings[text]) if text in fillings else [text.strip()]


def texts_that_come_as_values():
    bases = (basis_in_words(YearFigures(2006, {}, one, frozenset(MARKS)), has_break=True) for one in SERIES_BASES)
    return {
        *FLOWS,
        *get_args(Kind),
        *(NO_FIGURE, REPORTED_TITLE),
        *(title for source in SOURCES.values() for title in (source.title, source.short_title)),
        *pl.read_csv(SHIPPED / "parameters" / "uncertainty_terms.csv")["term"],
        *", ".join(bases).split(", "),
        *headlines_of_co2(),
        *("t", "l", "mln l", "2016, as printed", ALL_RELEASED, "fuel_class", "age"),
    }


@pytest.fixture(scope="module")
def texts():
    return texts_of_python() | texts_of_templates() | texts_that_come_as_values()


def test_every_text_has_a_translation(texts):
    assert texts - dutch().keys() == set()


def test_the_report_has_no_translation_that_nothing_uses(texts):
    assert FILES["report.toml"].keys() - texts == set()


def test_a_translation_has_the_placeholders_of_its_text():
    def placeholders(text):
        return sorted((name, spec) for _, name, spec, _ in Formatter().parse(text) if name is not None)

    assert [text for text, its in dutch().items() if placeholders(text) != placeholders(its)] == []


def test_a_text_in_two_files_has_one_translation():
    assert [text for file in FILES.values() for text, its in file.items() if its != dutch()[text]] == []


def test_no_word_of_a_template_goes_round_the_translation():
    for file in (TASKS / "review").rglob("*.html"):
        bare = re.sub(r"(?s)<style>.*?</style>|\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}", "", file.read_text("utf-8"))
        words = set(re.findall(r"[A-Za-z]+", re.sub(r'<[^>]*lang="en">[^<]*|<[^>]*>', " ", bare)))
        assert words <= {"CO", "per", "km", "sha"}, file.name
