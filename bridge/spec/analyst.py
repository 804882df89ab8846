"""What a front end asks of whoever runs the engines."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from bridge.spec.display import Display
from bridge.spec.result import Result


@dataclass(frozen=True)
class Repair:
    original: str
    repaired: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Place:
    """A command, and where it stands."""

    file: str
    line: int
    command: str
    repair: Repair | None = None
    captured: bool = False  # the script itself handles a failure here
    failure: int | None = None  # the return code, if a log shows that the command failed


class Analyst(Protocol):
    def analyse(
        self, place: Place, spec: object, frame: pd.DataFrame, display: Display, notes: list[str]
    ) -> tuple[int, Result | None]:
        """Make a step. Returns its number, and the result that the script may go on to use."""

    def keep_fits(self, steps: set[int]) -> None:
        """No later step will use any other fit, so the engines may free them."""

    def decline(self, place: Place, reason: str) -> None:
        """Make a step for an analysis that was not run."""

    def skip(self, place: Place) -> None:
        """List a command that only draws or formats."""

    def note(self, place: Place | None, text: str) -> None:
        """Record something that the reader of the report should know."""

    def show(self, text: str) -> None:
        """Print the script's own output. It may hold single rows, so no report keeps it."""
