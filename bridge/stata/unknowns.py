"""After a statement that needed an unknown value, mark all that it would have set as unknown."""

import re
from dataclasses import replace

import numpy as np

from bridge.data.dataset import Column
from bridge.stata import catalogue
from bridge.stata.dispatch import find_command, listed
from bridge.stata.errors import Unavailable
from bridge.stata.language.blocks import Statement
from bridge.stata.session import UNKNOWN_ROWS, Session

_PREFIXES = re.compile(r"\s*(?:(?:qui\w*|n|noi\w*|cap\w*|else)\b\s*:?\s*|bys?\w*\s[^:]*:\s*)*")
_TARGET = re.compile(
    r"\s*(?:define\s+)?(?:(?:byte|int|long|float|double|str\w+)\s+)?(\w+)(?![`$*])"
)


def give_up(session: Session, statement: Statement, reason: Unavailable) -> None:
    """The statement becomes an unchecked step, and the run goes on."""
    text = _PREFIXES.sub("", statement.text, 1)
    if listed(text, catalogue.SKIPPED):
        return session.analyst.skip(session.place)
    session.analyst.decline(session.place, f"This was not run, because {reason}.")
    return _mark(session, statement, Unavailable(str(reason)))


def _mark(session: Session, statement: Statement, reason: Unavailable) -> None:
    text = _PREFIXES.sub("", statement.text, 1)
    command, rest = find_command(text)
    name = command.name if command else ""
    target = found[1] if (found := _TARGET.match(rest)) else None
    if name == "display" or name == "assert" or listed(text, catalogue.SKIPPED):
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
    elif command and command.kind in ("model", "analysis") and name != "predict":
        session.returned = reason
        if command.kind == "model" or re.search(r",.*\bpost\b", rest):
            session.estimation = reason
    elif name == "estimates restore":
        session.estimation = reason
    else:
        # A data command may have changed any row; a block or a program, anything at all.
        session.data.traits[UNKNOWN_ROWS] = str(reason)
        session.returned = reason
        if command is None or command.kind == "language":
            session.lost_track = session.estimation = reason


def _ends_list(text: str) -> bool:
    return re.match(r"\s*($|,|if\b|in\b)", text) is not None
