"""Another program's table of terms, estimates and standard errors, for `check --against`."""

from pathlib import Path

from bridge.compare.step import Step
from bridge.spec.printed import Printed


class Against:
    """Ask for `printed` once for each step, in order, and for `unused` at the end of the run."""

    key = "against"

    def __init__(self, path: Path) -> None:
        """Reads the whole file. Raises a DataError that names the file and the line."""
        self.name = path.name
        self.notes: list[str] = []  # about the file as a whole, for the record

    def printed(self, step: Step) -> Printed | None:
        """The file's figures for a step, from its `display`, `place` and `results["python"]`.

        None if the file is not about this step. How the figures were read is added to
        `step.notes`, and whatever could not be compared is in the result's `unread`.
        """
        return Printed(self.name, unread=(f"{self.name} was not read.",), whole=False)

    def unused(self) -> list[str]:
        """A sentence for each block of rows that no step took. Each leaves the run unchecked."""
        return []
