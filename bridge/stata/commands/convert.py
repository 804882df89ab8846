"""Commands that change how a variable is coded: between text and numbers, and by rules."""

import re
from dataclasses import replace

import numpy as np

from bridge.data import missing
from bridge.data.dataset import Column, Dataset, Mask, Storage
from bridge.data.formats import general
from bridge.spec.errors import ScriptError
from bridge.stata.commands.rows import known_variables
from bridge.stata.errors import StataError
from bridge.stata.evaluate import selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.functions import Value
from bridge.stata.language.scanning import number, numlist, partition, split, unquote, words
from bridge.stata.language.syntax import Call
from bridge.stata.language.text_functions import TEXT, real
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import exact_column, storage_named, stored_as, widened


def _targets(call: Call, data: Dataset, names: list[str], may_replace: bool) -> list[str]:
    """The new names of `generate()`, or with `replace` the old ones."""
    typed = call.options.text("generate")
    if may_replace and call.options.one_of("generate", "replace") == "replace":
        return names
    if typed is None:
        raise StataError(f"{call.name} needs generate(){' or replace' * may_replace}.")
    if not len(new := typed.split()) == len(set(new)) == len(names):
        raise StataError(f"generate() needs {len(names)} different new names.")
    return [varlist.new_variable(data, name) for name in new]


@command("ENcode", "data", "if in", "Generate() Label() NOExtend")
def encode(call: Call, session: Session) -> None:
    data = session.data
    (name,) = known_variables(session, varlist.variable(data, call.text))
    column = data.columns[name]
    if not column.is_text:
        raise StataError(f"{name} is not a string variable.", 107)
    if column.doubt:
        session.note(
            f"{name} looks numeric, and encode made its values categories: {column.doubt}."
        )
    (target,) = _targets(call, data, [name], False)
    label_name = call.options.text("label") or target
    labels = dict(data.value_labels.get(label_name, {}))
    codes = {text: code for code, text in sorted(labels.items(), reverse=True)}
    rows = selected_rows(session, call) & ~column.absent
    unseen = sorted(set(column.values[rows]) - codes.keys())
    if call.options.flag("noextend") and unseen:
        raise StataError(f'"{unseen[0]}" is not in the value label {label_name}.', 459)
    highest = max((code for code in labels if code < 2**31), default=0.0)
    for code, text in enumerate(unseen, int(highest) + 1):
        codes[text], labels[float(code)] = float(code), text
    values = np.where(rows, [codes.get(text, np.nan) for text in column.values], np.nan)
    data.value_labels[label_name] = labels
    data.set(target, Column(values, "long", column.label, label_name))


@command("DECode", "data", "if in", "Generate()")
def decode(call: Call, session: Session) -> None:
    data = session.data
    (name,) = known_variables(session, varlist.numeric_variable(data, call.text))
    if not (labels := data.labels_of(name)):
        raise StataError(f"{name} has no value labels.", 182)
    (target,) = _targets(call, data, [name], False)
    texts = np.array([labels.get(key, "") for key in data.columns[name].sort_key()], dtype=object)
    texts[~selected_rows(session, call)] = ""
    data.set(target, Column(texts, "str", data.columns[name].label))


@command("destring", "data", options="Generate() replace force Ignore() dpcomma float percent")
def destring(call: Call, session: Session) -> None:
    data, options = session.data, call.options
    names = known_variables(session, call.text or "_all")
    force, as_float, percent = options.flag("force"), options.flag("float"), options.flag("percent")
    if re.search(r",\s*(as|illegal)", options.text("ignore") or ""):
        raise ScriptError("the suboptions of ignore() are not supported.")
    ignored = "".join(words(options.text("ignore") or "")) + "%" * percent
    changes = dict.fromkeys(map(ord, ignored)) | (
        {ord(","): "."} if options.flag("dpcomma") else {}
    )
    for name, target in zip(names, _targets(call, data, names, True), strict=True):
        column = data.columns[name]
        if not column.is_text:
            continue
        cleaned = {text: text.translate(changes).strip() for text in set(column.values)}
        numbers = {text: real(clean) for text, clean in cleaned.items()}
        stray = {
            t
            for t, clean in cleaned.items()
            if np.isnan(numbers[t]) and clean not in ("", *missing.NAMES)
        }
        lost = [row for row, text in enumerate(column.values) if text in stray]
        if len(lost) and not force:
            session.note(f"destring left {name} as text: row {lost[0] + 1} is not a number.")
            continue
        if len(lost):
            session.note(f"destring, force made {len(lost)} values of {name} missing.")
        values = np.array([numbers[text] for text in column.values], dtype=float)
        if percent and any("%" in text for text in cleaned):
            values = values / 100
        converted = replace(exact_column(values), label=column.label)
        if as_float and converted.storage == "double":
            converted = replace(converted, values=stored_as(values, "float"), storage="float")
        data.set(target, converted)
        if target != name:
            data.move(target, name, after=True)


@command("tostring", "data", options="Generate() replace force format()")
def tostring(call: Call, session: Session) -> None:
    data = session.data
    names = known_variables(session, call.text)
    pattern = np.array(unquote(call.options.text("format") or "%12.0g"), dtype=object)
    force = call.options.flag("force")
    for name, target in zip(names, _targets(call, data, names, True), strict=True):
        column = data.columns[name]
        if column.is_text:
            continue
        texts = TEXT["string"].compute(column.values, pattern)
        if force or np.array_equal(TEXT["real"].compute(texts), column.values, equal_nan=True):
            data.set(target, Column(texts, "str", column.label))
        else:
            session.note(f"tostring left {name} numeric: text would lose some of its digits.")


def _code(word: str, values: Value) -> float:
    if word in ("min", "max"):
        return float((np.fmin if word == "min" else np.fmax).reduce(values, initial=np.nan))
    return missing.named(word) if word in missing.NAMES else number(word, "a recode rule")


def _matching(text: str, values: Value) -> Mask:
    """The rows that the left side of a rule covers."""
    if text in ("else", "*"):
        return np.ones(len(values), dtype=bool)
    if len(text) >= 3 and "missing".startswith(text):
        return np.isnan(values)
    if len(text) >= 4 and "nonmissing".startswith(text):
        return ~np.isnan(values)
    keys, rows = missing.ordered(values), np.zeros(len(values), dtype=bool)
    for item in re.sub(r"\s*/\s*|\s+thru\s+", "/", text).replace(",", " ").split():
        ends = [missing.ordered(_code(end, values)) for end in item.split("/", 1)]
        rows |= (keys >= ends[0]) & (keys <= ends[-1])
    return rows


def _rules(text: str) -> tuple[str, list[tuple[str, str, str | None]]]:
    """The variables, and each rule's two sides and label."""
    names, bracket, rest = text.partition("(")
    typed = [rule[1:-1] for rule in split(bracket + rest, r"(?<=\))\s*(?=\()")] if bracket else []
    if not bracket:  # recode x y 1=0 2 3=1
        plain = re.sub(r"\s*=\s*", "=", text)
        names, *others = re.split(r"\s(?=-?[\d.]|\S*[=/])", plain, maxsplit=1)
        typed = re.findall(r"[^=]+=\S+|.+", "".join(others))
    rules = []
    for rule in typed:
        left, right = partition(rule, "=")
        sides = words(right or "")
        if not left or len(sides) not in (1, 2):
            raise StataError(f"cannot read the recode rule ({rule}).")
        rules.append((left, sides[0], sides[1] if len(sides) > 1 else None))
    if not rules:
        raise StataError("recode needs rules, such as (1/3 = 1).")
    return names, rules


@command("recode", "data", "if in", "Generate() PREfix() Label() COPYrest")
def recode(call: Call, session: Session) -> None:
    data, options = session.data, call.options
    typed, rules = _rules(call.text)
    names = targets = [
        varlist.require_numeric(data, name) for name in known_variables(session, typed)
    ]
    if creates := options.one_of("generate", "prefix"):
        prefix = options.text("prefix")
        targets = (
            [varlist.new_variable(data, prefix + name) for name in names]
            if prefix
            else _targets(call, data, names, False)
        )
    elif any(label for *_, label in rules):
        raise StataError("labels in recode rules need generate() or prefix().")
    selected = selected_rows(session, call)
    for name, target in zip(names, targets, strict=True):
        old = data.columns[name]
        values, waiting = old.values.copy(), selected.copy()
        if creates and not options.flag("copyrest"):
            values[~selected] = np.nan
        for left, right, _ in rules:  # the first rule that fits a row wins
            rows = waiting & _matching(left, old.values)
            values[rows], waiting = _code(right, old.values), waiting & ~rows
        storage = widened(old.storage, values)
        column = Column(values) if creates else old
        labels = {
            float(missing.ordered(_code(code, old.values))): text for _, code, text in rules if text
        }
        if labels:
            column = replace(column, value_labels=options.text("label") or target)
            data.value_labels[column.value_labels] = labels
        data.set(target, replace(column, values=stored_as(values, storage), storage=storage))


def _mv_rules(call: Call) -> list[tuple[str, str | None]]:
    if not (typed := call.options.text("mv")):
        raise StataError("option mv() is required.")
    return [partition(rule, "=") for rule in typed.split("\\")]


def _numeric_columns(call: Call, session: Session) -> dict[str, Column]:
    """Text is passed over, as in Stata; but not quietly if it was meant to be numbers."""
    columns = {name: session.data.columns[name] for name in known_variables(session, call.text)}
    for name, column in columns.items():
        if column.doubt:
            session.note(f"{call.name} passed over {name}, which is text: {column.doubt}.")
    return {name: column for name, column in columns.items() if not column.is_text}


@command("mvdecode", "data", "if in", "mv()")
def mvdecode(call: Call, session: Session) -> None:
    rules, selected = _mv_rules(call), selected_rows(session, call)
    for name, old in _numeric_columns(call, session).items():
        values = old.values.copy()
        for numbers, kind in rules:
            if (kind or ".") not in missing.NAMES:
                raise StataError(f"in mv(), {kind} is not a missing value.")
            precision: Storage = "float" if old.storage == "float" else "double"
            codes = stored_as(np.array(numlist(numbers)), precision)
            values[selected & np.isin(values, codes)] = missing.named(kind or ".")
        session.data.set(name, replace(old, values=values))


@command("mvencode", "data", "if in", "mv() Override")
def mvencode(call: Call, session: Session) -> None:
    rules, selected = _mv_rules(call), selected_rows(session, call)
    override = call.options.flag("override")
    for name, old in _numeric_columns(call, session).items():
        values = old.values.copy()
        for left, right in rules:
            code = number(right or left, "mv()")
            rows = selected & np.isnan(values) & _matching(left if right else "else", old.values)
            if rows.any() and not override and (old.values[selected] == code).any():
                raise StataError(
                    f"{name} already holds {general(code)}.", 9, hint="Add the option override."
                )
            values[rows] = code
        storage = widened(old.storage, values)
        session.data.set(name, replace(old, values=stored_as(values, storage), storage=storage))


@command("recast", "data", options="force")
def recast(call: Call, session: Session) -> None:
    kind, _, names = call.text.partition(" ")
    if (storage := storage_named(kind)) is None:
        raise ScriptError(f"{kind} is not a storage type.")
    force = call.options.flag("force")
    for name in known_variables(session, names):
        old = session.data.columns[name]
        new = replace(old, values=stored_as(old.values, storage), storage=storage)
        if force or np.array_equal(new.sort_key(), old.sort_key()):
            session.data.set(name, new)
        else:
            session.note(f"recast left {name} as it was: some values would change.")


@command("clonevar", "data", "if in")
def clonevar(call: Call, session: Session) -> None:
    target, source = partition(call.text, "=")
    (name,) = known_variables(session, varlist.variable(session.data, source or ""))
    rows = np.where(selected_rows(session, call), np.arange(len(session.data)), -1)
    session.data.set(
        varlist.new_variable(session.data, target), session.data.columns[name].take(rows)
    )


@command("compress", "data")
def compress(call: Call, session: Session) -> None:
    for name in varlist.expand(session.data, call.text or "_all"):
        column = session.data.columns[name]
        if not column.is_text and not column.unavailable:
            smallest = widened("byte", column.values)
            if smallest in ("byte", "int") or (smallest, column.storage) == ("long", "double"):
                session.data.columns[name] = replace(column, storage=smallest)
