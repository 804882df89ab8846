"""Cut syntax into commands. One ends at a full stop that ends a line, or at a blank line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bridge.spec.errors import ScriptError

Line = tuple[int, str]
_STRING_OR_COMMENT = re.compile(r"""('[^']*'|"[^"]*")|/\*.*?(?:\*/|$)""")
_COMMENT = re.compile(r"\s*(\*|COMM(E|EN|ENT)?(\s|\.?$))", re.IGNORECASE)
_BLOCK = re.compile(r"\s*BEG(?:IN?)?\s+(DAT|GPL|PRO)", re.IGNORECASE)


@dataclass
class Statement:
    line: int
    text: str
    is_comment: bool = False
    # The lines up to END DATA or the like; or those of a comment after its first.
    body: list[Line] = field(default_factory=list)


def _code(line: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or " ", line).strip()


def statements(text: str, file: str, *, batch: bool = False) -> Iterator[Statement]:
    """Under `batch` rules, which INCLUDE uses, anything in the first column starts a command."""
    lines = enumerate(text.split("\n"), 1)
    parts: list[Line] = []
    is_comment = False

    def finish() -> Iterator[Statement]:
        if parts and is_comment:
            yield Statement(*parts[0], True, parts[1:])
        elif joined := " ".join(part for _, part in parts if part).removesuffix(".").strip():
            yield Statement(parts[0][0], joined)
        parts.clear()

    for number, line in lines:
        if not line.strip() or (batch and not line[0].isspace()):
            yield from finish()
        if not parts:
            line = re.sub(r"^[-+]", " ", line)  # a mark that lets a command be indented
            if not (code := _code(line)):
                continue
            is_comment = _COMMENT.match(code) is not None
            if block := _BLOCK.match(code):
                statement = Statement(number, code.removesuffix("."))
                statement.body = _body(lines, block[1], statement, file)
                yield statement
                continue
        parts.append((number, line.strip() if is_comment else _code(line)))
        if parts[-1][1].endswith("."):
            yield from finish()
    yield from finish()


def _body(lines: Iterator[Line], kind: str, opening: Statement, file: str) -> list[Line]:
    body: list[Line] = []
    for number, line in lines:
        if re.match(rf"\s*END\s+{kind}\w*\s*\.?\s*$", line, re.IGNORECASE):
            return body
        body.append((number, line))
    error = ScriptError(f"{opening.text.upper()[:40]} has no END.")
    error.locate(file, opening.line)
    raise error
