"""Give each analysis to the engines, compare their answers, and keep the record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from bridge.compare import tolerances
from bridge.compare.baseline import Baseline
from bridge.compare.comparison import compare
from bridge.compare.explain import explain
from bridge.compare.package import Refits, check_package
from bridge.compare.step import Event, Note, Output, Skipped, Step
from bridge.compare.verdict import Verdict, judge, worst
from bridge.compare.witness import Witness, hear
from bridge.native.engine import NativeEngine
from bridge.r.engine import REngine
from bridge.spec import progress
from bridge.spec.analyst import Place
from bridge.spec.answer import Answer
from bridge.spec.display import Display
from bridge.spec.errors import BridgeError, EngineError, FitError, RaisedInR
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.printed import Printed
from bridge.spec.request import Request, find
from bridge.spec.result import Result

Mode = Literal["python", "r", "check"]
NOT_CONVERGED = "The {} fit did not converge. Its figures are those of its last iteration."


@dataclass(frozen=True)
class Basis:
    """The many fits that a step pools. Each engine is given its own estimates."""

    r_frame: pd.DataFrame
    verdict: Verdict
    multilevel: bool


class Pipeline:
    """The Analyst that a front end talks to."""

    def __init__(self, mode: Mode, timeout: float, listen: Callable[[Event], None]) -> None:
        self.mode, self.timeout, self.checks = mode, timeout, mode == "check"
        self.events: list[Event] = []
        self.native = NativeEngine()
        self.r = None if mode == "python" else REngine(timeout, fit_packages=mode == "check")
        self.on_request: Callable[[Request], None] = lambda request: None
        self.baseline: Baseline | None = None
        self.witness: Witness | None = None
        # All the variables, by row number. Their missing values may explain a difference in N.
        self.dataset: Callable[[], pd.DataFrame | None] = lambda: None
        self._listen = listen
        # Each step's verdict for those that rest on it, to which a quiet model is no hindrance.
        self._footing: dict[int, Verdict] = {}
        self.steps: list[Step] = []
        self._said: set[tuple[object, ...]] = set()

    def close(self) -> None:
        if self.r is not None:
            self.r.close()

    def _record(self, event: Event) -> None:
        if isinstance(event, Step):
            self.steps.append(event)
        self._publish(event)

    def _publish(self, event: Event) -> None:
        self.events.append(event)
        self._listen(event)

    def _first_time(self, place: Place | None, text: str) -> bool:
        """A line in a loop need not repeat itself."""
        key = (place and (place.file, place.line), text)
        is_new = key not in self._said
        self._said.add(key)
        return is_new

    def note(self, place: Place | None, text: str) -> None:
        if self._first_time(place, text):
            self._record(Note(place, text))

    def skip(self, place: Place) -> None:
        if self._first_time(place, ""):
            self._record(Skipped(place))

    def show(self, text: str) -> None:
        self._record(Output(text))

    def keep_fits(self, steps: set[int]) -> None:
        self.native.keep_fits(steps)
        if self.r is not None:
            self.r.keep_fits(steps)

    def decline(self, place: Place, reason: str) -> None:
        verdict: Verdict | None = "unchecked" if self.checks else None
        self._record(Step(place, verdict=verdict, notes=[reason], shortfall="unchecked"))

    def analyse(
        self,
        place: Place,
        spec: object,
        frame: pd.DataFrame,
        display: Display,
        notes: list[str],
        basis: Basis | None = None,
    ) -> tuple[int, Result | None]:
        request = Request(len(self.steps) + 1, spec, frame, place.line, place.command)
        step = Step(
            place,
            display,
            spec,
            notes=list(notes),
            rows_offered=display.offered or len(frame),
            number=request.step,
        )
        step.rows_missing = {
            name: int(count) for name, count in frame.isna().sum().items() if count
        }
        own_levels = any(find(LinearMixed, spec)) or any(find(GeneralisedMixed, spec))
        beneath = [self.steps[number - 1] for number in request.models()]
        step.multilevel = own_levels or any(own.multilevel for own in (*beneath, basis) if own)
        progress.report(f"line {place.line}: {place.command}")
        primary = "r" if self.mode == "r" else "python"
        if self.r is not None:
            self.r.start(replace(request, frame=basis.r_frame) if basis else request)
        try:
            if self.mode == "r":
                self._take_r_answer(step, self._wait_for_r(place))
            else:
                step.results["python"] = self.native.run(request).renamed(display.rename)
            step.notes += step.results[primary].notes
            if not step.results[primary].converged:
                self._fail(step, NOT_CONVERGED.format("R" if self.mode == "r" else "Python"))
        except (FitError, EngineError) as error:
            if isinstance(error, FitError) and (self.checks or place.captured):
                self._fail(step, f"This could not be fitted: {_sentence(error)}")
            else:
                raise
        if self.checks:
            self._cross_check(step, request)
            if basis is not None:
                step.verdict = worst([step.verdict or "unchecked", basis.verdict])
            self._against_baseline(step)
            self._against_witness(step, request)
        step.pools = basis is not None
        if not step.shortfall and not step.pools:  # its frame holds Python's estimates
            self.on_request(request)
        for_the_script = step.results.get(primary)
        # What concerns single rows has been compared, and stays out of the record.
        step.results = {
            engine: replace(result, sample=None, predictions=None)
            for engine, result in step.results.items()
        }
        self._record(step)
        return request.step, for_the_script

    def _fail(self, step: Step, reason: str) -> None:
        step.notes.append(reason)
        step.shortfall = "unchecked" if step.place.captured else "error"

    def _wait_for_r(self, place: Place) -> Answer:
        assert self.r is not None
        return self.r.finish(lambda: progress.report(f"line {place.line}: fitting in R"))

    def _take_r_answer(self, step: Step, answer: Answer) -> None:
        assert self.r is not None
        assert step.display is not None
        step.results["r"] = answer.result.renamed(step.display.rename)
        step.fitted_by, step.r_code, step.r_names = answer.fitted_by, self.r.code, self.r.names
        if self.r.fallback_reason and self._first_time(None, self.r.fallback_reason):
            self._record(Note(None, f"R ran under Rscript, because {self.r.fallback_reason}."))

    def _against_baseline(self, step: Step) -> None:
        if self.baseline is None or "python" not in step.results:
            return
        step.baseline = self.baseline.compare(step.place, step.results["python"], _tolerance(step))
        if step.baseline is None:
            step.notes.append("The baseline has no such step.")
        else:
            step.notes += [f"Against the baseline: {text}" for text in step.baseline.uncompared]
            step.verdict = worst([step.verdict or "unchecked", judge(step.baseline)])

    def close_baseline(self, provenance: dict[str, Any]) -> None:
        """At the end of a run: the baseline's steps that it never reached, and what has changed."""
        if self.baseline is not None:
            for place in self.baseline.vanished():
                self._record(
                    Step(
                        place,
                        verdict="differ",
                        notes=["This step of the baseline gave no figures now."],
                    )
                )
            changes = (
                "; ".join(self.baseline.changes(provenance)) or "no input or version has changed"
            )
            self.note(None, f"Since {self.baseline.name}: {changes}.")

    def _cross_check(self, step: Step, request: Request) -> None:
        has_package = isinstance(request.spec, GeneralisedMixed)
        refits = Refits(request, self.native.refit) if has_package else None
        if refits and not step.shortfall and self.r and self.r.busy:
            refits.anticipate()
        try:
            answer = self._wait_for_r(step.place)
        except EngineError as error:
            step.notes.append(_sentence(error))
            step.r_dissents = not isinstance(error, RaisedInR)
            step.verdict = step.shortfall or "unchecked"
            return
        self._take_r_answer(step, answer)
        if step.shortfall or not answer.result.converged:
            step.r_dissents = answer.result.converged
            if not answer.result.converged:
                step.notes.append(NOT_CONVERGED.format("R"))
            step.verdict = step.shortfall or "unchecked"
            return
        tolerance = _tolerance(step)
        step.comparison = compare(step.results["python"], step.results["r"], tolerance)
        step.notes += step.comparison.uncompared
        verdicts = [judge(step.comparison)]
        if step.comparison.problems:
            self._explain(step, request, step.results["r"], "R", tolerance)
        if refits:
            verdicts.append(check_package(step, answer.package, refits))
        for number in request.models():
            model = self.steps[number - 1]
            if (footing := self._footing.get(number, model.verdict)) != "agree":
                step.notes.append(f"It rests on the model on line {model.line}: {footing}.")
                verdicts.append(footing or "unchecked")
                if footing == "differ" and not step.explanation:
                    step.explanation = f"The model on line {model.line} differs; see that step."
        step.verdict = worst(verdicts)

    def _against_witness(self, step: Step, request: Request) -> None:
        self._footing[request.step] = step.verdict or "unchecked"
        if self.witness is None or step.shortfall:
            return
        if (printed := self.witness.printed(step)) is None:
            return
        tolerance = tolerances.for_printed(_tolerance(step))
        verdict = hear(self.witness.key, printed, step, tolerance)
        step.verdict = worst([step.verdict or "unchecked", verdict])
        if not printed.silent:
            self._footing[request.step] = step.verdict
        assert step.outside is not None
        if verdict == "differ" and step.outside.comparisons["python"].problems:
            self._explain(step, request, printed, printed.source, tolerance)

    def _explain(
        self,
        step: Step,
        request: Request,
        other: Printed | Result,
        name: str,
        tolerance: tolerances.Tolerance,
    ) -> None:
        assert step.display is not None
        progress.report(f"line {step.line}: looking for the cause of a difference")
        text = explain(
            request,
            step.display,
            step.results["python"],
            other,
            name,
            tolerance,
            self.native,
            models=[self.steps[number - 1] for number in request.models()],
            dataset=self.dataset(),
        )
        step.explanation = f"{step.explanation} {text}" if step.explanation else text

    def close_witness(self) -> None:
        """At the end of a run: the witness's tables that no step took."""
        if self.witness is not None:
            for sentence in self.witness.unused():
                self.decline(Place(self.witness.name, 0, "(no step)"), sentence)


def _tolerance(step: Step) -> tolerances.Tolerance:
    return tolerances.MULTILEVEL if step.multilevel else tolerances.SINGLE_LEVEL


def _sentence(error: BridgeError) -> str:
    return f"{error.cause}\n{error.hint}" if error.hint else error.cause
