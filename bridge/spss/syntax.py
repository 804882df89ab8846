"""A command's tokens, subcommands and keywords. Whatever a command leaves unread is refused."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NoReturn

from bridge.spec.errors import ScriptError, suggest

RESERVED = frozenset(
    ["ALL", "AND", "BY", "EQ", "GE", "GT", "LE", "LT", "NE", "NOT", "OR", "TO", "WITH"]
)
_TOKEN = re.compile(
    r"""\s*(?:(?P<text>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>(?:[^\W\d]|[@\#$])[\w.@\#$]*)
    |(?P<mark>\*\*|<=|>=|<>|~=|¬=|\S))""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    kind: Literal["word", "number", "text", "mark"]
    text: str  # as typed, but a string has lost its quotes

    def __str__(self) -> str:
        return f"'{self.text}'" if self.kind == "text" else self.text

    def is_(self, *spellings: str) -> bool:
        """Whether it is one of these marks or whole words, in any letter case."""
        return self.kind != "text" and self.text.upper() in spellings


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text.rstrip()):
        if quoted := match["text"]:
            value = quoted[1:-1].replace(quoted[0] * 2, quoted[0])
            if len(tokens) > 1 and tokens[-1].is_("+") and tokens[-2].kind == "text":
                value = tokens[-2].text + value
                del tokens[-2:]
            tokens.append(Token("text", value))
        elif match["mark"] in ("'", '"'):
            raise ScriptError("a string has no closing quote.")
        elif match["number"] and math.isinf(float(match["number"])):
            raise ScriptError(f"the number {match['number'][:40]} is too large.")
        else:
            tokens.append(Token(match.lastgroup, match[0].lstrip()))  # type: ignore[arg-type]
    return tokens


def expand(typed: str, names: Iterable[str]) -> str | None:
    """The keyword that was typed, in full or cut to three letters or more."""
    typed = typed.upper()
    found = [name for name in dict.fromkeys(names) if name.startswith(typed)]
    if typed in found:
        return typed
    if len(typed) < 3 or not found:
        return None
    shortest = min(found, key=len)
    if not all(name.startswith(shortest) for name in found):
        raise ScriptError(f"{typed} could be {' or '.join(found)}.")
    return shortest


class Tokens:
    """A cursor. It is true while tokens remain. Lists of names are separated by spaces."""

    def __init__(
        self, tokens: Sequence[Token], name: str, parts: "list[Tokens | Keywords] | None" = None
    ) -> None:
        self.name = name  # the subcommand or keyword that these tokens belong to
        self._tokens = tokens
        self._at = 0
        self._parts = [] if parts is None else parts  # all that must have been read in the end
        self._parts.append(self)

    def __bool__(self) -> bool:
        return self._at < len(self._tokens)

    def peek(self, ahead: int = 0) -> Token:
        """Past the end it is an empty mark."""
        at = self._at + ahead
        return self._tokens[at] if at < len(self._tokens) else Token("mark", "")

    def next(self) -> Token:
        if not self:
            self.fail("more")
        self._at += 1
        return self._tokens[self._at - 1]

    def rest(self) -> list[Token]:
        """Take all that is left. This is also how to accept something that has no effect."""
        rest, self._at = self._tokens[self._at :], len(self._tokens)
        return list(rest)

    def fail(self, wanted: str) -> NoReturn:
        found = f", not {self.peek()}" if self else " at the end"
        raise ScriptError(f"{self.name}: expected {wanted}{found}.")

    def accept(self, *spellings: str) -> bool:
        """Take the next token if it is one of these marks or whole words."""
        found = bool(self) and self.peek().is_(*spellings)
        self._at += found
        return found

    def expect(self, spelling: str) -> None:
        if not self.accept(spelling):
            self.fail(spelling)

    def keyword(self, names: str) -> str | None:
        """Take the next token if it abbreviates one of the names, and give that in full."""
        token = self.peek()
        found = expand(token.text, names.split()) if token.kind == "word" else None
        self._at += found is not None
        return found

    def choice(self, names: str) -> str:
        """As `keyword`, but anything else is refused by name."""
        found = self.keyword(names)
        if found is None and self:
            raise ScriptError(
                f"{self.peek()} is not allowed in {self.name}, or not supported.",
                hint=f"The choices are {', '.join(names.split())}.",
            )
        return found or self.fail(" or ".join(names.split()))

    def word(self) -> str:
        return self.next().text if self.peek().kind == "word" else self.fail("a name")

    def string(self) -> str:
        return self.next().text if self.peek().kind == "text" else self.fail("a quoted string")

    def at_value(self) -> bool:
        return self.peek(self.peek().is_("-", "+")).kind == "number" or self.peek().kind == "text"

    def number(self) -> float:
        """A signed number. A comma after it is passed over."""
        sign = -1 if self.peek().is_("-") else 1
        self.accept("-", "+")
        if self.peek().kind != "number":
            self.fail("a number")
        value = sign * float(self.next().text)
        self.accept(",")
        return value

    def integer(self) -> int:
        value = self.number()
        if not value.is_integer():
            raise ScriptError(f"{self.name}: expected a whole number, not {value:g}.")
        return int(value)

    def value(self) -> float | str:
        """A number, or a string without its trailing blanks."""
        if self.peek().kind != "text":
            return self.number()
        text = self.string().rstrip(" ")
        self.accept(",")
        return text

    def values(self) -> list[float | str]:
        values = []
        while self.at_value():
            values.append(self.value())
        return values

    def group(self, name: str | None = None) -> "Tokens | None":
        """What is inside the parentheses that come next, if they do. Test it with `is None`."""
        if not self.accept("("):
            return None
        inside = self.until(")", name=name)
        self.expect(")")
        return inside

    def parentheses(self, name: str | None = None) -> "Tokens":
        inside = self.group(name)
        return self.fail("(") if inside is None else inside

    def until(self, *spellings: str, name: str | None = None) -> "Tokens":
        """Take what comes before the first of these outside parentheses, or else all."""
        start, depth = self._at, 0
        while self and (depth or not self.peek().is_(*spellings)):
            token = self.next()
            depth += token.is_("(") - token.is_(")")
        return Tokens(self._tokens[start : self._at], name or self.name, self._parts)

    def keywords(self, names: str, cosmetic: str = "") -> "Keywords":
        """Read the rest as `KEY`, `KEY(...)`, `KEY=value`, `KEY=value(...)` or `KEY=(...)`.

        Each of `names` that is given must be asked for. `cosmetic` ones have no effect.
        """
        given: dict[str, Tokens] = {}
        passed_over = set()
        while self:
            if self.accept(","):
                continue
            key = self.choice(f"{names} {cosmetic}")
            label, start = f"{self.name} {key}", self._at + 1
            if self.accept("=") and not self.peek().is_("("):
                self.accept("-", "+")
                self.next()
                if (inner := self.group()) is not None:
                    inner.rest()
                argument = Tokens(self._tokens[start : self._at], label, self._parts)
            else:
                inner = self.group(label)
                argument = Tokens([], label) if inner is None else inner
            if key not in names.split():
                argument.rest()
                passed_over.add(key)
            elif key in given and (argument or given[key]):
                raise ScriptError(f"{label} is given twice.")
            else:
                given[key] = argument
        keywords = Keywords(given, passed_over)
        self._parts.append(keywords)
        return keywords

    def refuse_unread(self) -> None:
        """Raise if anything is left in this cursor, or in any other of the same command."""
        for part in self._parts:
            if isinstance(part, Keywords):
                part.refuse_unread()
            elif part:
                left = " ".join(map(str, part.rest()[:8]))
                raise ScriptError(f"{left} is not allowed in {part.name}, or not supported.")


class Keywords:
    def __init__(self, given: dict[str, Tokens], passed_over: Iterable[str] = ()) -> None:
        self._given = given
        self.passed_over = set(passed_over)  # the cosmetic ones, which may be given many times
        self._asked: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Tokens | None:
        """The keyword's argument, which may be empty; None if it was not given."""
        self._asked.add(key)
        return self._given.get(key)

    def among(self, names: str) -> list[str]:
        """Those of the names that were given, in the order typed."""
        self._asked.update(names.split())
        return [key for key in self._given if key in names.split()]

    def number(self, key: str, default: float) -> float:
        argument = self.get(key)
        return argument.number() if argument else default

    def choice(self, key: str, names: str, default: str) -> str:
        argument = self.get(key)
        return argument.choice(names) if argument else default

    def refuse_unread(self) -> None:
        for key, argument in self._given.items():
            if key not in self._asked:
                raise ScriptError(f"{argument.name} is not supported here.")


class Call:
    """A command cut into subcommands, each a cursor named `/NAME` that starts after any `=`.

    What comes before the first slash belongs to the subcommand `first`, unless it starts with a
    subcommand's name that is followed by `=` or is not one of the `variables`.
    """

    def __init__(
        self,
        tokens: Tokens,
        subcommands: str,
        cosmetic: str = "",
        first: str = "",
        variables: Iterable[str] = (),
    ) -> None:
        self.name = tokens.name
        self.notes: list[str] = []  # for each step that the command makes
        self._tokens = tokens
        self._given: list[Tokens] = []
        self._asked: set[str] = set()
        names = f"{first} {subcommands} {cosmetic}".split()
        leading = tokens.peek().text.lower()
        is_variable = not tokens.peek(1).is_("=") and leading in map(str.lower, variables)
        unnamed = first and not tokens.peek().is_("/")
        unnamed = unnamed and (is_variable or not expand(leading, names))
        while tokens:
            if tokens.accept("/"):
                continue
            name = first if unnamed else self._subcommand(names)
            unnamed = False
            body = tokens.until("/", name=f"/{name}")
            if name in cosmetic.split():
                body.rest()
            else:
                self._given.append(body)

    def _subcommand(self, names: list[str]) -> str:
        name = self._tokens.keyword(" ".join(names))
        if name is None:
            typed = str(self._tokens.peek()).upper()
            raise ScriptError(
                f"/{typed} is not allowed with {self.name}, or not supported.",
                hint=suggest(typed, names),
            )
        self._tokens.accept("=")
        return name

    def __contains__(self, name: str) -> bool:
        return bool(self.all(name))

    def all(self, names: str) -> list[Tokens]:
        """Every subcommand with one of these names, in the order typed."""
        wanted = {f"/{name}" for name in names.split()}
        self._asked |= wanted
        return [body for body in self._given if body.name in wanted]

    def get(self, name: str) -> Tokens | None:
        """A subcommand that may be given once. Test it with `is None`: it may be empty."""
        found = self.all(name)
        if len(found) > 1:
            raise ScriptError(f"/{name} is given twice, which is not supported.")
        return found[0] if found else None

    def require(self, name: str) -> Tokens:
        body = self.get(name)
        if body is None:
            raise ScriptError(f"{self.name} needs /{name}.")
        return body

    def keywords(self, name: str, names: str, cosmetic: str = "") -> Keywords:
        """`Tokens.keywords` of all the subcommands of that name; empty if there is none."""
        joined = [token for body in self.all(name) for token in body.rest()]
        return Tokens(joined, f"/{name}", self._tokens._parts).keywords(names, cosmetic)

    def not_computed(self, *what: str) -> None:
        """Note statistics that were asked for and that we do not give."""
        if what:
            self.notes.append(f"Not computed: {', '.join(what)}.")

    def refuse_unread(self) -> None:
        for body in self._given:
            if body.name not in self._asked:
                raise ScriptError(f"{body.name} is not supported in this form of {self.name}.")
        self._tokens.refuse_unread()
