"""An analysis under multiple imputation or the bootstrap: many fits, and a step that pools them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.compare.step import Step
from bridge.compare.verdict import worst
from bridge.data.dataset import Dataset
from bridge.pipeline import Basis
from bridge.plan import bootstrap, findings, replicates
from bridge.plan.context import Context, shown
from bridge.plan.findings import Finding
from bridge.plan.format.analyses import Analysis
from bridge.plan.imputation import Imputer
from bridge.plan.replicates import Replicate, Task
from bridge.spec.display import Display
from bridge.spec.errors import FitError
from bridge.spec.parts import Var
from bridge.spec.resampling import BootstrapSummary, RubinPooling

_FIGURES = ("estimate", "standard error", "df")


def _columns(analysis: Analysis, figure: str) -> tuple[Var, ...]:
    return tuple(Var(f"{figure} of {effect.id}") for effect in analysis.effects)


def _frame(analysis: Analysis, done: list[Replicate], engine: str) -> pd.DataFrame:
    columns = {
        str(name): [replicate.of(engine, effect)[at] for replicate in done]
        for at, figure in enumerate(_FIGURES[: 1 if analysis.bootstrap else 3])
        for effect, name in enumerate(_columns(analysis, figure))
    }
    return pd.DataFrame(columns, index=np.arange(1, len(done) + 1), dtype=float)


def _account(done: list[Replicate], what: str) -> list[str]:
    notes = []
    if failed := [replicate for replicate in done if not replicate.figures]:
        notes.append(f"{len(failed):,} {what} could not be fitted. {failed[0].problem}")
    for verdict in ("error", "differ", "unchecked"):
        if own := [replicate for replicate in done if replicate.verdict == verdict]:
            notes.append(f"{len(own):,} {what} ended in {verdict}. The first: {own[0].problem}")
    if count := sum(replicate.comparisons for replicate in done):
        notes.append(
            f"Both engines were given the same {what}, and each pooled its own estimates. "
            f"{count:,} figures of the separate fits were compared."
        )
    return notes


def run(context: Context, analysis: Analysis, data: Dataset, commands: str) -> list[Finding]:
    """The first fit is made here, in the record, so that a slip in the commands shows at once."""
    pipeline, source = context.pipeline, context.source
    draw: Imputer | bootstrap.Resampler
    if settings := analysis.imputation:
        key, what, last = f"{analysis.key}.imputation", "imputed sets", settings.sets - 1
        draw = Imputer.of(context, key, settings, data)
        facts = {
            "Imputed sets": settings.sets, "Cycles": settings.cycles, "Method": settings.method,
            "Values imputed": draw.missing.sum(), "Seed": settings.seed,
        }  # fmt: skip
    else:
        assert analysis.bootstrap is not None
        key, what, last = f"{analysis.key}.bootstrap", "resamples", analysis.bootstrap.resamples
        draw = bootstrap.Resampler.of(context, key, analysis.bootstrap, data)
        facts = {"Resamples": last, "Seed": analysis.bootstrap.seed}
    with source.blaming(key):
        first = draw(data, 0)
    with pipeline.within(f"{pipeline.part}, first imputed set" if settings else pipeline.part):
        steps = pipeline.attempt(context.workspace, first, commands, source.name)
    if not steps:
        raise source.error(f"{analysis.key}.commands", "no command here gives any figure.")
    blanks, scales, levels = _blanks(context, analysis, steps)
    if isinstance(draw, Imputer):
        blanks = [replace(blank, remarks=draw.cautions(context, data)) for blank in blanks]
    if any(step.shortfall for step in steps):
        verdict = worst(step.verdict or "unchecked" for step in steps) if pipeline.checks else None
        return [replace(blank, absent="not fitted", verdict=verdict) for blank in blanks]
    task = Task(
        context.workspace, data, draw, commands, source.name, analysis.effects, pipeline.mode,
        pipeline.timeout, [replicates.kin(effect, steps) for effect in analysis.effects],
    )  # fmt: skip
    try:
        done = [
            replicates.summarise(task, steps),
            *replicates.run_rest(task, last, context.workers),
        ]
    except FitError as error:
        raise source.error(key, error.cause) from None

    ours = _frame(analysis, done, "r" if pipeline.mode == "r" else "python")
    notes = _account(done, what)
    title = "Rubin's rules" if settings else "Bootstrap"
    place = context.place(analysis, f"{title} over {last + bool(settings):,} {what}")
    needed = ours[
        [*_columns(analysis, "estimate"), *_columns(analysis, "standard error") * bool(settings)]
    ]
    present = needed.notna()
    if not present.iloc[0].all() or present.mean().min() < (1 if settings else 0.5):
        lacking = present.mean().idxmin()
        pipeline.fail(place, " ".join([f"Too many of the {what} give no {lacking}.", *notes]))
        return [
            replace(blank, absent="not fitted", verdict=pipeline.steps[-1].verdict)
            for blank in blanks
        ]

    basis = Basis(
        _frame(analysis, done, "r"),
        worst(replicate.verdict for replicate in done),
        any(step.multilevel for step in steps),
    )
    names = tuple(effect.id for effect in analysis.effects)
    found: list[Finding] = []
    for level in levels:
        spec = (
            RubinPooling(names, *(_columns(analysis, figure) for figure in _FIGURES), level)  # type: ignore[call-arg,arg-type]
            if settings
            else BootstrapSummary(names, _columns(analysis, "estimate"), level)
        )
        display = Display(title, level=level, facts=tuple((a, str(b)) for a, b in facts.items()))
        pipeline.analyse(place, spec, ours, display, notes, basis)
        found = _add_level(found or blanks, pipeline.steps[-1], level)
    for at, name in enumerate(_columns(analysis, "estimate")):
        # Those left out are often the most extreme, so the reader of the limits must know.
        if lost := int(ours[name].isna().sum()):
            found[at] = found[at].remark(f"{lost:,} of {last:,} resamples gave no estimate.")
    return [own.rescaled(scale) for own, scale in zip(found, scales, strict=True)]


def _blanks(
    context: Context, analysis: Analysis, steps: list[Step]
) -> tuple[list[Finding], list[str | None], list[float]]:
    """Each effect without its figures, and its scale; and the levels that any of them needs."""
    blanks: list[Finding] = []
    levels: list[float] = []
    scales: list[str | None] = []
    for effect in analysis.effects:
        with context.source.blaming(effect.key):
            if effect.formula:
                bootstrap.evaluate(effect.formula, {own.id: math.nan for own in blanks})
            step = None if effect.formula else findings.source_step(effect, steps)
            scales.append(findings.scale_of(effect, step) if step else effect.scale)
        if step and step.display:
            levels += findings.levels_of(step.display.level, analysis.levels, context.plan.levels)
        n = findings.sample_size(step or steps[-1], steps)
        blanks.append(Finding(effect.id, effect.label or effect.id, n=n, digits=effect.digits))
    return blanks, scales, list(dict.fromkeys(levels or analysis.levels or context.plan.levels))


def _add_level(found: list[Finding], step: Step, level: float) -> list[Finding]:
    result = shown(step)
    if result is None:
        return [replace(own, absent="not fitted", verdict=step.verdict) for own in found]
    return [findings.with_level(own, result.term(own.id), step, level) for own in found]
