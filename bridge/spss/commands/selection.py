"""Commands that order the cases, or set which of them a procedure sees."""

import numpy as np

from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists
from bridge.spss.cases import SEPARATOR
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens


@command("EXECUTE", "pass")
def execute(tokens: Tokens, session: Session) -> None:
    session.execute()


@command("TEMPORARY", "pass")
def temporary(tokens: Tokens, session: Session) -> None:
    if session.permanent is not None:
        raise ScriptError("TEMPORARY is already in force.")
    session.permanent = session.execute()


def _permanent(names: list[str]) -> str:
    for name in names:
        if name.startswith("#"):
            raise ScriptError(f"{name} is a scratch variable, which procedures do not see.")
    return SEPARATOR.join(names)


@command("FILTER, WEIGHT", "setting")
def filter_or_weight(tokens: Tokens, session: Session) -> None:
    if tokens.accept("OFF"):
        session.data.traits.pop(tokens.name.lower(), None)
        return
    tokens.accept("BY")
    name = lists.variable(tokens, session.names)
    if session.is_string(name):
        raise ScriptError(f"{tokens.name} needs a numeric variable, and {name} is a string.")
    session.data.traits[tokens.name.lower()] = _permanent([name])


@command("USE", "setting")
def use(tokens: Tokens, session: Session) -> None:
    tokens.choice("ALL")
    session.data.traits.pop("filter", None)


@command("SPLIT FILE", "setting")
def split_file(tokens: Tokens, session: Session) -> None:
    if tokens.accept("OFF"):
        session.data.traits.pop("split", None)
        return
    tokens.keyword("LAYERED SEPARATE")
    tokens.expect("BY")
    session.data.traits["split"] = _permanent([*lists.variables(tokens, session.names)])


@command("SORT CASES, SORT", "pass")
def sort_cases(tokens: Tokens, session: Session) -> None:
    """Stable, with system-missing values lowest."""
    if session.permanent is not None:
        raise ScriptError("SORT CASES cannot follow TEMPORARY without a procedure between.")
    dictionary.require_data(session)
    session.execute()
    tokens.accept("BY")
    keys: list[np.ndarray] = []
    for name, descending in lists.sort_keys(tokens, session.names).items():
        ranks = session.ranks(name)[1]
        keys.append(-ranks if descending else ranks)
    session.data.select(np.lexsort(keys[::-1]))
