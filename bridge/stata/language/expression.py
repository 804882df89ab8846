"""Parse an expression into a tree. Nothing here, or anywhere, uses Python's eval."""

import re
from dataclasses import dataclass
from functools import lru_cache

from bridge.data import missing
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.language.scanning import NAME, NUMBER, string_end, unquote


@dataclass(frozen=True)
class Constant:
    value: float | str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Coefficient:
    """`_b[x]`, `_se[x]` or `[equation]x`."""

    term: str
    std_error: bool = False


@dataclass(frozen=True)
class Indicator:
    """`2.f#c.x`: a column of the design, or in `lincom` and `test` its coefficient."""

    term: str


@dataclass(frozen=True)
class Stored:
    """`r(name)`, `e(name)` or `c(name)`."""

    kind: str
    name: str


@dataclass(frozen=True)
class Subscript:
    target: "Name | Stored"
    indices: tuple["Node", ...]


@dataclass(frozen=True)
class Apply:
    """An operator or a function. Unary minus is "neg"."""

    function: str
    arguments: tuple["Node", ...]


Node = Constant | Name | Coefficient | Indicator | Stored | Subscript | Apply

# Binding strength, as in Stata's manual: ! then ^ then negation, / * - +, comparisons, & and |.
_BINARY = {
    "|": 1, "&": 2, "==": 3, "!=": 3, ">": 3, "<": 3, ">=": 3, "<=": 3, "+": 4, "-": 4,
    "*": 5, "/": 5, "^": 7,
}  # fmt: skip
# The manual ranks the comparisons too. Where that is not the order as written, we do not choose.
_COMPARISON_ORDER = {"!=": 1, ">": 2, "<": 2, "<=": 2, ">=": 2, "==": 3}
_NEGATION, _NOT = 6, 8
_OPERATOR = re.compile(r"\s*(==|!=|~=|>=|<=|[-+*/^&|<>])")
_WHOLE_NUMBER = re.compile(r" *[0-9]{1,15}(?![\w.])")
_PART = rf"(?:(?:c|i?\d+[bno]*)\.)?{NAME}"
_FACTOR_TERM = re.compile(
    rf"(?![\d.]+[eE][+-]?\d)(?:c|i?\d+[bno]*)\.{NAME}(?:#{_PART})*|{NAME}(?:#{_PART})+"
)
_RAW_ARGUMENT = frozenset({"td", "d", "tc", "tm", "scalar"})


class Parser:
    """Reads one expression from `at`, and stops at whatever cannot continue it."""

    def __init__(self, text: str, at: int = 0) -> None:
        self.text, self.at = text, at
        self._depth = 0

    def expression(self, weakest: int = 1) -> Node:
        entered_at = self._depth
        left = self._prefixed()
        previous = ""
        while found := _OPERATOR.match(self.text, self.at):
            operator = found[1].replace("~", "!")
            if _BINARY[operator] < weakest:
                break
            if _COMPARISON_ORDER.get(operator, 9) < _COMPARISON_ORDER.get(previous, 0):
                raise ScriptError(
                    f"it is unclear whether {previous} or {operator} is meant to come first.",
                    hint="Add parentheses.",
                )
            self.at, previous = found.end(), operator
            self._deepen()
            left = Apply(operator, (left, self.expression(_BINARY[operator] + 1)))
        self._depth = entered_at
        return left

    def _deepen(self) -> None:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise StataError("the expression is too long or nested too deep.", 130)

    def _take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        while self.text[self.at : self.at + 1].isspace():
            self.at += 1
        if found := re.compile(pattern).match(self.text, self.at):
            self.at = found.end()
        return found

    def _expect(self, pattern: str, what: str) -> re.Match[str]:
        if found := self._take(pattern):
            return found
        raise self.unexpected(what)

    def unexpected(self, what: str) -> StataError:
        rest = self.text[self.at :].strip()
        hint = "Use == to compare." if re.match(r"=(?!=)", rest) else None
        seen = f"found {rest[:30]}" if rest else "it ends"
        return StataError(f"in the expression, {what} is expected where {seen}.", hint=hint)

    def _prefixed(self) -> Node:
        self._deepen()
        if whole := _WHOLE_NUMBER.match(self.text, self.at):  # the common case in loops
            self.at = whole.end()
            return Constant(float(whole[0]))
        if self._take("-"):
            return Apply("neg", (self.expression(_NEGATION + 1),))
        if self._take(r"\+"):
            return self.expression(_NEGATION + 1)
        if self._take("[!~]"):
            return Apply("!", (self.expression(_NOT),))
        return self._primary()

    def _primary(self) -> Node:
        if self._take(r"\("):
            inner = self.expression()
            self._expect(r"\)", ")")
            return inner
        if found := self._take('`?"'):
            self.at = string_end(self.text, found.start())
            return Constant(unquote(self.text[found.start() : self.at]))
        if found := self._take(r"(?:\[(\w+)\])?_(b|se|coef)\s*\[((?:[^\[\]]|\[[^\[\]]*\])*)\]"):
            equation = f"{found[1]}:" if found[1] else ""
            return Coefficient(equation + found[3].strip(), found[2] == "se")
        if found := self._take(rf"\[(\w+)\]({_PART}(?:#{_PART})*)"):
            return Coefficient(f"{found[1]}:{found[2]}")
        if found := self._take(_FACTOR_TERM):
            return Indicator(found[0])
        if found := self._take(NUMBER):
            value = float(found[0])
            return Constant(value if value < 2.0**1023 else missing.named("."))
        if found := self._take(r"\.[a-z]?(?!\w)"):
            return Constant(missing.named(found[0]))
        if found := self._take(rf"(?i:[LFDS]\d*)+\.{NAME}"):
            raise ScriptError(
                f"the time-series operator in {found[0]} is not supported.",
                hint="Use by and a subscript, such as x[_n-1].",
            )
        name = self._expect(NAME, "a value")[0]
        target: Name | Stored = Name(name)
        if self.text.startswith("(", self.at):
            self.at += 1
            if name in _RAW_ARGUMENT:
                return Apply(name, (Constant(self._expect(r"([^()]*)\)", ")")[1].strip()),))
            if name not in ("r", "e", "c"):
                return Apply(name, self._arguments(r"\)", ")"))
            target = Stored(name, self._expect(r"(\w+)\s*\)", "a name and )")[1])
        if self.text.startswith("[", self.at):
            self.at += 1
            return Subscript(target, self._arguments(r"\]", "]"))
        return target

    def _arguments(self, closer: str, shown: str) -> tuple[Node, ...]:
        if self._take(closer):
            return ()
        arguments = [self.expression()]
        while self._take(","):
            arguments.append(self.expression())
        self._expect(closer, shown)
        return tuple(arguments)


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    parser = Parser(text)
    node = parser.expression()
    if text[parser.at :].strip():
        raise parser.unexpected("an operator")
    return node
