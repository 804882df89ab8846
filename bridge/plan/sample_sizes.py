"""Sample-size calculations, beside the figures that the plan states."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from bridge.compare.verdict import Verdict
from bridge.plan.analyses import Analyses
from bridge.plan.context import Context, shown
from bridge.plan.exhibits.numbers import fixed
from bridge.plan.format.sample_sizes import Observed, SampleSize
from bridge.spec import sample_size
from bridge.spec.display import Display
from bridge.spec.errors import suggest

_SPECS = {
    "two-means": sample_size.TwoMeansSize,
    "survival": sample_size.SurvivalSize,
    "precision": sample_size.ProportionPrecision,
    "stepped-wedge": sample_size.SteppedWedgePower,
}
_NOT_INPUTS = ("key", "id", "title", "section", "stated", "kind")


@dataclass(frozen=True)
class Calculated:
    entry: SampleSize
    inputs: dict[str, Any]
    figures: dict[str, float | None]
    verdict: Verdict | None

    def reproduces(self, name: str) -> bool:
        """Whether our figure rounds to the stated one."""
        stated = Decimal(repr(self.entry.stated[name])).normalize()
        digits = max(0, -int(stated.as_tuple().exponent))
        return fixed(self.figures.get(name), digits) == fixed(float(stated), digits)


def _observed(context: Context, analyses: Analyses, key: str, wanted: Observed) -> float | None:
    found = analyses.finding(wanted.effect, wanted.population)
    if found.estimate is None or wanted.limit is None:
        return found.estimate
    level = wanted.level or next(iter(found.limits), None)
    if level not in found.limits or (wanted.level is None and len(found.limits) > 1):
        levels = ", ".join(f"{own:g}" for own in found.limits) or "none"
        raise context.source.error(
            key, f"give a level at which {wanted.effect} has limits: {levels}."
        )
    return found.limits[level][wanted.limit == "upper"]


def calculate(context: Context, entry: SampleSize, analyses: Analyses) -> Calculated:
    inputs = {name: value for name, value in entry if name not in _NOT_INPUTS}
    for name, value in inputs.items():
        if isinstance(value, Observed):
            key = f"{entry.key}.{name}"
            inputs[name] = number = _observed(context, analyses, key, value)
            if number is None:
                context.pipeline.fail(
                    context.place(entry, entry.id), f"{value.effect} has no estimate."
                )
                return Calculated(entry, {}, {}, context.pipeline.steps[-1].verdict)
            if not (number > 0 if name == "sd" else abs(number) < 1):
                raise context.source.error(
                    key, f"{value.effect} is {number:g}, which cannot be the {name}."
                )
    fields = dict(inputs)
    if "schedule" in fields:
        fields["schedule"] = tuple(
            tuple("T01".index(mark) - 1 for mark in row) for row in inputs["schedule"]
        )
    display = Display(
        f"Sample size: {entry.kind}", facts=tuple((a, str(b)) for a, b in inputs.items())
    )
    step = context.step(entry, f"sample size {entry.id}", _SPECS[entry.kind](**fields), {}, display)
    figures = dict(result.statistics) if (result := shown(step)) else {}
    for name in entry.stated if figures else ():
        if name not in figures:
            hint = suggest(name, figures) or f"It gives: {', '.join(figures)}."
            raise context.source.error(
                f"{entry.key}.stated", f"there is no figure called {name}.", hint
            )
    return Calculated(entry, inputs, figures, step.verdict)
