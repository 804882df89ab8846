"""What every table of a plan file shares."""

import re
from collections import Counter
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]*$", max_length=80)]
Variable = Annotated[str, Field(pattern=r"^[^\W\d][\w.]*$", max_length=64)]
Level = Annotated[float, Field(ge=10, le=99.99)]
Share = Annotated[float, Field(gt=0, lt=1)]
LONGEST_RUN = 1000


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


Names = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    AfterValidator(_distinct_names),
]


class Entry(BaseModel):
    """An unknown key, or a value of the wrong type, is an error: nothing is coerced or ignored."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    # Where the entry was written, such as `analyses[3]`. The loader sets it.
    key: str = Field("", alias="#key")
