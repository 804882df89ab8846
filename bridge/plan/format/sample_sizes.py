"""`[[sample_sizes]]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bridge.plan.format.entry import Entry, Id, Level, Share

Dropout = Annotated[float, Field(ge=0, lt=1)]


class Observed(Entry):
    """A figure that one of the plan's own analyses estimated."""

    effect: str
    population: Id | None = None
    limit: Literal["lower", "upper"] | None = None
    level: Level | None = None


class _Calculation(Entry):
    id: Id
    title: str = ""
    section: str = ""
    stated: dict[str, float] = {}


class TwoMeans(_Calculation):
    kind: Literal["two-means"]
    difference: float = Field(gt=0)
    sd: Annotated[float, Field(gt=0)] | Observed
    correlation: Annotated[float, Field(gt=-1, lt=1)] | Observed = 0.0
    alpha: Share
    power: Share
    test: Literal["t", "z"] = "t"
    arms: int = Field(2, ge=2)
    dropout: Dropout = 0.0
    rounding: Literal["up", "nearest"] = "up"


class Survival(_Calculation):
    kind: Literal["survival"]
    control: Share
    treated: Share
    alpha: Share
    power: Share
    method: Literal["schoenfeld", "freedman"] = "schoenfeld"
    dropout: Dropout = 0.0

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.control == self.treated:
            raise ValueError("control and treated must differ")
        return self


class Precision(_Calculation):
    kind: Literal["precision"]
    n: int = Field(ge=1, le=10**9)
    proportion: Share = 0.5
    level: Level = 95.0


class SteppedWedge(_Calculation):
    kind: Literal["stepped-wedge"]
    schedule: Annotated[
        list[Annotated[str, Field(pattern="^[01T]+$", max_length=200)]], Field(min_length=2)
    ]
    size: float = Field(gt=0)
    control: Share
    treated: Share
    icc: float = Field(ge=0, lt=1)
    alpha: Share

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len(set(map(len, self.schedule))) > 1:
            raise ValueError("every cluster of the schedule needs the same number of periods")
        return self


SampleSize = Annotated[TwoMeans | Survival | Precision | SteppedWedge, Field(discriminator="kind")]
