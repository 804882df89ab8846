"""Why two sides differ. A cause is named only if a refit reproduces the other side in full."""

from collections.abc import Sequence

import pandas as pd

from bridge.compare.explain.engine import Engine
from bridge.compare.step import Step
from bridge.compare.tolerances import Tolerance
from bridge.spec.display import Display
from bridge.spec.printed import Printed
from bridge.spec.request import Request
from bridge.spec.result import Result

__all__ = ["Engine", "explain"]


def explain(
    request: Request,
    display: Display,
    ours: Result,
    other: Printed | Result,
    name: str,
    tolerance: Tolerance,
    engine: Engine,
    *,
    models: Sequence[Step] = (),
    dataset: pd.DataFrame | None = None,
) -> str:
    """A step's `explanation`. Call it when the comparison of `ours` with `other` says `differ`.

    `ours` is the native result, renamed by the display. `other` is what a program printed, or R's
    renamed result, and `name` is what a sentence calls it: "the log", "R", or a file's name.
    `engine` is the NativeEngine; its stored fits are left alone. `models` are the steps of
    `request.models()`, already judged. `dataset` may hold other variables, indexed by row number
    as `request.frame` is; only which values are missing (`isna`) is read.

    A refit that fails is passed over, so this does not raise.
    """
    return "No convention was tried."
