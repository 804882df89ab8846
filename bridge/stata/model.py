"""What all estimation commands share: the varlist, weights, `vce()`, `level()` and redisplay."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from bridge.data.dataset import Mask
from bridge.spec import validation
from bridge.spec.display import Display
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.multilevel import GeneralisedMixed
from bridge.spec.parts import Categorical, Continuous, Predictor, Sandwich, Term, Var, Weights
from bridge.spec.postestimation import FitRef, Redisplay
from bridge.spec.request import find
from bridge.spec.result import Result
from bridge.stata.errors import StataError
from bridge.stata.evaluate import Evaluator, selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.expression import parse
from bridge.stata.language.factors import parse_terms
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, number
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import Estimation, coefficient_table

ROBUST = "vce() Robust CLuster()"
OFFSETS = "OFFset() Exposure()"
# They steer Stata's optimiser, and not where it should end.
OPTIMISER = "TOLerance() LTOLerance() NRTOLerance() ITERate() DIFficult TECHnique()"
TABLE_LAYOUT = (
    "noLOg LOg noHEADer noTABle noCI noPValues noOMITted vsquish noEMPTYcells BASElevels "
    "ALLBASElevels noFVLABel fvwrap() fvwrapon() cformat() pformat() sformat() noLSTRETCH "
    "COEFLegend TRace GRADient showstep HESSian SHOWTOLerance"
)
WEIGHT = "_weight"  # the engines' name for a weight expression
_KINDS: dict[str, Literal["frequency", "analytic", "sampling"]] = {
    "fweight": "frequency", "aweight": "analytic", "pweight": "sampling",
}  # fmt: skip


def confidence_level(call: Call, session: Session) -> float:
    text = call.options.text("level")
    level = session.level if text is None else number(text, "level()")
    if not 10 <= level <= 99.99:
        raise StataError(f"level() must be between 10 and 99.99, not {level:g}.")
    return level


@contextmanager
def as_stata_errors() -> Iterator[None]:
    try:
        yield
    except FitError as error:
        code = 2000 if isinstance(error, validation.NothingToFit) else 459
        raise StataError(error.cause, code, hint=error.hint) from None


class Analysis:
    """An analysis command being read. Each method turns one piece of it into a piece of a Spec."""

    def __init__(self, call: Call, session: Session) -> None:
        session.require_known()
        self.call, self.session = call, session
        self.options, self.data = call.options, session.data
        self.rows: Mask = selected_rows(session, call)
        self.level = confidence_level(call, session)
        self.derived: dict[str, np.ndarray] = {}
        self.facts: list[tuple[str, str]] = []

    def note(self, text: str) -> None:
        self.call.notes.append(text)

    def variable(self, text: str) -> Var:
        """Any variable; the engines see text as codes."""
        name = varlist.variable(self.data, text)
        if doubt := self.data.columns[name].doubt:
            self.note(f"{name} is text, because {doubt}.")
        return Var(name)

    def numeric(self, text: str) -> Var:
        return Var(varlist.numeric_variable(self.data, text))

    def numeric_option(self, name: str) -> Var | None:
        text = self.options.text(name) if self.options.declares(name) else None
        return None if text is None else self.numeric(text)

    def terms(self, text: str) -> tuple[Term, ...]:
        terms = parse_terms(self.data, text)
        picks: dict[str, set[int | None]] = {}
        for factor in find(Categorical, terms):
            picks.setdefault(factor.variable, set()).add(factor.only)
        for name, levels in picks.items():
            # With i.name in the model its base is settled, and single cells are plain indicators.
            alone = [
                term.parts[0]
                for term in terms
                if len(term.parts) == 1 and term.parts[0].variable == name
            ]
            settled = (
                len(alone) == 1 and isinstance(alone[0], Categorical) and alone[0].only is None
            )
            if len(levels) > 1 and not settled:
                raise ScriptError(
                    f"several single levels of {name} are supported only in interactions, beside"
                    f" i.{name}.",
                    hint=f"Add i.{name}, or generate the indicators.",
                )
        return terms

    def outcome_and_terms(self, text: str | None = None) -> tuple[Var, tuple[Term, ...]]:
        first, rest = first_word(self.call.text if text is None else text)
        if not first:
            raise StataError(f"{self.call.name} needs an outcome variable.", 100)
        outcome, *others = varlist.expand(self.data, first)
        terms = self.terms(" ".join([*others, rest]))
        if Term((Continuous(Var(outcome)),)) in terms:
            raise StataError(f"{outcome} is both the outcome and a predictor.")
        return Var(varlist.require_numeric(self.data, outcome)), terms

    def predictor(self, terms: tuple[Term, ...], constant: bool = True) -> Predictor:
        offset, exposure = self.numeric_option("offset"), self.numeric_option("exposure")
        if offset and exposure:
            raise StataError("options offset() and exposure() may not be combined.", 184)
        if offset or exposure:
            self.facts.append(("Offset", offset or f"ln({exposure})"))
        if constant and self.options.declares("noconstant") and self.options.flag("noconstant"):
            if not terms:
                raise StataError("with noconstant, the model needs a predictor.", 102)
            constant = False
        return Predictor(terms, constant, offset, exposure)

    def weights(self, default: str = "fweight") -> Weights | None:
        if self.call.clauses.weight is None:
            return None
        kind, expression = self.call.clauses.weight
        if kind == "weight":
            kind = default
            self.note(f"The weights were taken as {kind}s, this command's default.")
        values = Evaluator(self.session).number(parse(expression))
        self.derived[WEIGHT] = np.broadcast_to(values, len(self.data))
        self.facts.append(("Weights", f"{kind} = {expression}"))
        return Weights(Var(WEIGHT), _KINDS[kind])

    def vce(self, model_based: str = "oim") -> tuple[str, Var | None]:
        """ "robust" with any cluster variable, or else one of the `model_based` names, or ""."""
        kind, cluster = "", self.options.text("cluster")
        if (text := self.options.text("vce")) is not None:
            word, rest = first_word(text)
            if word.endswith(","):
                raise StataError(f"vce({text}) may not have a comma there.")
            kind = choose(word, f"Robust CLuster {model_based}", "vce()")
            if (kind == "cluster") != bool(rest) or (cluster and kind != "robust"):
                raise StataError(
                    f"vce({text}) is not allowed. Clusters are given as vce(cluster id)."
                )
            cluster = rest or cluster
        if self.options.flag("robust") or cluster is not None or kind == "robust":
            if kind not in ("", "robust", "cluster"):
                raise StataError(f"vce({kind}) may not be combined with a robust variance.", 184)
            return "robust", None if cluster is None else self.variable(cluster)
        return kind, None

    def sandwich(
        self,
        weights: Weights | None = None,
        model_based: str = "oim",
        factor: Literal["g/(g-1)", "(n-1)/(n-k) * g/(g-1)", "none"] = "g/(g-1)",
        default_cluster: Var | None = None,
    ) -> Sandwich | None:
        kind, cluster = self.vce(model_based)
        if weights and weights.kind == "sampling":
            if kind not in ("", "robust"):
                raise StataError(f"vce({kind}) is not allowed with pweights.")
        elif kind != "robust":
            return None
        cluster = cluster or default_cluster
        clusters = f", clustered on {cluster}" if cluster else ""
        self.facts.append(
            ("Variance", f"robust{clusters}; factor {factor.upper().replace('NONE', '1')}")
        )
        return Sandwich(cluster, factor)

    def frame(self, spec: object) -> pd.DataFrame:
        return self.session.frame(spec, self.rows, **self.derived)

    def run(
        self, spec: object, display: Display, *, may_be_empty: bool = False
    ) -> tuple[int, Result]:
        """`may_be_empty` is for a Spec that can do without a complete row."""
        frame = self.frame(spec)
        if len(frame.columns) and not may_be_empty:
            with as_stata_errors():
                validation.usable_rows(spec, frame)
        display = replace(display, level=self.level, facts=(*display.facts, *self.facts))
        return self.session.analyse(self.call, spec, frame, display)


Builder = Callable[[Analysis], tuple[object, Display]]


def model_command(
    names: str,
    options: str,
    *,
    weights: str = "",
    ratios: Mapping[str, str] | None = None,
    iterative: bool = True,
    cosmetic: str = "",
    equation_options: str | None = None,
) -> Callable[[Builder], Builder]:
    """Declare an estimation command. The builder returns its Spec, and how to show it.

    `ratios` maps each option that asks for exponentiated coefficients to its column heading; a
    heading of "" asks for plain coefficients from a command that prints ratios by default.
    """
    scales = {spelling.lower(): heading for spelling, heading in (ratios or {}).items()}
    declared = " ".join([options, *(ratios or ()), "Level()", OPTIMISER if iterative else ""])

    def register(builder: Builder) -> Builder:
        def handler(call: Call, session: Session) -> None:
            if call.text or call.equations or call.options.flag("estimate"):
                _estimate(Analysis(call, session), builder, scales)
            else:
                _redisplay(call, session, scales)

        takes, layout = f"if in {weights}", f"{TABLE_LAYOUT} {cosmetic}"
        command(names, "model", takes, declared, layout, equation_options)(handler)
        return builder

    return register


def _on_scale(display: Display, call: Call, scales: Mapping[str, str]) -> Display:
    if (chosen := call.options.one_of(*scales)) is None:
        return display
    ratio = display.ratio if chosen == "eform" else scales[chosen]
    return replace(display, eform=bool(scales[chosen]), ratio=ratio)


def _estimate(analysis: Analysis, builder: Builder, scales: Mapping[str, str]) -> None:
    call, session = analysis.call, analysis.session
    spec, default_display = builder(analysis)
    default_display = replace(default_display, robust=any(find(Sandwich, spec)))
    _read_optimiser_options(analysis)
    display = _on_scale(default_display, call, scales)
    call.options.refuse_unused()
    with as_stata_errors():
        sample = validation.usable_rows(spec, analysis.frame(spec))
        levels = validation.factor_levels(spec, sample)
        validation.validate(spec, sample)
    for factor in dict.fromkeys(find(Categorical, spec)):
        if isinstance(factor.base, int) and factor.base not in levels[factor.variable]:
            analysis.note(f"The base level {factor.base}.{factor.variable} has no observations.")

    step, result = analysis.run(spec, display)
    assert result.sample is not None
    predictor: Predictor = spec.predictor  # type: ignore[attr-defined]
    ordinal = any(term.name == "/cut1" for term in result.terms)
    labels = {name: session.data.labels_of(name) for name in sample if name in session.data.columns}
    session.estimation = Estimation(
        step,
        call.name,
        spec,
        result,
        replace(default_display, facts=(*default_display.facts, *analysis.facts), labels=labels),
        session.data.row_ids[result.sample - 1],
        (*getattr(spec, "endogenous", ()), *predictor.terms),
        levels,
        tuple(np.unique(sample[display.outcome]).tolist()) if ordinal else (),
        call.clauses.weight,
        call.typed,
        tuple(session.data.columns) if session.abbreviate else (),
    )
    shown = replace(display, level=analysis.level)
    session.returned = {"table": coefficient_table(session.estimation.columns, shown)}


def _read_optimiser_options(analysis: Analysis) -> None:
    options = analysis.options
    steering = [name for name in ("tolerance", "ltolerance", "nrtolerance") if options.flag(name)]
    for name in steering:
        number(options.text(name) or "", f"{name}()")
    if (text := options.text("iterate")) is not None:
        if number(text, "iterate()") < 20:
            raise ScriptError(
                f"iterate({text}) may stop short of the maximum, and is not supported."
            )
        steering.append("iterate")
    if options.flag("technique"):
        options.choice("technique", "nr bfgs dfp", "nr")  # bhhh would change the variance
        steering.append("technique")
    if options.flag("difficult"):
        steering.append("difficult")
    if steering:
        analysis.note(
            f"Stata's optimiser settings ({', '.join(steering)}) do not change the model. Each "
            "engine runs to the maximum by its own rule."
        )


def _redisplay(call: Call, session: Session, scales: Mapping[str, str]) -> None:
    """A command with no variables shows its last fit again."""
    fit = session.estimation and session.last_fit()
    related = fit and (
        {fit.command, call.name} <= {"logit", "logistic"}
        or (call.name == "meglm" and isinstance(fit.spec, GeneralisedMixed))
    )
    if not fit or (fit.command != call.name and not related) or call.clauses.given():
        raise StataError(f"{call.name} needs variables: it has no earlier fit to show again.", 301)
    spread = {"stddeviations": "sd", "variance": "variance", None: None}[
        call.options.one_of("stddeviations", "variance")
    ]
    level = confidence_level(call, session)
    usual = (
        fit.display
        if fit.command == call.name
        else replace(fit.display, eform=call.name == "logistic")
    )
    display = replace(_on_scale(usual, call, scales), level=level)
    spec = Redisplay(FitRef(fit.step), level, spread)  # type: ignore[arg-type]
    _, result = session.analyse(call, spec, pd.DataFrame(), display)
    session.returned = {"table": coefficient_table(replace(fit, result=result).columns, display)}
