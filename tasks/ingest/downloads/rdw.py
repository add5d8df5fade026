"""RDW's vehicles and fuels, from Socrata's API (SODA 2.1)."""

import os
import time
from pathlib import Path

import polars as pl
from pydantic import BaseModel

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.downloads.landing import landing
from uitstoot.tasks.ingest.downloads.service import Service
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.files import written_whole

URL = "https://opendata.rdw.nl"
DATASETS = {"vehicles": "m9d7-ebf2", "fuels": "8ys7-d773"}
KEY = "kenteken"
# The register changes daily, so an older half download is not worth going on with.
RESUME_WITHIN_S = 2 * 86_400
# How far the rows may be from the count, if that changed on the way.
DAILY_CHANGE_SHARE = 0.002


class Bookmark(BaseModel):
    """How far a download has come."""

    request: str
    started: float
    rows_at_start: int
    rows: int = 0
    size_bytes: int = 0
    next_key: str | None = None
    done: bool = False


def fetch_rdw(service: Service, data: Path, page_rows: int) -> list[str]:
    """Returns a line about each file."""
    with landing(data, "rdw", list(DATASETS)) as folder:
        return [
            f"{data / f'{name}.csv'}: {_download(service, name, folder / f'{name}.csv', page_rows)}"
            for name in DATASETS
        ]


def _count(service: Service, path: str) -> int:
    try:
        (count,) = service.get(path, {"$select": "count(*)"})[0].values()
        return int(count)
    except (LookupError, AttributeError, TypeError, ValueError):
        raise InputError(f"{path} gives no count of its rows, as Socrata does.\nCheck --url.") from None


def _resume(file: Path, request: str) -> Bookmark | None:
    try:
        mark = Bookmark.model_validate_json(file.with_suffix(".json").read_bytes())
        usable = file.stat().st_size >= mark.size_bytes and time.time() - mark.started < RESUME_WITHIN_S
    except (FileNotFoundError, ValueError):
        return None
    return mark if usable and mark.request == request else None


def _download(service: Service, name: str, file: Path, page_rows: int) -> str:
    path = f"/resource/{DATASETS[name]}.json"
    # The first of a column's other headers is its name in the API.
    columns = [column.spelling.headers[0] for column in SPECS[name].columns.values()]
    columns += ["brandstof_volgnummer"] * (name == "fuels")
    request = f"{service.client.base_url} {path} {columns}"
    mark = _resume(file, request) or Bookmark(request=request, started=time.time(), rows_at_start=_count(service, path))
    with file.open("ab", buffering=0) as stream:
        stream.truncate(mark.size_bytes)
        while not mark.done:
            progress.report(f"fetching {name}", mark.rows / max(mark.rows_at_start, 1))
            page, mark.next_key = _page(service, path, columns, mark.next_key, page_rows)
            page.write_csv(stream, include_header=not mark.size_bytes)
            os.fsync(stream.fileno())
            mark.rows, mark.size_bytes = mark.rows + page.height, file.stat().st_size
            mark.done = mark.next_key is None
            with written_whole(file.with_suffix(".json")) as draft:
                draft.write_text(mark.model_dump_json())
    counted = _count(service, path)
    if mark.rows == counted > 0:
        return f"{mark.rows:,} rows, as many as the service counts."
    change = abs(counted - mark.rows_at_start)
    if change and mark.rows and abs(mark.rows - counted) <= max(change, DAILY_CHANGE_SHARE * counted):
        return f"{mark.rows:,} rows. The register changed on the way, from {mark.rows_at_start:,} to {counted:,}."
    file.with_suffix(".json").unlink()
    file.unlink()
    raise InputError(f"{name}: {mark.rows:,} rows arrived, and the service counts {counted:,}.\nFetch again.")


def _page(
    service: Service, path: str, columns: list[str], first_key: str | None, page_rows: int
) -> tuple[pl.DataFrame, str | None]:
    """The rows of some whole plates, and the plate to go on with.

    Paging by key neither repeats nor skips a row when the register changes, as paging by offset does.
    A page may end among the fuel rows of one plate, so its last plate is left for the next page.
    """
    query = {"$select": ",".join(columns), "$order": KEY, "$limit": str(page_rows)}
    if first_key is not None:
        query["$where"] = "{} >= '{}'".format(KEY, first_key.replace("'", "''"))
    records = service.get(path, query)
    if not isinstance(records, list) or not all(isinstance(one, dict) and KEY in one for one in records):
        raise InputError(f"{path} gives no rows with a {KEY}, as RDW does.\nCheck --url.")
    # The API leaves empty fields out.
    page = pl.DataFrame(
        [pl.Series(name, [one.get(name) for one in records], pl.String, strict=False) for name in columns]
    )
    if page[KEY].n_unique() <= 1 and page.height < page_rows:
        return page, None
    last_key = page[KEY][-1]
    if last_key == page[KEY][0] or (first_key is not None and last_key <= first_key):
        raise InputError(f"{path} does not page by {KEY}.\nCheck --url, or raise --page-rows.")
    return page.filter(pl.col(KEY) != last_key), last_key
