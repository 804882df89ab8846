"""The MELD and Child-Pugh scores."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bridge.plan.format.entry import Variable
from bridge.plan.scores.entry import Limits, Numbers, Output, ScoreEntry
from bridge.plan.scores.inputs import Inputs, above, at_least, below

# The highest values taken. They are far past the clinical, and catch a wrong unit or a code of 99.
HIGHEST_BILIRUBIN = 95  # mg/dL
HIGHEST_CREATININE = 40  # mg/dL
HIGHEST_ALBUMIN = 9  # g/dL
HIGHEST_INR = 50
UNIT_SIZES = {"mg/dL": 1.0, "umol/L": 17.1, "g/dL": 1.0, "g/L": 10.0}

Points = Annotated[dict[str, Annotated[int, Field(ge=1, le=3)]], Field(min_length=1)]


class Meld(ScoreEntry):
    kind: Literal["meld"]
    bilirubin: Variable
    creatinine: Variable
    inr: Variable
    sodium: Variable | None = None
    dialysis: Variable | None = None
    cap: Annotated[float, Field(gt=0)] | None = None

    def compute(self, inputs: Inputs) -> list[Output]:
        bilirubin = inputs.numbers(self.bilirubin, 0, HIGHEST_BILIRUBIN, unit="mg/dL")
        creatinine = inputs.numbers(self.creatinine, 0, HIGHEST_CREATININE, unit="mg/dL")
        inr = inputs.numbers(self.inr, 0, HIGHEST_INR)
        dialysis = inputs.flag(self.dialysis)
        creatinine = np.where(dialysis == 1, 4, np.clip(creatinine, 1, 4))
        creatinine[np.isnan(dialysis)] = np.nan
        score = np.round(
            9.57 * np.log(creatinine)
            + 3.78 * np.log(np.maximum(bilirubin, 1))
            + 11.2 * np.log(np.maximum(inr, 1))
            + 6.43,
            9,
        )
        if self.sodium:
            deficit = 137 - np.clip(inputs.numbers(self.sodium, 80, 220, unit="mmol/L"), 125, 137)
            # A product, so that a missing sodium leaves even a low score missing.
            score += (score > 11) * deficit * (1.32 - 0.033 * score)
        return [Output(np.minimum(score, self.cap or np.inf))]


class ChildPugh(ScoreEntry):
    kind: Literal["child-pugh"]
    bilirubin: Variable
    albumin: Variable
    inr: Variable
    ascites: Variable
    encephalopathy: Variable
    bilirubin_unit: Literal["mg/dL", "umol/L"] = "mg/dL"
    albumin_unit: Literal["g/dL", "g/L"] = "g/dL"
    inr_limits: Limits = [1.7, 2.2]
    ascites_points: Points = {"0": 1, "1": 2, "2": 3}
    encephalopathy_points: Points = {"0": 1, "1": 2, "2": 2, "3": 3, "4": 3}

    def compute(self, inputs: Inputs) -> list[Output]:
        def measured(name: str, highest: float, unit: str) -> Numbers:
            return inputs.numbers(name, 0, highest * UNIT_SIZES[unit], unit=unit) / UNIT_SIZES[unit]

        score = (
            _band(measured(self.bilirubin, HIGHEST_BILIRUBIN, self.bilirubin_unit), 2, 3)
            + (4 - _band(measured(self.albumin, HIGHEST_ALBUMIN, self.albumin_unit), 2.8, 3.5))
            + _band(inputs.numbers(self.inr, 0, HIGHEST_INR), *self.inr_limits)
            + inputs.coded(self.ascites, self.ascites_points, "ascites_points")
            + inputs.coded(self.encephalopathy, self.encephalopathy_points, "encephalopathy_points")
        )
        classes = {1.0: "A", 2.0: "B", 3.0: "C"}
        return [Output(score), Output(_band(score, 7, 9), "_class", "class", classes)]


def _band(values: Numbers, low: float, high: float) -> Numbers:
    """1 below the limits, 2 from one to the other, and 3 above."""
    return np.select(
        [below(values, low), above(values, high), at_least(values, low)], [1.0, 3.0, 2.0], np.nan
    )
