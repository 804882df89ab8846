"""What an explanation asks of the native engine, which this package may not import."""

from collections.abc import Mapping
from typing import Protocol

from bridge.spec.request import Request
from bridge.spec.result import Result


class Engine(Protocol):
    def refit(self, request: Request) -> Result:
        """A side fit, which later steps never see."""

    def loglik_at(self, request: Request, values: Mapping[str, float]) -> float | None:
        """The model's log likelihood with the named terms held at these values.

        Names and scales are a Result's, before any renaming. The terms that are not named take
        their best values. None if the model has no likelihood, or cannot take these values.
        """
