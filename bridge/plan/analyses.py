"""Run each analysis on each of its populations."""

from dataclasses import dataclass

from bridge.compare.step import Step
from bridge.data.dataset import Dataset
from bridge.plan import findings, methods, pooled
from bridge.plan.context import Context, shown
from bridge.plan.findings import Finding
from bridge.plan.format.analyses import Analysis, Effect
from bridge.plan.pipeline import why_unfittable


@dataclass(frozen=True)
class Done:
    analysis: Analysis
    population: str | None
    steps: list[Step]
    findings: list[Finding]
    fell_back: bool = False


class Analyses:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.done: list[Done] = []

    def finding(self, reference: str, population: str | None) -> Finding:
        """The loader has checked that it exists."""
        name, _, effect = reference.partition(".")
        return next(
            found
            for done in self.done
            if done.analysis.id == name and population in (None, done.population)
            for found in done.findings
            if effect in ("", found.id)
        )

    def run(self, analysis: Analysis, population: str | None) -> None:
        context, pipeline = self.context, self.context.pipeline
        data = context.rows(analysis, analysis.data, population, analysis.where)
        if not len(data):
            within = f" in the population {population}" if population else ""
            raise context.source.error(analysis.key, f"no row of {analysis.data} is left{within}.")
        before, effects, fell_back = len(pipeline.steps), analysis.effects, False
        with pipeline.within(f"{analysis.id}, {population}" if population else analysis.id):
            if analysis.correlation:
                found = methods.correlation(context, analysis, data)
            elif analysis.cumulative_incidence:
                found = methods.incidence(context, analysis, analysis.cumulative_incidence, data)
            elif analysis.imputation or analysis.bootstrap:
                commands = self._text(f"{analysis.key}.commands", analysis.commands or "")
                found = pooled.run(context, analysis, data, commands)
            else:
                steps, effects, fell_back = self._commands(analysis, data)
                before = len(pipeline.steps) - len(steps)
                found = [self._read(analysis, effect, steps) for effect in effects]
        for at, effect in enumerate(effects):
            opener = self.finding(effect.gate, population) if effect.gate else None
            with context.source.blaming(effect.key):
                found[at] = findings.conclude(found[at], effect, opener)
            if fell_back:
                found[at] = found[at].remark("From the fallback: the planned model failed.")
        self.done.append(Done(analysis, population, pipeline.steps[before:], found, fell_back))

    def _text(self, key: str, commands: str) -> str:
        """Padded, so that its lines have the numbers that they have in the plan file."""
        return "\n" * (self.context.source.first_line_of_text(key) - 1) + commands

    def _attempt(self, key: str, commands: str, data: Dataset) -> list[Step]:
        context = self.context
        text = self._text(f"{key}.commands", commands)
        steps = context.pipeline.attempt(context.workspace, data, text, context.source.name)
        if not steps:
            raise context.source.error(f"{key}.commands", "no command here gives any figure.")
        return steps

    def _commands(self, analysis: Analysis, data: Dataset) -> tuple[list[Step], list[Effect], bool]:
        pipeline, fallback = self.context.pipeline, analysis.fallback
        if fallback is None:
            return (
                self._attempt(analysis.key, analysis.commands or "", data),
                analysis.effects,
                False,
            )
        with pipeline.holding() as held:
            steps = self._attempt(analysis.key, analysis.commands or "", data)
            if reason := _failure(steps):
                held.clear()
        if not reason:
            return steps, analysis.effects, False
        said = f"In {pipeline.part}, the planned model failed, so its fallback was run."
        pipeline.note(None, f"{said} {reason}")
        steps = self._attempt(f"{analysis.key}.fallback", fallback.commands, data)
        return steps, fallback.effects or analysis.effects, True

    def _read(self, analysis: Analysis, effect: Effect, steps: list[Step]) -> Finding:
        with self.context.source.blaming(effect.key):
            return findings.read(effect, steps, analysis.levels, self.context.plan.levels)


def _failure(steps: list[Step]) -> str | None:
    """Why the data cannot support the model. One engine's failure alone is no such reason."""
    if reason := why_unfittable(steps):
        return reason
    for step in steps:
        result = shown(step) if step.verdict in (None, "agree") else None
        if result and (names := [term.name for term in result.terms if term.status == "infinite"]):
            return f"No finite estimate exists for {', '.join(names)}."
    return None
