"""The pipeline as a plan uses it: steps belong to a part, and a failed fit ends only its part."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from bridge.compare.step import Event, Step
from bridge.compare.verdict import Verdict
from bridge.data.dataset import Dataset
from bridge.pipeline import Basis, Pipeline
from bridge.plan.workspace import Workspace
from bridge.spec.analyst import Place
from bridge.spec.display import Display
from bridge.spec.errors import BridgeError, FitError
from bridge.spec.result import Result
from bridge.stata.errors import StataError

_DATA_CANNOT_SUPPORT_IT = (430, 459, 2000)  # Stata's return codes


def why_unfittable(steps: Sequence[Step]) -> str | None:
    """Why the first step to fail did so, if that was for the data's sake and not one engine's."""
    failed = next((step for step in steps if step.shortfall), None)
    if failed is None or failed.shortfall != "error" or failed.r_dissents:
        return None
    return " ".join(failed.notes)


class PlanPipeline(Pipeline):
    part = ""
    _held: list[Event] | None = None

    @contextmanager
    def within(self, part: str) -> Iterator[None]:
        before, self.part = self.part, part
        try:
            yield
        finally:
            self.part = before

    @contextmanager
    def holding(self) -> Iterator[list[Event]]:
        """What happens in here is recorded at the end, unless the caller clears it."""
        self._held = held = []
        try:
            yield held
        finally:
            self._held = None
            for event in held:
                super()._publish(event)

    def _publish(self, event: Event) -> None:
        if self._held is None:
            super()._publish(event)
        else:
            self._held.append(event)

    def analyse(
        self,
        place: Place,
        spec: object,
        frame: pd.DataFrame,
        display: Display,
        notes: list[str],
        basis: Basis | None = None,
    ) -> tuple[int, Result | None]:
        place, display = replace(place, part=self.part), replace(display, quiet=True)
        return super().analyse(place, spec, frame, display, notes, basis)

    def decline(self, place: Place, reason: str) -> None:
        super().decline(replace(place, part=self.part), reason)

    def fail(self, place: Place, reason: str) -> None:
        verdict: Verdict | None = "error" if self.checks else None
        place = replace(place, part=self.part)
        self._record(Step(place, verdict=verdict, notes=[reason], shortfall="error"))

    def attempt(self, workspace: Workspace, data: Dataset, commands: str, file: str) -> list[Step]:
        """The steps that these commands make."""
        before = len(self.steps)
        try:
            workspace.run(self, data, commands, file)
        except BridgeError as error:
            code = error.code if isinstance(error, StataError) else None
            if not isinstance(error, FitError) and code not in _DATA_CANNOT_SUPPORT_IT:
                raise
            place = Place(error.file or file, error.line or 0, error.command or "")
            self.fail(place, f"This could not be fitted: {error.cause}")
        return self.steps[before:]
