"""What every table of a plan file shares."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]*$", max_length=80)]
Variable = Annotated[str, Field(pattern=r"^[^\W\d][\w.]*$", max_length=64)]
Level = Annotated[float, Field(ge=10, le=99.99)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Entry(BaseModel):
    """An unknown key, or a value of the wrong type, is an error: nothing is coerced or ignored."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    # Where the entry was written, such as `analyses[3]`. The loader sets it.
    key: str = Field("", alias="#key")
