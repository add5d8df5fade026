"""What to say of a table that lacks columns, or of a `--column` that does nothing. Advice is given only if it works."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from uitstoot.schemas.notes import Note, assumption
from uitstoot.schemas.spellings import fold
from uitstoot.schemas.subjects import holds_other_quantity
from uitstoot.tasks.ingest.format.header_row import PLATE, looks_like_header
from uitstoot.tasks.ingest.layout import units
from uitstoot.tasks.ingest.layout.headers import near_miss, readings_of, unused_of
from uitstoot.tasks.ingest.layout.matching import year_and_topic
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.spec import Column, TableSpec

MOST_LISTED, LONGEST_LISTED = 20, 80


def listed(headers: Iterable[str]) -> str:
    names = [
        repr(text if len(text) <= LONGEST_LISTED else f"…{text[-LONGEST_LISTED:]}")
        for text in headers
        if text and not PLATE.search(text)
    ]
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def as_option(name: str, header: str) -> str:
    """For a shell. A header is matched without its punctuation."""
    return "--column '{}={}'".format(name, header.replace("'", ""))


def lacking_columns(spec: TableSpec, shape: Shape, file: str, meant_for: str | None) -> str:
    missing = shape.match.missing(spec)
    columns = [spec.columns[name.split()[0]] for name in missing]
    names = ", ".join(
        f"{name} ({column.spelling.headers[0]})" if column.spelling.headers and name != "region" else name
        for name, column in zip(missing, columns, strict=True)
    )
    problem = f"{file}: {spec.name} needs the column{'s' * (len(missing) > 1)} {names}."
    # A line of data may hold a plate, which belongs in no message.
    if not (len(shape.match.positions) > 1 or looks_like_header(shape.header)):
        return f"{problem}\nIt starts with values, and no names of columns. Put a line of headers above them."
    problem += f"\nIt has {listed(shape.header)}."
    if meant_for:
        return f"{problem}\nThis looks like the {meant_for} file. Give it as --input {meant_for}=PATH."
    return f"{problem}\n{_remedy(spec, shape, columns)}"


def _remedy(spec: TableSpec, shape: Shape, columns: list[Column]) -> str:
    unused = [text for text in unused_of(shape.header, shape.match).values() if fold(text)]
    dated = [found[1] for text in unused if (found := year_and_topic(text))]
    if dated and spec.of_totals and "year" not in shape.match.found:
        # Of a column per year, the option names what the headers share.
        unused = [*dated, *(text for text in unused if not year_and_topic(text))]
        columns = [column for column in columns if column.name != "year"]
    unused = [text for text in unused if not (spec.about and holds_other_quantity(text, spec.name))]
    fitting = {column.name: [text for text in unused if text and could_hold(text, column)] for column in columns}
    options = dict.fromkeys(fitting, "HEADER")
    if "locator" in options and shape.match.members:
        return "Add a column locator that says what the figures are, such as inhabitants."
    if "locator" in options:
        # Each column of figures is a locator, and goes by that name.
        options = {name: text for name, text in options.items() if name not in ("locator", "value")}
        options["inhabitants"] = "HEADER"
    elif len(set(unused)) < len(columns) or not all(fitting.values()):
        without = [name for name, texts in fitting.items() if not texts]
        other_units = f"None of its other columns can hold {', '.join(without)}. " * bool(unused and without)
        return f"{other_units}Give a table that has {'them' if len(columns) > 1 else 'it'}."
    close = {one.name: text for one in columns if one.name in options and (text := near_miss(one, fitting[one.name]))}
    asked = " ".join(as_option(name, close.get(name, text)) for name, text in options.items())
    if len(close) == len(options):
        return f"If {listed(close.values())} is the new name, add {asked}."
    which = ", or another locator in place of inhabitants" * ("inhabitants" in options)
    elsewhere = "them under other headers" if len(options) > 1 else "that under another header"
    return f"If it has {elsewhere}, add {asked}{which}."


def could_hold(header: str, column: Column) -> bool:
    return units.scale_of(units.unit_in_header(header, column), column) is not None


def names_for_column_option(spec: TableSpec) -> list[str]:
    """The columns, and the labels that can have a column each."""
    labels = (label for known in spec.across.values() for label in known.values())
    return list(dict.fromkeys((*spec.columns, *labels)))


def idle_renames(header: Sequence[str], renames: Mapping[str, str], file: str) -> Iterator[Note]:
    topics = (found[1] for text in header if (found := year_and_topic(text)))
    there = {reading for text in (*header, *topics) for reading in readings_of(text)}
    for name, text in renames.items():
        if fold(text) not in there:
            yield assumption(
                "option_unused", f"{as_option(name, text)} has no effect on {file}, which has no such header."
            )
