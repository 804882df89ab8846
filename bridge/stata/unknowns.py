"""After a statement that needed an unknown value, mark all that it would have set as unknown."""

import re
from dataclasses import replace

import numpy as np

from bridge.data.dataset import Column
from bridge.spec.errors import ScriptError
from bridge.stata import by_prefix, catalogue
from bridge.stata.dispatch import find_command, listed, skip
from bridge.stata.errors import Unavailable
from bridge.stata.language import varlist
from bridge.stata.language.blocks import Statement
from bridge.stata.macros import expand
from bridge.stata.session import UNKNOWN_ROWS, Session

_PREFIXES = re.compile(
    r"\s*(?:(?:qui\w*|n|noi\w*|cap\w*|else)\b\s*:?\s*|(by|bys\w*)\s([^:]*):\s*)*"
)
_TARGET = re.compile(
    r"\s*(?:define\s+)?(?:(?:byte|int|long|float|double|str\w+)\s+)?+(\w+)(?![\w`$*])"
)
_ONLY_READ = ("display", "assert")


def give_up(session: Session, statement: Statement, reason: Unavailable) -> None:
    """The statement becomes an unchecked step, and the run goes on."""
    text = _name_expanded(session, statement.text)
    prefixes = _PREFIXES.match(text)
    assert prefixes is not None
    text = text[prefixes.end() :]
    if prefixes[1]:
        try:
            by_prefix.arrange(session, prefixes[1], prefixes[2])
        except (Unavailable, ScriptError):
            session.data.traits[UNKNOWN_ROWS] = str(reason)  # their order, at least
    if listed(text, catalogue.SKIPPED) and not text.startswith("collect"):
        return skip(session, text)
    session.analyst.decline(session.place, f"This was not run, because {reason}.")
    return _mark(session, text, Unavailable(str(reason)))


def _name_expanded(session: Session, text: str) -> str:
    """In local p`i' = `r(p)', the name can be known though the value is not."""
    name, equals, value = text.partition("=")
    if re.search(r"\+\+|--", name):
        return text  # expanding it again would count twice
    try:
        return expand(session, name) + equals + value
    except (Unavailable, ScriptError):
        return text


def _mark(session: Session, text: str, reason: Unavailable) -> None:
    command, rest = find_command(text)
    name = command.name if command else ""
    target = found[1] if (found := _TARGET.match(rest)) else None
    if name == "replace" and target:
        target = varlist.find_variable(session.data, target)
    if name in _ONLY_READ:
        return
    predicts_one = name == "predict" and found is not None and _ends_list(rest[found.end() :])
    stores = {
        "local": session.locals, "global": session.globals, "scalar": session.scalars,
        "matrix": session.matrices, "estimates store": session.stored,
    }  # fmt: skip
    if name in stores and target:
        stores[name][target] = reason  # type: ignore[index]
    elif target and (name in ("generate", "replace", "egen") or predicts_one):
        blank = Column(np.full(len(session.data), np.nan))
        column = session.data.columns.get(target, blank)
        session.data.set(target, replace(column, unavailable=str(reason)))
    elif name == "count":
        session.returned = reason
    elif listed(text, catalogue.OTHER_MODELS):
        session.returned = session.estimation = reason
    elif command and command.kind in ("model", "analysis") and not _creates(name, rest):
        session.returned = reason
        if command.kind == "model" or re.search(r",.*\bpost\b", rest):
            session.estimation = reason
    elif name == "estimates restore":
        session.estimation = reason
    else:
        # A data command may have changed any row; a block or a program, anything at all.
        session.data.traits[UNKNOWN_ROWS] = str(reason)
        session.returned = reason
        if command is None or command.kind == "language" or name.startswith("save"):
            session.lost_track = session.estimation = reason


def _creates(name: str, text: str) -> bool:
    return name in ("predict", "stcompet") or re.search(r",.*\bg\w*\(", text) is not None


def _ends_list(text: str) -> bool:
    return re.match(r"\s*($|,|if\b|in\b)", text) is not None
