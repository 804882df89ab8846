"""MATCH FILES and ADD FILES. Both read every case, whatever FILTER and WEIGHT say."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bridge.data.dataset import Column, Dataset, Indices, Mask
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists, reshaping
from bridge.spss.formats import in_spss_units
from bridge.spss.loading import file_name, open_dataset, read_saved
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Call, Tokens

ACTIVE = "the active dataset"


@dataclass
class _Input:
    name: str  # for messages
    data: Dataset
    is_table: bool
    is_starred: bool = False
    flag: str | None = None  # from /IN


def _open(part: Tokens, command: str, session: Session) -> _Input:
    is_table, is_starred = part.name == "/TABLE", part.accept("*")
    dataset = None if is_starred else open_dataset(part, session)
    if is_starred or dataset == session.dataset_name:
        return _Input(ACTIVE, reshaping.read_cases(command, session), is_table, is_starred)
    if dataset is None:
        typed = file_name(part, session)
        return _Input(typed, in_spss_units(read_saved(typed, session)), is_table)
    data = session.datasets[dataset]
    if data is None or not data.columns:
        raise ScriptError(f"the dataset {dataset} is empty: nothing has been written to it.")
    return _Input(f"the dataset {dataset}", data.copy(), is_table)


def _inputs(call: Call, session: Session) -> list[_Input]:
    inputs: list[_Input] = []
    is_open = False  # whether /RENAME and /IN have a file to belong to
    for part in call.all("FILE TABLE RENAME IN BY KEEP DROP"):
        if part.name in ("/FILE", "/TABLE"):
            inputs.append(_open(part, call.name, session))
            is_open = True
        elif part.name not in ("/RENAME", "/IN"):
            is_open = False
        elif not is_open:
            raise ScriptError(f"{part.name} must follow the file that it applies to.")
        elif part.name == "/RENAME":
            dictionary.rename(inputs[-1].data, dictionary.renames(part, inputs[-1].data))
        elif inputs[-1].flag:
            raise ScriptError(f"/IN is given twice for {inputs[-1].name}.")
        else:
            inputs[-1].flag = part.word()
    if all(each.is_table for each in inputs):
        raise ScriptError(f"{call.name} needs /FILE.")
    spelled: dict[str, str] = {}  # a variable is spelled as in the first file that has it
    for each in inputs:
        pairs = {name: spelled.setdefault(name.lower(), name) for name in each.data.columns}
        dictionary.rename(each.data, pairs)
    return inputs


def _type(column: Column) -> str:
    return f"A{column.width or ''}" if column.is_text else "numeric"


def _variables(inputs: list[_Input]) -> Dataset:
    """With no cases. Each label, and the missing values, come from the first file that has any."""
    merged = Dataset()
    for name in dict.fromkeys(name for each in inputs for name in each.data.columns):
        holders = [each for each in inputs if name in each.data.columns]
        columns = [each.data.columns[name] for each in holders]
        widths = {column.width for column in columns if column.is_text and column.width}
        if len({column.is_text for column in columns}) > 1 or len(widths) > 1:
            kinds = (f"{_type(each.data.columns[name])} in {each.name}" for each in holders)
            raise ScriptError(f"{name} must have one type and width, and is {', '.join(kinds)}.")
        column = replace(
            columns[0],
            values=columns[0].values[:0],
            label=next((each.label for each in columns if each.label), ""),
            missing_ranges=next((c.missing_ranges for c in columns if c.missing_ranges), ()),
            width=reshaping.widest(columns),
        )
        known = next(filter(None, (reshaping.labels(each.data, name) for each in holders)), None)
        reshaping.put(merged, name, column, known)
    return merged


def _keys(inputs: list[_Input], by: list[str], session: Session) -> list[Indices]:
    """For each file, its cases' places among all the keys.

    A file that was sorted elsewhere may have its strings in order of code point.
    """
    for each in inputs:
        if absent := [name for name in by if name not in each.data.columns]:
            raise ScriptError(f"the /BY variable {absent[0]} is not in {each.name}.")
    ends = np.cumsum([len(each.data) for each in inputs])
    stacked = {n: np.concatenate([each.data.columns[n].values for each in inputs]) for n in by}

    def split(ranks: list[Indices]) -> list[Indices]:
        return np.split(reshaping.group_numbers(ranks, ends[-1]), ends[:-1])

    collated = split([session.collate(name, values)[1] for name, values in stacked.items()])
    plain = split([pd.factorize(values, sort=True)[0] for values in stacked.values()])
    for keys in (collated, plain):
        if not any((np.diff(own) < 0).any() for own in keys):
            return keys
    name, case = next(
        (each.name, np.argmax(falls) + 2)
        for each, own in zip(inputs, collated, strict=True)
        if (falls := np.diff(own) < 0).any()
    )
    raise ScriptError(
        f"{name} is not in ascending order of {' '.join(by)}: case {case:,} is out of order.",
        hint=f"Use SORT CASES BY {' '.join(by)}. on it first.",
    )


def _added(keys: list[Indices]) -> tuple[Indices, list[Indices]]:
    """Each new case's key; and for each file, the case that it gives, or -1."""
    stacked = np.concatenate(keys)
    order, start, rows = np.argsort(stacked, kind="stable"), 0, []
    for own in keys:
        rows.append(np.where((order >= start) & (order < start + len(own)), order - start, -1))
        start += len(own)
    return stacked[order], rows


def _matched(inputs: list[_Input], keys: list[Indices]) -> tuple[Indices, list[Indices]]:
    """As `_added`. Cases of two files that share a key are paired off in order."""
    count = max(own.max(initial=-1) for own in keys) + 1
    files = [own for each, own in zip(inputs, keys, strict=True) if not each.is_table]
    sizes = np.max([np.bincount(own, minlength=count) for own in files], axis=0)
    groups, rows = np.repeat(np.arange(count), sizes), []
    for each, own in zip(inputs, keys, strict=True):
        within = reshaping.places(own)
        if each.is_table and within.any():
            raise ScriptError(
                f"{each.name} is a /TABLE, and its case {np.argmax(within > 0) + 1:,} has the "
                "same key as the one before."
            )
        found = np.full(count if each.is_table else len(groups), -1)
        found[own if each.is_table else np.searchsorted(groups, own) + within] = np.arange(len(own))
        rows.append(found[groups] if each.is_table else found)
    return groups, rows


def _note_repeats(inputs: list[_Input], keys: list[Indices], session: Session) -> None:
    files = [(each, own) for each, own in zip(inputs, keys, strict=True) if not each.is_table]
    for each, own in files if len(files) > 1 else ():
        if count := (np.diff(own) == 0).sum():
            session.note(
                f"Cases that repeat a key in {each.name}: {count:,}. They were paired off in "
                "order; only a /TABLE gives one case's values to many."
            )


def _flags(
    call: Call, inputs: list[_Input], groups: Indices, rows: list[Indices]
) -> list[tuple[str, Mask]]:
    flags = [(each.flag, own >= 0) for each, own in zip(inputs, rows, strict=True) if each.flag]
    if (part := call.get("FIRST")) is not None:
        flags.append((part.word(), np.diff(groups, prepend=-1) != 0))
    if (part := call.get("LAST")) is not None:
        flags.append((part.word(), np.diff(groups, append=-1) != 0))
    return flags


@command("MATCH FILES, ADD FILES", "pass")
def combine(tokens: Tokens, session: Session) -> None:
    matches = tokens.name == "MATCH FILES"
    call = Call(tokens, "FILE RENAME IN BY FIRST LAST KEEP DROP" + " TABLE" * matches, "MAP")
    inputs, part = _inputs(call, session), call.get("BY")
    merged = _variables(inputs)
    by: list[str] = [] if part is None else [*lists.variables(part, merged.columns)]
    for name in ("TABLE", "FIRST", "LAST"):
        if name in call and not by:
            raise ScriptError(f"/{name} needs /BY.")
    dictionary.choose(call.all("KEEP DROP"), merged)
    if part:
        part.fail("only variables")
    keys = _keys(inputs, by, session)
    groups, rows = _matched(inputs, keys) if matches else _added(keys)
    if matches and by:
        _note_repeats(inputs, keys, session)
    result = reshaping.table(len(groups), len(merged.columns))
    result.value_labels = merged.value_labels
    for name, column in merged.columns.items():
        values = column.take(np.full(len(groups), -1)).values
        for each, own in reversed([*zip(inputs, rows, strict=True)]):  # so that the first wins
            if name in each.data.columns:
                values[own >= 0] = each.data.columns[name].values[own[own >= 0]]
        result.columns[name] = replace(column, values=values)
    flags = _flags(call, inputs, groups, rows)
    reshaping.fill(result, [(name, Column(flag * 1.0), {}) for name, flag in flags])
    _make_active(result, inputs, session)


def _make_active(result: Dataset, inputs: list[_Input], session: Session) -> None:
    active = [each for each in inputs if each.name == ACTIVE]
    if any(each.is_starred for each in inputs):
        session.data = result
    else:
        if active:
            session.in_doubt[session.dataset_name] = session.place.line
        session.load(result)
    leader = (active or [each for each in inputs if not each.is_table])[0]
    reshaping.carry_settings(leader.data.traits, session.data, session)
    for each in inputs:
        for key in dictionary.SETTINGS:
            if key in each.data.traits and key not in leader.data.traits:
                session.note(f"The {key} setting of {each.name} does not apply to the new data.")
