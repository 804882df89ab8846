"""Group commands into the blocks that braces and `end` enclose."""

import re
from dataclasses import dataclass, field

from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.language.source import Line

_PROGRAM = re.compile(r"pr(?:o|og|ogr|ogra|ogram)?\s+(?!(?:drop|dir|list)\b)")
_RAW = re.compile(r"(?:(?:qui\w*|cap\w*)\s+)?(?:inp(?:ut?)?\s|(?:mata|python)\s*:?$)")


@dataclass
class Statement:
    file: str
    line: int
    text: str  # without its opening brace
    body: list["Statement"] | None = None
    raw: list[Line] = field(default_factory=list)  # the rows of an `input`


def parse_blocks(lines: list[Line], file: str) -> list[Statement]:
    def fail(cause: str, number: int) -> ScriptError:
        error = ScriptError(cause)
        error.locate(file, number)
        return error

    top: list[Statement] = []
    open_blocks: list[tuple[Statement, str]] = []
    remaining = iter(lines)
    for line in remaining:
        closer = open_blocks[-1][1] if open_blocks else None
        if line.text == closer:
            open_blocks.pop()
            continue
        if line.text == "}":
            raise fail("this } closes no block.", line.number)
        if line.text.startswith("}"):
            raise fail("nothing may follow } on its line.", line.number)
        statement = Statement(file, line.number, line.text)
        siblings = open_blocks[-1][0].body if open_blocks else top
        assert siblings is not None
        siblings.append(statement)
        if line.text.endswith("{"):
            statement.text, statement.body = line.text[:-1].rstrip(), []
            open_blocks.append((statement, "}"))
        elif _PROGRAM.match(line.text):
            statement.body = []
            open_blocks.append((statement, "end"))
        elif _RAW.match(line.text):
            for row in remaining:
                if row.text == "end":
                    break
                statement.raw.append(row)
            else:
                raise fail("this block has no end.", line.number)
        if len(open_blocks) > limits.NESTING:
            raise fail(f"blocks are nested more than {limits.NESTING} deep.", line.number)
    if open_blocks:
        statement, closer = open_blocks[-1]
        raise fail(f"this block is never closed by {closer}.", statement.line)
    return top
