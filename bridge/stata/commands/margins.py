"""`margins` and `contrast`."""

import itertools
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.spec import validation
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.margins import Derivative, MarginFactor, Margins, Prediction, Setting
from bridge.spec.parts import Categorical, Continuous, Var, Weights
from bridge.spec.postestimation import FitRef, Redisplay
from bridge.spec.request import find
from bridge.stata.commands.combinations import record, wants_small
from bridge.stata.commands.predict import PREDICTIONS, inputs, predicting_fit, read_predictions
from bridge.stata.errors import StataError
from bridge.stata.language import varlist
from bridge.stata.language.factors import base_setting
from bridge.stata.language.options import Options, declare, read_options
from bridge.stata.language.scanning import NUMBER, chunks, numlist
from bridge.stata.language.syntax import Call
from bridge.stata.model import TABLE_LAYOUT, Analysis, as_stata_errors, confidence_level
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import Estimation

MOST_MARGINS = 2_000
_OPERATORS = {"r": "reference", "a": "adjacent", "ar": "reverse adjacent", "g": "grand mean"}


class _Reader:
    """Reads margin terms and options against the model's own variables."""

    def __init__(
        self, call: Call, session: Session, fit: Estimation, predictions: tuple[Prediction, ...]
    ) -> None:
        self.analysis, self.fit, self.data = Analysis(call, session), fit, session.data
        self.predictions = predictions
        self.variables = inputs(session, fit, predictions)
        parts = (fit.terms, getattr(fit.spec, "inflation", None))
        self.factors = {
            part.variable: part
            for part in find(Categorical, parts)
            if part.variable in self.variables
        }
        self.continuous = [
            part.variable for part in find(Continuous, parts) if part.variable in self.variables
        ]

    def _covariate(self, text: str) -> Var:
        name = varlist.variable(self.data, text)
        if name not in self.factors and name not in self.continuous:
            raise StataError(f"{name} is not a covariate of the model.", 322)
        return Var(name)

    def base(self, name: Var, typed: str | None = None) -> int:
        levels = self.fit.levels[name]
        base = self.factors[name].base if typed is None else base_setting(typed.strip("()"))
        if base == "frequent":
            column = self.data.columns[name].values[np.isin(self.data.row_ids, self.fit.row_ids)]
            base = max(levels, key=lambda level: (column == level).sum())
        base = levels[-1] if base == "last" else base if isinstance(base, int) else levels[0]
        if base not in levels:
            raise StataError(f"{name} has no level {base} in the model's sample.", 111)
        return base

    def _factor(self, text: str, compared: bool) -> MarginFactor:
        operator, _, typed = text.rpartition(".")
        name = self._covariate(typed)
        if name not in self.factors:
            raise StataError(
                f"{name} is not a factor in the model.",
                322,
                hint=f"Fit it as i.{name}, or use dydx({name}).",
            )
        found = re.fullmatch(r"(i|r|a|ar|g)?(?:b(\d+|\(\w+\)))?", operator)
        if found is None:
            raise ScriptError(
                f"the operator {operator}. is not supported here.",
                hint="They are i., r., rb#., a., ar. and g.",
            )
        kind: Any = _OPERATORS.get(found[1] or "", "reference" if compared else "levels")
        if kind != "levels" and len(self.fit.levels[name]) < 2:
            raise StataError(f"{name} has one level, so there is nothing to contrast.", 322)
        return MarginFactor(name, kind, self.base(name, found[2]) if kind == "reference" else None)

    def terms(self, text: str, always_compared: bool) -> tuple[tuple[MarginFactor, ...], ...]:
        terms: list[tuple[MarginFactor, ...]] = []
        has_operator = re.search(r"(^|[\s#])(r|a|ar|g)(b\d+|b\(\w+\))?\.|@", text) is not None
        for chunk in chunks(text):
            main, _, within = chunk.partition("@")
            products: list[tuple[MarginFactor, ...]] = []
            for piece in main.split("##"):
                own = tuple(
                    self._factor(part, always_compared or has_operator) for part in piece.split("#")
                )
                products += [own, *(earlier + own for earlier in products)]
            cells = tuple(self._factor(part, False) for part in within.split("#") if within)
            terms += [product + cells for product in products]
        if any(len({factor.variable for factor in term}) < len(term) for term in terms):
            raise StataError("a factor appears twice in one term.")
        distinct = tuple(dict.fromkeys(terms))
        tested = [[f.variable for f in term if f.operator != "levels"] for term in distinct]
        if any(factors and tested.count(factors) > 1 for factors in tested):
            raise ScriptError("two contrasts of the same factors need a command each.")
        return distinct

    def derivatives(self, text: str) -> tuple[Derivative, ...]:
        everything = [
            name for name in self.variables if name in self.factors or name in self.continuous
        ]
        for level, name in re.findall(r"\b(\d+)\.(\w+)", text):
            factor = self._covariate(name)
            if set(self.fit.levels.get(factor, ())) != {
                int(level),
                factor in self.factors and self.base(factor),
            }:
                raise ScriptError(
                    f"one level, as in {level}.{name}, is supported only if it is the only one"
                    " beside the base."
                )
        typed = re.sub(r"\b([ic]|\d+)\.", "", text)
        names = (
            everything
            if typed in ("*", "_all")
            else map(self._covariate, varlist.expand(self.data, typed))
        )
        return tuple(
            Derivative(name, self.base(name) if name in self.factors else None)
            for name in dict.fromkeys(names)
        )

    def scenarios(self, text: str) -> list[tuple[Setting, ...]]:
        choices: dict[Var, list[float | None]] = {}
        piece = re.compile(
            rf"\s*(?:(\w+)\s*=\s*(?:([+-]?{NUMBER})|\(((?:[^()]|\([^()]*\))*)\))|\(means?\)((?:\s*\w+\b(?!\s*=))+))"
        )
        at = 0
        while at < len(text):
            if (found := piece.match(text, at)) is None:
                raise ScriptError(
                    f"at({text}) is not allowed, or not supported.",
                    hint="Write at(x=1), at(x=(1 2 3)) or at((mean) x).",
                )
            at = found.end()
            if found[4]:
                names = self.derivatives(found[4].strip())
                choices |= {each.variable: [None] for each in names if each.variable not in choices}
                continue
            name, values = self._covariate(found[1]), numlist(found[2] or found[3], MOST_MARGINS)
            if not values or (
                name in self.factors and not set(values) <= set(self.fit.levels[name])
            ):
                raise StataError(
                    f"at() needs values of {name} that are among its levels in the model."
                )
            choices[name] = [*values]
        if math.prod(map(len, choices.values())) > MOST_MARGINS:
            raise ScriptError(f"at() makes more than {MOST_MARGINS:,} scenarios, the limit.")
        # Stata numbers the scenarios by the order of the variables in the model.
        names_in_order = [name for name in self.variables if name in choices]
        return [
            tuple(map(Setting, names_in_order, values))
            for values in itertools.product(*(choices[name] for name in names_in_order))
        ]

    def run(self, spec: Margins, display: Display) -> None:
        analysis, fit = self.analysis, self.fit
        in_sample = np.isin(self.data.row_ids, fit.row_ids)
        if not in_sample.any():
            raise StataError("the model's rows are no longer in the data.", 459)
        if in_sample.sum() < len(fit.row_ids):
            analysis.note(
                "Some of the model's rows are no longer in the data; the rest are averaged."
            )
        analysis.rows &= in_sample
        set_by_term = [factor.variable for term in spec.terms for factor in term]
        set_by_term += [each.variable for each in spec.derivatives if each.base is not None]
        if clash := {
            s.variable for scenario in spec.at for s in scenario if s.value is not None
        } & set(set_by_term):
            raise ScriptError(
                f"{clash.pop()} is in at() and also in the margin list or dydx(), which is not"
                " supported."
            )
        if {each.variable for each in spec.derivatives} & {
            f.variable for term in spec.terms for f in term
        }:
            raise StataError("a factor may not be both in the margin list and in dydx().")
        weights: Weights | None = getattr(fit.spec, "weights", None)
        if weights is not None:
            analysis.call.clauses = replace(analysis.call.clauses, weight=fit.weight)
            spec = replace(spec, weights=analysis.weights())
        frame = analysis.frame(spec)
        with as_stata_errors():
            sample = validation.usable_rows(spec, frame)
        cells = (
            sum(math.prod(len(fit.levels[f.variable]) for f in term) for term in spec.terms) or 1
        )
        groups = len(sample[list(spec.over)].drop_duplicates()) if spec.over else 1
        if cells * groups * max(len(spec.at), 1) * len(spec.predictions) > MOST_MARGINS:
            raise ScriptError(f"that is more than {MOST_MARGINS:,} margins, the limit.")
        labels = {str(name): self.data.labels_of(name) for name in self.factors}
        record(
            analysis.call,
            analysis.session,
            spec,
            replace(display, level=analysis.level, labels=labels),
            frame,
        )


def _describe(prediction: Prediction, outcome: str) -> str:
    what = {"linear": "linear prediction", "mean": "predicted mean"}.get(prediction.kind)
    what = what or (
        "Pr(success)" if prediction.outcome is None else f"Pr({outcome} = {prediction.outcome:g})"
    )
    integrated = ", integrated over the random effects" * (
        prediction.random_effects == "integrated"
    )
    return what + integrated + ", without any offset" * (not prediction.offset)


@command(
    "margins",
    "analysis",
    "if in",
    "dydx() at() over() atmeans ASBALanced PRedict() CONTRast[()] post vce() Level()",
    f"{TABLE_LAYOUT} noATLegend",
)
def margins(call: Call, session: Session) -> None:
    posted = session.last_fit()
    if posted.command == "margins" and not call.text and not call.clauses.given():
        display = replace(posted.display, level=confidence_level(call, session))
        session.analyse(
            call, Redisplay(FitRef(posted.step), display.level), pd.DataFrame(), display
        )
        return
    fit, options = predicting_fit(session), call.options
    predictions: tuple[Prediction, ...] = ()
    for text in options.texts("predict") or [""]:
        own = Options(read_options(text), "predict()", declare(PREDICTIONS))
        predictions += read_predictions(own, fit, averaged=True)
        own.refuse_unused()
    options.choice("vce", "delta", "delta")
    layout = declare("EFFects CIeffects PVeffects noWALD")
    Options(read_options(options.text("contrast") or ""), "contrast()", (), layout)
    reader = _Reader(call, session, fit, predictions)
    spec = Margins(
        FitRef(fit.step),
        tuple(reader.variables),
        predictions,
        reader.terms(call.text, always_compared=options.flag("contrast")),
        reader.derivatives(options.text("dydx") or ""),
        tuple(scenario for text in options.texts("at") for scenario in reader.scenarios(text)),
        tuple(
            map(reader.analysis.numeric, varlist.expand(session.data, options.text("over") or ""))
        ),
        "means" if options.flag("atmeans") else "observed",
        options.flag("asbalanced"),
        level=reader.analysis.level,
    )
    if spec.balanced and set(spec.over) & set(reader.factors):
        raise ScriptError("asbalanced with a factor of the model in over() is not supported.")
    numbered = len(predictions) > 1
    facts = [
        (f"{at}._predict" if numbered else "Expression", _describe(each, fit.display.outcome))
        for at, each in enumerate(predictions, 1)
    ]
    facts += [
        (
            f"{at}._at" if len(spec.at) > 1 else "At",
            ", ".join(
                f"{s.variable} = {'mean' if s.value is None else f'{s.value:g}'}" for s in scenario
            ),
        )
        for at, scenario in enumerate(spec.at, 1)
    ]
    facts += [("Other covariates", "at their means")] * (spec.covariates == "means")
    facts += [("Other factors", "balanced")] * spec.balanced
    compared = any(factor.operator != "levels" for term in spec.terms for factor in term)
    title, heading = (
        ("Marginal effects", "dy/dx") if spec.derivatives else ("Predictive margins", "Margin")
    )
    if compared:
        title, heading = f"Contrasts of {title.lower()}", "Contrast"
    reader.run(spec, Display(f"{title}, by the delta method", "", heading, facts=tuple(facts)))


@command(
    "contrast",
    "analysis",
    options="small EForm or hr IRr post Level()",
    cosmetic=f"{TABLE_LAYOUT} EFFects CIeffects PVeffects noWALD",
)
def contrast(call: Call, session: Session) -> None:
    """Each term is a step of its own, unless they are to be posted together."""
    fit = predicting_fit(session)
    if not call.text:
        raise StataError("contrast needs a factor.", 100)
    eform = call.options.one_of("eform", "or", "hr", "irr") is not None
    small = wants_small(call, fit)
    for text in [call.text] if call.options.flag("post") else chunks(call.text):
        reader = _Reader(call, session, fit, (Prediction("linear", offset=False),))
        slopes, levels = re.findall(r"#c\.(\w+)", text), re.findall(r"@(\d+)\.(\w+)$", text)
        if len(slopes) > 1 or ((slopes or levels) and " " in text):
            raise ScriptError("a slope or a single level is supported only in a term by itself.")
        spec = Margins(
            FitRef(fit.step),
            tuple(reader.variables),
            reader.predictions,
            reader.terms(re.sub(r"#c\.\w+|@\d+\.\w+$", "", text), always_compared=True),
            reader.derivatives(" ".join(slopes)),
            tuple(each for level, name in levels for each in reader.scenarios(f"{name}={level}")),
            covariates="zero",
            balanced=True,
            small=small,
            level=reader.analysis.level,
        )
        facts = (("Term", text), ("Other factors", "balanced"), ("Continuous covariates", "zero"))
        title = "Contrasts of marginal linear predictions"
        reader.run(spec, Display(title, "", "Contrast", eform=eform, facts=facts))
