"""Writing files: whole or not at all, and never over something that is not ours."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from bridge.report.pages import seal
from bridge.spec.errors import BridgeError

DOCUMENT_NAME, TEXT_NAME = "result.json", "report.txt"
HTML_NAME, WORD_NAME = "report.html", "report.docx"


def write_whole(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trialbridge-", dir=path.parent) as staging:
            (draft := Path(staging, "draft")).write_bytes(content)
            os.replace(draft, path)
    except OSError as error:
        raise BridgeError(f"{path}: cannot be written ({error.strerror}).") from None


def write_together(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace all the files or none. Old and new never stand side by side, even after a kill.

    The first is the first to arrive and the last to leave.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trialbridge-", dir=folder) as staging:
            for name, content in files.items():
                Path(staging, name).write_bytes(content)
            old = [name for name in reversed(list(files)) if os.path.lexists(folder / name)]
            moves = [(folder / name, Path(staging, f"old {name}")) for name in old]
            _move_all(moves + [(Path(staging, name), folder / name) for name in files])
    except OSError as error:
        raise BridgeError(
            f"{folder}: the report cannot be written ({error.strerror}).",
            hint="If it is open in Word, close it." if isinstance(error, PermissionError) else None,
        ) from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:  # Ctrl-C too
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise


def _state(page: Path) -> seal.State:
    try:
        return seal.state(page.read_bytes()) if page.is_file() else "foreign"
    except OSError:
        return "foreign"


def guard_report(folder: Path) -> None:
    """An earlier report may be replaced, if nobody has edited or signed it since."""
    guard_document(folder / DOCUMENT_NAME)
    text = folder / TEXT_NAME
    if os.path.lexists(text) and not (text.is_file() and (folder / DOCUMENT_NAME).exists()):
        raise BridgeError(f"{text} is not from an earlier check, so it was left as it is.")
    for page in (folder / HTML_NAME, folder / WORD_NAME):
        if os.path.lexists(page) and (state := _state(page)) != "untouched":
            why = "is not from an earlier check, or has been saved by another program since"
            if state == "edited":
                why = "has been edited or signed since it was written"
            raise BridgeError(
                f"{page} {why}, so it was left as it is.", hint="Move it, or choose a new folder."
            )


def guard_lone_document(path: Path) -> None:
    """A report must not be left beside the result document of another run."""
    pages = (path.parent / name for name in (HTML_NAME, WORD_NAME))
    if path.name == DOCUMENT_NAME and any(_state(page) != "foreign" for page in pages):
        raise BridgeError(
            f"{path} belongs to the report beside it, so it was left as it is.",
            hint="Choose another name, or replace the whole report with --out.",
        )


def guard_document(path: Path) -> None:
    """An earlier result document may be replaced. Nothing else may."""
    if not os.path.lexists(path):
        return
    try:
        if path.is_file():
            content = path.read_bytes()
            if not content or {"format", "provenance", "steps"} <= json.loads(content).keys():
                return
    except (OSError, ValueError, AttributeError):
        pass
    raise BridgeError(f"{path} exists and is not a result document, so it was left as it is.")


def copy_new(source: Path, folder: Path) -> list[Path]:
    """Copy a folder's files, unless any would replace a different one."""
    files = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir())}
    for path, content in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise BridgeError(
                f"{path} exists and differs from what would be written, so nothing was written.",
                hint="Choose a new folder.",
            )
    for path, content in files.items():
        write_whole(path, content)
    return list(files)
