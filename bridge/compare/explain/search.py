"""Refit with one change at a time, then with pairs, within a fixed number of refits."""

import itertools
import math
from dataclasses import dataclass, replace

from bridge.compare.explain.engine import Engine
from bridge.compare.explain.methods import is_possible, row_nodes
from bridge.compare.explain.other import Other
from bridge.compare.explain.variant import Change, Variant
from bridge.spec import progress, validation
from bridge.spec.anova import Anova, BlockRegression
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.request import Request
from bridge.spec.result import Result

# A count and not a time, so that the same input always gets the same explanation.
MOST_REFITS = {"single-level": (150, 40), "multilevel": (60, 16)}  # for small fits, and large
LARGE = 100_000  # rows, times quadrature nodes
Cause = tuple[Change, ...]


@dataclass(frozen=True)
class Nearness:
    same_estimates: bool = False
    distance: tuple[float, float] = (math.inf, math.inf)  # mismatches, then the largest gap


def _lean(variant: Variant) -> Variant:
    """Without the tables that only an engine's result has."""
    if isinstance(variant.spec, Anova | BlockRegression):
        return replace(variant, spec=variant.model)
    extras = {"means": (), "parallel": False, "effect_tests": False}
    fields = {name: value for name, value in extras.items() if hasattr(variant.spec, name)}
    return replace(variant, spec=replace(variant.spec, **fields)) if fields else variant


class Search:
    def __init__(self, request: Request, ours: Result, other: Other, engine: Engine) -> None:
        self.request, self.ours, self.other, self.engine = request, ours, other, engine
        self.written = Variant(request.spec, request.frame)
        multilevel = isinstance(self.written.model, LinearMixed | GeneralisedMixed)
        kind = "multilevel" if multilevel else "single-level"
        self.most = MOST_REFITS[kind][row_nodes(self.written) > LARGE]
        self.refits = self.failures = self.untried = 0
        self.partly = False  # a match rests on only some of the figures
        self.same_estimates = other.same_estimates(self.written, ours)
        self.nearness: dict[Change, Nearness] = {}

    def causes(self, changes: list[Change]) -> list[Cause]:
        """Every change that reproduces the other side, or if there is none, every pair."""
        changes = sorted(filter(self._fits_the_names, changes), key=self._order)
        singles: list[Cause] = [(change,) for change in changes if self._could_suffice((change,))]
        found = [cause for cause in singles if self._reproduces(cause)]
        if found:
            # If one column's storage is enough, that of all the columns says nothing more.
            narrow = {change.convention for (change,) in found if change.narrow}
            return [
                cause for cause in found if cause[0].narrow or cause[0].convention not in narrow
            ]
        pairs = [
            pair
            for pair in itertools.combinations(changes, 2)
            if pair[0].goes_with(pair[1]) and self._could_suffice(pair)
        ]
        return [pair for pair in sorted(pairs, key=self._promise) if self._reproduces(pair)]

    def _keeps_a_vanishing_term(self, change: Change) -> bool:
        return not self.other.estimated.isdisjoint(change.vanishing)

    def _fits_the_names(self, change: Change) -> bool:
        """A table's row such as `arm(1)` may come to mean another term, so it rules out none."""
        return self.other.has_own_labels or not self._keeps_a_vanishing_term(change)

    def _order(self, change: Change) -> int:
        if change.narrow:
            return 3
        if change.reach == "names":
            return 2 if self._keeps_a_vanishing_term(change) else 0
        return int(change.reach != ("errors" if self.same_estimates else "rows"))

    def _could_suffice(self, cause: Cause) -> bool:
        """False only where the refit could not reproduce the other side."""
        moving = [change for change in cause if change.reach != "errors"]
        if self.other.other_n and not any(change.reach == "rows" for change in cause):
            return False
        if not moving:
            return self.same_estimates
        if len(moving) < len(cause) and moving[0] in self.nearness:
            return self.nearness[moving[0]].same_estimates
        return True

    def _promise(self, pair: Cause) -> tuple[object, ...]:
        alone = [self.nearness.get(change, Nearness()) for change in pair]
        distances = sorted(nearness.distance for nearness in alone)
        return not any(nearness.same_estimates for nearness in alone), *distances

    def _reproduces(self, cause: Cause) -> bool:
        variant = self.written if self.other.is_result else _lean(self.written)
        try:
            for change in cause:
                variant = change.apply(variant)
            if not is_possible(variant):
                return False
            if self.refits == self.most:
                self.untried += 1
                return False
            self.refits += 1
            tried = " and ".join(change.theirs for change in cause)
            progress.report(f"line {self.request.line}: refit {self.refits}, with {tried}")
            refit = self._refit(variant)
            comparison = self.other.compare(variant, refit)
        except Exception:  # a variant is our own guess, so its failure is not the user's problem
            self.failures += 1
            return False
        if not refit.converged:
            self.failures += 1
            return False
        if len(cause) == 1:
            gap = comparison.largest
            distance = len(comparison.mismatches), gap.size if gap else math.inf
            self.nearness[cause[0]] = Nearness(self.other.same_estimates(variant, refit), distance)
        reproduced = self.other.is_reproduced(comparison)
        self.partly |= reproduced and self.other.is_partial(variant, refit)
        return reproduced

    def _refit(self, variant: Variant) -> Result:
        if hasattr(variant.model, "predictor"):
            sample = validation.usable_rows(variant.spec, variant.frame)
            validation.factor_levels(variant.model, sample)
            validation.validate(variant.model, sample)
        refit = self.engine.refit(replace(self.request, spec=variant.spec, frame=variant.frame))
        return refit.renamed(variant.rename(self.other.display))
