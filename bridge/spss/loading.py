"""File names in syntax, and data as SPSS would hold them."""

import re
from pathlib import Path

from bridge.data.dataset import Dataset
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


def find(typed: str, session: Session) -> Path:
    check_readable(path := session.files.find(typed))
    return path
