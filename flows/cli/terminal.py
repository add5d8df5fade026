"""Tables and notes for the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Container, Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from uitstoot.schemas.accepted import accepted_among
from uitstoot.schemas.notes import Note, warnings_among


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Container[int] = ()) -> None:
    """The columns at `right` hold figures. No cell is ever cut short."""
    table = Table(box=None, pad_edge=False, show_header=any(header))
    for at, name in enumerate(header):
        table.add_column(Text(name), justify="right" if at in right else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console(width=10_000, highlight=False)
    with console.capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def print_notes(title: str, notes: Iterable[str]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    wrapper = textwrap.TextWrapper(width, "  ", "      ", break_long_words=False, break_on_hyphens=False)
    if lines := [wrapper.fill(note) for note in notes]:
        print(*([f"\n{title}", *lines] if title else lines), sep="\n")


def print_warnings(notes: Sequence[Note], idle_acceptances: Iterable[str] = ()) -> None:
    print_notes("Accepted", map(str, dict.fromkeys(accepted_among(notes))))
    print_notes("Accepted, and not found", idle_acceptances)
    print_notes("Warnings", map(str, dict.fromkeys(warnings_among(notes))))
