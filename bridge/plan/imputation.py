"""Chained equations. Each imputed set depends only on the data, the seed and its own number."""

from dataclasses import dataclass, replace

import numpy as np

from bridge.data.dataset import Dataset, Mask
from bridge.plan.context import Context
from bridge.plan.format.analyses import Imputation
from bridge.spec.errors import FitError

DONORS = 5
MOST_LEVELS = 200  # of a factor


@dataclass(frozen=True)
class Imputer:
    settings: Imputation
    names: tuple[str, ...]  # of the imputed variables, as the data spell them
    values: np.ndarray  # a column for each of them, and then for each predictor
    is_factor: tuple[bool, ...]
    strata: np.ndarray
    shifts: np.ndarray  # what is added to an imputed value

    @classmethod
    def of(cls, context: Context, key: str, settings: Imputation, data: Dataset) -> "Imputer":
        names = [*settings.variables, *settings.predictors]
        names += [name for name in settings.factors if name not in names]
        if len({*names, *settings.by}) < len(names) + len(settings.by):
            raise context.source.error(key, "a variable is listed twice.")
        if settings.method != "pmm" and set(settings.factors) & set(settings.variables):
            raise context.source.error(f"{key}.factors", 'only "pmm" can impute a factor.')
        columns = {
            name: context.groups(key, data, name, MOST_LEVELS).codes
            if name in (*settings.factors, *settings.by) and name not in settings.variables
            else context.numbers(key, data, name)
            for name in (*names, *settings.by)
        }
        for name in columns.keys() - settings.variables:
            if count := np.isnan(columns[name]).sum():
                cause = f"{name} is missing in {count} rows, and is not imputed."
                raise context.source.error(key, cause, "List it in variables.")
        shifts = np.zeros((len(data), len(settings.variables)))
        for delta in settings.deltas:
            rows: Mask = context.meeting(f"{delta.key}.where", data, delta.where)
            for name in delta.variables:
                if name not in settings.variables:
                    raise context.source.error(f"{delta.key}.variables", f"{name} is not imputed.")
                shifts[rows, settings.variables.index(name)] += delta.add
        spell = context.workspace.spelling
        return cls(
            settings,
            tuple(spell(data, name) for name in settings.variables),
            np.column_stack([columns[name] for name in names]),
            tuple(name in settings.factors for name in names),
            data.group_codes([spell(data, name) for name in settings.by]),
            shifts,
        )

    @property
    def missing(self) -> Mask:
        return np.isnan(self.values[:, : len(self.names)])

    def __call__(self, data: Dataset, number: int) -> Dataset:
        random = np.random.default_rng([self.settings.seed, number])
        filled = self.values.copy()
        for stratum in np.unique(self.strata):
            filled[self.strata == stratum] = self._chain(filled[self.strata == stratum], random)
        imputed = data.copy()
        for at, name in enumerate(self.names):
            values = filled[:, at] + self.missing[:, at] * self.shifts[:, at]
            imputed.set(name, replace(data.columns[name], values=values, storage="double"))
        return imputed

    def _chain(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        absent = np.isnan(values)
        order = [at for at in np.argsort(absent.sum(axis=0), kind="stable") if absent[:, at].any()]
        for at in order:
            if absent[:, at].all():
                raise FitError(f"{self.names[at]} has no observed value to impute from.")
            values[absent[:, at], at] = random.choice(
                values[~absent[:, at], at], absent[:, at].sum()
            )
        blocks = [self._columns(values, at) for at in range(values.shape[1])]
        for _ in range(self.settings.cycles if len(order) > 1 else 1):
            for at in order:
                design = np.column_stack([np.ones(len(values)), *blocks[:at], *blocks[at + 1 :]])
                values[absent[:, at], at] = self._draw(at, design, values, absent[:, at], random)
                blocks[at] = self._columns(values, at)
        return values

    def _columns(self, values: np.ndarray, at: int) -> np.ndarray:
        column = values[:, at : at + 1]
        if self.is_factor[at]:
            return (column == np.unique(column)[1:]).astype(float)
        return (column - column.mean()) / (column.std() or 1)

    def _draw(
        self,
        at: int,
        design: np.ndarray,
        values: np.ndarray,
        absent: Mask,
        random: np.random.Generator,
    ) -> np.ndarray:
        """From the posterior of a normal regression under a flat prior."""
        known, observed = design[~absent], values[~absent, at]
        spreads, directions = np.linalg.eigh(known.T @ known)
        kept = spreads > 1e-10 * spreads[-1]
        # A symmetric root is unique, so the draws do not depend on the signs that LAPACK chose.
        root = directions[:, kept] / np.sqrt(spreads[kept]) @ directions[:, kept].T
        if (df := len(known) - kept.sum()) < 2:
            raise FitError(f"{self.names[at]} has too few observed values for its predictors.")
        fitted = root @ (root @ (known.T @ observed))
        sigma = np.sqrt(((observed - known @ fitted) ** 2).sum() / random.chisquare(df))
        predicted = design[absent] @ (fitted + sigma * root @ random.normal(size=len(root)))
        if self.settings.method == "regress":
            return predicted + sigma * random.normal(size=len(predicted))
        return observed[_donors(known @ fitted, predicted, random)]


def _donors(offered: np.ndarray, wanted: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For each wanted mean, one of the nearest offered; all that tie with it share its chance."""
    scale = np.ptp(offered) or 1.0
    offered, wanted = np.round(offered / scale, 10), wanted / scale
    order = np.argsort(offered, kind="stable")
    ordered, width = offered[order], min(2 * DONORS, len(offered))
    starts = np.clip(np.searchsorted(ordered, wanted) - DONORS, 0, len(ordered) - width)
    window = starts[:, None] + np.arange(width)
    nearest = np.argsort(np.abs(ordered[window] - wanted[:, None]), axis=1, kind="stable")
    rows = np.arange(len(wanted))
    picks = nearest[rows, random.integers(min(DONORS, width), size=len(wanted))]
    chosen = ordered[window[rows, picks]]
    first, last = (np.searchsorted(ordered, chosen, side) for side in ("left", "right"))  # type: ignore[call-overload]
    return order[random.integers(first, last)]
