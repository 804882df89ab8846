"""`lincom`, `xlincom`, `nlcom`, `test` and `testparm`."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Continuous
from bridge.spec.postestimation import (
    Combination,
    FitRef,
    LinearCombinations,
    NonlinearCombinations,
    Operand,
    Operation,
    WaldTest,
)
from bridge.spec.request import find
from bridge.spec.result import Result
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.evaluate import scalar_number
from bridge.stata.language import expression as tree
from bridge.stata.language.factors import parse_terms
from bridge.stata.language.scanning import chunks, masked, split
from bridge.stata.language.syntax import Call
from bridge.stata.model import TABLE_LAYOUT, confidence_level
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import Estimation, as_returned, coefficient_table, term_key

_RATIOS = {
    "eform": "exp(b)", "or": "Odds ratio", "hr": "Haz. ratio", "irr": "IRR", "shr": "SHR",
    "rrr": "RRR",
}  # fmt: skip
_FUNCTIONS = {
    name: name
    for name in [
        "+",
        "-",
        "*",
        "/",
        "^",
        "neg",
        "exp",
        "log",
        "sqrt",
        "abs",
        "logit",
        "invlogit",
        "normal",
    ]
}
_FUNCTIONS |= {"ln": "log", "logistic": "invlogit"}
Linear = dict[str | None, float]  # weights by term, and the constant under None


def _estimate(fit: Estimation, name: str) -> Operand:
    term = fit.find(name)
    return Operand() if term is None else Operand(term.name)


def _note_omitted(call: Call, fit: Estimation) -> None:
    """Stata counts an omitted term as zero, which makes the figure one of something else."""
    typed = {term_key(word) for word in re.findall(r"[\w.#]+", call.text)}
    for name, term in fit.columns.items():
        if term and term.status in ("omitted", "empty") and term_key(name) in typed:
            call.notes.append(
                f"{name} is {term.status}, and counts as zero. Check that this still estimates what"
                " you intend."
            )


def _formula(session: Session, node: tree.Node, bare_terms: bool = True) -> Operation | Operand:
    """Coefficients stay symbols, so that each engine puts in its own estimates."""
    fit = session.last_fit()
    match node:
        case tree.Coefficient(_, True):
            raise ScriptError("_se[] may not be used here.")
        case tree.Coefficient(name) if name in fit.log_sds:
            spread = _estimate(fit, fit.log_sds[name].name)
            sd = spread if fit.log_sds[name].name.startswith("sd") else Operation("sqrt", (spread,))
            return Operation("log", (sd,))
        case tree.Coefficient(name):
            return _estimate(fit, name)
        case tree.Name(name) if name in session.scalars and not (
            bare_terms and fit.in_every_equation(name)
        ):
            node = tree.Apply("scalar", (tree.Constant(name),))
        case tree.Name(name) | tree.Indicator(name) if name != "_pi":
            if not bare_terms:
                raise StataError(f"write _b[{name}] for its coefficient.")
            return _estimate(fit, name)
        case tree.Apply(function, arguments) if function != "scalar":
            parts = tuple(_formula(session, argument, bare_terms) for argument in arguments)
            if any(operand.term for operand in find(Operand, parts)):
                if function not in _FUNCTIONS or (function.isalpha() and len(parts) != 1):
                    raise ScriptError(f"{function}() of a coefficient is not supported.")
                operator: Any = _FUNCTIONS[function]
                return Operation(operator, parts)
            numbers = (tree.Constant(part.number) for part in parts if isinstance(part, Operand))
            node = tree.Apply(function, tuple(numbers))
    if np.isnan(value := scalar_number(session, node)):
        raise StataError("part of the expression is missing.", 416)
    return Operand(number=value)


def _linear(node: Operation | Operand) -> Linear:
    if isinstance(node, Operand):
        return {node.term: node.number if node.term is None else 1.0}
    sides = [_linear(argument) for argument in node.arguments]
    constants = [side[None] if side.keys() == {None} else None for side in sides]
    factors: list[float]
    match node.operator, constants:
        case "+" | "-", _:
            factors = [1, -1 if node.operator == "-" else 1]
        case "neg", _:
            factors = [-1]
        case "*", [float(left), _]:
            factors, sides = [left], sides[1:]
        case (("*" | "/"), [_, float(right)]) if right or node.operator == "*":
            factors, sides = [right if node.operator == "*" else 1 / right], sides[:1]
        case _:
            raise StataError(
                "the expression is not linear in the coefficients.", 131, hint="Use nlcom."
            )
    total: Linear = defaultdict(float)
    for factor, side in zip(factors, sides, strict=True):
        for term, weight in side.items():
            total[term] += factor * weight
    return total


def _combination(session: Session, name: str, text: str) -> Combination:
    text = re.sub(r"(^|[-+*(]\s*)/(\w+)", r"\1_b[/\2]", text.strip())  # /cut1
    weights = _linear(_formula(session, tree.parse(text)))
    terms = {term: weight for term, weight in weights.items() if term is not None and weight}
    return Combination(name, tuple(terms), tuple(terms.values()), weights.get(None, 0.0))


def wants_small(call: Call, fit: Estimation, combinations: tuple[Combination, ...] = ()) -> bool:
    has_method = getattr(fit.spec, "df_method", None) is not None
    if not call.options.flag("small"):
        if has_method:
            call.notes.append(
                "This is a large-sample test. Option small uses the model's dfmethod()."
            )
        return False
    if not has_method:
        raise StataError("option small needs a mixed model fitted with dfmethod().")
    if any(
        fit.result.term(name).role != "coefficient" for each in combinations for name in each.terms
    ):
        raise StataError("option small applies to the fixed effects only.")
    return True


def _named(text: str, default: str, mark: str) -> list[tuple[str, str]]:
    """One expression, or several in parentheses, each with an optional name."""
    pieces = [text]
    if re.fullmatch(r"(\s*\(\0*\))+", masked(text)):
        pieces = [piece[1:-1] for piece in split(text, r"(?<=\))\s*(?=\()")]
    named = []
    for at, piece in enumerate(pieces, 1):
        found = re.fullmatch(rf"\s*(?:(\w+)\s*{mark})?(.*)", piece)
        assert found is not None
        named.append((found[1] or default.format(at), found[2]))
    if len({name for name, _ in named}) < len(named):
        raise StataError("two expressions have the same name.")
    return named


def record(
    call: Call, session: Session, spec: object, display: Display, frame: pd.DataFrame | None = None
) -> Result:
    """Run a step that gives estimates, leave them in r(), and under `post` make them current."""
    fit = session.last_fit()
    post = call.options.flag("post")
    if frame is None:
        _note_omitted(call, fit)
    step, result = session.analyse(call, spec, pd.DataFrame() if frame is None else frame, display)
    posted = replace(
        fit, step=step, command=call.name, spec=spec, result=result, display=display, terms=()
    )
    stored = posted.values()
    session.returned = {name: stored[name] for name in ("b", "V", "N")}
    session.returned["table"] = coefficient_table(posted.columns, display)
    if post:
        session.estimation = posted
    return result


def _display(call: Call, session: Session, title: str, facts: list[tuple[str, str]]) -> Display:
    ratio = call.options.one_of(*_RATIOS)
    return Display(
        title,
        session.last_fit().display.outcome,
        ratio=_RATIOS[ratio or "eform"],
        eform=ratio is not None,
        level=confidence_level(call, session),
        facts=tuple((name, text.strip()) for name, text in facts),
    )


_LINCOM = "EForm or hr IRr shr RRr small Level()"


@command("lincom", "analysis", options=_LINCOM, cosmetic=TABLE_LAYOUT)
@command("xlincom", "analysis", options=f"{_LINCOM} post", cosmetic=TABLE_LAYOUT)
def lincom(call: Call, session: Session) -> None:
    fit = session.last_fit()
    named = [("(1)", call.text)] if call.name == "lincom" else _named(call.text, "lc_{}", "=")
    combinations = tuple(_combination(session, name, text) for name, text in named)
    display = _display(call, session, "Linear combination", named)
    if fit.command == "logistic" and call.name == "lincom":
        display = replace(display, eform=True, ratio="Odds ratio")
    spec = LinearCombinations(
        FitRef(fit.step), combinations, wants_small(call, fit, combinations), display.level
    )
    term = record(call, session, spec, display).terms[0]
    if call.name == "lincom":
        term = term.exponentiated() if display.eform else term
        session.returned = as_returned({
            "estimate": term.estimate, "se": term.std_error, "p": term.p_value, "df": term.df,
            "z" if term.df is None else "t": term.statistic, "lb": term.conf_low,
            "ub": term.conf_high, "level": display.level,
        })  # fmt: skip


@command("nlcom", "analysis", options="post eform Level()", cosmetic=TABLE_LAYOUT)
def nlcom(call: Call, session: Session) -> None:
    named = _named(call.text, "_nl_{}", ":")
    formulas = tuple(_formula(session, tree.parse(text), bare_terms=False) for _, text in named)
    display = _display(call, session, "Nonlinear combination, by the delta method", named)
    names = tuple(name for name, _ in named)
    record(
        call,
        session,
        NonlinearCombinations(FitRef(session.last_fit().step), names, formulas, display.level),
        display,
    )


def _terms_of(session: Session, text: str) -> list[str]:
    """The model's columns that a varlist covers."""
    fit = session.last_fit()
    found = []
    for term in parse_terms(session.data, text):
        if all(isinstance(part, Continuous) or part.variable in fit.levels for part in term.parts):
            found += [column for cell in fit.cells(term) for column in fit.in_every_equation(cell)]
        elif len(term.parts) == 1:  # a factor, after margins, post
            pattern = rf"\d+\.{term.parts[0].variable}"
            found += [name for name in fit.columns if re.fullmatch(pattern, name)]
    if not found:
        raise StataError(f"the model has no term among {text}.", 111)
    if not (estimated := [each.name for name in found if (each := fit.find(name))]):
        raise Unavailable(f"every term among {text} is omitted")
    return list(dict.fromkeys(estimated))


def _constraints(session: Session, text: str) -> list[Combination]:
    first, *others = split(text, "==?")
    if others:
        return [
            _combination(session, f"{first} = {other}", f"({first}) - ({other})")
            for other in others
        ]
    if re.search(r"[-+*]|\S\s*/", masked(text).replace(" /", " ")) and not re.search(
        r"\w\*(\s|$)", text
    ):
        return [_combination(session, f"{text} = 0", text)]
    fit, constraints = session.last_fit(), []
    for word in chunks(text):
        if re.search(r"\*|(^|#)i\.", word):
            names = _terms_of(session, word)
        elif equation := re.fullmatch(r"\[(\w+)\]", word):
            own = equation[1] in ("main", fit.display.outcome)
            names = [
                term.name
                for term in fit.result.terms
                if term.name.startswith(f"{equation[1]}:")
                or (own and term.role == "coefficient" and ":" not in term.name)
            ]
            if not (names := [name for name in names if not name.endswith("_cons")]):
                raise StataError(
                    f"the model has no equation {equation[1]} with terms to test.", 303
                )
        elif "[" in word or ":" in word:
            names = [word]
        else:
            names = fit.in_every_equation(word) or fit.in_every_equation(fit.column_name(word))
        constraints += [
            _combination(session, f"{name} = 0", name if "[" in name else f"_b[{name}]")
            for name in names
        ]
    return constraints


def _test(call: Call, session: Session, constraints: list[Combination]) -> None:
    fit = session.last_fit()
    if not constraints:
        raise StataError(f"{call.name} needs something to test.")
    spec = WaldTest(
        FitRef(fit.step), tuple(constraints), wants_small(call, fit, tuple(constraints))
    )
    _note_omitted(call, fit)
    facts = tuple((f"({at})", each.name) for at, each in enumerate(constraints, 1))
    _, result = session.analyse(call, spec, pd.DataFrame(), Display("Wald test", facts=facts))
    kept = result.statistics.get("df", result.statistics.get("F_df1")) or 0
    if kept < len(constraints):
        session.note(
            f"Only {kept:g} of the {len(constraints)} constraints could be tested; those that "
            "earlier ones determine were dropped. With too few clusters, Stata may drop others."
        )
    names = {"F_df1": "df", "F_df2": "df_r", "F_p": "p"}
    session.returned = as_returned(
        {names.get(name, name): value for name, value in result.statistics.items()}
    )


@command("TEst", "analysis", options="small")
def test(call: Call, session: Session) -> None:
    pieces = [call.text]
    if re.fullmatch(r"(\s*\(\0*\))+", masked(call.text)):
        pieces = [piece[1:-1] for piece in split(call.text, r"(?<=\))\s*(?=\()")]
    _test(call, session, [each for piece in pieces for each in _constraints(session, piece)])


@command("testparm", "analysis", options="Equal small")
def testparm(call: Call, session: Session) -> None:
    first, *others = names = _terms_of(session, call.text)
    if call.options.flag("equal"):
        constraints = [
            Combination(f"{first} = {other}", (first, other), (1.0, -1.0)) for other in others
        ]
    else:
        constraints = [Combination(f"{name} = 0", (name,), (1.0,)) for name in names]
    _test(call, session, constraints)
