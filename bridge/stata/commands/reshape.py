"""Commands that change what a row is: `reshape`, `collapse` and `contract`."""

import re
from dataclasses import replace

import numpy as np

from bridge.data.dataset import Column, Dataset, Indices, fresh_row_ids
from bridge.data.formats import in_full
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.commands.combine import stacked
from bridge.stata.commands.rows import known_variables
from bridge.stata.errors import StataError
from bridge.stata.evaluate import selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, numlist
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import exact_column, stored_as
from bridge.stata.summaries import by_group

_LAST_RESHAPE = "reshape"  # a key of Dataset.traits


def _become(data: Dataset, columns: dict[str, Column], count: int, sorted_by: list[str]) -> None:
    data.columns, data.row_ids, data.sorted_by = columns, fresh_row_ids(count), tuple(sorted_by)


def _wide_name(stub: str, suffix: str) -> str:
    return stub.replace("@", suffix) if "@" in stub else stub + suffix


def _suffixes(data: Dataset, stubs: list[str], ids: list[str], text: bool) -> set[str]:
    found = set()
    for stub in stubs:
        pattern = re.compile(_wide_name(stub, "(.+)" if text else "([0-9]+)"))
        for name in data.columns:
            if name not in ids and (match := pattern.fullmatch(name)):
                if not text and re.match(r"0\d", match[1]):
                    raise ScriptError(
                        f"the suffix of {name} starts with 0, so Stata would not reshape it.",
                        hint="Rename it, or add the option string.",
                    )
                found.add(match[1])
    return found


def _to_long(
    data: Dataset, stubs: list[str], ids: list[str], j: str, listed: list[str], text: bool
) -> None:
    if varlist.new_variable(data, j) in (stub.replace("@", "") for stub in stubs):
        raise StataError(f"{j} may not be both a stub and in j().", 110)
    if len(np.unique(data.group_codes(ids))) < len(data):
        raise StataError(f"{' '.join(ids)} does not identify the rows.", 9)
    suffixes = sorted(listed or _suffixes(data, stubs, ids, text), key=None if text else float)
    if len(data) * len(suffixes) > limits.ROWS:
        raise ScriptError(f"that would make more than {limits.ROWS:,} rows, the limit.")
    rows = np.repeat(data.order(ids), len(suffixes))
    occasion = np.tile(np.arange(len(suffixes)), len(data))
    # A long variable stands where its first wide one stood: ranges such as a-c depend on that.
    long: dict[str, tuple[str, Column]] = {}
    used: set[str] = set()
    for stub in stubs:
        names = [_wide_name(stub, suffix) for suffix in suffixes]
        if not (present := [name for name in names if name in data.columns]):
            raise StataError(
                f"no variable is named {_wide_name(stub, '#')}.",
                111,
                hint=None if text else "For text suffixes, add the option string.",
            )
        if twice := used.intersection(present):
            raise ScriptError(f"{min(twice)} fits two stubs, which is not supported.")
        blank = data.columns[present[0]].take(np.full(len(data), -1))
        whole = stacked(stub, [data.columns.get(name, blank) for name in names])
        column = replace(whole.take(occasion * len(data) + rows), label="")
        long[present[0]] = varlist.new_variable(data, stub.replace("@", "")), column
        used.update(present)
    columns = {name: data.columns[name].take(rows) for name in ids}
    columns[j] = exact_column(np.array(suffixes, dtype=object if text else float)[occasion])
    for name, column in data.columns.items():
        if name in long:
            columns[long[name][0]] = long[name][1]
        elif name not in used:
            columns[name] = column.take(rows)
    _become(data, columns, len(rows), [*ids, j])


def _to_wide(data: Dataset, stubs: list[str], ids: list[str], j: str, text: bool) -> None:
    index = data.columns[j]
    if index.is_text != text:
        raise StataError(
            f"{j} is {'not ' * text}a string variable; {'drop' if text else 'add'} the option"
            " string.",
            109,
        )
    if index.absent.any():
        raise StataError(f"{j} has missing values.", 498)
    unit, occasion = data.group_codes(ids), data.group_codes([j])
    first = np.unique(unit, return_index=True)[1]
    values = index.values[np.unique(occasion, return_index=True)[1]]
    if len(values) * len(stubs) > limits.VARIABLES:
        raise StataError(f"there may be at most {limits.VARIABLES:,} variables.", 900)
    source = np.full((len(values), len(first)), -1)
    source[occasion, unit] = np.arange(len(data))
    if (source >= 0).sum() < len(data):
        raise StataError(f"{j} has repeated values within {' '.join(ids)}.", 9)
    long = [varlist.variable(data, stub.replace("@", "")) for stub in stubs]
    others = [name for name in data.columns if name not in (*ids, j, *long)]
    for name in others:
        key = data.columns[name].sort_key()
        if (key != key[first][unit]).any():
            raise StataError(
                f"{name} is not constant within {' '.join(ids)}.",
                9,
                hint="Reshape it too, or drop it.",
            )
    columns = {name: data.columns[name].take(first) for name in ids}
    for value, rows in zip(values, source, strict=True):
        for stub, name in zip(stubs, long, strict=True):
            wide = varlist.new_variable(data, _wide_name(stub, value if text else in_full(value)))
            columns[wide] = data.columns[name].take(rows)
    _become(
        data, columns | {name: data.columns[name].take(first) for name in others}, len(first), ids
    )


@command("reshape", "data", options="i() j() String")
def reshape(call: Call, session: Session) -> None:
    data, options = session.data, call.options
    word, typed = first_word(call.text)
    direction = choose(word, "long wide", "reshape")
    settings = [
        typed,
        options.text("i") or "",
        options.text("j") or "_j",
        "string" * options.flag("string"),
    ]
    if not typed and _LAST_RESHAPE in data.traits:
        settings = data.traits[_LAST_RESHAPE].split("\n")
    if not settings[0] or not settings[1] or not re.fullmatch(r"[\w@\s*?-]+", settings[0]):
        raise StataError("reshape needs the variables' stubs, i() and j().")
    if any(stub.count("@") > 1 for stub in settings[0].split()):
        raise StataError("a stub may have only one @.")
    stubs, ids, text = settings[0].split(), known_variables(session, settings[1]), bool(settings[3])
    j, values = first_word(settings[2])
    if direction == "long":
        if re.search(r"[*?-]", settings[0]):
            raise StataError("reshape long needs stubs, without wildcards.")
        listed = (
            values.split()
            if text
            else [in_full(value) for value in numlist(values.replace("-", "/"))]
        )
        _to_long(data, stubs, ids, j, listed, text)
    elif values:
        raise ScriptError("reshape wide with values in j() is not supported.")
    else:
        stubs = [
            name
            for stub in stubs
            for name in ([stub] if "@" in stub else varlist.expand(data, stub))
        ]
        _to_wide(data, stubs, ids, known_variables(session, j)[0], text)
    data.traits[_LAST_RESHAPE] = "\n".join([" ".join(stubs), " ".join(ids), j, settings[3]])


def _requests(session: Session, text: str) -> dict[str, tuple[str, str]]:
    """For each new variable, its statistic and its source."""
    requests: dict[str, tuple[str, str]] = {}
    statistic = "mean"
    for named, word in re.findall(
        r"\(\s*(\w+)\s*\)|([^\s()]+)", re.sub(r"\s*([=-])\s*", r"\1", text)
    ):
        statistic = named or statistic
        target, _, source = word.rpartition("=")
        for name in known_variables(session, source) if word else ():
            if (target or name) in requests:
                raise StataError(f"{target or name} would be created twice.")
            requests[varlist.check_name(target) if target else name] = statistic, name
    if not requests:
        raise StataError("collapse needs variables.", 100)
    return requests


def _collapsed(data: Dataset, statistic: str, name: str, groups: Indices, count: int) -> Column:
    column = data.columns[name]
    if statistic in ("first", "last", "firstnm", "lastnm"):
        rows = np.where(statistic.endswith("nm") & column.absent, np.nan, np.arange(len(data)))
        end = "firstnm" if statistic.startswith("first") else "lastnm"
        return column.take(np.nan_to_num(by_group(end, rows, groups, count), nan=-1).astype(int))
    values = by_group(
        statistic, data.columns[varlist.require_numeric(data, name)].values, groups, count
    )
    if statistic in ("min", "max"):
        return replace(column, values=values)
    if statistic == "count":
        return Column(values, "long")
    wide = statistic == "sum" or column.storage in ("long", "double")
    return Column(values) if wide else Column(stored_as(values, "float"), "float")


@command("collapse", "data", "if in", "by() cw", "fast")
def collapse(call: Call, session: Session) -> None:
    requests = _requests(session, call.text)
    by = varlist.expand(session.data, call.options.text("by") or "")
    session.require_known(*by)
    if clash := set(by) & set(requests):
        raise StataError(f"{clash.pop()} may not be both collapsed and in by().")
    rows, data = selected_rows(session, call), session.data.copy()
    for _, name in requests.values() if call.options.flag("cw") else ():
        rows &= ~data.columns[name].absent
    if not rows.any():
        raise StataError("there are no observations to use.", 2000)
    data.select(np.flatnonzero(rows))
    groups = data.group_codes(by)
    first = np.unique(groups, return_index=True)[1]
    columns = {name: data.columns[name].take(first) for name in by}
    columns |= {
        target: _collapsed(data, *request, groups, len(first))
        for target, request in requests.items()
    }
    _become(session.data, columns, len(first), by)


@command("contract", "data", "if in", "Freq() NOMISS")
def contract(call: Call, session: Session) -> None:
    data, names = session.data, known_variables(session, call.text)
    rows = selected_rows(session, call)
    for name in names if call.options.flag("nomiss") else ():
        rows &= ~data.columns[name].absent
    _, first, counts = np.unique(
        data.group_codes(names)[rows], return_index=True, return_counts=True
    )
    columns = {name: data.columns[name].take(np.flatnonzero(rows)[first]) for name in names}
    columns[varlist.check_name(call.options.text("freq") or "_freq")] = exact_column(counts * 1.0)
    _become(data, columns, len(first), names)
