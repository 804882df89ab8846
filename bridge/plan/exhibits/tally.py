"""Gather the summaries that an exhibit needs, and get them from the engines in few steps."""

from dataclasses import dataclass, field

import numpy as np

from bridge.compare.step import Step
from bridge.compare.verdict import Verdict, worst
from bridge.data.dataset import Dataset
from bridge.native.groups import value_name
from bridge.plan.context import Context, Groups, shown
from bridge.plan.format.exhibits import Exhibit, Grouped, Selection
from bridge.spec.display import Display
from bridge.spec.parts import Var
from bridge.spec.reporting import Profile

Key = float | str | None  # a group's value; None for all groups together


@dataclass
class Cohort:
    """One data set and population, and the columns to be summarised on it."""

    data: Dataset
    described: str
    by: str | None
    groups: Groups | None
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    step: Step | None = None

    def add(self, kind: str, name: str, values: np.ndarray) -> "Ticket":
        while name == self.by or (
            name in self.columns
            and (self.kinds[name] != kind or not np.array_equal(self.columns[name], values, True))
        ):
            name += "'"
        self.columns[name], self.kinds[name] = values, kind
        return Ticket(self, name)

    def measure(self, name: str, values: np.ndarray) -> "Ticket":
        return self.add("measures", name, values)

    def indicator(self, name: str, values: np.ndarray) -> "Ticket":
        return self.add("indicators", name, values.astype(float))


@dataclass(frozen=True)
class Ticket:
    cohort: Cohort
    name: str

    def figures(self, key: Key) -> dict[str, float]:
        """Empty if the cohort has no such group, or the step failed."""
        cohort, group = self.cohort, "all"
        assert cohort.step is not None
        if key is not None:
            codes = {own: code for code, own in cohort.groups.keys.items()} if cohort.groups else {}
            if key not in codes:
                return {}
            group = value_name(codes[key], cohort.by or "")
        if (result := shown(cohort.step)) is None:
            return {}
        table = result.tables[f"{cohort.kinds[self.name]} {group}"]
        return dict(
            zip(table.columns, table.values[table.rows.index(self.name)].tolist(), strict=True)
        )


class Tally:
    def __init__(self, context: Context, exhibit: Exhibit, level: float = 95.0) -> None:
        assert isinstance(exhibit, Grouped)
        self.context, self.exhibit, self.level = context, exhibit, level
        self.by = None if exhibit.by is False else exhibit.by or context.plan.arm
        self._cohorts: dict[tuple[object, ...], Cohort] = {}

    def cohort(self, part: Selection | None = None, *, grouped: bool = True) -> Cohort:
        exhibit, context = self.exhibit, self.context
        assert isinstance(exhibit, Grouped)
        name = (part and part.data) or exhibit.data
        population = (part and part.population) or exhibit.population
        by = self.by if grouped else None
        if (name, population, by) not in self._cohorts:
            data = context.rows(part if part and part.data else exhibit, name, population, "")
            if exhibit.where:
                kept = context.meeting(f"{exhibit.key}.where", data, exhibit.where, f"in {name}, ")
                data.select(np.flatnonzero(kept))
            described = ", ".join(
                filter(None, [name, population, exhibit.where, by and f"by {by}"])
            )
            groups = context.groups(f"{exhibit.key}.by", data, by) if by else None
            self._cohorts[name, population, by] = Cohort(data, described, by, groups)
        return self._cohorts[name, population, by]

    def run(self) -> None:
        for cohort in self._cohorts.values():
            measures, indicators = (
                tuple(Var(name) for name, own in cohort.kinds.items() if own == kind)
                for kind in ("measures", "indicators")
            )
            by = Var(cohort.by) if cohort.by else None
            spec = Profile(
                measures, indicators, by, self.context.plan.dialect == "spss", self.level
            )
            columns, labels = dict(cohort.columns), {}
            if by and cohort.groups:
                columns[by], labels[str(by)] = cohort.groups.codes, cohort.groups.labels
            display = Display("Descriptive statistics", level=self.level, labels=labels)
            command = f"summaries for {self.exhibit.id}: {cohort.described}"
            cohort.step = self.context.step(self.exhibit, command, spec, columns, display)

    @property
    def groups(self) -> dict[Key, str]:
        """Each group's label, in order of value."""
        found: dict[float | str, str] = {}
        for cohort in self._cohorts.values():
            if groups := cohort.groups:
                found = {key: groups.labels[code] for code, key in groups.keys.items()} | found
        return {
            key: found[key] for key in sorted(found, key=lambda key: (isinstance(key, str), key))
        }

    @property
    def verdict(self) -> Verdict | None:
        verdicts = [
            own.step.verdict for own in self._cohorts.values() if own.step and own.step.verdict
        ]
        return worst(verdicts) if verdicts else None

    @property
    def notes(self) -> list[str]:
        """Rows that belong to no group must not vanish without a word."""
        return [
            f"{count:,} rows of {cohort.described} have no {cohort.by}, and are in no group."
            for cohort in self._cohorts.values()
            if cohort.groups and (count := int(np.isnan(cohort.groups.codes).sum()))
        ]
