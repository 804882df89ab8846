"""CLIF-C organ subscores and failures, and the grade of acute-on-chronic liver failure."""

import itertools
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bridge.data.dataset import Mask
from bridge.plan.format.entry import Variable
from bridge.plan.scores.entry import Numbers, Output, ScoreEntry
from bridge.plan.scores.inputs import Inputs, above, at_least, below
from bridge.plan.scores.liver import HIGHEST_BILIRUBIN, HIGHEST_CREATININE, HIGHEST_INR

FAILS_FROM = {
    "liver": 3,
    "kidney": 2,
    "brain": 3,
    "coagulation": 3,
    "circulation": 3,
    "respiration": 3,
}
ROOM_AIR = 0.21


class Aclf(ScoreEntry):
    kind: Literal["aclf"]
    bilirubin: Variable
    creatinine: Variable
    renal_replacement: Variable | None = None
    encephalopathy: Variable
    inr: Variable
    systolic: Variable | None = None
    diastolic: Variable | None = None
    map: Variable | None = None
    vasopressors: Variable | None = None
    pao2: Variable | None = None
    spo2: Variable | None = None
    fio2: Variable
    ventilation: Variable | None = None
    ventilation_for_encephalopathy: Variable | None = None

    @model_validator(mode="after")
    def _enough(self) -> Self:
        given = (bool(self.map), bool(self.systolic), bool(self.diastolic))
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either map, or both systolic and diastolic")
        if not (self.pao2 or self.spo2):
            raise ValueError("give pao2, spo2 or both")
        if self.ventilation_for_encephalopathy and not self.ventilation:
            raise ValueError("ventilation_for_encephalopathy needs ventilation")
        return self

    def compute(self, inputs: Inputs) -> list[Output]:
        """A figure is given only if no value of the missing inputs could change it.

        Nothing improves as an input worsens, so the two extremes settle that. The reason for
        ventilation is not ordered, and is tried both ways.
        """
        findings = self._findings(inputs)
        cases = [findings.assess(*case) for case in itertools.product((False, True), repeat=2)]

        def settled(figure: str) -> Numbers:
            values = np.array([case[figure] for case in cases], dtype=float)
            return np.where((values == values[0]).all(axis=0), values[0], np.nan)

        outputs = [
            Output(settled("grade")),
            Output(settled("failures"), "_failures", "organ failures"),
        ]
        for organ in FAILS_FROM:
            failure = f"{organ}_failure"
            outputs.append(Output(settled(organ), f"_{organ}", f"{organ} subscore"))
            outputs.append(
                Output(settled(failure), f"_{failure}", f"{organ} failure", {0.0: "No", 1.0: "Yes"})
            )
        return outputs

    def _findings(self, inputs: Inputs) -> "_Findings":
        def optional(name: str | None, low: float, high: float, unit: str) -> Numbers:
            if name is None:
                return np.full(len(inputs.data), np.nan)
            return inputs.numbers(name, low, high, unit=unit)

        def pressure(name: str | None) -> Numbers:
            return optional(name, 0, 400, "mmHg")

        ventilated = inputs.flag(self.ventilation)
        for_brain = inputs.flag(self.ventilation_for_encephalopathy)
        inputs.refuse(
            (for_brain == 1) & (ventilated == 0),
            lambda _: f"{self.ventilation_for_encephalopathy} is 1",
            f"{self.ventilation} is 0",
        )
        fio2 = inputs.numbers(self.fio2, 0.2, 1, unit="(a fraction)")
        fio2[np.isnan(fio2) & (ventilated == 0)] = ROOM_AIR
        derived = (2 * pressure(self.diastolic) + pressure(self.systolic)) / 3
        by_gas = _oxygen_subscore(optional(self.pao2, 15, 760, "mmHg") / fio2, 300, 200)
        by_oximeter = _oxygen_subscore(optional(self.spo2, 10, 100, "percent") / fio2, 357, 214)
        return _Findings(
            bilirubin=inputs.numbers(self.bilirubin, 0, HIGHEST_BILIRUBIN, unit="mg/dL"),
            creatinine=inputs.numbers(self.creatinine, 0, HIGHEST_CREATININE, unit="mg/dL"),
            renal_replacement=inputs.flag(self.renal_replacement),
            encephalopathy=inputs.numbers(self.encephalopathy, 0, 4, whole=True),
            inr=inputs.numbers(self.inr, 0, HIGHEST_INR),
            pressure=pressure(self.map) if self.map else derived,
            vasopressors=inputs.flag(self.vasopressors),
            oxygen_subscore=np.where(np.isnan(by_gas), by_oximeter, by_gas),
            ventilated=np.where(for_brain == 1, 1.0, ventilated),
            for_brain=for_brain,
        )


def _oxygen_subscore(ratio: Numbers, normal: float, failing: float) -> Numbers:
    return np.select([above(ratio, normal), above(ratio, failing), ratio > 0], [1, 2, 3], np.nan)


def _subscore(two: Mask, three: Mask) -> Numbers:
    return np.select([three, two], [3.0, 2.0], 1.0)


@dataclass(frozen=True)
class _Findings:
    bilirubin: Numbers
    creatinine: Numbers
    renal_replacement: Numbers
    encephalopathy: Numbers
    inr: Numbers
    pressure: Numbers
    vasopressors: Numbers
    oxygen_subscore: Numbers
    ventilated: Numbers
    for_brain: Numbers

    def assess(self, worst: bool, for_brain: bool) -> dict[str, Numbers]:
        """With missing findings at their worst or best, and an unknown reason as `for_brain`."""

        def reaches(values: Numbers, limit: float) -> Mask:
            return np.where(np.isnan(values), worst, at_least(values, limit))

        def graded(values: Numbers, two: float, three: float, support: Mask | bool) -> Numbers:
            return _subscore(reaches(values, two), reaches(values, three) | support)

        ventilated = reaches(self.ventilated, 1)
        cerebral = np.where(np.isnan(self.for_brain), for_brain, self.for_brain == 1)
        low_pressure = np.where(np.isnan(self.pressure), worst, below(self.pressure, 70))
        scores = {
            "liver": graded(self.bilirubin, 6, 12, False),
            "kidney": graded(self.creatinine, 2, 3.5, reaches(self.renal_replacement, 1)),
            "brain": graded(self.encephalopathy, 1, 3, ventilated & cerebral),
            "coagulation": graded(self.inr, 2, 2.5, False),
            "circulation": _subscore(low_pressure, reaches(self.vasopressors, 1)),
            "respiration": graded(self.oxygen_subscore, 2, 3, ventilated & ~cerebral),
        }
        failed = {
            f"{organ}_failure": (scores[organ] >= limit).astype(float)
            for organ, limit in FAILS_FROM.items()
        }
        count = np.sum(list(failed.values()), axis=0)
        single_counts = (
            (failed["kidney_failure"] == 1) | reaches(self.creatinine, 1.5) | (scores["brain"] == 2)
        )
        grade = np.where(count == 1, single_counts, np.minimum(count, 3))
        return scores | failed | {"failures": count, "grade": grade}
