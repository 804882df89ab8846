"""`egen` and `xtile`."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.data.dataset import Column
from bridge.data.formats import general
from bridge.data.missing import ordered
from bridge.spec.errors import ScriptError, suggest
from bridge.stata.commands.generate import assignment, spread
from bridge.stata.errors import StataError
from bridge.stata.evaluate import Evaluator, Groups, selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.expression import parse
from bridge.stata.language.functions import Value, is_text
from bridge.stata.language.scanning import integer, number, numlist, unquote
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import exact_column, new_column, typed_name, widened
from bridge.stata.summaries import by_group, quantiles


class _Egen:
    """One call. Each function returns its values for `rows`, those that pass `if` and `in`."""

    def __init__(self, call: Call, session: Session, argument: str) -> None:
        self.call, self.session, self.options = call, session, call.options
        self.argument = argument
        self.data = session.data
        self.rows = np.flatnonzero(selected_rows(session, call))
        self.labels: dict[float, str] = {}
        self.used_by = False

    def groups(self) -> Value:
        self.used_by = True
        by = [*self.call.by, *varlist.expand(self.data, self.options.text("by") or "")]
        self.session.require_known(*by)
        return self.data.group_codes(by)[self.rows]

    def values(self, text_allowed: bool = False) -> Value:
        evaluator = Evaluator(self.session, Groups.of(self.data, self.call.by), self.rows)
        node = parse(self.argument)
        regrouped = (
            any(name == "by" for name, _ in self.call.clauses.options) or self.call.clauses.given()
        )
        if regrouped and re.search(r"\b_[nN]\b|(?<!_b)(?<!_se)\[", self.argument):
            raise ScriptError(
                "_n, _N or a subscript in egen, beside by(), if or in, is not supported: Stata "
                "reorders the rows first.",
                hint="Generate the expression as a variable first.",
            )
        values = evaluator.evaluate(node) if text_allowed else evaluator.number(node)
        return np.broadcast_to(values, len(self.rows))

    def columns(self) -> list[str]:
        if not (names := varlist.expand(self.data, self.argument)):
            raise StataError("the egen function needs a list of variables.", 100)
        self.session.require_known(*names)
        return names

    def matrix(self) -> Value:
        names = [varlist.require_numeric(self.data, name) for name in self.columns()]
        return np.column_stack([self.data.columns[name].values[self.rows] for name in names])

    def absent(self) -> Value:
        return np.column_stack(
            [self.data.columns[name].absent[self.rows] for name in self.columns()]
        )

    def present(self) -> Value:
        if not self.options.flag("strok"):
            self.matrix()  # refuses text
        return (~self.absent()).sum(axis=1) * 1.0

    def statistic(self, name: str) -> Value:
        values, groups = self.values(text_allowed=name == "count"), self.groups()
        if is_text(values):
            values = np.where(values == "", np.nan, 1.0)
        if name == "pctile":
            name = f"p{number(self.options.text('p') or '50', 'p()'):g}"
        if name == "total" and self.options.flag("missing"):
            name = "total or missing"
        return by_group(name, values, groups, len(self.data))[groups]

    def across(self, name: str) -> Value:
        matrix = self.matrix()
        if name == "total" and self.options.flag("missing"):
            name = "total or missing"
        rows = np.repeat(np.arange(len(matrix)), matrix.shape[1])
        return by_group(name, matrix.ravel(), rows, len(matrix))

    def std(self) -> Value:
        values, groups = self.values(), self.groups()
        mean, sd = (
            by_group(name, values, groups, len(self.data))[groups] for name in ("mean", "sd")
        )
        return (values - mean) / np.where(sd > 0, sd, np.nan)

    def rank(self) -> Value:
        kind = self.options.one_of("field", "track", "unique")
        method = {"field": "min", "track": "min", "unique": "first", None: "average"}[kind]
        grouped = pd.Series(self.values()).groupby(self.groups())
        return grouped.rank(method=method, ascending=kind != "field").to_numpy()

    def _combinations(self) -> tuple[Value, Value]:
        """Each row's number among the distinct combinations, and the first row of each."""
        codes = self.data.group_codes(self.columns())[self.rows]
        counted = np.flatnonzero(self.options.flag("missing") | ~self.absent().any(axis=1))
        _, first, numbers = np.unique(codes[counted], return_index=True, return_inverse=True)
        return spread(numbers + 1.0, counted, len(self.rows)), counted[first]

    def group(self) -> Value:
        numbers, first = self._combinations()
        if self.options.flag("label"):
            parts = [self._words(name, self.rows[first], True) for name in self.columns()]
            self.labels = {
                at + 1.0: " ".join(row) for at, row in enumerate(zip(*parts, strict=True))
            }
        return numbers

    def tag(self) -> Value:
        return np.isin(np.arange(len(self.rows)), self._combinations()[1]) * 1.0

    def _words(self, name: str, rows: Value, decode: bool) -> list[str]:
        column = self.data.columns[name]
        if column.is_text:
            return list(column.values[rows])
        labels = self.data.labels_of(name) if decode else {}
        return [labels.get(value) or general(value) for value in column.values[rows]]

    def concat(self) -> Value:
        between = unquote(self.options.text("punct") or "")
        if self.options.text("punct") == "":
            between = " "
        parts = [
            self._words(name, self.rows, self.options.flag("decode")) for name in self.columns()
        ]
        return np.array([between.join(row) for row in zip(*parts, strict=True)], dtype=object)

    def cut(self) -> Value:
        values = self.values()
        if (typed := self.options.text("at")) is not None:
            cuts = np.array(numlist(typed))
            if len(cuts) < 2 or (np.diff(cuts) <= 0).any():
                raise StataError("at() needs two or more increasing numbers.")
            coded = self.options.flag("icodes") | self.options.flag("label")
        else:
            count = integer(self.options.text("group") or "", "at() or group()", 2, 1000)
            inner = quantiles(values, count)
            cuts, coded = np.array([np.nanmin(values, initial=np.inf), *inner, np.inf]), True
        if self.options.flag("label"):
            self.labels = {float(at): f"{general(low)}-" for at, low in enumerate(cuts[:-1])}
        position = np.searchsorted(cuts, values, side="right") - 1
        inside = (position >= 0) & (position < len(cuts) - 1)
        return np.where(inside, position if coded else cuts[position], np.nan)

    def seq(self) -> Value:
        start = integer(self.options.text("from") or "1", "from()", -(10**9), 10**9)
        stop = self.options.text("to")
        block = integer(self.options.text("block") or "1", "block()", 1, 10**9)
        steps = pd.Series(self.rows).groupby(self.groups()).cumcount().to_numpy() // block
        if stop is None:
            return (start + steps).astype(float)
        span = integer(stop, "to()", -(10**9), 10**9) - start
        return (start + np.sign(span) * (steps % (abs(span) + 1))).astype(float)

    def matches(self) -> Value:
        if (typed := self.options.text("values")) is None:
            raise StataError("option values() is required.")
        return np.isin(ordered(self.matrix()), numlist(typed)).sum(axis=1) * 1.0


_FUNCTIONS: dict[str, Callable[[_Egen], Value]] = {
    "std": _Egen.std,
    "rank": _Egen.rank,
    "group": _Egen.group,
    "tag": _Egen.tag,
    "concat": _Egen.concat,
    "cut": _Egen.cut,
    "seq": _Egen.seq,
    "anycount": _Egen.matches,
    "anymatch": lambda egen: np.minimum(egen.matches(), 1),
    "rowmiss": lambda egen: egen.absent().sum(axis=1) * 1.0,
    "rownonmiss": _Egen.present,
    "rowfirst": lambda egen: egen.across("firstnm"),
    "rowlast": lambda egen: egen.across("lastnm"),
}
_OLD_NAMES = {
    "sum": "total", "rsum": "rowtotal", "rmean": "rowmean", "rmin": "rowmin", "rmax": "rowmax",
    "rmiss": "rowmiss", "robs": "rownonmiss", "rsd": "rowsd",
}  # fmt: skip
_BY_GROUP = ("count", "iqr", "max", "mean", "median", "min", "pctile", "sd", "total")
_ACROSS = ("rowmax", "rowmean", "rowmedian", "rowmin", "rowsd", "rowtotal")
FUNCTION_NAMES = sorted((*_FUNCTIONS, *_BY_GROUP, *_ACROSS))
_ZERO_ELSEWHERE = ("tag", "anycount", "anymatch")


@command(
    "egen",
    "data",
    "if in by",
    "by() Missing p() Field Track Unique Label Punct() Decode at() Group() ICodes From() To() "
    "Block() Values() Strok",
)
def egen(call: Call, session: Session) -> None:
    target, expression = assignment(call)
    storage, name = typed_name(target)
    varlist.new_variable(session.data, name)
    if (found := re.fullmatch(r"(\w+)\s*\((.*)\)", expression)) is None:
        raise StataError("egen needs: name = function(arguments).")
    function = _OLD_NAMES.get(found[1], found[1])
    if function not in FUNCTION_NAMES:
        cause = f"the egen function {function}() is unknown, or not supported."
        raise ScriptError(cause, hint=suggest(function, FUNCTION_NAMES))
    job = _Egen(call, session, found[2].strip())
    if function in _BY_GROUP:
        values = job.statistic(function)
    else:
        values = job.across(function[3:]) if function in _ACROSS else _FUNCTIONS[function](job)
    if call.by and not job.used_by:
        raise StataError(f"egen {function}() may not be combined with by.", 190)
    call.options.refuse_unused()
    whole = spread(values, job.rows, len(session.data))
    if function in _ZERO_ELSEWHERE:
        whole = np.nan_to_num(whole)
    if storage is None and function in ("group", "seq", *_ZERO_ELSEWHERE):
        storage = widened("byte", whole)
    column: Column = new_column(whole, storage, session.default_storage)
    if job.labels:
        session.data.value_labels[name] = job.labels
        column = replace(column, value_labels=name)
    session.data.set(name, column)


@command("xtile", "data", "if in", "Nquantiles()")
def xtile(call: Call, session: Session) -> None:
    target, expression = assignment(call)
    name = varlist.new_variable(session.data, target)
    count = integer(call.options.text("nquantiles") or "2", "nquantiles()", 2, 1000)
    rows = np.flatnonzero(selected_rows(session, call))
    values = np.broadcast_to(Evaluator(session, rows=rows).number(parse(expression)), len(rows))
    groups = np.searchsorted(quantiles(values, count), values) + 1.0
    session.data.set(
        name,
        exact_column(spread(np.where(np.isnan(values), np.nan, groups), rows, len(session.data))),
    )
