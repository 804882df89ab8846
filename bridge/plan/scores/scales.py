"""Questionnaires whose items are added up."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bridge.plan.scores.entry import ItemRange, Names, Numbers, Output, ScoreEntry, expand_run
from bridge.plan.scores.inputs import Inputs

Count = Annotated[int, Field(ge=0)]
MISSING = "_missing"


def _with_missing_count(values: Numbers, count: Numbers) -> list[Output]:
    return [Output(values), Output(count, MISSING, "items missing")]


class Scale(ScoreEntry):
    kind: Literal["scale"]
    items: Names
    range: ItemRange
    ranges: dict[str, ItemRange] = {}
    whole: bool = True
    reversed: Names = []
    method: Literal["sum", "mean"] = "sum"
    max_missing: Count | None = None
    max_missing_share: Annotated[float, Field(ge=0, lt=1)] | None = None
    compulsory: Names = []
    metric: list[float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ranged = [name for run in self.ranges for name in expand_run(run)]
        named = {"ranges": ranged, "reversed": self.reversed, "compulsory": self.compulsory}
        for key, names in named.items():
            if stray := [name for name in names if name not in self.items]:
                raise ValueError(f"{key} names {stray[0]}, which is not one of the items")
        if len(set(ranged)) < len(ranged):
            raise ValueError("ranges gives an item two ranges")
        if self.max_missing is not None and self.max_missing_share is not None:
            raise ValueError("give max_missing or max_missing_share, not both")
        if self._allowed_missing() >= len(self.items):
            raise ValueError("max_missing must be less than the number of items")
        if self.metric is not None:
            if self._allowed_missing() or self.method != "sum" or not self.whole:
                raise ValueError("metric needs a sum of whole items, with none missing")
            low, high = (sum(ends) for ends in zip(*self._item_ranges(), strict=True))
            if len(self.metric) != high - low + 1:
                raise ValueError(
                    f"metric needs {high - low + 1} values, for the sums {low} to {high}, "
                    f"and has {len(self.metric)}"
                )
        return self

    def _allowed_missing(self) -> int:
        if self.max_missing_share is None:
            return self.max_missing or 0
        return math.floor(self.max_missing_share * len(self.items) + 1e-9)  # 0.58 * 50 < 29

    def _item_ranges(self) -> list[list[int]]:
        own = {name: ends for run, ends in self.ranges.items() for name in expand_run(run)}
        return [own.get(item, self.range) for item in self.items]

    def compute(self, inputs: Inputs) -> list[Output]:
        ranges = self._item_ranges()
        lows, highs = np.array(ranges, dtype=float).T
        answers = np.column_stack(
            [
                inputs.numbers(item, low, high, whole=self.whole)
                for item, (low, high) in zip(self.items, ranges, strict=True)
            ]
        )
        absent = np.isnan(answers)
        count = absent.sum(axis=1).astype(float)
        usable = count <= self._allowed_missing()
        usable &= ~absent[:, np.isin(self.items, self.compulsory)].any(axis=1)

        # Points above each item's lowest, scaled from those on offer to those of all the items.
        points = np.where(np.isin(self.items, self.reversed), highs - answers, answers - lows)
        on_offer = np.where(usable, ~absent @ (highs - lows), np.nan)
        prorated = np.nansum(points, axis=1) * (highs - lows).sum() / on_offer
        values = lows.sum() + prorated
        if self.metric is not None:
            values[usable] = np.array(self.metric)[prorated[usable].astype(int)]
        if self.method == "mean":
            values /= len(self.items)
        return _with_missing_count(values, count)


class Total(ScoreEntry):
    kind: Literal["total"]
    scales: Names
    max_missing: Count | None = None

    def compute(self, inputs: Inputs) -> list[Output]:
        values = np.sum([inputs.numbers(scale) for scale in self.scales], axis=0)
        for scale in self.scales:
            if scale + MISSING not in inputs.data.columns:
                raise inputs.error(f"{scale} is not an earlier scale or total of these data.")
        count = np.sum([inputs.numbers(scale + MISSING) for scale in self.scales], axis=0)
        if self.max_missing is not None:
            values[count > self.max_missing] = np.nan
        return _with_missing_count(values, count)
