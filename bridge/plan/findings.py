"""The effects that an analysis reports, read from its steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bridge.compare.step import Step
from bridge.compare.verdict import Verdict, worst
from bridge.native.fit import critical_value
from bridge.plan.context import shown
from bridge.plan.format.analyses import Effect
from bridge.spec.errors import ScriptError, suggest
from bridge.spec.postestimation import FitRef
from bridge.spec.request import find
from bridge.spec.result import Estimate, Result

Limits = dict[float, tuple[float, float]]
USUAL_LEVEL = 95.0


@dataclass(frozen=True)
class Finding:
    """Figures are on the scale reported. `absent` says why there are none."""

    id: str
    label: str
    verdict: Verdict | None = None
    n: int | None = None
    estimate: float | None = None
    std_error: float | None = None
    limits: Limits = field(default_factory=dict)  # by confidence level
    p_value: float | None = None
    scale: str = "plain"  # or "ratio", or "percent"
    digits: int | None = None
    absent: str = ""
    significant: bool | None = None  # at the effect's alpha, and in the direction of any benefit
    remarks: tuple[str, ...] = ()

    def rescaled(self, scale: str | None) -> "Finding":
        if scale is None or self.estimate is None:
            return self

        def convert(value: float) -> float:
            return 100 * value if scale == "percent" else math.exp(min(value, 700))

        slope = 100 if scale == "percent" else convert(self.estimate)
        return replace(
            self,
            scale=scale,
            estimate=convert(self.estimate),
            std_error=self.std_error and slope * self.std_error,
            limits={level: (convert(a), convert(b)) for level, (a, b) in self.limits.items()},
        )

    def remark(self, text: str) -> "Finding":
        return replace(self, remarks=(*self.remarks, text))


def _names(effect: Effect, result: Result) -> list[str]:
    """The result's names of the kind that the effect asks for."""
    if effect.term:
        return [term.name for term in result.terms]
    return list(result.tables if effect.table else result.statistics)


def source_step(effect: Effect, steps: Sequence[Step]) -> Step | None:
    """None if a step failed, and it may be the one that the effect was to come from."""
    wanted = effect.term or effect.table or effect.estimate or effect.p_value or ""
    if any(step.shortfall for step in steps[: effect.step]) and (
        effect.step is None or effect.step > len(steps) or steps[effect.step - 1].shortfall
    ):
        return None
    if (effect.step or 1) > len(steps):
        raise ScriptError(f"the commands make {len(steps)} steps that give figures.")
    names = {
        number: _names(effect, result)
        for number, step in enumerate(steps, 1)
        if effect.step in (None, number) and (result := shown(step))
    }
    holders = [number for number, own in names.items() if wanted in own]
    if not holders:
        known = list(dict.fromkeys(name for own in names.values() for name in own))
        listed = f"There are: {', '.join(known[:30]) or 'none'}."
        raise ScriptError(
            f"no result has {wanted}.", hint=f"{suggest(wanted, known) or ''} {listed}".strip()
        )
    if len(holders) > 1:
        raise ScriptError(
            f"{wanted} is in steps {', '.join(map(str, holders))} of the commands.",
            hint=f"Say which, as in step = {holders[-1]}.",
        )
    return steps[holders[0] - 1]


def scale_of(effect: Effect, step: Step) -> str | None:
    """A ratio that the command prints stays one."""
    assert step.display is not None
    result = shown(step)
    if not effect.term or result is None:
        return effect.scale
    is_coefficient = result.term(effect.term).role == "coefficient"
    if effect.scale == "ratio" and not is_coefficient:
        raise ScriptError(f"{effect.term} is not a coefficient, so it has no ratio.")
    if step.display.eform and is_coefficient and effect.scale == "percent":
        raise ScriptError(f"{effect.term} is printed as a ratio, and cannot be a percentage.")
    return "ratio" if step.display.eform and is_coefficient else effect.scale


def _wald_limits(term: Estimate, level: float) -> tuple[float, float]:
    assert term.estimate is not None and term.std_error is not None
    reach = critical_value(level, term.df) * term.std_error
    return term.estimate - reach, term.estimate + reach


def of_term(blank: Finding, term: Estimate, level: float) -> Finding:
    if term.status != "estimated":
        return replace(blank, absent=f"not estimable ({term.status})")
    low, high = term.conf_low, term.conf_high
    limits = {} if low is None or high is None else {level: (low, high)}
    return replace(
        blank, estimate=term.estimate, std_error=term.std_error, limits=limits, p_value=term.p_value
    )


def with_level(found: Finding, term: Estimate, step: Step, level: float) -> Finding:
    """Add the limits of a step that was repeated at another level."""
    more = of_term(found, term, level)
    verdict = step.verdict and worst([step.verdict, found.verdict or "agree"])
    return replace(more, limits=found.limits | more.limits, verdict=verdict)


def sample_size(step: Step, steps: Sequence[Step]) -> int | None:
    """A combination or a test has no n of its own, and takes its model's."""
    result, models = shown(step), [ref.step for ref in find(FitRef, step.spec)]
    if result and result.n is not None:
        return result.n
    model = next((own for own in steps if own.number in models[:1]), None)
    return sample_size(model, steps) if model else None


def _of_figures(blank: Finding, effect: Effect, result: Result, level: float) -> Finding:
    figures = dict(result.statistics)
    if effect.table:
        table = result.tables[effect.table]
        if effect.row not in table.rows:
            raise ScriptError(
                f"the table {effect.table} has no row {effect.row}.",
                hint=f"There are: {', '.join(table.rows[:30])}.",
            )
        cells = table.values[table.rows.index(effect.row)]
        figures = {
            name: None if math.isnan(cell) else float(cell)
            for name, cell in zip(table.columns, cells, strict=True)
        }
    for name in filter(None, (effect.estimate, effect.p_value)):
        if name not in figures:
            raise ScriptError(f"there is no {name}.", hint=f"There are: {', '.join(figures)}.")
    estimate, p_value = figures.get(effect.estimate or ""), figures.get(effect.p_value or "")
    if estimate is None and p_value is None:
        return replace(blank, absent="not estimable")
    low, high = figures.get("conf_low"), figures.get("conf_high")
    # The limits belong to the row's estimate, and not to its count or its standard error.
    estimates = ("estimate", "mean", "sd", "variance", "survivor", "failure", "incidence", "diff")
    owner = next((name for name in (*estimates, "difference") if name in figures), None)
    has_limits = low is not None and high is not None and effect.estimate == owner
    limits = {level: (low or 0.0, high or 0.0)} if has_limits else {}
    return replace(blank, estimate=estimate, limits=limits, p_value=p_value)


def read(
    effect: Effect, steps: Sequence[Step], asked: Sequence[float] | None, usual: Sequence[float]
) -> Finding:
    """`asked` are the analysis's confidence levels, and `usual` the plan's."""
    blank = Finding(effect.id, effect.label or effect.id, digits=effect.digits)
    step = source_step(effect, steps)
    if step is None or (result := shown(step)) is None:
        failed = next(step for step in steps if step.shortfall)
        return replace(blank, verdict=failed.verdict, absent="not fitted")
    assert step.display is not None
    blank = replace(blank, verdict=step.verdict, n=sample_size(step, steps))
    level = step.display.level
    if effect.term:
        term = result.term(effect.term)
        found = of_term(blank, term, level)
        if found.limits and all(map(math.isclose, found.limits[level], _wald_limits(term, level))):
            levels = asked or (usual if level == USUAL_LEVEL else [level])
            found = replace(found, limits={own: _wald_limits(term, own) for own in levels})
    else:
        found = _of_figures(blank, effect, result, level)
    if asked and found.limits and set(asked) != set(found.limits):
        raise ScriptError(
            f"these limits are not Wald's, so they exist only at the command's level, {level:g}.",
            hint="Repeat the command at each level, and leave out levels.",
        )
    return found.rescaled(scale_of(effect, step))


def conclude(found: Finding, effect: Effect, opener: Finding | None) -> Finding:
    """Apply the effect's gate and its significance level."""
    is_open = opener is None or bool(opener.significant)
    if opener is not None:
        found = found.remark(
            f"Confirmatory: the gate, {opener.label}, was passed."
            if is_open
            else f"Exploratory: the gate, {opener.label}, was not passed."
        )
    if effect.alpha is None or found.absent or not is_open:
        return found
    if found.p_value is None:
        raise ScriptError("alpha needs a p-value, and this effect has none.")
    significant = found.p_value < effect.alpha
    said = f"{'Significant' if significant else 'Not significant'} at {effect.alpha:g}"
    if significant and effect.benefit and found.estimate is not None:
        is_lower = found.estimate < (found.scale == "ratio")
        significant = is_lower == (effect.benefit == "lower")
        said += f", showing {'benefit' if significant else 'harm'}"
    return replace(found, significant=significant).remark(f"{said}.")
