"""Declaring and describing variables. These act at once, ahead of waiting transformations."""

from dataclasses import replace

from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists
from bridge.spss.commands.recode import value_range
from bridge.spss.formats import LONGEST_STRING, Format
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens


def _more(tokens: Tokens) -> bool:
    tokens.accept("/")
    return bool(tokens)


@command("NUMERIC, STRING", "setting")
def declare(tokens: Tokens, session: Session) -> None:
    while _more(tokens):
        names, width = lists.new_names(tokens), 0
        if tokens.name == "STRING":
            form = Format.read(tokens.parentheses())
            if form.kind != "A" or not 0 < (width := form.width) <= LONGEST_STRING:
                raise ScriptError("STRING needs a format such as (A8).")
        elif (shown := tokens.group()) is not None:
            shown.rest()
        dictionary.check_names(names, session.names)
        for name in names:
            dictionary.create(session, name, width)


@command("MISSING VALUES", "setting")
def missing_values(tokens: Tokens, session: Session) -> None:
    columns = session.data.columns
    while _more(tokens):
        names = lists.variables(tokens, session.names)
        inside, ranges = tokens.parentheses(), []
        while inside:
            ranges.append(value_range(inside, dictionary.one_kind(session, names)))
        if sum(1 if low == high else 2 for low, high in ranges) > 3:
            raise ScriptError("a variable may have three missing values, or a range and one value.")
        for name in names:
            columns[name] = replace(columns[name], missing_ranges=tuple(ranges))


@command("VARIABLE LABELS", "setting")
def variable_labels(tokens: Tokens, session: Session) -> None:
    columns = session.data.columns
    while _more(tokens):
        names, label = lists.variables(tokens, session.names), tokens.string()
        for name in names:
            columns[name] = replace(columns[name], label=label)


@command("VALUE LABELS, ADD VALUE LABELS", "setting")
def value_labels(tokens: Tokens, session: Session) -> None:
    data = session.data
    while _more(tokens):
        names, given = lists.variables(tokens, session.names), {}
        is_text = dictionary.one_kind(session, names)
        while tokens.at_value():
            value = tokens.value()
            if isinstance(value, str) and not is_text:
                value = Format().number(value)
            given[value] = tokens.string()
            tokens.accept(",")
        for name in names:
            old = data.value_labels.get(data.columns[name].value_labels, {})
            key = f"set {len(data.value_labels)}"  # a new one: variables may share the old
            data.value_labels[key] = old | given if tokens.name.startswith("ADD") else given
            data.columns[name] = replace(data.columns[name], value_labels=key)


def _settle(tokens: Tokens, session: Session) -> None:
    """Waiting transformations know their variables by name, so they run first."""
    if session.permanent is not None:
        raise ScriptError(f"{tokens.name} is not supported after TEMPORARY.")
    session.execute()


@command("RENAME VARIABLES", "pass")
def rename_variables(tokens: Tokens, session: Session) -> None:
    _settle(tokens, session)
    dictionary.rename(session.data, dictionary.renames(tokens, session.data))


@command("DELETE VARIABLES", "pass")
def delete_variables(tokens: Tokens, session: Session) -> None:
    _settle(tokens, session)
    dropped = lists.variables(tokens, session.names)
    dictionary.keep(session.data, [name for name in session.names if name not in dropped])
