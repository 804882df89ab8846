"""Conversion of units."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bridge.plan.format.entry import Variable
from bridge.plan.scores.entry import Output, ScoreEntry
from bridge.plan.scores.inputs import Inputs

Factor = Annotated[float, Field(gt=0)]


class Convert(ScoreEntry):
    kind: Literal["convert"]
    variable: Variable
    factor: Factor | None = None
    units: Variable | None = None
    factors: dict[str, Factor] = {}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = (bool(self.factor), bool(self.units), bool(self.factors))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either factor, or both units and factors")
        return self

    def compute(self, inputs: Inputs) -> list[Output]:
        values = inputs.numbers(self.variable)
        if self.factor:
            return [Output(values * self.factor)]
        assert self.units
        measured = ~np.isnan(values)
        factors = inputs.coded(self.units, self.factors, "factors", measured)
        inputs.refuse(
            measured & np.isnan(factors),
            lambda _: f"{self.units} is missing",
            f"{self.variable} has a value there",
        )
        return [Output(values * factors)]
