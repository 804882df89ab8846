"""The files that a script may see. Nothing is ever written to disk or fetched."""

import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path

from bridge.data.dataset import Dataset
from bridge.spec.errors import ScriptError, suggest

MOST_ENTRIES_SEARCHED = 100_000


def _name(typed: str) -> str:
    return re.split(r"[\\/]", typed)[-1]


def _is_full(path: str) -> bool:
    return re.match(r"[/~]|\w+:", path) is not None


def _ends(full: str, relative: str) -> bool:
    return _is_full(full) and not _is_full(relative) and full.endswith(f"/{relative}")


def with_suffix(typed: str, suffix: str) -> str:
    return typed if "." in _name(typed) else typed + suffix


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Files:
    def __init__(self, script_folder: Path, data_folder: Path, note: Callable[[str], None]) -> None:
        self.script_folder, self.data_folder = script_folder, data_folder
        self.working_folder = ""  # as `cd` left it
        self.read: dict[Path, str] = {}  # each input's SHA-256
        self._note = note
        self.overlay: dict[str, Dataset] = {}
        self._unwritten: dict[str, str] = {}  # file names, and the command that would write each
        self.last_used = Dataset()  # the data as `use` or `save` last left them

    def _not_found(self, cause: str, hint: str) -> ScriptError:
        return ScriptError(cause, hint=hint)

    def _full(self, typed: str) -> str:
        typed = typed.replace("\\", "/")
        if not _is_full(typed):
            typed = os.path.join(self.working_folder, typed)
        return os.path.normpath(typed)

    def change_folder(self, typed: str) -> None:
        self.working_folder = self._full(typed)

    def _key(self, typed: str) -> str:
        """One spelling for each path: relative to the data folder, if it lies there."""
        folder = os.path.abspath(self.data_folder).replace("\\", "/")
        return self._full(typed).removeprefix(f"{folder}/").lower()

    def save(self, typed: str, data: Dataset) -> None:
        self.overlay[self._key(typed)] = data.copy()

    def unwritten(self, typed: str, reason: str) -> None:
        """The script would have written this file, so what is on disk must not be read for it."""
        self._unwritten[_name(typed).lower()] = reason

    def saved(self, typed: str) -> Dataset | None:
        """What the script saved under this path.

        We do not know the folder that the author worked in, so a relative path may also be the
        end of a full one. Two full paths that differ are different files.
        """
        key = self._key(typed)
        if key not in self.overlay:
            alike = [path for path in self.overlay if _ends(path, key) or _ends(key, path)]
            if not alike:
                return None
            if len(alike) > 1 or self._as_typed(typed, self.data_folder):
                others = " or ".join(alike[1:]) or "the file on disk"
                raise ScriptError(
                    f"{typed} could be {alike[0]}, which the script saved earlier, or {others}.",
                    hint="Write the path in the same way in both places.",
                )
            key = alike[0]
            self._note(f"{typed} was taken to be {key}, which the script saved earlier.")
        return self.overlay[key].copy()

    def _as_typed(self, typed: str, folder: Path) -> Path | None:
        if "://" in typed or self._full(typed).startswith("//"):
            return None  # a URL or a network share
        path = folder / os.path.expanduser(self._full(typed))
        return path if os.path.isfile(path) else None

    def find(self, typed: str, *, script: bool = False) -> Path:
        """The path as typed if it exists; otherwise the one file of that name in the folder."""
        if reason := self._unwritten.get(_name(typed).lower()):
            raise ScriptError(
                f"{typed} was not written, because {reason}.",
                hint="To pass data to a later line, use save and use.",
            )
        folder = self.script_folder if script else self.data_folder
        path = self._as_typed(typed, folder) or self._by_name(typed, folder)
        try:
            self.read.setdefault(path, sha256(path))
        except OSError as error:
            raise ScriptError(f"{path} cannot be read ({error.strerror}).") from None
        return path

    def _by_name(self, typed: str, folder: Path) -> Path:
        wanted = _name(typed.partition("?")[0] if "://" in typed else typed).lower()
        seen: list[Path] = []
        for parent, folders, names in os.walk(folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            seen += [Path(parent, name) for name in sorted(names)]
            if len(seen) > MOST_ENTRIES_SEARCHED:
                raise ScriptError(
                    f"{typed} is not at that path, and {folder} is too large to search.",
                    hint="Name the folder that holds it with --data-dir.",
                )
        matches = [path for path in seen if path.name.lower() == wanted and path.is_file()]
        if not matches:
            hint = suggest(wanted, (path.name for path in seen[:2000]))
            raise self._not_found(
                f"file {typed} not found, nor any file of that name in {folder}.",
                hint=hint
                or "Name the folder that holds it with --data-dir. Nothing is downloaded.",
            )
        relative = [str(path.relative_to(folder)) for path in matches]
        if len(matches) > 1:
            raise ScriptError(
                f"{typed} could be {' or '.join(relative[:4])} in {folder}.",
                hint="Give its path, or a narrower --data-dir.",
            )
        self._note(f"{typed} was read from {relative[0]}, found by its name.")
        return matches[0]
