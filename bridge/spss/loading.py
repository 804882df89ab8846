"""File names in syntax, and data as SPSS would hold them."""

import re
from pathlib import Path

from bridge.data.dataset import Dataset
from bridge.data.files import with_suffix
from bridge.data.read import check_readable, read_file
from bridge.data.statistical import read_sav_as_stored
from bridge.spec.errors import ScriptError
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens


def read_any(path: Path) -> Dataset:
    if path.suffix.lower() not in (".sav", ".zsav"):
        return read_file(path)
    check_readable(path)
    return read_sav_as_stored(path)


def file_name(tokens: Tokens, session: Session) -> str:
    """A quoted path, which may start with a FILE HANDLE; or a bare handle."""
    is_handle = tokens.peek().kind == "word" and tokens.peek().text.lower() in session.handles
    typed = tokens.word() if is_handle else tokens.string()
    first = re.split(r"[\\/]", typed)[0]
    typed = session.handles.get(first.lower(), first) + typed[len(first) :]
    if not 0 < len(typed) < 4_000:
        raise ScriptError("the file name is empty, or too long.")
    return typed


def open_dataset(tokens: Tokens, session: Session) -> str | None:
    """Take the next token if it names an open dataset, which comes before a file of that name."""
    token = tokens.peek()
    name = token.text.lower()
    if name and (name == session.dataset_name or session.datasets.get(name) is not None):
        refuse_doubt(name, session)
        tokens.next()
        return name
    if token.kind == "word" and name not in session.handles:
        raise ScriptError(
            f"there is no open dataset {token.text}.",
            hint="Use DATASET NAME or DATASET DECLARE, or put a file's name in quotes.",
        )
    return None


def refuse_doubt(name: str, session: Session) -> None:
    if line := session.in_doubt.get(name):
        raise ScriptError(
            f"{name} was active when line {line} combined it by name, so SPSS may hold either "
            "the old or the combined data under that name.",
            hint="Write * there to replace it, or combine a DATASET COPY of it.",
        )


def read_saved(typed: str, session: Session) -> Dataset:
    """What the syntax saved under that name, or else the file."""
    typed = with_suffix(typed, ".sav")
    data = session.files.saved(typed)
    return read_sav_as_stored(find(typed, session)) if data is None else data


def find(typed: str, session: Session) -> Path:
    check_readable(path := session.files.find(typed))
    return path
