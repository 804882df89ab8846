"""What every kind of score shares."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from bridge.plan.format.entry import Entry, Id, Variable

Numbers = NDArray[np.float64]
LONGEST_RUN = 1000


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


def expand_run(text: str) -> list[str]:
    """`q08_w1-q10_w1` is q08_w1, q09_w1 and q10_w1. A plain name is itself."""
    if "-" not in text:
        return [text]
    first, last = (re.split(r"([0-9]+)", end.strip()) for end in text.split("-", 1))
    differing = [at for at, pair in enumerate(zip(first, last, strict=False)) if pair[0] != pair[1]]
    if len(first) == len(last) and len(differing) == 1 and (at := differing[0]) % 2:
        numbers = range(int(first[at]), int(last[at]) + 1)
        digits = [str(number).zfill(len(first[at])) for number in numbers[:LONGEST_RUN]]
        if digits[-1:] == [last[at]]:
            return ["".join([*first[:at], own, *first[at + 1 :]]) for own in digits]
    raise ValueError(f"{text} must be a rising run of numbered names, such as q1-q12")


def _distinct_names(written: list[str]) -> list[str]:
    names = [name for text in written for name in expand_run(text)]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{name} is listed twice")
    return names


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError("two numbers are needed, the lower first")
    return pair


Names = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    AfterValidator(_distinct_names),
]
ItemRange = Annotated[list[int], AfterValidator(_rising)]
Limits = Annotated[list[float], AfterValidator(_rising)]
