"""An engine's whole reply to a Request."""

from dataclasses import dataclass

from bridge.spec.multilevel import Quadrature
from bridge.spec.result import Result


@dataclass(frozen=True)
class PackageFit:
    """A generalised mixed model as an R package fits it, by the nearest method that it has."""

    name: str
    quadrature: Quadrature = "mode-curvature"
    points: int = 1
    result: Result | None = None
    failure: str | None = None


@dataclass(frozen=True)
class Answer:
    result: Result
    fitted_by: str = ""
    package: PackageFit | None = None
