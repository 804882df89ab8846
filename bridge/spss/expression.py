"""Expressions. Logic has three values: 1, 0 and missing."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bridge.data.dataset import Column, Dataset, Mask
from bridge.spec.errors import ScriptError, suggest
from bridge.spss import lists
from bridge.spss.formats import Format
from bridge.spss.functions import ACROSS, FUNCTIONS, each, number_text, trimmed, truth
from bridge.spss.program import Cases, Values
from bridge.spss.syntax import Tokens, expand

DEEPEST = 40
Binary = Callable[[Values, Values], Values]
_RELATIONS = {
    spelling: relation
    for spellings, relation in (
        ("= EQ", operator.eq), ("<> ~= ¬= NE", operator.ne), ("< LT", operator.lt),
        ("<= LE", operator.le), ("> GT", operator.gt), (">= GE", operator.ge),
    )
    for spelling in spellings.split()
}  # fmt: skip
_SPECIAL = [
    "LAG", "VALUE", "MISSING", "SYSMIS", "NMISS", "NVALID", "ANY", "RANGE", "NUMBER", "STRING",
]  # fmt: skip


def _or(a: Values, b: Values) -> Values:
    return np.where((a == 1) | (b == 1), 1.0, a + b)


def _and(a: Values, b: Values) -> Values:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _power(a: Values, b: Values) -> Values:
    return np.where(a == 0, np.where(b <= 0, np.nan, 0.0), np.where(b == 0, 1.0, a**b + 0 * b))


_OPERATORS: dict[str, Binary] = {
    "OR": _or, "|": _or, "AND": _and, "&": _and, "+": np.add, "-": np.subtract, "**": _power,
    # Zero times or over anything is zero, even if that is missing.
    "*": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "/": lambda a, b: np.where((a == 0) & (b != 0), 0.0, a / b),
}  # fmt: skip


@dataclass(frozen=True)
class Expression:
    """`values` is given the cases, and the rows whose values will be used."""

    values: Callable[[Cases, Mask], Values]
    is_text: bool = False
    column: Callable[[Cases], Column] | None = None  # if it is a variable, or the LAG of one

    def missing(self, cases: Cases, rows: Mask) -> Mask:
        if not self.is_text:
            return np.isnan(self.values(cases, rows))
        return self.column(cases).declared_missing if self.column else np.zeros(len(cases), bool)


def _finite(values: Values) -> Values:
    return np.where(np.isfinite(values), values, np.nan)


def _constant(value: float | str) -> Expression:
    kind = object if isinstance(value, str) else float
    return Expression(lambda cases, rows: np.full(len(cases), value, kind), kind is object)


def _of_column(column: Callable[[Cases], Column], is_text: bool) -> Expression:
    def values(cases: Cases, rows: Mask) -> Values:
        found = column(cases)
        return found.values if is_text else np.where(found.declared_missing, np.nan, found.values)

    return Expression(values, is_text, column)


def _apply(
    function: Callable[..., Values], *parts: Expression, is_text: bool = False
) -> Expression:
    def values(cases: Cases, rows: Mask) -> Values:
        found = function(*(part.values(cases, rows) for part in parts))
        return found if is_text else _finite(np.asarray(found, dtype=float))

    return Expression(values, is_text)


def _numeric(part: Expression) -> Expression:
    if part.is_text:
        raise ScriptError("a string is used where a number is needed.")
    return part


def logical(part: Expression) -> Expression:
    _numeric(part)

    def values(cases: Cases, rows: Mask) -> Values:
        found = part.values(cases, rows)
        stray = found[rows & (found != 0) & (found != 1) & ~np.isnan(found)]
        if len(stray) and not cases.fault:
            cases.fault = ScriptError(
                f"a condition has the value {stray[0]:g}, and must be 0, 1 or missing.",
                hint="Write each comparison in full: x = 1 OR x = 2.",
            )
        return found

    return Expression(values)


def _compare(relation: Binary, left: Expression, right: Expression) -> Expression:
    if left.is_text != right.is_text:
        raise ScriptError("a string is compared with a number.")
    if left.is_text:
        return _apply(lambda a, b: relation(trimmed(a), trimmed(b)), left, right)
    return _apply(lambda a, b: truth(relation(a, b), np.isnan(a) | np.isnan(b)), left, right)


class Parser:
    def __init__(self, tokens: Tokens, data: Dataset) -> None:
        self.tokens, self.columns = tokens, data.columns
        self.depth = 0

    def condition(self) -> Expression:
        return logical(self.expression())

    def expression(self) -> Expression:
        self.depth += 1
        if self.depth > DEEPEST:
            raise ScriptError(f"the expression is nested more than {DEEPEST} deep.")
        found = self._chain("OR |", lambda: self._chain("AND &", self._negation, logical), logical)
        self.depth -= 1
        return found

    def _chain(
        self,
        spellings: str,
        operand: Callable[[], Expression],
        check: Callable[[Expression], Expression] = _numeric,
    ) -> Expression:
        """Operators of one rank, from left to right. That goes for ** too."""
        first, rest = operand(), []
        while self.tokens.peek().is_(*spellings.split()):
            rest.append((_OPERATORS[self.tokens.next().text.upper()], check(operand())))
        if not rest:
            return first
        first = check(first)

        def values(cases: Cases, rows: Mask) -> Values:
            result = first.values(cases, rows)
            for function, part in rest:
                result = _finite(function(result, part.values(cases, rows)))
            return result

        return Expression(values)

    def _negation(self) -> Expression:
        count = 0
        while self.tokens.accept("NOT", "~", "¬"):
            count += 1
        found = self._sum()
        if self.tokens.peek().is_(*_RELATIONS):
            found = _compare(_RELATIONS[self.tokens.next().text.upper()], found, self._sum())
        if self.tokens.peek().is_(*_RELATIONS):
            raise ScriptError(
                "a chain such as a < b < c is not supported.", hint="Write a < b AND b < c."
            )
        return _apply(lambda a: 1 - a if count % 2 else a, logical(found)) if count else found

    def _sum(self) -> Expression:
        def power() -> Expression:
            return self._chain("**", lambda: self._signed(self._operand))

        return self._chain("+ -", lambda: self._chain("* /", lambda: self._signed(power)))

    def _signed(self, operand: Callable[[], Expression]) -> Expression:
        sign = 1
        while self.tokens.peek().is_("-", "+"):
            sign *= -1 if self.tokens.next().is_("-") else 1
        return operand() if sign > 0 else _apply(np.negative, _numeric(operand()))

    def _operand(self) -> Expression:
        tokens = self.tokens
        if tokens.accept("("):
            inside = self.expression()
            tokens.expect(")")
            return inside
        if tokens.peek().kind == "number":
            return _constant(float(tokens.next().text))
        if tokens.peek().kind == "text":
            return _constant(tokens.string())
        if tokens.accept("$SYSMIS"):
            return _constant(np.nan)
        if tokens.accept("$CASENUM"):
            return Expression(lambda cases, rows: cases.number())
        if not lists.at_name(tokens):
            tokens.fail("a value")
        if tokens.peek(1).is_("("):
            typed = tokens.word().upper()
            tokens.expect("(")
            call = self._call(typed)
            tokens.expect(")")
            return call
        return self._variable(lists.variable(tokens, self.columns))

    def _variable(self, name: str) -> Expression:
        return _of_column(lambda cases: cases.columns[name], self.columns[name].is_text)

    def _arguments(self) -> list[Expression]:
        found: list[Expression] = []
        while not found or self.tokens.accept(","):
            if self.tokens.peek(1).is_("TO"):
                span = Tokens([self.tokens.next() for _ in range(3)], self.tokens.name)
                found += map(self._variable, lists.variables(span, self.columns))
            else:
                found.append(self.expression())
        return found

    def _call(self, typed: str) -> Expression:
        stem, _, suffix = typed.partition(".")
        known = [*FUNCTIONS, *ACROSS, *_SPECIAL]
        counted = suffix.isascii() and suffix.isdigit() and len(suffix) < 6
        name = typed if typed in known else expand(stem, known) if counted or not suffix else None
        if name is None or (counted and name not in ACROSS) or (name != typed and "." in name):
            raise ScriptError(f"the function {typed} is not supported.", hint=suggest(typed, known))
        if name in ("LAG", "VALUE"):
            return self._stored(name)
        if name in ("NUMBER", "STRING"):
            return self._convert(name)
        parts = self._arguments()
        if name in _SPECIAL:
            return _membership(name, parts) if name in ("ANY", "RANGE") else _gaps(name, parts)
        if name in ACROSS:
            least = int(suffix) if counted else 1
            if least > len(parts):
                raise ScriptError(f"{typed} has only {len(parts)} arguments.")
            return _apply(lambda *a: ACROSS[name](least, *a), *map(_numeric, parts))
        function = FUNCTIONS[name]
        if not function.accepts([part.is_text for part in parts]):
            raise ScriptError(f"{name} has the wrong number or kind of arguments.")
        return _apply(function.compute, *parts, is_text=function.gives_text)

    def _stored(self, function: str) -> Expression:
        name = lists.variable(self.tokens, self.columns)
        is_text = self.columns[name].is_text
        if function == "VALUE":
            return Expression(lambda cases, rows: cases.columns[name].values, is_text)
        distance = self.tokens.integer() if self.tokens.accept(",") else 1
        if distance < 1:
            raise ScriptError("LAG needs a distance from 1 up.")
        return _of_column(lambda cases: cases.lag(name, distance), is_text)

    def _convert(self, name: str) -> Expression:
        part = self.expression()
        self.tokens.expect(",")
        form = Format.read(self.tokens)
        wrong = form.kind != "F" if name == "STRING" else form.kind in ("A", "AUTO")
        if wrong or not form.width or part.is_text != (name == "NUMBER"):
            raise ScriptError(f"{name} is not supported with this value and format.")
        if name == "STRING":
            return _apply(each(lambda x: number_text(x, form)), part, is_text=True)
        return _apply(each(lambda text: form.number(text[: form.width], implied=True)), part)


def _gaps(name: str, parts: list[Expression]) -> Expression:
    if name in ("MISSING", "SYSMIS") and len(parts) > 1:
        raise ScriptError(f"{name} takes one argument.")
    if name == "SYSMIS" and (column := _numeric(parts[0]).column):
        return Expression(lambda cases, rows: column(cases).absent.astype(float))

    def values(cases: Cases, rows: Mask) -> Values:
        count = np.sum([part.missing(cases, rows) for part in parts], axis=0, dtype=float)
        return len(parts) - count if name == "NVALID" else count

    return Expression(values)


def _membership(name: str, parts: list[Expression]) -> Expression:
    """True if any test is. Otherwise false, unless no test could be made."""
    subject, *others = parts
    if not others or (name == "RANGE" and len(others) % 2):
        raise ScriptError(f"{name} has the wrong number of arguments.")
    tests = [_compare(operator.eq, subject, other) for other in others]
    if name == "RANGE":
        tests = [
            _apply(
                np.multiply, _compare(operator.ge, subject, a), _compare(operator.le, subject, b)
            )
            for a, b in zip(others[::2], others[1::2], strict=True)
        ]
    return _apply(lambda *found: np.fmax.reduce(found), *tests)
