"""DO REPEAT: the same transformations for each of a list of variables or values."""

import re
from collections.abc import Iterator

from bridge.spec.errors import ScriptError
from bridge.spss import lists
from bridge.spss.source import Statement
from bridge.spss.syntax import Token, Tokens, tokenize

StandIns = dict[str, list[Token]]


def rounds(tokens: Tokens, names: lists.Names) -> list[StandIns]:
    given: dict[str, list[list[Token]]] = {}
    while not given or (tokens.accept("/") and tokens):
        name = tokens.word().lower()
        tokens.expect("=")
        given[name] = []
        while not given[name] or (tokens and not tokens.peek().is_("/")):
            given[name] += _items(tokens, names)
    if len({len(items) for items in given.values()}) > 1:
        raise ScriptError("the lists of DO REPEAT differ in length.")
    return [dict(zip(given, items, strict=True)) for items in zip(*given.values(), strict=True)]


def _items(tokens: Tokens, names: lists.Names) -> list[list[Token]]:
    if tokens.peek().kind == "text":
        item = tokens.next()
        tokens.accept(",")
        return [[item]]
    if tokens.at_value():
        first = tokens.number()
        last = tokens.number() if tokens.accept("TO") else first
        if not 0 <= last - first < lists.MOST_VARIABLES or (last - first) % 1:
            raise ScriptError(f"{first:g} TO {last:g} is not a usable range.")
        return [tokenize(repr(first + step)) for step in range(int(last - first) + 1)]
    return [[Token("word", name)] for name in lists.old_or_new(tokens, names)]


def body(stream: Iterator[Statement]) -> list[Statement]:
    found: list[Statement] = []
    for statement in stream:
        if re.fullmatch(r"END\s+REP\w*(\s+(NO)?PRI\w*)?", statement.text, re.IGNORECASE):
            return found
        found.append(statement)
    raise ScriptError("DO REPEAT has no END REPEAT.")


def substitute(tokens: list[Token], stand_ins: StandIns) -> list[Token]:
    return [
        part
        for token in tokens
        for part in (
            stand_ins.get(token.text.lower(), [token]) if token.kind == "word" else [token]
        )
    ]
