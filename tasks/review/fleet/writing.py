"""A listing as CSV, or as a workbook."""

from pathlib import Path

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.review.export.layouts import Layout
from uitstoot.tasks.review.export.spreadsheets import WITHOUT_FORMULAS
from uitstoot.tasks.review.export.workbook import write_workbook
from uitstoot.tasks.review.fleet.listing import Listing
from uitstoot.tasks.system.files import written_whole


def _headed(rows: pl.DataFrame, by: str | None) -> pl.DataFrame:
    """The groups stand under the list's own header, unless that is one of ours."""
    is_taken = by is None or by.casefold() in (*rows.columns, "synthetic")
    return rows if is_taken else rows.rename({"group": str(by)})


def _cars(listing: Listing) -> pl.DataFrame:
    return _headed(listing.rows, listing.by) if listing.by else listing.rows.drop("group")


def as_csv(listing: Listing) -> str:
    rows = _cars(listing).with_columns(WITHOUT_FORMULAS, pl.col(pl.Float64).round_sig_figs(12))
    return rows.with_columns(synthetic=listing.synthetic).write_csv(float_scientific=False)


def target_of(to: str, year: int, list_file: Path) -> Path:
    """`to` is the file, or a folder: one that is there, or has no suffix."""
    file = Path(to).expanduser()
    if to.endswith("/") or file.is_dir() or not file.suffix:
        file /= f"fleet_{year}.xlsx"
    if file.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{file}: --to writes a workbook or CSV.\nEnd its name in .xlsx or .csv.")
    if file.exists() and list_file.exists() and file.samefile(list_file):
        raise InputError(f"{file} is the list itself, which would be lost.\nGive --to another name.")
    return file


def write_listing(listing: Listing, file: Path) -> None:
    with written_whole(file) as draft:
        if file.suffix.lower() == ".csv":
            draft.write_text(as_csv(listing), encoding="utf-8")
        else:
            write_workbook(_layouts(listing), draft, title=f"CO₂ of a fleet, {listing.year}: contents")


def _layouts(listing: Listing) -> list[Layout]:
    year, synthetic = listing.year, listing.synthetic
    notes = [(note.level, note.code, note.text) for note in listing.notes]
    return [
        Layout(
            "cars",
            f"Each plate of the list in {year}",
            _cars(listing),
            synthetic,
            advice="left_out says why a plate does not count, km_from where its kilometres come from, and line where "
            "it stands in the list. real_g_km is on the road, and not in the test.",
            frozen_columns=1,
        ),
        Layout(
            "totals",
            f"Totals of {year}" + (f", by {listing.by}" if listing.by else ""),
            _headed(listing.totals, listing.by),
            synthetic,
            advice="Only the cars that count are in the figures.",
        ),
        Layout(
            "notes",
            "Warnings and assumptions",
            pl.DataFrame(
                sorted(notes, key=lambda one: one[0] != "warning"),
                dict.fromkeys(("level", "code", "note"), pl.String),
                orient="row",
            ),
            synthetic,
            advice="Read these before you pass the figures on.",
        ),
    ]
