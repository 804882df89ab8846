"""Commands that choose, order, count and repeat rows."""

import re

import numpy as np

from bridge.data.dataset import fresh_row_ids
from bridge.data.formats import in_full
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.evaluate import Evaluator, selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.expression import parse
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, unquote
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import exact_column


def known_variables(session: Session, text: str) -> list[str]:
    if not (names := varlist.expand(session.data, text)):
        raise StataError("a list of variables is needed.", 100)
    session.require_known(*names)
    return names


@command("keep, drop", "data", "if in by")
def keep_or_drop(call: Call, session: Session) -> None:
    data, keeping = session.data, call.name == "keep"
    if bool(call.text) == bool(call.clauses.given()):
        raise StataError(f"{call.name} needs either variables, or if or in.")
    if not call.text:
        return data.select(np.flatnonzero(selected_rows(session, call) == keeping))
    listed = set(varlist.expand(data, call.text))
    for name in [name for name in data.columns if (name in listed) != keeping]:
        data.drop(name)
    if not data.columns:
        data.select(np.arange(0))
    return None


@command("SOrt", "data", cosmetic="stable")
def sort(call: Call, session: Session) -> None:
    session.data.sort(known_variables(session, call.text))


@command("gsort", "data", options="Mfirst")
def gsort(call: Call, session: Session) -> None:
    data, keys, ascending = session.data, [], []
    missing_first = call.options.flag("mfirst")
    for sign, word in re.findall(r"([+-]?)\s*([^\s+-]+)", call.text):
        for name in known_variables(session, word):
            column = data.columns[name]
            key = column.sort_key()
            if sign == "-":
                key = np.where(column.absent, -np.inf if missing_first else np.inf, -key)
            keys.append(key)
            ascending.append(name if sign != "-" else "")
    if not keys:
        raise StataError("gsort needs variables.", 100)
    data.select(np.lexsort(keys[::-1]))
    data.sorted_by = tuple(ascending[: [*ascending, ""].index("")])


@command("COUnt", "language", "if in")
def count(call: Call, session: Session) -> None:
    if call.text:
        raise StataError("count takes no variables.", 101)
    total = int(selected_rows(session, call).sum())
    session.returned = {"N": float(total)}
    session.show(f"{session.place.command}: {total:,}")


@command("levelsof", "language", "if in", "Local() Missing Clean Separate()")
def levelsof(call: Call, session: Session) -> None:
    (name,) = known_variables(session, varlist.variable(session.data, call.text))
    column, options = session.data.columns[name], call.options
    rows = selected_rows(session, call) & (options.flag("missing") | ~column.absent)
    values = column.values[rows][np.unique(column.sort_key()[rows], return_index=True)[1]]
    quote = "{}" if options.flag("clean") else '`"{}"\''
    levels = [quote.format(value) if column.is_text else in_full(value) for value in values]
    text = (unquote(options.text("separate") or "") or " ").join(levels)
    if (macro := options.text("local")) is not None:
        session.locals[macro] = text
    session.returned = {"levels": text, "r": float(len(levels)), "N": float(rows.sum())}


@command("duplicates", "data", "if in", "force Generate()")
def duplicates(call: Call, session: Session) -> None:
    data = session.data
    word, typed = first_word(call.text)
    action = choose(word, "Report Examples List Tag drop", "duplicates")
    if action in ("examples", "list"):
        return session.analyst.skip(session.place)
    rows = np.flatnonzero(selected_rows(session, call))
    codes = data.group_codes(known_variables(session, typed or "_all"))[rows]
    _, first, group, sizes = np.unique(
        codes, return_index=True, return_inverse=True, return_counts=True
    )
    if action == "tag":
        copies = np.full(len(data), np.nan)
        copies[rows] = sizes[group] - 1
        data.set(
            varlist.new_variable(data, call.options.text("generate") or ""), exact_column(copies)
        )
    elif action == "drop":
        if not call.options.flag("force") and typed:
            raise StataError("duplicates drop with variables needs option force.")
        data.select(np.setdiff1d(np.arange(len(data)), np.delete(rows, first)))
    session.returned = {"N": float(len(rows)), "unique_value": float(len(first))}
    return session.show(
        f"duplicates {action}: {len(rows) - len(first):,} surplus rows of {len(rows):,}"
    )


@command("isid", "language", options="Missok Sort")
def isid(call: Call, session: Session) -> None:
    data, names = session.data, known_variables(session, call.text)
    if not call.options.flag("missok") and any(data.columns[name].absent.any() for name in names):
        raise StataError(f"{call.text} should never be missing.", 459)
    if len(np.unique(data.group_codes(names))) < len(data):
        raise StataError(f"{call.text} does not identify the rows.", 459)
    if call.options.flag("sort"):
        data.sort(names)


@command("expand", "data", "if in", "GENerate()")
def expand(call: Call, session: Session) -> None:
    data = session.data
    wanted = Evaluator(session).number(parse(call.text.removeprefix("=")))
    extra = np.where(selected_rows(session, call) & (wanted >= 1), np.floor(wanted + 0.5) - 1, 0)
    if len(data) + extra.sum() > limits.ROWS:
        raise ScriptError(f"that would make more than {limits.ROWS:,} rows, the limit.")
    original = np.arange(len(data))
    marker = call.options.text("generate")
    name = marker and varlist.new_variable(data, marker)
    data.select(np.append(original, np.repeat(original, extra.astype(int))))
    data.row_ids[len(original) :] = fresh_row_ids(len(data) - len(original))
    data.sorted_by = ()
    if name:
        data.set(name, exact_column((np.arange(len(data)) >= len(original)) * 1.0))
