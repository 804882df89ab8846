"""GENLIN's variable list and /MODEL, and the cases that they leave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.data.dataset import Mask
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.parts import Predictor, Var
from bridge.spec.regression import Glm, Link
from bridge.spss.lists import effects, variable, variables
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.session import Factor, Session
from bridge.spss.syntax import Call, Keywords, Tokens

Family = Literal["gaussian", "binomial", "poisson", "gamma", "nbinomial"]
OFFSET = Var("$offset")
_FAMILIES: dict[str, tuple[Family, Link]] = {
    "NORMAL": ("gaussian", "identity"), "BINOMIAL": ("binomial", "logit"),
    "POISSON": ("poisson", "log"), "GAMMA": ("gamma", "inverse"), "NEGBIN": ("nbinomial", "log"),
}  # fmt: skip
_LINKS: dict[str, Link] = {
    "IDENTITY": "identity", "LOG": "log", "LOGIT": "logit", "PROBIT": "probit",
    "CLOGLOG": "cloglog", "LOGC": "logc",
}  # fmt: skip
_POWERS: dict[float, Link] = {1: "identity", 0: "log", -1: "inverse"}


@dataclass(frozen=True)
class Model:
    glm: Glm  # before /CRITERIA
    listed: tuple[Var, ...]  # the factors and covariates, in the model or not
    rows: Mask
    factors: dict[Var, Factor]
    columns: dict[str, common.Column]
    facts: list[tuple[str, str]]


def _options(tokens: Tokens, names: str) -> Keywords:
    inside = tokens.group()
    return Keywords({}) if inside is None else inside.keywords(names)


def _descending(options: Keywords) -> bool:
    return options.choice("ORDER", "ASCENDING DESCENDING", "ASCENDING") == "DESCENDING"


def _distribution(options: Keywords, default: str) -> tuple[str, Family, Link, float | None]:
    given = options.get("DISTRIBUTION")
    name = given.choice(" ".join(_FAMILIES)) if given else default
    family, link = _FAMILIES[name]
    alpha = 1.0 if family == "nbinomial" else None
    if given is not None and alpha and (inside := given.group()) is not None:
        alpha = None if inside.keyword("MLE") else inside.number()
        if alpha is not None and alpha <= 0:
            raise ScriptError("NEGBIN's parameter must be positive.", hint="For 0, use POISSON.")
    if given := options.get("LINK"):
        chosen = given.choice(" ".join((*_LINKS, "POWER")))
        if chosen != "POWER":
            link = _LINKS[chosen]
        elif (power := given.parentheses().number()) in _POWERS:
            link = _POWERS[power]
        else:
            raise ScriptError(f"LINK=POWER({power:g}) is not supported; 1, 0 and -1 are.")
    if family != "binomial" and link not in _POWERS.values():
        raise ScriptError(f"LINK={link.upper()} needs DISTRIBUTION=BINOMIAL.")
    if family == "nbinomial" and alpha is None and link != "log":
        raise ScriptError("NEGBIN(MLE) is supported only with LINK=LOG.")
    return name, family, link, alpha


def _event(name: Var, outcome: Factor, options: Keywords) -> int:
    """The position of the value that is not the reference. Its probability is modelled."""
    if len(outcome.values) != 2:
        raise FitError(f"{name} must have two values, and has {len(outcome.values):,}.")
    given = options.get("REFERENCE")
    if not given or not given.at_value():
        return int(options.choice("REFERENCE", "FIRST LAST", "LAST") == "FIRST")
    if (value := given.value()) not in outcome.values:
        raise ScriptError(
            f"the REFERENCE is not one of {name}'s values: {', '.join(outcome.texts)}."
        )
    return 1 - outcome.values.index(value)


def _in_range(call: Call, name: Var, y: common.Column, family: Family, rows: Mask) -> Mask:
    """SPSS leaves out the cases whose outcome the distribution cannot give."""
    if family == "gaussian":
        return rows
    valid, what = (y >= 0) & (y % 1 == 0), "a whole number from 0 up"
    if family == "gamma":
        valid, what = y > 0, "positive"
    if dropped := int((rows & ~valid).sum()):
        call.notes.append(f"Cases dropped because {name} is not {what}: {dropped:,}.")
    return rows & valid


def read_model(call: Call, session: Session, rows: Mask) -> Model:
    head, names = call.require("VARIABLES"), session.names
    name = variable(head, names)
    trials: Var | int | None = None
    if head.accept("OF"):
        trials = head.integer() if head.at_value() else variable(head, names)
    outcome_options = _options(head, "REFERENCE ORDER")
    by = variables(head, names) if head.accept("BY") else []
    descending = _descending(_options(head, "ORDER"))
    covariates = variables(head, names) if head.accept("WITH") else []
    listed = tuple(dict.fromkeys(by + covariates))
    if name in listed or trials in by or set(by) & set(covariates):
        raise ScriptError("a variable is listed in two roles.")

    body = call.get("MODEL")
    entered = common.products(effects(body, listed)) if body else []
    options = body.keywords("INTERCEPT OFFSET DISTRIBUTION LINK") if body else Keywords({})
    if unused := [v for v in listed if not any(v in effect for effect in entered)]:
        call.notes.append(f"Not in /MODEL, so not in the model: {', '.join(unused)}.")
    constant = options.choice("INTERCEPT", "YES NO", "YES") == "YES"
    if not constant and not entered:
        raise ScriptError("the model has neither an intercept nor an effect.")
    title, family, link, alpha = _distribution(options, "NORMAL" if trials is None else "BINOMIAL")
    if trials is not None and (family != "binomial" or trials == 0):
        raise ScriptError("events OF trials needs DISTRIBUTION=BINOMIAL, and a trial or more.")
    facts = [("Distribution", title.lower() + (f"({alpha:g})" if alpha else "")), ("Link", link)]

    columns: dict[str, common.Column] = {}
    rows = rows & session.complete((name, *listed, *([trials] if isinstance(trials, str) else [])))
    if given := options.get("OFFSET"):
        facts.append(("Offset", given.peek().text if given.peek().kind == "word" else "constant"))
        columns[OFFSET] = (
            np.full(len(rows), given.number())
            if given.at_value()
            else session.numbers(variable(given, names))
        )
        rows &= ~np.isnan(columns[OFFSET])
    if family == "binomial" and trials is None:
        rows = common.require_cases(rows)
        outcome = session.factor(name, rows, descending=_descending(outcome_options))
        event = _event(name, outcome, outcome_options)
        y = (outcome.codes == event + 1) * 1.0
        facts.append(("Event", f"{name} = {common.described(outcome, event)}"))
        call.notes.append(
            f"The model is for the probability that {name} = {common.described(outcome, event)}, "
            f"with {common.described(outcome, 1 - event)} as the reference."
        )
    else:
        outcome_options.refuse_unread()
        y = session.numbers(name)
        rows = common.require_cases(_in_range(call, name, y, family, rows))
    columns[name] = np.where(rows, y, np.nan)
    factors = {v: session.factor(v, rows, descending=descending) for v in by}
    columns |= {v: factor.codes for v, factor in factors.items()}
    terms = common.factorial_terms(entered, factors, constant=constant)
    predictor = Predictor(terms, constant, OFFSET if OFFSET in columns else None)
    if constant:
        facts += common.reference_facts({v: f for v, f in factors.items() if v not in unused})
    glm = Glm(name, predictor, family, link, trials, alpha)
    return Model(glm, listed, rows, factors, columns, facts)
