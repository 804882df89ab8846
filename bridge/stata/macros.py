"""Macro expansion."""

import itertools
import re

from bridge.data.formats import in_full
from bridge.spec.errors import ScriptError
from bridge.spec.result import Table
from bridge.stata import limits
from bridge.stata.evaluate import scalar, scalar_number, stored_value
from bridge.stata.macro_functions import extended_function
from bridge.stata.session import Session, known

_MARK = re.compile(r"\\\\(?=[`$])|\\[`$]|`\"|`|'|\$\{|\}|\$[^\W\d]\w*")


def as_text(value: float | str) -> str:
    return value if isinstance(value, str) else in_full(value)


def expand(session: Session, text: str, depth: int = 0) -> str:
    """Replace macros from the inside out. What a macro holds is expanded in its turn."""
    if "`" not in text and "$" not in text:
        return text
    if depth > limits.MACRO_DEPTH:
        raise ScriptError(f"macros refer to each other more than {limits.MACRO_DEPTH} deep.")
    if depth:
        session.count_work()
    # Each open ` or ${ has a buffer of its own, which starts with that mark.
    buffers: list[list[str]] = [[""]]
    at = length = 0
    while mark := _MARK.search(text, at):
        buffers[-1].append(text[at : mark.start()])
        at, piece, opener = mark.end(), mark[0], buffers[-1][0]
        if piece in ("`", "${"):
            buffers.append([piece])
            continue
        if piece.startswith("\\"):
            piece = piece[1]
        elif piece == "'" and opener == "`" and not _closes_quote(buffers[-1]):
            piece = _local(session, "".join(buffers.pop()[1:]), depth)
        elif piece == "}" and opener == "${":
            piece = _global(session, "".join(buffers.pop()[1:]), depth)
        elif piece.startswith("$"):
            if text.startswith("`", at) and not text.startswith('`"', at):
                # In $name`i' the local completes the global's name.
                end = text.find("'", at) + 1 or at
                piece, at = piece + expand(session, text[at:end], depth + 1), end
            name = re.match(r"\w+", piece[1:])
            assert name is not None
            piece = _global(session, name[0], depth) + piece[1 + name.end() :]
        buffers[-1].append(piece)
        length += len(piece)
        if length > limits.TEXT_LENGTH:
            raise ScriptError(f"the macros expand to more than {limits.TEXT_LENGTH:,} characters.")
    return "".join(piece for buffer in buffers for piece in buffer) + text[at:]


def _closes_quote(buffer: list[str]) -> bool:
    inside = "".join(buffer[1:])
    return inside.endswith('"') and inside.count('`"') > inside.count("\"'")


def _global(session: Session, name: str, depth: int) -> str:
    return expand(session, known(session.globals.get(name.strip(), "")), depth + 1)


def _local(session: Session, inside: str, depth: int) -> str:
    inside = inside.strip()
    if inside.startswith("="):
        return as_text(scalar(session, inside[1:]))
    if inside.startswith(":"):
        return extended_function(session, inside[1:])
    if found := re.fullmatch(r"([rec])\((\w+)\)", inside):
        value = stored_value(session, found[1], found[2])
        return "matrix" if isinstance(value, Table) else as_text(value)
    if found := re.fullmatch(r"macval\((\w+)\)", inside):
        return known(session.locals.get(found[1], ""))
    if found := re.fullmatch(r"(\+\+|--)(\w+)|(\w+)(\+\+|--)", inside):
        name = found[2] or found[3]
        before = known(session.locals.get(name, ""))
        after = increment(session, name, found[1] or found[4])
        return after if found[1] else before
    if inside == "*":
        numbered = itertools.takewhile(session.locals.__contains__, map(str, itertools.count(1)))
        return " ".join(known(session.locals[name]) for name in numbered)
    if re.match(r"\w+[(\[]|\.\w", inside):  # characteristics, s() and classes: not plain names
        raise ScriptError(
            f"the macro `{inside[:40]}' is not supported.",
            hint=f"For the value of an expression, write `={inside[:40]}'.",
        )
    return expand(session, known(session.locals.get(inside, "")), depth + 1)


def increment(session: Session, name: str, operator: str) -> str:
    held = known(session.locals.get(name, "")) or "0"
    value = float(held) if re.fullmatch("[0-9]+", held) else scalar_number(session, held)
    session.locals[name] = text = as_text(value + (1 if operator == "++" else -1))
    return text
