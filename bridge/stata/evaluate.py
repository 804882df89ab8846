"""Evaluate expressions on whole columns, by Stata's rules for missing values."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bridge.data.dataset import Dataset, Indices, Mask
from bridge.spec.errors import ScriptError, suggest
from bridge.spec.request import find
from bridge.spec.result import Table
from bridge.stata.errors import StataError
from bridge.stata.language import expression as tree
from bridge.stata.language import varlist
from bridge.stata.language.date_functions import DATES
from bridge.stata.language.functions import NUMERIC, Function, Value, comparable, is_text
from bridge.stata.language.scanning import integer
from bridge.stata.language.syntax import Call
from bridge.stata.language.text_functions import TEXT, limited
from bridge.stata.session import Session, Stored, known
from bridge.stata.stored import term_key

FUNCTIONS = NUMERIC | TEXT | DATES
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_COMPARISONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge,
}  # fmt: skip
_SAME_KIND_FROM = {"cond": 1, "inlist": 0, "inrange": 0}  # these arguments must all be one kind


@dataclass(frozen=True)
class Groups:
    """For each row, where its `by` group starts and how many rows it has."""

    start: Indices
    size: Indices

    @classmethod
    def of(cls, data: Dataset, by: tuple[str, ...] = ()) -> "Groups":
        if not by:
            return cls(np.broadcast_to(0, len(data)), np.broadcast_to(len(data), len(data)))
        first = np.arange(len(data)) == 0  # `by` has seen to it that the rows are sorted
        for name in by:
            key = comparable(data.columns[name].values)
            first[1:] |= key[1:] != key[:-1]
        starts = np.flatnonzero(first)
        sizes = np.diff(starts, append=len(data))
        return cls(np.repeat(starts, sizes), np.repeat(sizes, sizes))


def _constant(value: float | str) -> Value:
    return np.array(value, dtype=object if isinstance(value, str) else float)


def _tidy(value: Any, keep_missing_kind: bool = False) -> Value:
    """Whatever is not a number that Stata can hold becomes `.`."""
    value = np.asarray(value, dtype=float)
    bad = np.isinf(value) if keep_missing_kind else ~(np.abs(value) < 2.0**1023)
    return np.where(bad, np.nan, value) if bad.any() else value


class Evaluator:
    """Evaluates for the given `rows` (default: all). A constant comes back with no dimensions."""

    def __init__(
        self, session: Session, groups: Groups | None = None, rows: Indices | None = None
    ) -> None:
        self.session, self.data = session, session.data
        self._groups = groups
        self.rows = np.arange(len(session.data)) if rows is None else rows
        # While `replace` runs: the variable, and its new values, which earlier rows show.
        self.replaced: tuple[str, Value] | None = None

    @cached_property
    def groups(self) -> Groups:
        return self._groups or Groups.of(self.data)

    def column(self, node: tree.Node) -> Value:
        return np.broadcast_to(self.evaluate(node), len(self.rows))

    def truth(self, node: tree.Node) -> Mask:
        return np.broadcast_to(self.number(node) != 0, len(self.rows))

    def number(self, node: tree.Node) -> Value:
        value = self.evaluate(node)
        if is_text(value):
            raise self._mismatch(node)
        return value

    def evaluate(self, node: tree.Node) -> Value:
        match node:
            case tree.Constant(value):
                return _constant(value)
            case tree.Name(name):
                return self._name(name)
            case tree.Coefficient(term, std_error):
                return _constant(self.session.last_fit().coefficient(term, std_error))
            case tree.Indicator(term):
                return self._indicator(term)
            case tree.Stored("e", "sample"):
                self.session.require_known()
                return np.isin(self.data.row_ids[self.rows], self.session.last_fit().row_ids) * 1.0
            case tree.Stored(kind, name):
                found = stored_value(self.session, kind, name)
                if isinstance(found, Table):
                    raise StataError(f"{kind}({name}) is a matrix, and needs two subscripts.", 109)
                return _constant(found)
            case tree.Subscript(tree.Name(name), (index,)):
                return self._subscript(name, index)
            case tree.Subscript(target, (row, column)):
                return self._element(target, row, column)
            case tree.Apply():
                with np.errstate(all="ignore"):
                    return self._apply(node)
        raise StataError("a variable takes one subscript, and a matrix two.")

    def _values(self, name: str) -> Value:
        self.session.require_known(name)
        return self.data.columns[name].values

    def _name(self, name: str) -> Value:
        if name in ("_n", "_N"):
            self.session.require_known()
            if not len(self.data):
                return _constant(float(name == "_n"))
            position = self.rows - self.groups.start[self.rows] + 1
            return (position if name == "_n" else self.groups.size[self.rows]).astype(float)
        if name in ("_pi", "_rc"):
            return _constant(np.pi if name == "_pi" else known(self.session.return_code))
        if name in self.session.scalars and not varlist.names_one(self.data, name):
            return _constant(known(self.session.scalars[name]))
        if (variable := varlist.find_variable(self.data, name)) is not None:
            return self._values(variable)[self.rows]
        self.session.require_known()
        raise varlist.not_found(self.data, name)

    def _indicator(self, term: str) -> Value:
        product = _constant(1.0)
        for part in term.split("#"):
            level, _, name = part.rpartition(".")
            values = self.number(tree.Name(name))
            if level != "c":
                if not (digits := re.fullmatch(r"i?(\d+)[bno]*", level)):
                    raise StataError(f"{term} stands for several variables, and one is needed.")
                values = np.where(np.isnan(values), np.nan, values == int(digits[1]))
            product = product * values
        return _tidy(product)

    def _subscript(self, name: str, index: tree.Node) -> Value:
        variable = varlist.variable(self.data, name)
        values = self._values(variable)
        position = np.trunc(self.number(index))
        inside = (position >= 1) & (position <= self.groups.size[self.rows])
        source = np.where(inside, self.groups.start[self.rows] + position - 1, 0).astype(np.intp)
        found = values[source]
        if self.replaced is not None and self.replaced[0] == variable:
            found = np.where(source < self.rows, self.replaced[1][source], found)
        return np.where(inside, found, _constant("" if is_text(values) else np.nan))

    def _element(self, target: tree.Node, row: tree.Node, column: tree.Node) -> Value:
        table = matrix_value(self.session, target)
        i, j = self._position(table.rows, row), self._position(table.columns, column)
        inside = (i >= 1) & (i <= len(table.rows)) & (j >= 1) & (j <= len(table.columns))
        at = [np.where(inside, index - 1, 0).astype(np.intp) for index in (i, j)]
        return np.where(inside, table.values[at[0], at[1]], np.nan)

    def _position(self, names: tuple[str, ...], index: tree.Node) -> Value:
        value = self.evaluate(index)
        if not is_text(value):
            return value
        positions = {term_key(name): at + 1.0 for at, name in enumerate(names)}
        keys = [term_key(name) for name in value.ravel()]
        found = [positions.get(key, positions.get(key.rpartition(":")[2], np.nan)) for key in keys]
        return np.reshape(found, value.shape)

    def _apply(self, node: tree.Apply) -> Value:
        name, arguments = node.function, node.arguments
        if name in ("neg", "!"):
            value = self.number(arguments[0])
            return _tidy(-value if name == "neg" else value == 0)
        if name in ("&", "|"):
            left, right = (self.number(argument) != 0 for argument in arguments)
            return _tidy(left & right if name == "&" else left | right)
        if name in _ARITHMETIC or name in _COMPARISONS:
            return self._binary(node)
        if (special := self._special(name, arguments)) is not None:
            return special
        if name not in FUNCTIONS:
            raise ScriptError(
                f"the function {name}() is unknown, or not supported.",
                hint=suggest(name, FUNCTIONS),
            )
        return self._call(node, FUNCTIONS[name])

    def _binary(self, node: tree.Apply) -> Value:
        name = node.function
        left, right = map(self.evaluate, node.arguments)
        if is_text(left) != is_text(right):
            if name == "*" and not any(column.doubt for column in self.data.columns.values()):
                raise ScriptError("type mismatch: multiplying text by a number is not supported.")
            raise self._mismatch(node)
        if name in _COMPARISONS:
            return np.asarray(_COMPARISONS[name](comparable(left), comparable(right)), dtype=float)
        if not is_text(left):
            value = _ARITHMETIC[name](left, right)
            if name == "^":  # IEEE makes 1^NaN and NaN^0 equal to 1
                value = np.where(np.isnan(left + right), np.nan, value)
            return _tidy(value)
        if name != "+":
            raise self._mismatch(node)
        limited(sum(max(map(len, side.ravel()), default=0) for side in (left, right)))
        return np.asarray(left + right, dtype=object)

    def _special(self, name: str, arguments: tuple[tree.Node, ...]) -> Value | None:
        """The functions that need more than their arguments' values."""
        if name in ("runiform", "uniform") and self.session.version < 14:
            raise ScriptError("the random numbers of Stata before version 14 are not supported.")
        match name, arguments:
            case "sum", (argument,):
                addends = np.nan_to_num(np.broadcast_to(self.number(argument), len(self.rows)))
                running = pd.Series(addends).groupby(self.groups.start[self.rows]).cumsum()
                return _tidy(running.to_numpy())
            case (("runiform" | "uniform"), ()):
                return self.session.random.uniform(len(self.rows))
            case "runiform", (low, high):
                a, b = self.number(low), self.number(high)
                return _tidy(a + (b - a) * self.session.random.uniform(len(self.rows)))
            case "scalar", (tree.Constant(str(scalar)),):
                if scalar not in self.session.scalars:
                    raise StataError(f"scalar {scalar} not found.", 111)
                return _constant(known(self.session.scalars[scalar]))
            case "el", (matrix, row, column):
                return self._element(matrix, row, column)
            case (("rowsof" | "colsof"), (matrix,)):
                shape = matrix_value(self.session, matrix).values.shape
                return _constant(float(shape[name == "colsof"]))
            case (("rownumb" | "colnumb"), (matrix, label)):
                table = matrix_value(self.session, matrix)
                return self._position(table.rows if name == "rownumb" else table.columns, label)
        return None

    def _call(self, node: tree.Apply, function: Function) -> Value:
        values = [self.evaluate(argument) for argument in node.arguments]
        kinds = "".join("s" if is_text(value) else "n" for value in values)
        if not re.fullmatch(re.sub("[nsa]", ".", function.signature), kinds):
            raise StataError(f"{node.function}() does not take {len(values)} arguments.")
        alike = kinds[_SAME_KIND_FROM.get(node.function, len(kinds)) :]
        if not re.fullmatch(function.signature.replace("a", "."), kinds) or len(set(alike)) > 1:
            raise self._mismatch(node)
        value = np.asarray(function.compute(*values))
        return value if is_text(value) else _tidy(value, function.keeps_missing_kind)

    def _mismatch(self, node: tree.Node) -> StataError:
        for name in find(tree.Name, node):
            column = self.data.columns.get(name.name)
            if column is not None and column.doubt:
                cause = f"type mismatch: {name.name} is a string variable, because {column.doubt}."
                return StataError(cause, 109)
        return StataError("type mismatch: text and numbers are mixed in the expression.", 109)


def scalar(session: Session, source: str | tree.Node) -> float | str:
    """An expression's single value; a variable stands for its first row."""
    node = tree.parse(source) if isinstance(source, str) else source
    value = Evaluator(session, rows=np.arange(min(1, len(session.data)))).evaluate(node).ravel()
    if not len(value):
        return "" if is_text(value) else np.nan
    return str(value[0]) if is_text(value) else float(value[0])


def scalar_number(session: Session, source: str | tree.Node) -> float:
    value = scalar(session, source)
    if isinstance(value, str):
        raise StataError("type mismatch: a number is needed here, not text.", 109)
    return value


_SYSTEM: dict[str, Callable[[Session], Stored]] = {
    "N": lambda session: float(len(session.data)),
    "k": lambda session: float(len(session.data.columns)),
    "pi": lambda session: np.pi,
    "level": lambda session: session.level,
    "rc": lambda session: known(session.return_code),
    "pwd": lambda session: session.files.working_folder or ".",
    "os": lambda session: "Unix",
    "username": lambda session: "",
    "current_date": lambda session: pd.Timestamp.now().strftime("%e %b %Y"),
    "current_time": lambda session: pd.Timestamp.now().strftime("%H:%M:%S"),
    "alpha": lambda session: " ".join("abcdefghijklmnopqrstuvwxyz"),
    "ALPHA": lambda session: " ".join("ABCDEFGHIJKLMNOPQRSTUVWXYZ"),
}


def stored_value(session: Session, kind: str, name: str) -> Stored:
    """Stata gives missing for a result that it lacks. Ours may be a gap of ours, so we refuse."""
    if kind == "c":
        if name in ("N", "k"):
            session.require_known()
        values = {key: get(session) for key, get in _SYSTEM.items() if key == name}
    else:
        values = known(session.returned) if kind == "r" else session.last_fit().values()
    if name not in values:
        offered = ", ".join(_SYSTEM if kind == "c" else values) or "nothing"
        raise ScriptError(
            f"{kind}({name}) is not available here.", hint=f"{kind}() has: {offered}."
        )
    return values[name]


def matrix_value(session: Session, node: tree.Node) -> Table:
    match node:
        case tree.Name(name) | tree.Constant(str(name)) if name in session.matrices:
            return known(session.matrices[name])
        case tree.Stored(kind, name) if isinstance(
            found := stored_value(session, kind, name), Table
        ):
            return found
    raise StataError(f"matrix {getattr(node, 'name', '')} not found.", 111)


def span_rows(session: Session, span: str | None) -> Mask:
    count = len(session.data)
    rows = np.ones(count, dtype=bool)
    if span is not None:
        ends = [{"f": "1", "l": "-1"}.get(end.strip().lower(), end) for end in span.split("/", 1)]
        numbers = [integer(end, "in", -count, count) for end in (ends[0], ends[-1])]
        first, last = (count + end + 1 if end < 0 else end for end in numbers)
        if not 1 <= first <= last:
            raise StataError(f"the range in {span} is empty or outside the data.")
        rows[: first - 1] = rows[last:] = False
    return rows


def selected_rows(session: Session, call: Call) -> Mask:
    """The rows that pass a command's `if` and `in`."""
    session.require_known(*call.by)
    rows = span_rows(session, call.clauses.span)
    if call.clauses.condition is not None:
        evaluator = Evaluator(session, Groups.of(session.data, call.by))
        rows &= evaluator.truth(tree.parse(call.clauses.condition))
    return rows if session.by_rows is None else rows & session.by_rows
