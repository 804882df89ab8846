"""Cut a log into entries: each command or block as it was echoed, with what it printed."""

import re
from dataclasses import dataclass, field

from bridge.spec.errors import ScriptError
from bridge.stata.language.source import Line, Splitter
from bridge.stata.log import smcl

# What the Results window draws in place of - | and +, and what a word processor makes of a space.
_PLAIN = str.maketrans(
    "\u2500\u252c\u2534\u2502\u251c\u2524\u253c\u250c\u2510\u2514\u2518\xa0", "---|||+++++ "
)
_PROMPT = re.compile(r"\.(?: |$)")
_NUMBERED = re.compile(r"(?=[ \d]{3}\.|\d{4}\.) *\d+\.(?: |$)")
_FAILURE = re.compile(r"r\((\d{1,9})\);\s*")
_SILENT = r"(?:(?:qui\w*|cap\w*)\b[\s:]*)"
_PREFIXES = rf"(?:{_SILENT}|n(?:oi\w*)?\s+)*"
_LOOP = re.compile(rf"{_PREFIXES}(?:foreach|forv\w*|while)\b")
_UNTIL_END = re.compile(
    rf"pr(?:o|og|ogr|ogra|ogram)?\s+(?!(?:drop|dir|list)\b)|{_PREFIXES}inp(?:ut?)?\s"
)
_OTHER_LANGUAGE = re.compile(r"(?:mata|python)\s*:?$")
_DELIMIT = re.compile(r"\s*#d\w*\s*(;?)")


@dataclass
class Entry:
    source: list[Line] = field(default_factory=list)
    output: list[Line] = field(default_factory=list)
    semicolons: bool = False  # it was typed under `#delimit ;`
    failure: int | None = None  # Stata's return code
    unclosed: list[str] = field(default_factory=list)  # the closers that its blocks lack
    do_files_ended: int = 0  # after it

    def commands(self, file: str = "") -> list[Line]:
        """Without comments, and numbered as in the log."""
        text = "\n".join(["#delimit ;" * self.semicolons, *(line.text for line in self.source)])
        return [
            Line(self.source[line.number - 2].number, line.text)
            for line in Splitter(text, file).lines
        ]


@dataclass(frozen=True)
class Transcript:
    entries: list[Entry]
    finished: bool  # it ends as a log does when Stata closes it


def read_transcript(text: str, file: str) -> Transcript:
    if not text.strip():
        raise ScriptError(f"{file} is empty.")
    lines = [Line(at, line) for at, line in enumerate(text.translate(_PLAIN).split("\n"), 1)]
    marked_up = smcl.is_smcl(text)
    if marked_up:
        lines = list(smcl.render(lines))
    entries = _Cutter(lines, wraps=not marked_up).entries
    if not any(line.text.strip() for entry in entries for line in entry.source):
        raise ScriptError(
            f"{file} echoes no command, so it is not a Stata log, or it is truncated.",
            hint='In a log, each command follows ". ". For a do-file, use check.',
        )
    tail = [line.text for line in lines if line.text.strip(" -.")][-1]
    ending = r"\s*closed on:|end of do-file|r\(\d+\);|\. (exit|(\w+:? +)*log +c)"
    return Transcript(entries, re.match(ending, tail) is not None)


class _Cutter:
    def __init__(self, lines: list[Line], wraps: bool) -> None:
        self.entries = [Entry()]  # the first holds what precedes any command
        self._wraps = wraps
        self._width = 0  # at which lines are wrapped, once that is known
        self._semicolons = False
        self._blocks: list[tuple[str, bool]] = []  # each one's closer; are its lines numbered?
        self._command: list[Line] = []  # the one being echoed
        self._last = ""
        for line in lines:
            self._take(line)
            self._last = line.text
        self._end_command()
        self._end_blocks()

    def _take(self, line: Line) -> None:
        text, entry = line.text, self.entries[-1]
        if text.startswith("> ") or text == ">":
            if self._command:
                return self._continue_command(line)
            if entry.output and self._wraps:
                return self._continue_output(text[2:])
        self._end_command()
        numbered = any(numbered for _, numbered in self._blocks)
        if prompt := _PROMPT.match(text) or (_NUMBERED.match(text) if numbered else None):
            self._command = [Line(line.number, text[prompt.end() :])]
            return None
        if re.match(r"\s*(name|log):  ", text) and re.fullmatch(r"-{40,}", self._last):
            self._width = len(self._last)
        return self._output(line)

    def _output(self, line: Line) -> None:
        entry = self.entries[-1]
        if line.text.rstrip() == "end of do-file":
            self._end_blocks()
            entry.do_files_ended += 1
            self._semicolons = False
        elif delimiter := re.fullmatch(r"delimiter now (;|cr)\s*", line.text):
            self._semicolons = delimiter[1] == ";"
        elif failure := _FAILURE.fullmatch(line.text):
            self._end_blocks()
            if not entry.do_files_ended:  # else it is the do-file's, which repeats the command's
                entry.failure = int(failure[1])
        else:
            entry.output.append(line)
            # Stata echoes nothing of a quiet block, and goes on to the command after it.
            opener = entry.source[0].text.strip() if len(entry.source) == 1 else ""
            if re.match(_SILENT, opener) and not re.search(r"\bn(oi\w*)?\b", opener):
                self._end_blocks()

    def _lost_spaces(self) -> str:
        """Those that an editor trimmed from the end of a wrapped line."""
        return " " * (self._width - len(self._last))

    def _continue_output(self, rest: str) -> None:
        output = self.entries[-1].output
        if self._last.endswith("-----"):
            self._width = len(self._last)
        output[-1] = Line(output[-1].number, output[-1].text + self._lost_spaces() + rest)

    def _continue_command(self, line: Line) -> None:
        """The same mark stands before the user's next line, and before the rest of a long one."""
        last = self._command[-1]
        so_far = "\n".join(each.text for each in self._command)
        may_go_on = (
            self._semicolons
            or re.search(r"(^|\s)///", last.text)
            or so_far.count("/*") > so_far.count("*/")
        )
        full = self._wraps and len(self._last) == (self._width or 79)
        if may_go_on and (not full or last.text.rstrip().endswith("///")):
            self._command.append(Line(line.number, line.text[2:]))
        else:
            gap = self._lost_spaces()[:1] if self._wraps else ""
            self._command[-1] = Line(last.number, last.text + gap + line.text[2:])

    def _end_command(self) -> None:
        source, self._command = self._command, []
        if not source:
            return
        if delimit := _DELIMIT.match(source[0].text):
            self._semicolons = bool(delimit[1])
            if not self._blocks:
                return
        try:
            commands = [line.text for line in Entry(source, [], self._semicolons).commands()]
        except ScriptError:
            commands = ["?"]  # whoever runs the entry reports this
        if not self._blocks:
            if not source[0].text.strip() and len(source) == 1:
                return  # an empty prompt, or a missing value that was displayed
            self.entries.append(Entry(semicolons=self._semicolons))
        self.entries[-1].source += source
        for text in commands:
            self._follow(text, source[-1].number)

    def _follow(self, text: str, number: int) -> None:
        if size := re.fullmatch(r"set +li\w* +(\d{2,3})", text):
            self._width = int(size[1])
        if self._blocks and text == self._blocks[-1][0]:
            self._blocks.pop()
        elif text.endswith("{"):
            self._blocks.append(("}", _LOOP.match(text) is not None))
        elif _UNTIL_END.match(text):
            self._blocks.append(("end", True))
        elif _OTHER_LANGUAGE.match(text) and not self._blocks:  # it has a prompt of its own
            self.entries[-1].source.append(Line(number, "end" + ";" * self._semicolons))

    def _end_blocks(self) -> None:
        self.entries[-1].unclosed += [closer for closer, _ in reversed(self._blocks)]
        self._blocks = []
