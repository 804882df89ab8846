"""Analyses that neither Stata nor SPSS has a command for."""

import math
from dataclasses import replace

import numpy as np

from bridge.compare.step import Step
from bridge.data.dataset import Dataset
from bridge.native.fit import critical_value
from bridge.native.groups import value_name
from bridge.plan import findings
from bridge.plan.context import Context, Groups, shown
from bridge.plan.findings import Finding
from bridge.plan.format.analyses import Analysis, Incidence
from bridge.plan.format.entry import Entry
from bridge.spec.display import Display
from bridge.spec.parts import Var
from bridge.spec.reporting import CorrelationInterval
from bridge.spec.result import Table
from bridge.spec.survival import CumulativeIncidence, FollowUp, KaplanMeier


def correlation(context: Context, analysis: Analysis, data: Dataset) -> list[Finding]:
    first, second = map(Var, analysis.correlation or ())
    key = f"{analysis.key}.correlation"
    columns = {str(name): context.numbers(key, data, name) for name in (first, second)}
    found = Finding("correlation", f"Correlation of {first} and {second}", digits=2)
    for level in analysis.levels or context.plan.levels:
        step = context.step(
            analysis,
            f"correlation of {first} and {second}, with {level:g}% limits",
            CorrelationInterval(first, second, level),
            columns,
            Display("Pearson's correlation, with Fisher's limits", heading="r", level=level),
        )
        if (result := shown(step)) is None:
            return [replace(found, absent="not fitted", verdict=step.verdict)]
        found = findings.with_level(replace(found, n=result.n), result.terms[0], step, level)
    return [found]


def curves(
    context: Context,
    entry: Entry,
    data: Dataset,
    names: tuple[str, str, str | None],
    *,
    competing: bool,
    level: float = 95.0,
) -> tuple[Step, Groups, dict[float, Table], dict[float, np.ndarray]]:
    """From a time, an event and a group: the step, the groups, and each one's curve and times."""
    time, event, by = Var(names[0]), Var(names[1]), Var(names[2] or "everyone")
    columns = {str(name): context.numbers(entry.key, data, name) for name in (time, event)}
    everyone = Groups(np.ones(len(data)), {1.0: "All"}, {1.0: 1.0})
    groups = context.groups(entry.key, data, by, 12) if names[2] else everyone
    columns[str(by)] = groups.codes
    usable = ~np.isnan(sum(columns.values()))
    codes = columns[event][usable]
    if (columns[time][usable] <= 0).any():
        raise context.source.error(entry.key, f"every {time} must be above zero.")
    if (codes < 0).any() or (codes % 1).any() or (not competing and (codes > 1).any()):
        allowed = "0, 1, or 2 and up for competing events" if competing else "0 or 1"
        raise context.source.error(entry.key, f"{event} must be {allowed}.")
    title = "Cumulative incidence" if competing else "Kaplan-Meier curves"
    spec = (
        CumulativeIncidence(time, event, (by,), level)
        if competing
        else KaplanMeier(FollowUp(time, event), (by,), level=level)
    )
    display = Display(title, level=level, labels={by: groups.labels})
    step = context.step(entry, f"{title} of {event} over {time}, by {by}", spec, columns, display)
    result = shown(step)
    times = {code: columns[time][usable & (groups.codes == code)] for code in groups.labels}
    times = {code: own for code, own in times.items() if len(own)}
    tables = {code: result.tables[value_name(code, by)] for code in times} if result else {}
    return step, groups, tables, times


def _at(table: Table, time: float) -> dict[str, float]:
    reached = table.values[table.values[:, table.columns.index("time")] <= time]
    if not len(reached):
        return {"incidence": 0.0, "std_error": 0.0, "conf_low": math.nan, "conf_high": math.nan}
    return dict(zip(table.columns, reached[-1].tolist(), strict=True))


def incidence(
    context: Context, analysis: Analysis, settings: Incidence, data: Dataset
) -> list[Finding]:
    level, *others = analysis.levels or [findings.USUAL_LEVEL]
    if others:
        raise context.source.error(f"{analysis.key}.levels", "this method takes one level.")
    names = settings.time, settings.cause, context.plan.arm
    step, groups, tables, times = curves(
        context, analysis, data, names, competing=True, level=level
    )
    ids = iter(analysis.effect_ids)
    if not tables:
        return [Finding(own, own, step.verdict, absent="not fitted") for own in ids]
    if len(tables) != 2:
        raise context.source.error(
            analysis.key, f"two arms are needed, and there are {len(tables)}."
        )
    found = []
    for time in settings.at:
        arms = []
        for code, table in tables.items():
            row = _at(table, time)
            limits = (
                {} if math.isnan(row["conf_low"]) else {level: (row["conf_low"], row["conf_high"])}
            )
            own = Finding(
                next(ids), f"{groups.labels[code]}, by {time:g}", step.verdict, len(times[code]),
                row["incidence"], row["std_error"], limits,
            )  # fmt: skip
            ended = times[code].max() < time
            arms.append(own.remark("Follow-up had ended by then.") if ended else own)
        first, second = arms
        gap = (second.estimate or 0.0) - (first.estimate or 0.0)
        error = math.hypot(first.std_error or 0.0, second.std_error or 0.0)
        reach = critical_value(level) * error
        label = " less ".join(groups.labels[code] for code in reversed(tables))
        found += [
            first,
            second,
            Finding(
                next(ids), f"{label}, by {time:g}", step.verdict, sum(map(len, times.values())),
                gap, error, {level: (gap - reach, gap + reach)} if reach > 0 else {},
            ),
        ]  # fmt: skip
    return [replace(own, digits=1).rescaled("percent") for own in found]
