"""SMCL, Stata's markup, as the plain text that it draws."""

import re
from collections.abc import Iterator

from bridge.stata.language.source import Line

_WIDTH, _WIDEST, _DEEPEST = 79, 1000, 20
_CHARACTERS = {
    "|": "|", "LT": "|", "RT": "|", "-": "-", "TT": "-", "BT": "-", "+": "+", "TLC": "+",
    "TRC": "+", "BLC": "+", "BRC": "+", "-(": "{", ")-": "}", "S|": "$", "'g": "`",
}  # fmt: skip
_DIRECTIVE = re.compile(
    r'\s*([^\s:]*)\s*((?:"[^"]*"|[^:"])*)(?::(.*))?', re.DOTALL
)  # name, arguments, text
_BRACE = re.compile(r"[{}]")


def is_smcl(text: str) -> bool:
    return re.search(r"\A\s*\{smcl\}|^\{com\}\. ", text, re.MULTILINE) is not None


def render(lines: list[Line]) -> Iterator[Line]:
    """Each line keeps its number. One that ends in `{...}` runs on into the next."""
    held: Line | None = None
    for line in lines:
        text = _draw(line.text.removesuffix("{...}"), held.text if held else "", 0)
        held = Line(held.number if held and held.text else line.number, text)
        if not line.text.endswith("{...}"):
            yield held
            held = None
    if held:
        yield held


def _draw(source: str, drawn: str, nesting: int) -> str:
    at = start = depth = 0
    for brace in _BRACE.finditer(source if nesting < _DEEPEST else ""):
        if brace[0] == "{":
            start = start if depth else brace.start()
            depth += 1
        elif depth and not (depth := depth - 1):
            drawn += source[at:start]
            drawn += _directive(source[start + 1 : brace.start()], len(drawn), nesting)
            at = brace.end()
    return drawn + source[at:]


def _directive(body: str, column: int, nesting: int) -> str:
    if not (found := _DIRECTIVE.fullmatch(body)):
        return ""
    name, argument = found[1], found[2].strip()
    text = _draw(found[3] or "", "", nesting + 1)
    size = min(int(argument), _WIDEST) if re.fullmatch(r"[0-9]{1,9}", argument) else None
    room = max(_WIDTH - column, 0) if size is None else size
    match name:
        case "c" | "char":
            return chr(size) if size and size > 31 else _CHARACTERS.get(argument, "?")
        case "hline" | ".-":
            return "-" * room
        case "space":
            return " " * (size or 0)
        case "col":
            return " " * ((size or 0) - 1 - column)
        case "dup":
            return (text * (size or 0))[:_WIDEST]
        case "ralign" | "right":
            return text.rjust(room)
        case "lalign":
            return text.ljust(room)
        case "center" | "centre" | "rcenter" | "rcentre":
            return text.center(room)
        case "p2col":
            return f"{text} "
        case "help" | "helpb" | "search" | "stata" | "browse" | "view" if found[3] is None:
            return argument
    return "" if name.startswith("*") else text  # a style, a link or a paragraph's margins
