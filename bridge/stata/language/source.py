"""Cut a do-file into commands: comments, continuations and `#delimit`."""

import re
from dataclasses import dataclass

from bridge.spec.errors import ScriptError

_PASTED = str.maketrans({
    "\N{LEFT DOUBLE QUOTATION MARK}": '"', "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
    "\N{DOUBLE LOW-9 QUOTATION MARK}": '"', "\N{LEFT SINGLE QUOTATION MARK}": "`",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{EN DASH}": "-", "\N{EM DASH}": "-",
    "\N{MINUS SIGN}": "-", "\N{NON-BREAKING HYPHEN}": "-", "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ", "\N{ZERO WIDTH SPACE}": "",
})  # fmt: skip
_DELIMIT = re.compile(r"[ \t]*#d(?:e|el|eli|elim|elimi|elimit)?\b[ \t]*(;|cr)?[^\n]*")
_STRING = re.compile(r'"[^"\n]*"|[\u201c\u201e][^\u201c\u201d"\n]*[\u201c\u201d"]')
_ORDINARY = re.compile(r'[^"\u201c\u201e`/;\n]+')


def _plain_string(string: str) -> str:
    """A string's own text is kept, except for the marks that Word made of a macro's quotes."""
    if string[0] in '"`':
        return re.sub(r"`(\w+)\u2019", r"`\1'", string)
    return re.sub(r"[`\u2018](\w+)\u2019", r"`\1'", f'"{string[1:-1]}"')


@dataclass(frozen=True)
class Line:
    number: int
    text: str


class Splitter:
    """`lines` are the commands; `pasted` lists the lines that had typographic marks."""

    def __init__(self, text: str, file: str) -> None:
        self.lines: list[Line] = []
        self.pasted: list[int] = []
        self._text, self._file = text, file
        self._at, self._line, self._start = 0, 1, 0
        self._pieces: list[str] = []
        self._delimiter = "\n"
        while self._at < len(text):
            self._advance()
        if self._delimiter == ";" and self._start and not self._in_star_comment:
            raise self._error("this command has no closing semicolon.", self._start)
        self._end_command()

    @property
    def _in_star_comment(self) -> bool:
        return bool(self._start) and self._pieces[0].startswith("*")

    def _advance(self) -> None:
        text, at = self._text, self._at
        after_space = at == 0 or text[at - 1].isspace()
        if not self._start and (directive := _DELIMIT.match(text, at)):
            self._delimiter = ";" if directive[1] == ";" else "\n"
            self._at = directive.end()
        elif text.startswith("/*", at):
            self._skip_block_comment()
        elif text.startswith("//", at) and after_space:
            end = text.find("\n", at)
            self._at = len(text) if end < 0 else end
            if text.startswith("///", at):
                self._at, self._line = self._at + 1, self._line + 1
        elif text[at] in (self._delimiter, "\n"):
            if text[at] == self._delimiter:
                self._end_command()
            else:
                self._add(" ")
            self._at, self._line = at + 1, self._line + (text[at] == "\n")
        elif not self._in_star_comment and (string := self._string_at(at)):
            plain = _plain_string(string)
            self._add(plain, pasted=plain != string)
            self._at += len(string)
        else:
            run = found[0] if (found := _ORDINARY.match(text, at)) else text[at]
            plain = run.translate(_PASTED)
            self._add(plain, pasted=plain != run)
            self._at += len(run)

    def _string_at(self, at: int) -> str | None:
        if self._text.startswith('`"', at):
            end = self._text.find("\n", at)
            line = self._text[at : end if end >= 0 else None]
            depth = 0
            for mark in re.finditer('`"|"\'', line):
                depth += 1 if mark[0] == '`"' else -1
                if depth == 0:
                    return line[: mark.end()]
            return None
        return found[0] if (found := _STRING.match(self._text, at)) else None

    def _skip_block_comment(self) -> None:
        depth = 0
        for mark in re.compile(r"/\*|\*/").finditer(self._text, self._at):
            depth += 1 if mark[0] == "/*" else -1
            if depth == 0:
                self._line += self._text.count("\n", self._at, mark.end())
                self._at = mark.end()
                return self._add(" ")
        # Stata would silently ignore the rest of the file, and with it any analyses there.
        raise self._error("the comment opened by /* is never closed.", self._line)

    def _add(self, piece: str, pasted: bool = False) -> None:
        if not self._start:
            piece = piece.lstrip()
            if not piece:
                return
            self._start = self._line
        self._pieces.append(piece)
        if pasted and not self._in_star_comment and self._line not in self.pasted[-1:]:
            self.pasted.append(self._line)

    def _end_command(self) -> None:
        if self._start and not self._in_star_comment:
            self.lines.append(Line(self._start, "".join(self._pieces).replace("\t", " ").strip()))
        self._pieces, self._start = [], 0

    def _error(self, cause: str, line: int) -> ScriptError:
        error = ScriptError(cause)
        error.locate(self._file, line)
        return error
