"""`stset`: from the data's own times to the `_t0`, `_t`, `_d` and `_st` that analyses use."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.data.dataset import Column, Dataset, Mask
from bridge.data.missing import named, ordered
from bridge.spec.errors import ScriptError
from bridge.stata.errors import StataError
from bridge.stata.evaluate import Evaluator, selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.expression import parse
from bridge.stata.language.scanning import number, numlist, partition
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session

Floats = NDArray[np.float64]
# Keys of Dataset.traits.
SUMMARY, SUBJECT, WEIGHT_KIND, WEIGHT_EXPRESSION = "st", "st id", "st weight", "st weight exp"
FAILURE, TIME, SCALE = "st failure", "st time", "st scale"


def event_rows(session: Session, text: str) -> Mask:
    """The rows that meet `var`, or `var == numlist`."""
    name, listed = partition(text, "==?")
    name = varlist.numeric_variable(session.data, name)
    session.require_known(name)
    values = session.data.columns[name].values
    if listed is None:
        return ~np.isnan(values) & (values != 0)
    kinds = re.findall(r"(?<!\S)\.[a-z]?(?!\S)", listed)
    codes = numlist(re.sub(r"(?<!\S)\.[a-z]?(?!\S)", " ", listed)) + [named(kind) for kind in kinds]
    if not codes:
        raise StataError(f"nothing follows == in {text}.")
    return np.isin(ordered(values), ordered(codes))


class _Records:
    """The rows being declared, and what is excluded from them."""

    def __init__(self, call: Call, session: Session) -> None:
        self.session, self.options = session, call.options
        data = session.data
        self.time = self.expression(varlist.numeric_variable(data, call.text))
        self.keep = selected_rows(session, call)
        self.excluded: dict[str, int] = {}
        self.id = (
            None if (text := call.options.text("id")) is None else varlist.variable(data, text)
        )
        self.subject = np.arange(len(data))
        if self.id is not None:
            session.require_known(self.id)
            self.subject = data.group_codes([self.id])
            self.exclude(data.columns[self.id].absent, "with no id")
        self.exclude(np.isnan(self.time), "with no time")

    def expression(self, text: str) -> Floats:
        return np.broadcast_to(Evaluator(self.session).number(parse(text)), len(self.session.data))

    def exclude(self, rows: Mask, reason: str) -> None:
        if count := int((rows & self.keep).sum()):
            self.excluded[reason] = self.excluded.get(reason, 0) + count
        self.keep = self.keep & ~rows

    def earliest(self, times: Floats) -> Floats:
        """Each subject's earliest of these times, on all of the subject's rows."""
        usable = pd.Series(np.where(self.keep, times, np.nan))
        return usable.groupby(self.subject).transform("min").to_numpy()

    def moment(self, option: str) -> Floats | None:
        """The time given as `time exp`, as `var == numlist`, or as both."""
        if (text := self.options.text(option)) is None:
            return None
        event, expression = partition(text, r"(?<!\S)t(?:i|im|ime)?\s+")
        if expression is None and "=" not in event:
            if event == "min":
                raise ScriptError(f"{option}(min) is not supported.")
            event, expression = "", event
        moments = [self.earliest(self.expression(expression))] if expression else []
        if event:
            moments.append(
                self.earliest(np.where(event_rows(self.session, event), self.time, np.nan))
            )
        return (np.fmin if option == "exit" else np.maximum).reduce(moments)

    def starts(self) -> Floats:
        """A record starts where the subject's last one ended."""
        if (name := self.options.text("time0")) is not None:
            start = self.expression(varlist.numeric_variable(self.session.data, name))
            self.exclude(~(start < self.time), "with no start, or starting at or after their end")
        else:
            start = np.full(len(self.time), -np.inf)
        if self.id is None:
            return start
        rows = np.flatnonzero(self.keep)
        rows = rows[np.lexsort((self.time[rows], self.subject[rows]))]
        follows = self.subject[rows[1:]] == self.subject[rows[:-1]]
        later, earlier = rows[1:][follows], rows[:-1][follows]
        clash = self.time[later] == self.time[earlier]
        clash |= np.isfinite(start[later]) & (start[later] < self.time[earlier])
        if clash.any():
            raise ScriptError(
                f"rows {earlier[clash][0] + 1} and {later[clash][0] + 1} have the same {self.id} "
                "and end at the same time, or overlap."
            )
        start = start.copy()
        start[later] = np.maximum(start[later], self.time[earlier])
        return start


def cut_short(data: Dataset) -> Mask:
    """The rows that `exit()` censored before their own event."""
    time = data.columns[varlist.numeric_variable(data, data.traits[TIME])].values
    origin = data.columns["_origin"].values if "_origin" in data.columns else 0
    return (time - origin) / float(data.traits[SCALE]) > data.columns["_t"].values


def _clear(data: Dataset) -> None:
    for name in ("_st", "_d", "_origin", "_t", "_t0"):
        data.columns.pop(name, None)
    data.traits = {key: value for key, value in data.traits.items() if key.split()[0] != SUMMARY}


@command(
    "stset",
    "data",
    "if in fweight pweight",
    "Failure() id() Origin() ENter() ENTry() EXit() SCale() time0() clear",
    "noSHow SHow",
)
def stset(call: Call, session: Session) -> None:
    data, options = session.data, call.options
    if not call.text:
        if options.flag("clear"):
            _clear(data)
        elif SUMMARY not in data.traits:
            raise StataError("stset needs a time variable.", 119)
        return
    failure = options.text("failure")
    if failure is None and len(call.text.split()) == 2:  # the old form: stset time failure
        call.clauses.text, failure = call.text.split()
    records = _Records(call, session)
    failed = np.ones(len(data), dtype=bool) if failure is None else event_rows(session, failure)
    scale = number(options.text("scale") or "1", "scale()")
    if scale <= 0:
        raise StataError("scale() must be greater than zero.")
    if call.clauses.weight:
        weight = records.expression(call.clauses.weight[1])
        records.exclude(~(weight != 0) | np.isnan(weight), "with no weight")

    origin = records.moment("origin")
    origin = np.zeros(len(data)) if origin is None else origin
    enter = records.moment(options.one_of("enter", "entry") or "enter")
    enter = origin if enter is None else np.maximum(enter, origin)
    until_failure = options.text("exit") in (None, "f", "fail", "failure")
    leave = None if until_failure else records.moment("exit")
    start = np.maximum(records.starts(), enter)
    records.exclude(np.isnan(enter), "with no origin or entry time")
    records.exclude(records.time <= start, "ending at or before entry")
    if leave is None:
        leave = records.earliest(np.where(failed, records.time, np.nan))
    records.exclude(
        start >= leave, "starting at or after " + ("failure" if until_failure else "exit")
    )

    keep = records.keep
    end = np.fmin(records.time, leave)
    columns = {
        "_d": failed & (end == records.time),
        **({"_origin": origin} if options.flag("origin") else {}),
        "_t": (end - origin) / scale,
        "_t0": (start - origin) / scale,
    }
    _clear(data)
    data.set("_st", Column(keep * 1.0, "byte"))
    for name, values in columns.items():
        data.set(name, Column(np.where(keep, values, np.nan), "byte" if name == "_d" else "double"))
    left_out = "; ".join(f"{count:,} {reason}" for reason, count in records.excluded.items())
    data.traits[SUMMARY] = f"stset excluded rows: {left_out}." if left_out else ""
    settings = {SUBJECT: records.id, FAILURE: failure, TIME: call.text, SCALE: repr(scale)}
    if call.clauses.weight:
        kind, expression = call.clauses.weight
        settings |= {WEIGHT_KIND: kind, WEIGHT_EXPRESSION: expression}
    data.traits |= {key: value for key, value in settings.items() if value is not None}
    failures = int((columns["_d"] & keep).sum())
    session.show(
        f"stset: {keep.sum():,} rows, {failures:,} failures. {data.traits[SUMMARY]}".strip()
    )
