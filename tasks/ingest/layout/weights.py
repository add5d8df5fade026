"""A column called weight holds a sample's weights, or else the vehicles' masses."""

from collections import Counter

import polars as pl

from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.declaring import doubt, line
from uitstoot.tasks.ingest.format.blocks import RawTable, as_text, first_cells
from uitstoot.tasks.ingest.layout.headers import names_of
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.spec import TableSpec

# Against its empty mass: a car's mass in running order is about 1.1 times as much, and a van's maximum mass twice.
MASS_RATIOS = (0.9, 2.0)
DRIVER_AND_FUEL_KG = 100


def leave_masses_unread(shape: Shape, spec: TableSpec, table: RawTable) -> None:
    """For a column that only its header makes the weight."""
    header = shape.header[shape.match.positions["weight"]]
    if fold(header) not in names_of(spec.columns["weight"]):
        # Such as "Gewicht (kg)".
        note = assumption("weight_not_read", f"{header!r} was not read as a sample's weight.")
    elif _holds_masses(first_cells(table), shape.match.positions):
        note = warning(
            "weight_not_read",
            f"{header!r} seems to hold masses, so it was not read as a sample's weight. Under [read.{spec.name}], "
            f'{line("columns.weight", header)} says that it is one, and columns.weight = "" that it is not.',
        )
    else:
        return
    del shape.match.positions["weight"]
    shape.notes.append(doubt(note, line("columns.weight", "", header)))


def _holds_masses(first: pl.DataFrame, positions: dict[str, int]) -> bool:
    def as_kg(name: str) -> pl.Series:
        cells = as_text(first[str(positions[name])]).str.strip_chars()
        digits = cells.str.extract(r"^(\d{1,2}[., ]?\d{3}|\d{3})([.,]0+)?$").str.replace(r"\D", "")
        return digits.cast(pl.Float64, strict=False)

    cells = as_text(first[str(positions["weight"])]).str.strip_chars().replace("", None).drop_nulls()
    if cells.str.contains(r"(?i)kg$").any():
        return True
    if "empty_mass_kg" not in positions:
        return False
    # A simple sample gives every vehicle the same weight, of any size.
    kg = as_kg("weight")
    if cells.n_unique() > 1:
        like_mass = (kg / as_kg("empty_mass_kg")).is_between(*MASS_RATIOS)
    else:
        like_mass = (kg - as_kg("empty_mass_kg")).is_in([0.0, float(DRIVER_AND_FUEL_KG)])
    return 3 * like_mass.sum() > 2 * len(cells)


def notes_on_weights(name: str, rows: Counter[str]) -> list[Note]:
    """From the number of `valid` rows, and of those that are `weighted`."""
    if not rows["weighted"]:
        return []
    notes = [assumption("weighted", f"{name} is a sample: each vehicle counts as often as its weight says.")]
    if blank := rows["valid"] - rows["weighted"]:
        text = f"{name} gives no weight in {blank:,} of its {rows['valid']:,} rows. Without any, a vehicle counts once."
        notes.append(warning("weights_blank", text))
    return notes
