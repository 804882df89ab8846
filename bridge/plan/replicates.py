"""Run an analysis's commands on many imputed sets or resamples, on any number of workers."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from threadpoolctl import ThreadpoolController

from bridge.compare.step import Step
from bridge.compare.verdict import Verdict, worst
from bridge.data.dataset import Dataset
from bridge.pipeline import Mode
from bridge.plan import bootstrap, findings
from bridge.plan.context import Workers
from bridge.plan.format.analyses import Effect
from bridge.plan.pipeline import PlanPipeline, why_unfittable
from bridge.plan.workspace import Workspace
from bridge.r import worker as r_workers
from bridge.spec import progress
from bridge.spec.errors import BridgeError, EngineError, ScriptError

Figures = tuple[float, float, float]  # an estimate, its standard error and its df; NaN for none
NOTHING: Figures = (math.nan,) * 3
CONNECTION_SECONDS = 10


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    data: Dataset
    draw: Callable[[Dataset, int], Dataset]
    commands: str
    file: str
    effects: Sequence[Effect]
    mode: Mode
    timeout: float


@dataclass(frozen=True)
class Replicate:
    """`verdict` is of the comparison alone: what neither engine can fit is no difference."""

    figures: dict[str, list[Figures]] = field(default_factory=dict)  # by engine, for each effect
    verdict: Verdict = "agree"
    problem: str = ""
    comparisons: int = 0

    def of(self, engine: str, effect: int) -> Figures:
        return self.figures[engine][effect] if engine in self.figures else NOTHING


def _figures(effects: Sequence[Effect], steps: Sequence[Step], engine: str) -> list[Figures]:
    found: dict[str, Figures] = {}
    for effect in effects:
        found[effect.id] = NOTHING
        if effect.formula:
            earlier = {name: own[0] for name, own in found.items() if name != effect.id}
            found[effect.id] = (bootstrap.evaluate(effect.formula, earlier), math.nan, math.nan)
            continue
        try:
            step = findings.source_step(effect, steps)
        except ScriptError:  # a resample may lack a level
            continue
        for term in step.results[engine].terms if step and engine in step.results else ():
            if term.name == effect.term and term.status == "estimated":
                a, b, c = (
                    math.nan if x is None else x for x in (term.estimate, term.std_error, term.df)
                )
                found[effect.id] = a, b, c
    return list(found.values())


def summarise(task: Task, steps: Sequence[Step]) -> Replicate:
    if reason := why_unfittable(steps):
        return Replicate(problem=reason)
    engines = ("python", "r") if task.mode == "check" else (task.mode,)
    verdict = worst(step.verdict or step.shortfall or "agree" for step in steps)
    said = [
        text
        for step in steps
        if (step.verdict or step.shortfall) == verdict != "agree"
        for text in (*(step.comparison.problems if step.comparison else ()), *step.notes[::-1])
    ]
    return Replicate(
        {engine: _figures(task.effects, steps, engine) for engine in engines},
        verdict,
        said[0] if said else "",
        sum(len(step.comparison.gaps) for step in steps if step.comparison),
    )


def _run_some(task: Task, numbers: range, caller: int) -> list[Replicate] | BridgeError:
    pipeline = PlanPipeline(task.mode, task.timeout, lambda event: None)
    replicates, threads = [], ThreadpoolController()
    try:
        for number in numbers:
            progress.report(f"replicate {number} of {numbers.stop - 1}")
            with threads.limit(limits=1):  # so that sums are made in the same order everywhere
                data = task.draw(task.data, number)
            with progress.heard_by(None):
                steps = pipeline.attempt(task.workspace, data, task.commands, task.file)
            replicates.append(summarise(task, steps))
    except BridgeError as error:
        return error  # raised, it would come back wrapped in a worker's traceback
    finally:
        pipeline.close()
        if os.getpid() != caller:  # a worker may be ended without its exit handlers
            r_workers.stop_idle()
    return replicates


@contextmanager
def _backend(workers: Workers) -> Iterator[int]:
    """Gives the number of workers."""
    import joblib

    if workers.scheduler is None:
        yield workers.jobs
        return
    try:
        from distributed import Client
    except ImportError:
        hint = 'In the trialbridge folder, run: pip install ".[cluster]"'
        raise EngineError("--scheduler needs Dask, which is not installed.", hint=hint) from None
    try:
        client = Client(workers.scheduler, timeout=CONNECTION_SECONDS)
    except (OSError, ValueError):
        raise EngineError(f"no Dask scheduler answers at {workers.scheduler}.") from None
    with client, joblib.parallel_config(backend="dask"):
        if not (count := sum(client.nthreads().values())):
            raise EngineError(f"the Dask scheduler at {workers.scheduler} has no workers.")
        yield max(count, 2)  # with one job, joblib would do the work here


def run_rest(task: Task, last: int, workers: Workers) -> list[Replicate]:
    """Replicates 1 to `last`, in order."""
    import joblib

    with _backend(workers) as count:
        size = math.ceil(last / count)
        chunks = [range(first, min(first + size, last + 1)) for first in range(1, last + 1, size)]
        progress.report(f"{last:,} replicates on {count} workers")
        done = joblib.Parallel(count)(
            joblib.delayed(_run_some)(task, chunk, os.getpid()) for chunk in chunks
        )
    for part in done:
        if isinstance(part, BridgeError):
            raise part
    return [replicate for part in done for replicate in part]
