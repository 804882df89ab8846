"""`append` and `merge`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.data.dataset import Column, Dataset, Indices, Storage, fresh_row_ids
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.commands.loading import open_dataset
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.language import varlist
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, unquote, words
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import UNKNOWN_ROWS, Session
from bridge.stata.storage import exact_column

_WIDTHS: tuple[Storage, ...] = ("byte", "int", "long", "float", "double")
_RESULTS = {"master": 1, "using": 2, "matched": 3, "match_update": 4, "match_conflict": 5}
_MERGE_LABELS = ("Master only", "Using only", "Matched", "Missing updated", "Nonmissing conflict")


def stacked(name: str, columns: list[Column]) -> Column:
    """One after another, in a type that holds them all."""
    types = {column.storage for column in columns}
    if "str" in types and len(types) > 1:
        doubt = next((f" ({column.doubt})" for column in columns if column.doubt), "")
        raise StataError(f"{name} is text in one place{doubt} and numeric in another.", 106)
    storage: Storage = "str"
    if "str" not in types:
        storage = "double" if {"long", "float"} <= types else max(types, key=_WIDTHS.index)
    return replace(
        columns[0],
        values=np.concatenate([column.values for column in columns]),
        storage=storage,
        unavailable=next(filter(None, (column.unavailable for column in columns)), ""),
    )


def _using(session: Session, typed: str) -> Dataset:
    data = open_dataset(session, typed)
    if reason := data.traits.get(UNKNOWN_ROWS):
        raise Unavailable(reason)
    for note in data.notes:
        session.note(note)
    return data


@command("APpend", "data", "using", "GENerate() keep() noLabel", "noNOTEs")
def append(call: Call, session: Session) -> None:
    if call.text or not call.clauses.using:
        raise StataError("append needs: using filename.")
    data = session.data
    sources = [data, *(_using(session, typed) for typed in words(call.clauses.using))]
    if sum(map(len, sources)) > limits.ROWS:
        raise ScriptError(f"that would make more than {limits.ROWS:,} rows, the limit.")
    if (kept := call.options.text("keep")) is not None:
        for source in sources[1:]:
            source.columns = {name: source.columns[name] for name in varlist.expand(source, kept)}
    columns = {}
    for name in dict.fromkeys(name for source in sources for name in source.columns):
        first = next(source.columns[name] for source in sources if name in source.columns)
        parts = [
            source.columns.get(name) or first.take(np.full(len(source), -1)) for source in sources
        ]
        columns[name] = stacked(name, parts)
    origin = np.repeat(np.arange(len(sources), dtype=float), [len(source) for source in sources])
    data.columns, data.sorted_by = columns, ()
    data.row_ids = np.concatenate([source.row_ids for source in sources])
    for source in [] if call.options.flag("nolabel") else sources[1:]:
        data.value_labels = source.value_labels | data.value_labels
    if (marker := call.options.text("generate")) is not None:
        data.set(varlist.new_variable(data, marker), exact_column(origin))


def _pairs(kind: str, master: Dataset, using: Dataset, keys: list[str]) -> tuple[Indices, Indices]:
    """The rows of each side that make each merged row; -1 where a side has none."""
    codes = np.concatenate([np.arange(len(master)), np.arange(len(using))])
    if keys:
        both = Dataset.of(
            {key: stacked(key, [master.columns[key], using.columns[key]]) for key in keys}
        )
        codes = both.group_codes(keys)
    sides = []
    for name, mark, own in zip(
        ("master", "using"), kind.split(":"), np.split(codes, [len(master)]), strict=True
    ):
        if mark == "1" and len(np.unique(own)) < len(own):
            raise StataError(
                f"{' '.join(keys)} does not identify the rows of the {name} data.", 459
            )
        sides.append(pd.DataFrame({"key": own, name: np.arange(len(own))}))
    pairs = sides[0].merge(sides[1], how="outer", on="key").fillna(-1).astype(int)
    pairs = pairs.iloc[
        np.lexsort((pairs["using"], pairs["master"], pairs["key"], pairs["master"] < 0))
    ]
    return pairs["master"].to_numpy(), pairs["using"].to_numpy()


def _results(text: str) -> list[int]:
    spellings = "MASter USing MATched match_update match_conflict"
    return [
        int(word)
        if re.fullmatch("[1-5]", word)
        else _RESULTS[choose(word, spellings, "a merge result")]
        for word in text.split()
    ]


@command(
    "MERge",
    "data",
    "using",
    "KEEPUSing() GENerate() NOGENerate keep() assert() update replace noLabel",
    "noNOTEs NOREPort sorted",
)
def merge(call: Call, session: Session) -> None:
    master, options = session.data, call.options
    kind, typed = first_word(re.sub(r"\s*:\s*", ":", call.text))
    if kind not in ("1:1", "m:1", "1:m") or not typed or not call.clauses.using:
        raise ScriptError(
            "merge needs 1:1, m:1 or 1:m, then the key variables and using. m:m is not supported."
        )
    using = _using(session, unquote(call.clauses.using))
    keys = [] if typed == "_n" else varlist.expand(master, typed)
    session.require_known(*keys)
    for key in keys:
        if key not in using.columns:
            raise StataError(f"variable {key} not found in the using data.", 111)
        if reason := using.columns[key].unavailable:
            raise Unavailable(reason)
    if (kept := options.text("keepusing")) is not None:
        using.columns = {
            name: using.columns[name] for name in (*keys, *varlist.expand(using, kept))
        }
    marker = (
        None
        if options.one_of("nogenerate", "generate") == "nogenerate"
        else options.text("generate") or "_merge"
    )
    for side in (master, using) if marker else ():
        varlist.new_variable(side, marker or "")
    update = options.flag("update")
    overwrite = update and options.flag("replace")

    left, right = _pairs(kind, master, using, keys)
    result = np.where(left < 0, 2, np.where(right < 0, 1, 3))
    columns = {name: column.take(left) for name, column in master.columns.items()}
    for name, column in using.columns.items():
        theirs = column.take(right)
        if name not in columns:
            columns[name] = theirs
            continue
        ours, matched, taken = columns[name], (left >= 0) & (right >= 0), left < 0
        both = stacked(name, [ours, theirs])
        if update:
            if both.unavailable:
                raise Unavailable(both.unavailable)
            differ = matched & np.not_equal(*np.split(both.sort_key(), 2))
            filled, conflict = differ & ours.absent, differ & ~ours.absent & ~theirs.absent
            result = np.maximum(result, np.maximum(4 * filled, 5 * conflict))
            taken = taken | filled | (conflict & overwrite)
        columns[name] = both.take(np.arange(len(left)) + len(left) * taken)
    if (expected := options.text("assert")) is not None and not np.isin(
        result, _results(expected)
    ).all():
        raise StataError(f"the merge has rows other than assert({expected}).", 9)

    first_use = (left >= 0) & ~pd.Series(left).duplicated().to_numpy()
    master.row_ids = np.where(
        first_use, np.append(master.row_ids, 0)[left], fresh_row_ids(len(left))
    )
    master.columns, master.sorted_by = columns, ()
    if not options.flag("nolabel"):
        master.value_labels = using.value_labels | master.value_labels
    if marker:
        master.value_labels["_merge"] = {
            float(code): f"{text} ({code})" for code, text in enumerate(_MERGE_LABELS, 1)
        }
        master.set(marker, Column(result * 1.0, "byte", value_labels="_merge"))
    if (wanted := options.text("keep")) is not None:
        master.select(np.flatnonzero(np.isin(result, _results(wanted))))
    session.show(
        f"merge: {(result >= 3).sum():,} matched, {(result == 1).sum():,} in the master only,"
        f" {(result == 2).sum():,} in the using data only"
    )
