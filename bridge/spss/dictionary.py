"""Adding, renaming and dropping variables."""

from collections.abc import Iterable

import numpy as np

from bridge.data.dataset import Column, Dataset
from bridge.spec.errors import ScriptError
from bridge.spss import lists
from bridge.spss.cases import SEPARATOR
from bridge.spss.session import Session
from bridge.spss.syntax import RESERVED, Tokens

SETTINGS = ("filter", "weight", "split")


def check_names(new: Iterable[str], taken: Iterable[str] = ()) -> None:
    seen = {name.lower() for name in taken}
    for name in new:
        if name.upper() in RESERVED or name.startswith("$") or len(name.encode()) > 64:
            raise ScriptError(f"{name[:70]} cannot be the name of a variable.")
        if name.lower() in seen:
            raise ScriptError(f"there is already a variable {name}.")
        seen.add(name.lower())
    if len(seen) > lists.MOST_VARIABLES:
        raise ScriptError(f"there are more than {lists.MOST_VARIABLES:,} variables, the limit.")


def require_data(session: Session) -> None:
    if not session.data.columns:
        raise ScriptError("no data are loaded.", hint="Use GET FILE, DATA LIST or --data.")


def create(session: Session, name: str, width: int = 0) -> str:
    """A new variable, all missing; a string if it has a width."""
    require_data(session)
    check_names([name], session.names)
    count = len(session.data)
    blank = Column(np.full(count, "", object), "str", width=width)
    session.data.columns[name] = blank if width else Column(np.full(count, np.nan))
    session.program.created.add(name)
    return name


def target(session: Session, typed: str, is_text: bool) -> str:
    """The variable that a transformation sets. A numeric one is created if need be."""
    name = lists.lookup(typed, session.data.columns)
    if name is None and is_text:
        raise ScriptError(
            f"{typed} is given a string, and has not been declared.",
            hint=f"Put STRING {typed} (A20). before it.",
        )
    if name is not None and session.is_string(name) != is_text:
        kinds = ("numeric", "a string") if is_text else ("a string variable", "a number")
        raise ScriptError("{} is {}, and is given {}.".format(name, *kinds))
    return name or create(session, typed)


def renames(tokens: Tokens, data: Dataset) -> dict[str, str]:
    """`(a b = c d) (e = f)`, with or without the parentheses."""
    pairs: dict[str, str] = {}
    while tokens:
        inside = tokens.group()
        part = tokens if inside is None else inside
        old = lists.variables(part, data.columns)
        part.expect("=")
        single = inside is None and len(old) == 1
        new = [part.word()] if single else lists.new_names(part)
        if len(old) != len(new):
            raise ScriptError(f"{len(old)} variables are given {len(new)} new names.")
        pairs.update(zip(old, new, strict=True))
    return pairs


def rename(data: Dataset, pairs: dict[str, str]) -> None:
    check_names(pairs.values(), (name for name in data.columns if name not in pairs))
    data.columns = {pairs.get(name, name): column for name, column in data.columns.items()}
    for key in data.traits.keys() & SETTINGS:
        names = data.traits[key].split(SEPARATOR)
        data.traits[key] = SEPARATOR.join(pairs.get(name, name) for name in names)


def keep(data: Dataset, names: Iterable[str]) -> None:
    data.columns = {str(name): data.columns[name] for name in names}
    if not data.columns:
        raise ScriptError("no variable would be left.")
    for key in data.traits.keys() & SETTINGS:
        for name in data.traits[key].split(SEPARATOR):
            if name not in data.columns:
                raise ScriptError(f"{name} cannot be dropped while it is the {key} variable.")


def choose(parts: Iterable[Tokens], data: Dataset) -> None:
    """Apply /KEEP, /DROP and /RENAME in turn."""
    for part in parts:
        if part.name == "/RENAME":
            rename(data, renames(part, data))
            continue
        names: list[str] = [*lists.variables(part, data.columns)]
        if part.name == "/DROP":
            names = [name for name in data.columns if name not in names]
        elif part.accept("ALL"):
            names += data.columns
        keep(data, names)


def one_kind(session: Session, names: Iterable[str]) -> bool:
    """Whether these are strings. They may not be a mixture."""
    kinds = {session.is_string(name) for name in names}
    if len(kinds) > 1:
        raise ScriptError("the list mixes string and numeric variables.")
    return kinds.pop()
