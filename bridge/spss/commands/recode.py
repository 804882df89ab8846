"""RECODE and COUNT. Both see user-missing codes as the values that they are."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bridge.data.dataset import Column, Mask
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists
from bridge.spss.formats import Format
from bridge.spss.program import Cases
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens

Test = Callable[[Column], Mask]
_KEYWORDS: dict[str, Test] = {
    "ELSE": lambda column: np.ones(len(column.values), dtype=bool),
    "SYSMIS": lambda column: column.absent,
    "MISSING": lambda column: column.declared_missing | (column.absent & (not column.is_text)),
}


def value_range(tokens: Tokens, is_text: bool) -> tuple[float | str, float | str]:
    """A value, or `low THRU high`."""
    if is_text:
        text = tokens.value() if tokens.peek().kind == "text" else tokens.fail("a quoted string")
        return text, text
    low = -math.inf if tokens.accept("LO") or tokens.keyword("LOWEST") else tokens.number()
    if not tokens.keyword("THRU"):
        return (low, low) if math.isfinite(low) else tokens.fail("THRU")
    high = math.inf if tokens.accept("HI") or tokens.keyword("HIGHEST") else tokens.number()
    tokens.accept(",")
    if low > high:
        raise ScriptError(f"the range {low:g} THRU {high:g} runs backwards.")
    return low, high


def _within(low: float | str, high: float | str, column: Column) -> Mask:
    return (column.values >= low) & (column.values <= high)


def _test(tokens: Tokens, is_text: bool, keywords: str) -> Test:
    tests: list[Test] = []
    while tokens or not tests:
        if keyword := tokens.keyword(keywords if is_text else f"{keywords} SYSMIS"):
            tests.append(_KEYWORDS[keyword])
            tokens.accept(",")
        else:
            tests.append(partial(_within, *value_range(tokens, is_text)))
    return lambda column: np.any([test(column) for test in tests], axis=0)


@dataclass(frozen=True)
class _Rule:
    test: Test
    result: Callable[[Column], np.ndarray | float | str]
    gives_text: bool


def _rule(tokens: Tokens, is_text: bool) -> _Rule:
    if is_text and tokens.keyword("CONVERT"):

        def numbers(column: Column) -> np.ndarray:
            return Format().column(list(column.values), ".").values

        return _Rule(
            lambda column: ~np.isnan(numbers(column)) | np.isin(column.values, ["", "."]),
            numbers,
            False,
        )
    test = _test(tokens.until("="), is_text, "ELSE MISSING")
    tokens.expect("=")
    if tokens.keyword("COPY"):
        return _Rule(test, lambda column: column.values, is_text)
    value = math.nan if tokens.keyword("SYSMIS") else tokens.value()
    return _Rule(test, lambda column: value, isinstance(value, str))


def _recode(source: str, target: str, rules: list[_Rule], cases: Cases, rows: Mask) -> None:
    """The first rule that fits applies. Where none does, the target stays as it is."""
    column, values = cases.columns[source], cases.columns[target].values
    for rule in reversed(rules):
        values = np.where(rule.test(column), rule.result(column), values)
    cases.set(target, rows, values)


@command("RECODE", "transformation")
def recode(tokens: Tokens, session: Session) -> None:
    while True:
        sources = lists.variables(tokens, session.names)
        is_text = dictionary.one_kind(session, sources)
        rules = [_rule(tokens.parentheses(), is_text)]
        while (inside := tokens.group()) is not None:
            rules.append(_rule(inside, is_text))
        if len({rule.gives_text for rule in rules}) > 1:
            raise ScriptError("the new values mix strings and numbers.")
        targets = lists.old_or_new(tokens, session.names) if tokens.keyword("INTO") else sources
        if len(targets) != len(sources):
            raise ScriptError(f"{len(sources)} variables are recoded INTO {len(targets)}.")
        for source, typed in zip(sources, targets, strict=True):
            target = dictionary.target(session, typed, rules[0].gives_text)
            session.program.add(session.place, partial(_recode, source, target, rules))
        if not (tokens.accept("/") and tokens):
            return


def _count(target: str, tests: list[tuple[str, Test]], cases: Cases, rows: Mask) -> None:
    hits = [test(cases.columns[name]) for name, test in tests]
    cases.set(target, rows, np.sum(hits, axis=0, dtype=float))


@command("COUNT", "transformation")
def count(tokens: Tokens, session: Session) -> None:
    while True:
        typed = tokens.word()
        tokens.expect("=")
        tests: list[tuple[str, Test]] = []
        while not tests or lists.at_name(tokens):
            names = lists.variables(tokens, session.names)
            test = _test(tokens.parentheses(), dictionary.one_kind(session, names), "MISSING")
            tests += [(name, test) for name in names]
        target = dictionary.target(session, typed, False)
        session.program.add(session.place, partial(_count, target, tests))
        if not (tokens.accept("/") and tokens):
            return
