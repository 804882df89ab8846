"""Names, order, labels and formats of variables."""

import re
from dataclasses import replace

from bridge.data import missing
from bridge.data.dataset import Dataset
from bridge.data.formats import is_format
from bridge.spec.errors import ScriptError
from bridge.stata.commands.rows import known_variables
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.language import varlist
from bridge.stata.language.factors import base_setting
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import chunks, first_word, integer, split, unquote, words
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session


def _wildcard_parts(pattern: str, name: str) -> tuple[str, ...]:
    """What each * stands for."""
    longest, shortest = (
        re.fullmatch(re.escape(pattern).replace(r"\*", part), name) for part in ("(.*)", "(.*?)")
    )
    if longest is None or shortest is None:
        return ("",) * pattern.count("*")
    if longest.groups() != shortest.groups():
        raise ScriptError(f"{pattern} fits {name} in more than one way, which is not supported.")
    return longest.groups()


def _renamed(data: Dataset, old: str, new: str) -> dict[str, str]:
    names = varlist.expand(data, old)
    if "*" not in new and "=" not in new:
        if len(names) != 1:
            raise StataError(f"{old} is {len(names)} variables, and {new} is one name.")
        return {names[0]: new}
    if new.count("*") > old.count("*") or re.search(r"[?#.]", old + new):
        raise ScriptError(f"rename {old} {new} is not allowed, or not supported.")
    mapping = {}
    for name in names:
        parts = iter(_wildcard_parts(old, name))
        mapping[name] = "".join(
            {"=": name}.get(char) or (next(parts) if char == "*" else char) for char in new
        )
    return mapping


@command("REName", "data", options="Lower Upper Proper")
def rename(call: Call, session: Session) -> None:
    data = session.data
    if case := call.options.one_of("lower", "upper", "proper"):
        change = {"lower": str.lower, "upper": str.upper, "proper": str.capitalize}[case]
        mapping = {name: change(name) for name in varlist.expand(data, call.text)}
    else:
        sides = [side.strip("()").split() for side in chunks(call.text.replace(")(", ") ("))]
        if len(sides) != 2:
            raise StataError("rename needs an old name and a new one, or two lists in parentheses.")
        old, new = sides
        if len(new) == 1 and re.search("[*=]", new[0]):
            new = new * len(old)
        elif len(old) != len(new):
            old = varlist.expand(data, " ".join(old))
        if len(old) != len(new):
            raise StataError("the two lists of names differ in length.")
        mapping = {
            key: value
            for pair in zip(old, new, strict=True)
            for key, value in _renamed(data, *pair).items()
        }
    names = [
        varlist.check_name(mapping[name]) if name in mapping else name for name in data.columns
    ]
    if len(set(names)) < len(names):
        raise StataError(
            f"variable {next(name for name in names if names.count(name) > 1)} is already defined.",
            110,
        )
    data.columns = dict(zip(names, data.columns.values(), strict=True))
    data.sorted_by = tuple(mapping.get(name, name) for name in data.sorted_by)
    data.traits = {
        f"base {mapping.get(key[5:], key[5:])}" if key.startswith("base ") else key: value
        for key, value in data.traits.items()
    }


@command("order", "data", options="first last Before() After() ALPHAbetic")
def order(call: Call, session: Session) -> None:
    data = session.data
    moved = list(dict.fromkeys(varlist.expand(data, call.text)))
    if call.options.flag("alphabetic"):
        moved.sort()
    rest = [name for name in data.columns if name not in moved]
    where = call.options.one_of("first", "last", "before", "after")
    at = len(rest) if where == "last" else 0
    if where in ("before", "after"):
        if (anchor := varlist.variable(data, call.options.text(where) or "")) in moved:
            raise StataError(f"{anchor} may not be both moved and in {where}().")
        at = rest.index(anchor) + (where == "after")
    data.columns = {name: data.columns[name] for name in (*rest[:at], *moved, *rest[at:])}


def _define(call: Call, data: Dataset, text: str) -> None:
    name, *pairs = words(text) or [""]
    mode = call.options.one_of("modify", "replace") or ("add" if call.options.flag("add") else None)
    call.options.flag("add")
    if len(pairs) % 2:
        raise StataError("label define needs pairs of a value and its text.")
    if varlist.check_name(name) in data.value_labels and mode is None:
        raise StataError(f"label {name} is already defined.", 110)
    labels = {} if mode == "replace" else dict(data.value_labels.get(name, {}))
    for typed, label in zip(pairs[::2], pairs[1::2], strict=True):
        code = (
            missing.named(typed)
            if typed in missing.NAMES
            else integer(typed, "a labelled value", -(2**31), 2**31)
        )
        if (key := float(missing.ordered(code))) in labels and mode == "add":
            raise StataError(f"label {name} already has text for {typed}.", 180)
        labels[key] = label
    data.value_labels[name] = {code: label for code, label in labels.items() if label}


@command("LAbel VARiable", "language", "raw")
def label_variable(call: Call, session: Session) -> None:
    """The label needs no quotes, and may hold words such as `in`."""
    typed, text = re.findall(r'([^\s"`]*)(.*)', call.text)[0]
    name = varlist.variable(session.data, typed)
    session.data.columns[name] = replace(session.data.columns[name], label=unquote(text))


@command("LAbel", "language", options="Add modify replace", cosmetic="nofix")
def label(call: Call, session: Session) -> None:
    data = session.data
    word, rest = first_word(call.text)
    match choose(word, "DEfine VALues drop copy DAta List dir save", "label"):
        case "define":
            _define(call, data, rest)
        case "values":
            *names, set_name = rest.split() if len(rest.split()) > 1 else (rest, ".")
            for name in varlist.expand(data, " ".join(names)):
                column = data.columns[varlist.require_numeric(data, name)]
                data.columns[name] = replace(column, value_labels=set_name.strip("."))
        case "drop":
            for name in list(data.value_labels) if rest == "_all" else rest.split():
                if data.value_labels.pop(name, None) is None:
                    raise StataError(f"value label {name} not found.", 111)
        case "copy":
            source, target = first_word(rest)
            if source not in data.value_labels:
                raise StataError(f"value label {source} not found.", 111)
            call.options.flag("replace")
            data.value_labels[varlist.check_name(target)] = data.value_labels[source]
        case _:
            call.options.flag("replace")
            if word != "data":
                session.returned = Unavailable(f"label on line {session.place.line} was skipped")
            session.analyst.skip(session.place)


@command("FORMat", "language", "raw")
def set_format(call: Call, session: Session) -> None:
    typed = split(call.text, r"\s+")
    formats = [word for word in typed if word.startswith("%")]
    if len(formats) != 1 or not is_format(formats[0].replace(",", ".")):
        return session.analyst.skip(session.place)
    for name in varlist.expand(
        session.data, " ".join(word for word in typed if word not in formats)
    ):
        session.data.columns[name] = replace(session.data.columns[name], format=formats[0])
    return None


@command("fvset Base", "language")
def set_base(call: Call, session: Session) -> None:
    base, names = first_word(call.text)
    for name in varlist.expand(session.data, names):
        session.data.traits.pop(f"base {name}", None)
        if base != "default":
            base_setting(base)
            session.data.traits[f"base {name}"] = base


@command("xtset, tsset", "data")
def declare_panel(call: Call, session: Session) -> None:
    """No command here uses the declaration, but the sorting that comes with it matters."""
    if not call.text:
        return
    data, names = session.data, known_variables(session, call.text)
    if len(names) == 2:
        dated = ~data.columns[names[1]].absent
        if len(set(data.group_codes(names)[dated])) < dated.sum():
            raise StataError(f"{names[1]} has repeated values within {names[0]}.", 451)
    data.sort(names)
