"""The frozen submissions on disk: `submissions/NAME`."""

from dataclasses import dataclass
from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import first_of
from uitstoot.schemas.settings import checked_name
from uitstoot.schemas.submission import Submission
from uitstoot.tasks.results.stored import manifest_in, matches, years_in
from uitstoot.tasks.system.threads import map_in_order

RECORD = "submission.json"
MOST_NAMED = 5


@dataclass(frozen=True)
class Frozen:
    folder: Path
    record: Submission

    def confirm_whole(self, *, quickly: bool = False) -> None:
        files = self.record.files
        whole = map_in_order(lambda file: matches(self.folder / file, files[file], quickly=quickly), files)
        if damaged := [file for file, is_whole in zip(files, whole, strict=True) if not is_whole]:
            raise InputError(
                f"{self.folder} is damaged: {first_of(damaged, MOST_NAMED)} is gone, or not as it was frozen.\n"
                "Restore it from a backup."
            )


def submission_folder(outputs: Path, name: str) -> Path:
    try:
        return outputs / "submissions" / checked_name(name)
    except ValueError as error:
        raise InputError(f"{error}.") from None


def submission_folders(outputs: Path) -> list[Path]:
    return sorted(outputs.glob("submissions/*/"))


def open_submission(folder: Path) -> Frozen:
    try:
        return Frozen(folder, Submission.model_validate(manifest_in(folder, "submission", RECORD)))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} has no readable {RECORD}.\nRestore it from a backup.") from None


def submission_at(folder: Path) -> Frozen | None:
    """Checked, so that nothing is shown of a damaged one. None for other outputs."""
    if not ((folder / RECORD).exists() or folder.parent.name == "submissions"):
        return None
    frozen = open_submission(folder)
    frozen.confirm_whole(quickly=True)
    return frozen


def find_results(outputs: Path, name_or_path: str) -> Path:
    """The folder of the submission of that name, or else the path itself."""
    submissions = {folder.name: folder for folder in submission_folders(outputs)}
    folder = submissions.get(name_or_path, Path(name_or_path).expanduser())
    if name_or_path not in submissions and not years_in(folder):
        known = f"Choose from {', '.join(submissions)}" if submissions else "Make one with `uitstoot freeze`"
        raise InputError(f"{name_or_path!r} is no submission in {outputs}, and no folder with results.\n{known}.")
    return folder


def refuse_submission(outputs: Path) -> None:
    """For whatever is about to write there."""
    whole = outputs.resolve()
    for folder in (whole, *whole.parents):
        if (folder / RECORD).exists():
            raise InputError(f"{folder} is a frozen submission, which nothing may change.\nChoose other --outputs.")
