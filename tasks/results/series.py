"""The series on disk: `series/series.parquet`, with its manifest."""

from pathlib import Path

from uitstoot.schemas.series import SeriesManifest
from uitstoot.tasks.results.stored import manifest_in
from uitstoot.tasks.system.files import flush, written_whole

TABLE = "series.parquet"


def series_file(outputs: Path) -> Path:
    return outputs / "series" / TABLE


def _stale_note(outputs: Path) -> Path:
    return outputs / "series.stale"


def stored_series(outputs: Path) -> SeriesManifest | None:
    """None too if it is damaged: building it again loses nothing."""
    try:
        return SeriesManifest.model_validate(manifest_in(series_file(outputs).parent, "series"))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def write_series(outputs: Path, table: bytes, manifest: SeriesManifest) -> None:
    """Each file is replaced whole. The note stays until both are."""
    # This refuses the series of a later release.
    stored_series(outputs)
    mark_series_stale(outputs)
    for file, content in (
        (series_file(outputs), table),
        (series_file(outputs).with_name("manifest.json"), manifest.model_dump_json(indent=2).encode()),
    ):
        with written_whole(file) as draft:
            draft.write_bytes(content)
            flush(draft)
    _stale_note(outputs).unlink(missing_ok=True)


def mark_series_stale(outputs: Path) -> None:
    if series_file(outputs).exists():
        _stale_note(outputs).write_text("The series rests on results that have been replaced. Run: uitstoot series\n")
