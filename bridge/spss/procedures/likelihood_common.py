"""What COXREG, KM, LOGISTIC REGRESSION, PLUM and GENLIN share: samples, events and names."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.data.dataset import Mask
from bridge.spec import validation
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Categorical, Continuous, Term, Var
from bridge.spss.lists import Effect, variable
from bridge.spss.session import Factor, Session
from bridge.spss.syntax import Call, Keywords, Tokens

Column = NDArray[np.float64]
EVENT = Var("$event")
FEWEST_ITERATIONS = 10
HEADINGS = {"chi2": "Wald", "wald": "Wald Tests"}


def renamer(names: Mapping[str, str], headings: Mapping[str, str]) -> Callable[[str], str]:
    """A variable that is called as a heading is, such as `wald`, keeps its name."""
    spellings = {**headings, **names}
    return lambda name: spellings.get(name, name)


def described(factor: Factor, position: int) -> str:
    text, label = factor.texts[position], factor.labels[position]
    return text if text == label else f"{text} ({label})"


def confidence_level(level: float) -> float:
    if not 0 < level < 100:
        raise ScriptError(f"a confidence level is a percentage between 0 and 100, not {level:g}.")
    return level


def refuse_low_limit(criteria: Keywords, key: str) -> None:
    check_iterations(key, criteria.number(key, FEWEST_ITERATIONS))


def check_iterations(key: str, most: float) -> None:
    if most < FEWEST_ITERATIONS:
        raise ScriptError(
            f"{key}({most:g}) may stop short of the maximum, and is not supported.",
            hint=f"Allow {FEWEST_ITERATIONS} iterations or more.",
        )


def read_missing(call: Call, session: Session) -> None:
    given = call.keywords("MISSING", "INCLUDE EXCLUDE").among("INCLUDE EXCLUDE")
    if len(given) > 1:
        raise ScriptError("/MISSING takes INCLUDE or EXCLUDE, not both.")
    session.include_user_missing = given == ["INCLUDE"]


def leave_out(call: Call, subcommands: str) -> None:
    """Accept subcommands that ask for more output and change no estimate, and say so."""
    bodies = call.all(subcommands)
    for body in bodies:
        body.rest()
    call.not_computed(*dict.fromkeys(body.name for body in bodies))


def checked_frame(
    session: Session, spec: object, model: object, derived: Mapping[str, Column]
) -> pd.DataFrame:
    frame = session.frame(spec, **derived)
    sample = validation.usable_rows(spec, frame)
    validation.factor_levels(model, sample)
    validation.validate(model, sample)
    return frame


def present(columns: Mapping[str, Column]) -> Mask:
    return ~np.isnan(np.sum(list(columns.values()), axis=0))


def require_cases(rows: Mask) -> Mask:
    if not rows.any():
        raise validation.NothingToFit("there are no cases to use: each lacks a valid value.")
    return rows


def _bound(tokens: Tokens) -> float:
    if tokens.accept("LO", "LOWEST"):
        return -np.inf
    return np.inf if tokens.accept("HI", "HIGHEST") else tokens.number()


def _among(tokens: Tokens, name: str, session: Session) -> Mask:
    """The cases whose value is in a list such as `1, 3 THRU HI`."""
    values = session.data.columns[name].values
    found = np.zeros(len(values), dtype=bool)
    if not tokens:
        tokens.fail("a value")
    while tokens:
        if session.is_string(name):
            found |= values == tokens.string().rstrip(" ")
        else:
            low = _bound(tokens)
            found |= (values >= low) & (
                values <= (_bound(tokens) if tokens.accept("THRU") else low)
            )
        tokens.accept(",")
    return found


def follow_up(call: Call, session: Session, time: Var) -> dict[str, Column]:
    """The time and the event, from /STATUS. A negative time is dropped; a time of 0 is kept."""
    tokens = call.require("STATUS")
    status = variable(tokens, session.names)
    absent = session.missing(status)
    tokens.keyword("EVENT")
    event = _among(tokens.parentheses(), status, session)
    if tokens.keyword("LOST") and (_among(tokens.parentheses(), status, session) & event).any():
        raise ScriptError("/STATUS lists a value as both EVENT and LOST.")
    times = session.numbers(time)
    if negative := int((times < 0).sum()):
        call.notes.append(f"Cases dropped for a negative time: {negative:,}.")
    return {time: np.where(times < 0, np.nan, times), EVENT: np.where(absent, np.nan, event)}


def products(listed: Iterable[Effect]) -> list[tuple[Var, ...]]:
    """Each effect's variables. An effect that is listed again, in any order, counts once."""
    found: dict[tuple[Var, ...], tuple[Var, ...]] = {}
    for effect in listed:
        if effect.within:
            raise ScriptError(
                f"the nested effect {'*'.join(effect.crossed)}({'*'.join(effect.within)}) is not "
                "supported.",
                hint="Write it as an interaction, with *.",
            )
        found.setdefault(tuple(sorted(effect.crossed)), effect.crossed)
    return list(found.values())


def refuse_squared_factors(effects: Iterable[Sequence[Var]], factors: Mapping[Var, Factor]) -> None:
    for effect in effects:
        if any(effect.count(name) > 1 for name in factors):
            raise ScriptError(f"{'*'.join(effect)} crosses a categorical variable with itself.")


def factorial_terms(
    effects: Sequence[tuple[Var, ...]], factors: Mapping[Var, Factor], *, constant: bool = True
) -> tuple[Term, ...]:
    """Terms in which, as in SPSS, a column that the earlier ones span is set to zero."""
    refuse_squared_factors(effects, factors)
    for earlier, later in itertools.combinations(effects, 2):
        covariates = [sorted(v for v in effect if v not in factors) for effect in (earlier, later)]
        if set(later) < set(earlier) and covariates[0] == covariates[1]:
            raise ScriptError(
                f"{'*'.join(earlier)} before {'*'.join(later)} is not supported.",
                hint="List an effect before the interactions that contain it.",
            )
    return tuple(
        Term((
            *(Categorical(v, "last" if constant else None) for v in effect if v in factors),
            *(Continuous(v) for v in effect if v not in factors),
        ))
        for effect in effects
    )  # fmt: skip


def factorial_names(terms: Iterable[Term], factors: Mapping[Var, Factor]) -> dict[str, str]:
    """SPSS's names for the terms and their columns: `f * x` and `[f=2] * x`."""
    names = {}
    for term in terms:
        variables = [part.variable for part in term.parts]
        names["#".join(variables)] = " * ".join(variables)
        choices = [
            [(f"{code}.{v}", f"[{v}={text}]") for code, text in enumerate(factors[v].texts, 1)]
            if v in factors
            else [("c." * (len(variables) > 1) + v, v)]
            for v in variables
        ]
        for chosen in itertools.product(*choices):
            neutral, own = zip(*chosen, strict=True)
            names["#".join(neutral)] = " * ".join(own)
    return names


def reference_facts(factors: Mapping[Var, Factor]) -> list[tuple[str, str]]:
    return [(f"Reference for {name}", described(factor, -1)) for name, factor in factors.items()]


def value_labels(factors: Mapping[Var, Factor]) -> dict[str, dict[float, str]]:
    return {
        name: {
            v: label for v, label in zip(f.values, f.labels, strict=True) if not isinstance(v, str)
        }
        for name, f in factors.items()
    }
