"""Run a do-file: blocks, prefixes, programs, and the dispatch of each command."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from bridge.data.files import with_suffix
from bridge.data.formats import in_full
from bridge.data.text import decode, read_bytes
from bridge.spec.analyst import Place
from bridge.spec.errors import BridgeError, ScriptError
from bridge.stata import by_prefix, dispatch, limits, loops, unknowns
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.evaluate import scalar_number
from bridge.stata.language import varlist
from bridge.stata.language.blocks import Statement, parse_blocks
from bridge.stata.language.expression import Parser
from bridge.stata.language.options import Options, declare, read_options
from bridge.stata.language.scanning import (
    abbreviates,
    integer,
    number,
    partition,
    quoted_words,
    words,
)
from bridge.stata.language.source import Splitter
from bridge.stata.macros import expand
from bridge.stata.session import Frame, Program, Session, StepFailed

_HEAD = re.compile(r"\s*(\w*)\s*(.*)", re.DOTALL)
_ROUTINE_PROBE = re.compile(r"\s*(drop\s+(?!if\b|in\b)|conf|ass|restore|\w+\s+drop\b)")
_CONTROL = (
    "QUIetly", "Noisily", "CAPture", "VERSion", "if", "else", "foreach", "FORValues", "while",
    "continue", "Exit", "ERRor", "do", "RUn", "include", "PRogram", "by", "BYSort", "eststo",
    "xi", "collect",
)  # fmt: skip


@lru_cache(maxsize=1024)
def _control(word: str) -> str | None:
    return next((name.lower() for name in _CONTROL if abbreviates(word, name)), None)


class Exit(Exception):
    """Leave the do-file or program."""


class Continue(Exception):
    def __init__(self, leave_loop: bool) -> None:
        self.leave_loop = leave_loop


class Interpreter:
    def __init__(self, session: Session, repair: bool = False) -> None:
        self.session, self.repair = session, repair
        self._capturing = False
        self._depth = 0
        self._branch_taken: bool | None = None  # by the `if` just run, for an `else` to see

    def run(self, text: str, file: str) -> None:
        self.session.work_done = 0
        try:
            self._block(self._read(text, file))
        except Exit:
            pass
        except Continue:
            error = StataError("continue stands outside any loop.")
            error.locate(self.session.place.file, self.session.place.line)
            raise error from None

    def _read(self, text: str, file: str) -> list[Statement]:
        if len(text) > limits.SCRIPT_BYTES:
            raise ScriptError(f"{file} is longer than {limits.SCRIPT_BYTES:,} characters.")
        source = Splitter(re.sub(r"\r\n?", "\n", text), file)
        for line in source.pasted:
            note = "Typographic quotes, dashes or spaces were read as plain ones."
            self.session.analyst.note(Place(file, line, ""), note)
        return parse_blocks(source.lines, file)

    def _block(self, statements: list[Statement]) -> None:
        if self._depth >= limits.NESTING:
            raise ScriptError(
                f"blocks, programs and do-files nest more than {limits.NESTING} deep."
            )
        self._depth += 1
        try:
            taken = None
            for statement in statements:
                self._branch_taken = taken
                taken = self._statement(statement)
        finally:
            self._depth -= 1

    def _statement(self, statement: Statement) -> bool | None:
        """Run one statement. For an `if` or `else if`, say whether a branch has been taken."""
        session, text = self.session, statement.text
        session.place = Place(statement.file, statement.line, text, captured=self._capturing)
        try:
            session.count_work()
            if self._branch_taken and re.match(r"else\b", text):
                return True
            try:
                text = expand(session, text)
                session.place = replace(session.place, command=" ".join(text.split()))
                return self._command(text, statement)
            except Unavailable as reason:
                if not isinstance(reason, StepFailed):
                    unknowns.give_up(session, replace(statement, text=text), reason)
                return True
        except BridgeError as error:
            error.locate(statement.file, statement.line, " ".join(text.split()))
            raise
        except (RecursionError, MemoryError) as excess:
            cause = (
                "needs more memory than there is"
                if isinstance(excess, MemoryError)
                else "is nested too deep"
            )
            refusal = ScriptError(f"the command {cause}.")
            refusal.locate(statement.file, statement.line, " ".join(text.split()))
            raise refusal from None

    def _command(self, text: str, statement: Statement) -> bool | None:
        word, rest = _HEAD.findall(text)[0]
        control = _control(word)
        match control:
            case "quietly" | "noisily":
                with self._quiet(control == "quietly"), self._deeper():
                    return self._command(rest.removeprefix(":"), statement)
            case "capture":
                self._capture(rest.removeprefix(":"), statement)
            case "version":
                self._version(rest, statement)
            case "xi" if (
                rest.startswith(":") and "*" not in rest and "|" not in rest.replace("||", "")
            ):
                self.session.note(
                    "xi: was dropped. The model is the same, with terms named 2.x, not _Ix_2."
                )
                with self._deeper():
                    self._command(rest[1:], statement)
            case "if":
                return self._conditional(rest, statement)
            case "else":
                if self._branch_taken is None:
                    raise StataError("this else follows no if.")
                with self._deeper():
                    return self._command(rest, statement)
            case "foreach" | "forvalues" | "while":
                self._loop(control, rest, statement)
            case "continue":
                raise Continue(_options(rest, "continue", "BReak").flag("break"))
            case "exit" | "error":
                code = partition(rest, ",")[0]
                if code and (number := scalar_number(self.session, code)):
                    code_number = integer(in_full(number), control, 1, 10**9)
                    raise StataError(
                        f"the script stops itself with code {code_number}.", code_number
                    )
                if control == "exit":
                    raise Exit
            case "do" | "run" | "include":
                self._do(control, rest)
            case "program":
                self._define(rest, statement)
            case "by" | "bysort":
                self._by(control, rest, statement)
            case "eststo" if (parts := partition(rest, ":"))[1] is not None:
                with self._deeper():
                    self._command(parts[1], statement)
                name = parts[0] or f"est{len(self.session.stored) + 1}"
                self._command(f"estimates store {name}", statement)
            case "collect" if (parts := partition(rest, ":"))[1] is not None:
                with self._deeper():  # the table is skipped, but not the command that fills it
                    self._command(parts[1], statement)
            case _ if text.lstrip().startswith("*"):
                pass  # a comment that a macro switched on
            case _ if not text.strip():
                self._block(statement.body or [])
            case _ if statement.body is not None and word not in ("mata", "python"):
                raise StataError(f"{word or text.split()[0]} does not open a block with {{.")
            case _ if word in self.session.programs:
                self._call_program(self.session.programs[word], rest)
            case _:
                dispatch.run_command(self.session, text, statement, repair=self.repair)
        return None

    @contextmanager
    def _quiet(self, quiet: bool) -> Iterator[None]:
        before, self.session.quiet = self.session.quiet, quiet
        try:
            yield
        finally:
            self.session.quiet = before

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        if self._depth >= limits.NESTING:
            raise ScriptError(f"prefixes and blocks nest more than {limits.NESTING} deep.")
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def _version(self, text: str, statement: Statement) -> None:
        typed, colon, command = text.partition(":")
        before = self.session.version
        if typed := typed.partition(",")[0].strip():
            self.session.version = number(typed, "version")
        if colon:
            try:
                with self._deeper():
                    self._command(command, statement)
            finally:
                self.session.version = before

    def _capture(self, text: str, statement: Statement) -> None:
        session = self.session
        before, self._capturing = self._capturing, True
        session.place = replace(session.place, captured=True)
        try:
            with self._quiet(True), self._deeper():
                self._command(text, statement)
            session.return_code = 0.0
        except StataError as error:
            session.return_code = float(error.code)
            if not _ROUTINE_PROBE.match(text):
                session.note(f"capture caught an error: {error.cause}")
        except Unavailable as reason:
            session.return_code = Unavailable(str(reason))
            raise
        finally:
            self._capturing = before

    def _conditional(self, text: str, statement: Statement) -> bool:
        parser = Parser(text)
        holds = scalar_number(self.session, parser.expression()) != 0
        consequence = text[parser.at :].strip()
        if not consequence and statement.body is None:
            raise parser.unexpected("one command, or { at the end of the line,")
        if holds:
            with self._deeper():
                self._command(consequence, statement)
        return holds

    def _loop(self, kind: str, header: str, statement: Statement) -> None:
        if statement.body is None:
            raise StataError(f"{kind} needs {{ at the end of its line.")
        for _ in loops.passes(self.session, kind, header, statement.text):
            self.session.count_work()
            try:
                self._block(statement.body)
            except Continue as jump:
                if jump.leave_loop:
                    break

    @contextmanager
    def _frame(self, arguments: str) -> Iterator[Frame]:
        session = self.session
        frame = Frame({str(at): word for at, word in enumerate(words(arguments), 1)})
        frame.macros["0"] = arguments
        version = session.version
        session.frames.append(frame)
        try:
            yield frame
        except Exit:
            pass
        finally:
            session.frames.pop()
            session.version = version
            if frame.preserved is not None:
                session.data = frame.preserved
            for name in frame.temporary:
                if name in session.data.columns:
                    session.data.drop(name)

    def _do(self, kind: str, text: str) -> None:
        target, options = partition(text, ",")
        Options(read_options(options or ""), kind, ())
        if not target:
            raise StataError(f"{kind} needs a file name.")
        _, *arguments = quoted_words(target)
        path = self.session.files.find(with_suffix(words(target)[0], ".do"), script=True)
        source, notes = decode(read_bytes(path), path.name)
        for note in notes:
            self.session.note(note)
        statements = self._read(source, path.name)
        if kind == "include":
            self._block(statements)
        else:
            with self._frame(" ".join(arguments)), self._quiet(self.session.quiet or kind == "run"):
                self._block(statements)

    def _define(self, text: str, statement: Statement) -> None:
        programs = self.session.programs
        names = partition(text, ",")[0].split()
        if statement.body is None:
            if names == ["drop", "_all"]:
                programs.clear()
            elif names[:1] == ["drop"]:
                for name in names[1:]:
                    if programs.pop(name, None) is None:
                        raise StataError(f"program {name} not found.", 111)
            return
        if len(names) == 2 and abbreviates(names[0], "DEfine"):
            del names[0]
        name = varlist.check_name(" ".join(names))
        if name in programs:
            raise StataError(f"program {name} is already defined.", 110)
        programs[name] = Program(statement.body, _options(text, "program", "Rclass").flag("rclass"))

    def _call_program(self, program: Program, arguments: str) -> None:
        with self._frame(arguments) as frame:
            self._block(program.body)
        if program.returns_results:
            self.session.returned = frame.returns

    def _by(self, kind: str, text: str, statement: Statement) -> None:
        session = self.session
        head, command = partition(text, ":")
        if not command:
            raise StataError(f"{kind} needs variables, a colon and a command.")
        by = by_prefix.arrange(session, kind, head)
        prefix, rest = _HEAD.findall(command)[0]
        if abbreviates(prefix, "CAPture"):
            raise ScriptError("capture after by is not supported.", hint="Put it before by.")
        quiet = abbreviates(prefix, "QUIetly")
        with self._quiet(quiet or session.quiet):
            command = rest.removeprefix(":") if quiet else command
            dispatch.run_command(session, command, statement, by=by, repair=self.repair)


def _options(text: str, command: str, declared: str) -> Options:
    return Options(read_options(partition(text, ",")[1] or ""), command, declare(declared))
