"""The labels of a known table's rows, from their codes or their titles."""

import re
from collections.abc import Iterable, Mapping

from uitstoot.schemas import spellings
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import fold
from uitstoot.schemas.subjects import ALL_VEHICLES, as_words
from uitstoot.tasks.ingest.cbs.declarations import KnownTable

Labels = dict[str, str]
KNOWN = {
    "vehicle_type": spellings.TRAFFIC_GROUP_LABELS | spellings.TOTAL,
    "fuel": spellings.MILEAGE_FUEL_LABELS | spellings.TOTAL,
}


def members_of(
    table: KnownTable, dimension: str, cells: Iterable[str], titles: Mapping[str, str], file: str
) -> tuple[dict[str, Labels], list[str]]:
    """The labels by cell, and what there is to say. A cell that is not known stays, for the reader to reject."""
    declared = {fold(code): labels for code, labels in table.rows[dimension].items()}
    names = list(next(iter(declared.values())))
    members, notes = {}, []
    for cell in cells:
        coded, title = declared.get(fold(cell)), titles.get(cell)
        titled = _by_title(title or cell, names)
        if coded and title and titled and coded != titled:
            raise InputError(
                f"{file}: by its code list {cell} is {title!r}, and in CBS's table {table.id} it is "
                f"{' '.join(coded.values())}.\nIf the list is right, give the table with titles, as StatLine does."
            )
        if coded and title and not titled:
            if names[0] not in KNOWN:
                coded = None
            else:
                notes.append(f"its code list calls {cell} {title!r}, which was read as {' '.join(coded.values())}.")
        members[cell] = coded or titled or {names[0]: title or cell}
    return members, notes


def _by_title(title: str, names: list[str]) -> Labels | None:
    if names != ["vehicle_type", "fuel"]:
        label = KNOWN.get(names[0], {}).get(fold(title))
        return {names[0]: label} if label else None
    # Such as "Bromfietsen (benzine)", "Passenger cars, petrol" and "Petrol, total".
    words = [word for word in re.findall(r"[^\W_]+", title) if fold(word) not in spellings.TOTAL]
    fuels = [word for word in words if fold(word) in spellings.FUEL_LABELS]
    vehicles = " ".join(word for word in words if word not in fuels)
    is_all = not vehicles or re.search(ALL_VEHICLES, as_words(vehicles))
    vehicle_type = KNOWN["vehicle_type"].get(fold(vehicles), "total" if is_all else None)
    if not vehicle_type or len(fuels) > 1:
        return None
    return {"vehicle_type": vehicle_type, "fuel": spellings.FUEL_LABELS[fold(fuels[0])] if fuels else "total"}
