"""What every kind of score shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from bridge.plan.format.entry import Entry, Id, Variable

Numbers = NDArray[np.float64]


class ScoreEntry(Entry):
    data: Id
    name: Variable
    label: str = ""


@dataclass(frozen=True)
class Output:
    """One new column. Its name is the score's, and then `suffix`."""

    values: Numbers
    suffix: str = ""
    detail: str = ""
    value_labels: Mapping[float, str] = field(default_factory=dict)


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError("two numbers are needed, the lower first")
    return pair


ItemRange = Annotated[list[int], AfterValidator(_rising)]
Limits = Annotated[list[float], AfterValidator(_rising)]
