"""Give each step the figures that Stata printed for it."""

import re
from collections.abc import Callable, Mapping
from typing import Protocol

from bridge.spec import descriptive as simple
from bridge.spec import postestimation as post
from bridge.spec import survival
from bridge.spec.display import Display
from bridge.spec.margins import Margins
from bridge.spec.printed import Printed
from bridge.spec.result import Result
from bridge.stata.log import afterwards, counts, descriptive
from bridge.stata.log.estimates import read_terms
from bridge.stata.log.exhibits import Exhibit
from bridge.stata.log.models import read_model
from bridge.stata.log.names import shortens
from bridge.stata.log.reading import SOURCE, Reading

Reader = Callable[..., None]
_READERS: dict[type, tuple[tuple[str, ...], Reader]] = {
    post.LinearCombinations: (("estimates",), read_terms),
    post.NonlinearCombinations: (("estimates",), read_terms),
    post.Icc: (("icc",), read_terms),
    post.WaldTest: (("test",), afterwards.read_test),
    post.LikelihoodRatio: (("lrtest",), afterwards.read_test),
    post.InformationCriteria: (("ic",), afterwards.read_criteria),
    post.ProportionalHazards: (("phtest",), afterwards.read_hazards_test),
    post.Redisplay: (("model", "estimates", "margins"), read_model),
    Margins: (("margins",), afterwards.read_margins),
    simple.Summary: (("summary",), descriptive.read_summary),
    simple.TTest: (("ttest",), descriptive.read_t_test),
    simple.Interval: (("ci",), descriptive.read_interval),
    simple.Correlation: (("correlation",), descriptive.read_correlation),
    simple.Crosstab: (("tabulation",), counts.read_tabulation),
    survival.RankTest: (("ranks",), counts.read_rank_test),
    survival.SurvivalTime: (("stci",), counts.read_survival_times),
    survival.KaplanMeier: (("curve",), counts.read_curves),
}
_SHARED_BY_STEPS = ("contrast", "ci")
# What a command that we did not run would have printed, by its first letters.
_KINDS = {
    "margins": ("margins", "contrast"), "contrast": ("contrast",), "lincom": ("estimates",),
    "nlcom": ("estimates",), "xlincom": ("estimates",), "test": ("test",), "lrtest": ("lrtest",),
    "su": ("summary", "detail"), "ta": ("tabulation",), "ttest": ("ttest",), "sdtest": ("ttest",),
    "cor": ("correlation",), "ci": ("ci",), "estat ic": ("ic", "icc"), "estat ph": ("phtest",),
    "sts t": ("ranks",), "sts l": ("curve",), "stci": ("stci",), "pwcompare": ("contrast",),
    "mean": ("model",), "prop": ("model",), "ratio": ("model",), "total": ("model",),
}  # fmt: skip


class Step(Protocol):
    @property
    def spec(self) -> object: ...
    @property
    def display(self) -> Display | None: ...
    @property
    def results(self) -> Mapping[str, Result]: ...


def _reader(spec: object, result: Result) -> tuple[tuple[str, ...], Reader] | None:
    if isinstance(spec, Margins) and "tests" in result.tables:
        return ("contrast",), afterwards.read_contrast
    if isinstance(spec, simple.Summary) and spec.detail:
        return ("detail",), descriptive.read_detail
    if hasattr(spec, "predictor"):
        return ("model", "estimates"), read_model
    return _READERS.get(type(spec))


class LogWitness:
    """The steps of an entry take its exhibits in order, each the next of its own kind."""

    key, name = "log", SOURCE

    def __init__(self) -> None:
        self.doubt = ""  # why our data may no longer be Stata's
        self.asked = 0
        self.waiting: list[Exhibit] = []
        self._passed: list[Exhibit] = []
        self._cut_short = False

    def begin(self, exhibits: list[Exhibit], cut_short: bool = False) -> None:
        self.waiting, self._passed, self._cut_short = exhibits, [], cut_short

    def leftovers(self) -> list[Exhibit]:
        """The exhibits of the entry that no step took."""
        return self._passed + self.waiting

    def unused(self) -> list[str]:
        return []  # each entry's are reported in its place

    def pass_over(self, command: str, is_model: bool) -> None:
        """A command gave us no figures, so the next step must not take its table."""
        kinds = next((_KINDS[start] for start in _KINDS if command.startswith(start)), ("other",))
        if self.waiting and self.waiting[0].kind in (("model",) if is_model else kinds):
            del self.waiting[0]

    def printed(self, step: Step) -> Printed:
        assert step.display is not None
        self.asked += 1
        result = step.results["python"]
        if step.display.quiet:
            return _silence("It ran quietly, so the log shows no figure to compare.")
        if (reader := _reader(step.spec, result)) is None:
            if not (result.statistics or result.tables or result.terms):
                return _silence("Stata prints no figure for this command, so the log shows none.")
            self.pass_over("", is_model=False)
            return Printed(SOURCE, unread=("This command's output is not read.",), whole=False)
        kinds, read = reader
        wanted = len(result.tables["summary"].rows) if kinds == ("detail",) else 1
        outcome = step.display.outcome if hasattr(step.spec, "predictor") else ""
        exhibits = [found for _ in range(wanted) if (found := self._take(kinds, outcome))]
        if not exhibits:
            reason = "is truncated here" if self._cut_short else "shows no table that could be read"
            return Printed(SOURCE, unread=(f"The log {reason} for this step.",), whole=False)
        reading = Reading(step.spec, step.display, result)
        read(reading, *exhibits)
        if exhibits[0].kind in _SHARED_BY_STEPS and not afterwards.is_spent(exhibits[0]):
            self.waiting.insert(0, exhibits[0])
        if reading.unread and self._cut_short and not self.waiting:
            reading.unread.append("The log ends here, and may be truncated.")
        return reading.printed(self.doubt)

    def _take(self, kinds: tuple[str, ...], outcome: str) -> Exhibit | None:
        for at, exhibit in enumerate(self.waiting):
            if exhibit.kind in kinds and _is_about(exhibit, outcome):
                self._passed += self.waiting[:at]
                self.waiting = self.waiting[at + 1 :]
                return exhibit
        return None


def _silence(reason: str) -> Printed:
    return Printed(SOURCE, unread=(reason,), whole=False, silent=True)


def _is_about(exhibit: Exhibit, outcome: str) -> bool:
    heading = exhibit.tables[0].heading if exhibit.tables else []
    named = re.sub(r"^_t$", "", heading[-1].label) if heading else ""
    return not (outcome and named) or shortens(named, outcome)
