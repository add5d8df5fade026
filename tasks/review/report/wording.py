"""Names, numbers and dates, in the language of the page."""

import re
from datetime import date

from markupsafe import Markup, escape

from uitstoot.schemas import figures
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.review.causes import Difference
from uitstoot.tasks.review.language import language, translated

WORDS = {
    "pah_vrom_10": "PAH (VROM 10)",
    "pah_borneff_6": "PAH (Borneff 6)",
    "indeno_123cd_pyrene": "indeno[1,2,3-cd]pyrene",
    "dibenzo_ah_anthracene": "dibenzo[a,h]anthracene",
    "co2": "CO₂",
    "co": "CO",
    "nox": "NOx",
    "so2": "SO₂",
    "pm10": "PM₁₀",
    "lpg": "LPG",
    "cng": "CNG",
    "e85": "E85",
    "all_in_nl": "all in NL",
    "dutch_in_nl": "Dutch in NL",
    "foreign_in_nl": "foreign in NL",
    "dutch_total": "Dutch, total",
    "dutch_abroad": "Dutch abroad",
}
DUTCH_SEPARATORS = str.maketrans(",.", ".,")
# A year or a decimal number within the label of a headline.
IN_A_LABEL = re.compile(r"\d+\.\d+|\d{4}")


def words(name: str) -> str:
    """For a key, such as "surface_water"."""
    if (its := translated(name)) != name:
        return its
    return WORDS.get(name, re.sub(r"^benzo_(\w+)_", r"benzo[\1]", name).replace("_", " "))


def capitalised(text: str) -> str:
    """`str.capitalize` would spoil "PAH"."""
    return text[:1].upper() + text[1:]


def in_english(note: str) -> Markup:
    """For a note among translated text."""
    return Markup('<span lang="en">{}</span>').format(note)


def number(value: float, spec: str) -> str:
    return _with_separators(format(value, spec))


def figure(value: float, digits: int = 4) -> str:
    return _with_separators(figures.figure(value, digits))


def signed(share: float, decimals: int = 1) -> str:
    return number(share, f"+z.{decimals}%").replace("-", "−")


def with_sign(shown: str) -> str:
    return figures.with_sign(shown).replace("-", "−", 1)


def cause_in_words(cause: Difference) -> Markup:
    if cause.kind == "basis":
        return Markup(" → ").join(map(translated, cause.detail.split(" → ")))
    return (
        Markup("{} {}").format(translated(cause.kind), in_english(cause.name))
        if cause.name
        else escape(translated(cause.kind))
    )


def scale_for(value: float, unit: str) -> tuple[float, str]:
    divisor, shown = figures.scale_for(value, unit)
    return divisor, translated(shown)


def amount(value: float, unit: str) -> str:
    return _amount_translated(figures.amount(value, unit))


def day(when: date) -> str:
    return when.strftime(translated("%Y-%m-%d"))


def headlines(manifest: Manifest) -> list[tuple[str, str]]:
    """A manifest has its labels in English. In their translations, `{}` stands for a number."""
    found = []
    for label, shown in figures.headlines(manifest):
        numbers = map(_with_separators, IN_A_LABEL.findall(label))
        found.append((translated(IN_A_LABEL.sub("{}", label.strip())).format(*numbers), _amount_translated(shown)))
    return found


def _amount_translated(shown: str) -> str:
    digits, space, unit = shown.partition(" ")
    return _with_separators(digits) + space + translated(unit)


def _with_separators(digits: str) -> str:
    """Every number of the page passes here, and no text does: that has codes, such as 1.A.3.b.i."""
    return digits.translate(DUTCH_SEPARATORS) if language.get() == "nl" else digits
