"""What the parts of a running plan share: its rows, by data set and population, and its steps."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bridge.compare.step import Step
from bridge.data.dataset import Dataset, Mask
from bridge.plan.format.entry import Entry
from bridge.plan.format.plan import Plan
from bridge.plan.format.source import Source
from bridge.plan.pipeline import PlanPipeline
from bridge.plan.workspace import Workspace
from bridge.spec.analyst import Place
from bridge.spec.display import Display
from bridge.spec.result import Result


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None  # the address of a Dask cluster


@dataclass(frozen=True)
class Groups:
    """A variable's values. `codes` has one a row, and `labels` is in their order."""

    codes: np.ndarray
    labels: dict[float, str]
    keys: dict[float, float | str]  # what is the same from one data set to another


def shown(step: Step) -> Result | None:
    """The result that tables are filled from."""
    return None if step.shortfall else step.results.get("python") or step.results.get("r")


@dataclass
class Context:
    plan: Plan
    source: Source
    workspace: Workspace
    pipeline: PlanPipeline
    workers: Workers
    _populations: dict[tuple[str, str | None], Dataset] = field(default_factory=dict)

    def population_label(self, name: str | None) -> str:
        return next((own.label for own in self.plan.populations if own.id == name), "")

    def rows(self, entry: Entry, name: str | None, population: str | None, where: str) -> Dataset:
        if name is None:
            raise self.source.error(f"{entry.key}.data", "this key is needed.")
        if (name, population) not in self._populations:
            with self.source.blaming(f"{entry.key}.data"):
                data = self.workspace.dataset(name)
            if population:
                self._narrow(data, name, population)
            self._populations[name, population] = data
        data = self._populations[name, population].copy()
        if where:
            data.select(np.flatnonzero(self.meeting(f"{entry.key}.where", data, where)))
        return data

    def _narrow(self, data: Dataset, name: str, population_id: str) -> None:
        population = next(own for own in self.plan.populations if own.id == population_id)
        if population.where:
            kept = self.meeting(f"{population.key}.where", data, population.where, f"in {name}, ")
            data.select(np.flatnonzero(kept))
        if population.arm:
            with self.source.blaming(f"{population.key}.arm", f"in {name}, "):
                arm = self.workspace.spelling(data, self.plan.arm)
                self.workspace.numbers(data, arm)
                values = self.workspace.numbers(data, population.arm)
            data.set(arm, replace(data.columns[arm], values=values))

    def meeting(self, key: str, data: Dataset, condition: str, lead: str = "") -> Mask:
        if not condition:
            return np.ones(len(data), dtype=bool)
        with self.source.blaming(key, lead):
            return self.workspace.meeting(self.pipeline, data, condition)

    def numbers(self, key: str, data: Dataset, name: str) -> np.ndarray:
        with self.source.blaming(key):
            return self.workspace.numbers(data, name)

    def groups(self, key: str, data: Dataset, name: str, most: int = 40) -> Groups:
        with self.source.blaming(key):
            column = self.workspace.column(data, name)
        codes = np.where(column.absent, np.nan, column.numbers())
        values = np.unique(codes[~np.isnan(codes)]).tolist()
        if len(values) > most:
            raise self.source.error(key, f"{name} has {len(values):,} values; the limit is {most}.")
        known = data.value_labels.get(column.value_labels, {})
        keys = sorted(set(column.values) - {""}) if column.is_text else values
        labels = [known.get(own) or (own if column.is_text else f"{own:.15g}") for own in keys]
        return Groups(
            codes, dict(zip(values, labels, strict=True)), dict(zip(values, keys, strict=True))
        )

    def place(self, entry: Entry, command: str) -> Place:
        return Place(self.source.name, self.source.line(entry.key), command)

    def step(
        self,
        entry: Entry,
        command: str,
        spec: object,
        columns: dict[str, np.ndarray],
        display: Display,
    ) -> Step:
        """Give the engines a step that the plan itself asks for."""
        frame = pd.DataFrame({str(name): values for name, values in columns.items()}, dtype=float)
        frame.index += 1
        self.pipeline.keep_fits(set())
        with self.source.blaming(entry.key):
            self.pipeline.analyse(self.place(entry, command), spec, frame, display, [])
        return self.pipeline.steps[-1]
