"""Transformations that compute and select."""

import numpy as np

from bridge.data.dataset import Mask
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists
from bridge.spss.expression import Expression, Parser
from bridge.spss.program import Branches, Cases
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens

DEEPEST = 64


def _assign(tokens: Tokens, session: Session, condition: Expression | None) -> None:
    typed = tokens.word()
    tokens.expect("=")
    # A new variable may appear in its own expression, as in LAG(total).
    is_new = lists.lookup(typed, session.data.columns) is None
    if is_new:
        dictionary.create(session, typed)
    expression = Parser(tokens, session.data).expression()
    if is_new and expression.is_text:
        session.data.drop(typed)
    name = dictionary.target(session, typed, expression.is_text)

    def action(cases: Cases, rows: Mask) -> None:
        if condition is not None:
            rows = rows & (condition.values(cases, rows) == 1)
        cases.set(name, rows, expression.values(cases, rows))

    session.program.add(session.place, action)


@command("COMPUTE", "transformation")
def compute(tokens: Tokens, session: Session) -> None:
    _assign(tokens, session, None)


@command("IF", "transformation")
def compute_if(tokens: Tokens, session: Session) -> None:
    _assign(tokens, session, Parser(tokens, session.data).condition())


@command("SELECT IF", "transformation")
def select_if(tokens: Tokens, session: Session) -> None:
    condition = Parser(tokens, session.data).condition()

    def action(cases: Cases, rows: Mask) -> None:
        cases.kept = cases.kept & np.where(rows, condition.values(cases, rows) == 1, True)

    session.program.add(session.place, action)


@command("DO IF", "transformation")
def do_if(tokens: Tokens, session: Session) -> None:
    if len(session.program.open_blocks) >= DEEPEST:
        raise ScriptError(f"DO IF is nested more than {DEEPEST} deep.")
    block = Branches(session.place, [(Parser(tokens, session.data).condition().values, [])])
    session.program.add(session.place, block)
    session.program.open_blocks.append(block)


@command("ELSE IF, ELSE, END IF", "transformation")
def branch(tokens: Tokens, session: Session) -> None:
    blocks = session.program.open_blocks
    if not blocks:
        raise ScriptError(f"{tokens.name} has no DO IF.")
    if tokens.name == "END IF":
        blocks.pop()
    elif blocks[-1].clauses[-1][0] is None:
        raise ScriptError(f"{tokens.name} cannot follow ELSE.")
    elif tokens.name == "ELSE":
        blocks[-1].clauses.append((None, []))
    else:
        blocks[-1].clauses.append((Parser(tokens, session.data).condition().values, []))


@command("LEAVE", "transformation")
def leave(tokens: Tokens, session: Session) -> None:
    for name in lists.variables(tokens, session.names):
        if name not in session.program.created:
            raise ScriptError(f"LEAVE applies only to new variables, and {name} is in the data.")
        session.program.left.add(name)
