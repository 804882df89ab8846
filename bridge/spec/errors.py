"""The errors that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class BridgeError(Exception):
    """Bad input. The message names the file, the line and the cause."""

    def __init__(self, cause: str, *, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.hint = hint
        self.file: str | None = None
        self.line: int | None = None
        self.command: str | None = None

    def locate(self, file: str, line: int | None, command: str | None = None) -> None:
        """Record where the error arose; the innermost location wins."""
        if self.file is None:
            self.file, self.line, self.command = file, line, command

    def __str__(self) -> str:
        place = ""
        if self.file is not None:
            place = f"{self.file}: " if self.line is None else f"{self.file}, line {self.line}: "
        lines = [place + self.cause]
        if self.command:
            lines.append(f"    {self.command[:400]}")
        if self.hint:
            lines.append(self.hint)
        return "\n".join(lines)


class ScriptError(BridgeError):
    """A command that cannot be read or is not allowed."""


class DataError(BridgeError):
    """A file or DataFrame that cannot be read."""


class FitError(BridgeError):
    """A well-formed model that these data cannot support."""


class EngineError(BridgeError):
    """R could not be started, or failed."""


class RaisedInR(EngineError):
    """R ran the step, and the step raised an error."""


def suggest(word: str, known: Iterable[str]) -> str | None:
    """A "did you mean" hint, if any known word is close."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f"Did you mean {by_lower[close[0]]}?" if close else None
