"""The series on disk: `series/series.parquet`, with its manifest."""

import json
from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.manifest import FORMAT_VERSION
from uitstoot.schemas.series import SeriesManifest
from uitstoot.tasks.system.files import flush, written_whole

TABLE = "series.parquet"


def series_file(outputs: Path) -> Path:
    return outputs / "series" / TABLE


def _manifest_file(outputs: Path) -> Path:
    return series_file(outputs).with_name("manifest.json")


def _stale_note(outputs: Path) -> Path:
    return outputs / "series.stale"


def stored_series(outputs: Path) -> SeriesManifest | None:
    """None too if it is damaged: building it again loses nothing."""
    try:
        document = json.loads(_manifest_file(outputs).read_bytes())
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{series_file(outputs).parent} has format_version {document['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}.\nUpgrade uitstoot. The series was left as it is."
            )
        return SeriesManifest.model_validate(document)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def write_series(outputs: Path, table: bytes, manifest: SeriesManifest) -> None:
    """Each file is replaced whole. The note stays until both are."""
    # This refuses the series of a later release.
    stored_series(outputs)
    mark_series_stale(outputs)
    for file, content in (
        (series_file(outputs), table),
        (_manifest_file(outputs), manifest.model_dump_json(indent=2).encode()),
    ):
        with written_whole(file) as draft:
            draft.write_bytes(content)
            flush(draft)
    _stale_note(outputs).unlink(missing_ok=True)


def mark_series_stale(outputs: Path) -> None:
    if series_file(outputs).exists():
        _stale_note(outputs).write_text("The series rests on results that have been replaced. Run: uitstoot series\n")
