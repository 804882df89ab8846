"""One analysis, as a front end hands it to the engines."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from bridge.spec.parts import Var
from bridge.spec.postestimation import FitRef

T = TypeVar("T")


def find(kind: type[T], node: object) -> Iterator[T]:
    """Every value of this kind inside a Spec, in field order."""
    if isinstance(node, kind):
        yield node
    elif isinstance(node, tuple):
        for item in node:
            yield from find(kind, item)
    else:
        for name in getattr(node, "__dataclass_fields__", ()):
            yield from find(kind, getattr(node, name))


def variables(spec: object) -> list[Var]:
    return list(dict.fromkeys(find(Var, spec)))


@dataclass(frozen=True)
class Request:
    """`frame` holds raw float columns, missing values included, indexed by row number."""

    step: int
    spec: object
    frame: pd.DataFrame
    line: int = 0
    command: str = ""

    def models(self) -> list[int]:
        """The earlier steps whose fits this one uses."""
        return [ref.step for ref in find(FitRef, self.spec)]
