"""Scores that rest on the user's own table, such as a licensed value set."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from bridge.plan.scores.entry import Names, Numbers, Output, ScoreEntry
from bridge.plan.scores.inputs import Inputs

MOST_DIGITS = 15  # that a double holds


def _fit_a_profile(items: list[str]) -> list[str]:
    if len(items) > MOST_DIGITS:
        raise ValueError(f"a profile has at most {MOST_DIGITS} items")
    return items


def _filled(table: Inputs, name: str, values: Numbers) -> Numbers:
    table.refuse(np.isnan(values), lambda _: f"{name} is missing", "every row needs one")
    return values


def _looked_up(keys: Numbers, known: Numbers, values: Numbers) -> Numbers:
    """NaN for a key that is missing or unknown."""
    return np.append(values, np.nan)[pd.Index(known).get_indexer(pd.Index(keys))]


class Lookup(ScoreEntry):
    kind: Literal["lookup"]
    items: Annotated[Names, AfterValidator(_fit_a_profile)]
    table: str
    profile: str = "profile"
    column: str = "value"

    def compute(self, inputs: Inputs) -> list[Output]:
        profiles = np.zeros(len(inputs.data))
        for item in self.items:
            profiles = 10 * profiles + inputs.numbers(item, 0, 9, whole=True)
        table = inputs.table(self.table)
        known = self._profiles(table)
        values = _filled(table, self.column, table.numbers(self.column))
        found = _looked_up(profiles, known, values)
        inputs.refuse(
            np.isnan(found) & ~np.isnan(profiles),
            lambda row: f"The profile of {', '.join(self.items)} is {self._digits(profiles[row])}",
            f"{self.table} does not have it",
        )
        return [Output(found)]

    def _digits(self, profile: float) -> str:
        return f"{profile:0{len(self.items)}.0f}"

    def _profiles(self, table: Inputs) -> Numbers:
        column, count = table.column(self.profile), len(self.items)
        if column.is_text:  # as a spreadsheet or a Stata file may hold them
            table.refuse(
                ~pd.Series(column.values).str.fullmatch(rf"\s*[0-9]{{{count}}}\s*").to_numpy(bool),
                lambda row: f'{self.profile} is "{column.values[row][:40]}"',
                f"it must be {count} digits",
            )
            known = column.values.astype(float)
        else:
            known = table.numbers(self.profile, 0, 10**count - 1, whole=True)
        table.refuse(
            pd.Index(_filled(table, self.profile, known)).duplicated(),
            lambda row: f"{self.profile} is {self._digits(known[row])}",
            "an earlier row has it too",
        )
        return known


class Weights(ScoreEntry):
    kind: Literal["weights"]
    items: Names
    table: str
    column: str = "weight"
    constant: float = 0.0

    def compute(self, inputs: Inputs) -> list[Output]:
        table = inputs.table(self.table)
        places = _filled(table, "item", table.numbers("item", 1, len(self.items), whole=True))
        levels = _filled(table, "level", table.numbers("level", whole=True))
        weights = _filled(table, self.column, table.numbers(self.column))
        table.refuse(
            pd.MultiIndex.from_arrays([places, levels]).duplicated(),
            lambda row: f"item {places[row]:g} has level {levels[row]:g}",
            "an earlier row has it too",
        )
        total = np.full(len(inputs.data), self.constant)
        for place, item in enumerate(self.items, 1):
            own = places == place
            if not own.any():
                raise table.error(f"There is no row for item {place}, which is {item}.")
            total += self._weighed(inputs, item, levels[own], weights[own])
        return [Output(total)]

    def _weighed(self, inputs: Inputs, item: str, levels: Numbers, weights: Numbers) -> Numbers:
        answers = inputs.numbers(item, whole=True)
        found = _looked_up(answers, levels, weights)
        listed = ", ".join(f"{level:g}" for level in sorted(levels))
        inputs.refuse(
            np.isnan(found) & ~np.isnan(answers),
            lambda row: f"{item} is {answers[row]:g}",
            f"its levels in {self.table} are {listed}",
            "A level with a weight of 0 needs a row too.",
        )
        return found
