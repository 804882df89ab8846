"""`generate` and `replace`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.data.dataset import Column, Indices
from bridge.spec.errors import ScriptError
from bridge.spec.request import find
from bridge.stata.errors import StataError
from bridge.stata.evaluate import Evaluator, Groups, selected_rows, span_rows
from bridge.stata.language import expression as tree
from bridge.stata.language import varlist
from bridge.stata.language.functions import Value, comparable, is_text
from bridge.stata.language.scanning import partition
from bridge.stata.language.syntax import Call
from bridge.stata.language.text_functions import MATCHED_PART
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import new_column, stored_as, typed_name, widened

WHOLE_COLUMN_PASSES = 30  # after this much work, `replace` goes row by row


def assignment(call: Call) -> tuple[str, str]:
    target, expression = partition(call.text, "=")
    if not target or not expression or expression.startswith("="):
        raise StataError(f"{call.name} needs: name = expression.")
    if call.typed.count("uniform(") > 1:  # Stata draws row by row, and we column by column
        raise ScriptError("more than one runiform() in a command is not supported.")
    return target, expression


def _value(call: Call, text: str) -> tree.Node:
    """The expression. regexs() reads the last match, so it is tied to the regexm() of the `if`."""
    match call.clauses.condition and tree.parse(call.clauses.condition):
        case tree.Apply("regexm", matched) | tree.Apply(
            "==", (tree.Apply("regexm", matched), tree.Constant(1.0))
        ) if not re.search(r"regex[mr]", text):
            return _tied(tree.parse(text), matched)
    if re.search(r"\bregexs\(", text):
        raise ScriptError("regexs() is supported only when the whole if is one regexm().")
    return tree.parse(text)


def _tied(node: tree.Node, matched: tuple[tree.Node, ...]) -> tree.Node:
    if not isinstance(node, tree.Apply):
        return node
    if node.function == "regexs":
        return tree.Apply(MATCHED_PART, (*matched, *node.arguments))
    return replace(node, arguments=tuple(_tied(part, matched) for part in node.arguments))


def spread(values: Value, rows: Indices, count: int) -> Value:
    """A whole column with these values in these rows, and missing elsewhere."""
    whole = np.full(count, "" if is_text(values) else np.nan, dtype=values.dtype)
    whole[rows] = values
    return whole


@command("Generate", "data", "if in by", "before() after()")
def generate(call: Call, session: Session) -> None:
    data = session.data
    target, expression = assignment(call)
    target, _, labels = target.partition(":")
    storage, name = typed_name(target)
    varlist.new_variable(data, name)
    rows = np.flatnonzero(selected_rows(session, call))
    values = Evaluator(session, Groups.of(data, call.by), rows).column(_value(call, expression))
    if (width := re.match(r"str(\d+)\s", target)) and is_text(values):
        values = np.array([word[: int(width[1])] for word in values], dtype=object)
    column = new_column(spread(values, rows, len(data)), storage, session.default_storage)
    side = call.options.one_of("before", "after")
    neighbour = side and varlist.variable(data, call.options.text(side) or "")
    data.set(name, replace(column, value_labels=labels.strip()))
    if neighbour:
        data.move(name, neighbour, after=side == "after")


@command("replace", "data", "if in by")
def replace_values(call: Call, session: Session) -> None:
    target, expression = assignment(call)
    name = varlist.variable(session.data, target)
    session.require_known(name, *call.by)
    session.data.set(name, _Replacement(call, session, name, _value(call, expression)).run())


class _Replacement:
    """Stata replaces row by row, so `x[_n-1]` is the value just written."""

    def __init__(self, call: Call, session: Session, name: str, value: tree.Node) -> None:
        self.session, self.name, self.value = session, name, value
        condition = call.clauses.condition
        self.condition = None if condition is None else tree.parse(condition)
        self.groups = Groups.of(session.data, call.by)
        self.rows = np.flatnonzero(span_rows(session, call.clauses.span))
        self.old = session.data.columns[name]
        self.storage = self.old.storage

    def run(self) -> Column:
        values = self.old.values.copy()
        self._assign(self.rows, values, values)
        if indices := self._own_subscripts():
            values = self._settle(values, {_lag(index) for index in indices})
        return replace(self.old, values=values, storage=self.storage)

    def _own_subscripts(self) -> list[tree.Node]:
        nodes = (self.value, self.condition)
        indices = [
            part.indices[0]
            for part in _all(tree.Subscript, nodes)
            if isinstance(part.target, tree.Name)
            and len(part.indices) == 1
            and varlist.find_variable(self.session.data, part.target.name) == self.name
        ]
        functions = {part.function for part in _all(tree.Apply, nodes)}
        if indices and functions & {"sum", "runiform", "uniform"}:
            raise ScriptError(
                f"sum() or runiform() beside a subscript of {self.name} is not supported."
            )
        return indices

    def _assign(self, rows: Indices, earlier: Value, into: Value) -> None:
        evaluator = Evaluator(self.session, self.groups, rows)
        evaluator.replaced = (self.name, earlier)
        if self.condition is not None:
            evaluator.rows = rows = rows[evaluator.truth(self.condition)]
        values = evaluator.column(self.value)
        self.storage = widened(self.storage, values)
        into[rows] = stored_as(values, self.storage)

    def _settle(self, values: Value, lags: set[int | None]) -> Value:
        """Redo the rows that read a changed one. Each pass gets one more of every chain right."""
        old = self.old.values
        changed = np.flatnonzero(comparable(values) != comparable(old))
        redone = 0
        while redone <= WHOLE_COLUMN_PASSES * len(self.rows):
            if not len(changed):
                return values
            rows = self.rows
            if None not in lags:
                rows = np.concatenate([changed + lag for lag in lags if lag is not None])
                rows = rows[rows <= self.rows[-1]]
                rows = np.unique(rows) if len(lags) > 1 else rows
            again = values.copy()
            again[rows] = old[rows]
            self._assign(rows, values, again)
            changed = rows[comparable(again[rows]) != comparable(values[rows])]
            values, redone = again, redone + max(len(rows), len(old) // 100, 1)
        # Long chains, as in a running total: take every group's first row, then its second...
        values = self.old.values.copy()
        position = self.rows - self.groups.start[self.rows]
        order = np.argsort(position, kind="stable")
        for rows in np.split(self.rows[order], np.flatnonzero(np.diff(position[order])) + 1):
            self._assign(rows, values, values)
        return values


def _lag(index: tree.Node) -> int | None:
    """k, if the subscript is _n - k."""
    match index:
        case tree.Apply("-", (tree.Name("_n"), tree.Constant(float(k)))) if (
            0 < k < 1e9 and k % 1 == 0
        ):
            return int(k)
    return None


def _all(kind: type, node: object) -> list[Any]:
    """Every node of this kind, those inside another too."""
    found: list[Any] = list(find(kind, node))
    inner = [tuple(vars(part).values()) for part in found]
    return found + (_all(kind, tuple(inner)) if inner else [])
