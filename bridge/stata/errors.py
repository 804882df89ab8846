"""How a command can fail.

A plain ScriptError may be our own refusal of something that Stata would run, so `capture` never
swallows it.
"""

from bridge.spec.errors import ScriptError


class StataError(ScriptError):
    """An error that Stata would raise too, with its return code."""

    def __init__(self, cause: str, code: int = 198, *, hint: str | None = None) -> None:
        super().__init__(cause, hint=hint)
        self.code = code


class Unavailable(Exception):
    """A value is unknown because it rests on an analysis that was not run."""
