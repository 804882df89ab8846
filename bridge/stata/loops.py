"""The headers of `foreach`, `forvalues` and `while`."""

import re
from collections.abc import Iterator

from bridge.data.formats import in_full
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.evaluate import scalar_number
from bridge.stata.language import varlist
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import numlist, words
from bridge.stata.macros import expand
from bridge.stata.session import Session, known


def passes(session: Session, kind: str, header: str, unexpanded: str) -> Iterator[None]:
    """Yield once for each pass, with the loop's macro set."""
    if kind == "while":
        yield from _while(session, header, unexpanded)
        return
    name, values = _foreach(session, header) if kind == "foreach" else _forvalues(header)
    for value in values:
        session.locals[name] = value
        yield
    session.locals.pop(name, None)


def _while(session: Session, condition: str, unexpanded: str) -> Iterator[None]:
    count = idle = 0
    before = ""
    while scalar_number(session, condition) != 0:
        state = repr(
            (session.locals, session.globals, session.scalars, session.returned, len(session.data))
        )
        count, idle, before = count + 1, idle + 1 if state == before else 0, state
        if count > limits.WHILE_PASSES or idle >= limits.IDLE_PASSES:
            passed = (
                f"{idle} passes that change nothing"
                if idle >= limits.IDLE_PASSES
                else f"{count - 1:,} passes"
            )
            raise ScriptError(
                f"the loop has made {passed}, the limit.", hint="Is it an endless loop?"
            )
        yield
        condition = expand(session, unexpanded).partition("while")[2]


def _foreach(session: Session, header: str) -> tuple[str, list[str]]:
    found = re.fullmatch(r"(\w+)\s+(?:in\b|of\s+(\w+))(.*)", header.strip())
    if found is None:
        raise StataError("foreach needs `name in list` or `name of kind list`.")
    name, kind, text = found[1], found[2], found[3].strip()
    match kind and choose(kind, "LOCal GLObal VARlist NEWlist NUMlist", "foreach"):
        case "local":
            return name, words(known(session.locals.get(text, "")))
        case "global":
            return name, words(known(session.globals.get(text, "")))
        case "varlist":
            return name, varlist.expand(session.data, text)
        case "newlist":
            return name, [varlist.new_variable(session.data, word) for word in text.split()]
        case "numlist":
            return name, [in_full(value) for value in numlist(text)]
    return name, words(text)


def _forvalues(header: str) -> tuple[str, list[str]]:
    found = re.fullmatch(r"(\w+)\s*=\s*(.*(?:[/(:]|to).*)", header.strip())
    if found is None:
        raise StataError("forvalues needs a range, as in i = 1/10 or i = 0(5)20.")
    # Unlike a numlist, a range never runs backwards: 1/0 has no passes.
    values = numlist(found[2].replace("/", "(1)"), limits.COMMANDS)
    return found[1], [in_full(value) for value in values]
