"""Rerun the commands that a log echoes.

A log records a whole session, so a command that we cannot run does not end the replay. If it may
have changed the data, later steps run in doubt: the log itself shows whether they are still right.
"""

import re
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd

from bridge.data.dataset import Dataset
from bridge.spec.analyst import Place
from bridge.spec.display import Display
from bridge.spec.errors import BridgeError, ScriptError
from bridge.spec.result import Result
from bridge.stata import catalogue, limits, unknowns
from bridge.stata.dispatch import find_command, listed
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.interpreter import Continue, Exit, Interpreter
from bridge.stata.language.blocks import Statement, parse_blocks
from bridge.stata.language.scanning import partition, quoted_words
from bridge.stata.language.source import Line
from bridge.stata.log.exhibits import Exhibit, read_exhibits
from bridge.stata.log.transcript import Entry, read_transcript
from bridge.stata.log.witness import LogWitness
from bridge.stata.session import UNKNOWN_ROWS, Session

_LOADS = ("use", "webuse", "sysuse", "import", "insheet")
_PREFIXES = re.compile(r"(?:(?:qui\w*|n|noi\w*|cap\w*)\b[\s:]*|(?:by\w*|xi|eststo)\b[^:]*:\s*)*")


def _bare(text: str) -> str:
    return _PREFIXES.sub("", text, count=1)


def _loads(text: str) -> bool:
    command, _ = find_command(_bare(text))
    return (command.name if command else _bare(text)).partition(" ")[0] in _LOADS


def _is_model(text: str) -> bool:
    command, _ = find_command(text)
    return command.kind == "model" if command else listed(text, catalogue.OTHER_MODELS)


class _Stopped(Exception):
    """A block has reached the point at which it failed in Stata."""


class _Usher:
    """The Analyst, with an ear for the steps that give no figures, whose tables go unused."""

    def __init__(self, session: Session, witness: LogWitness) -> None:
        self._session, self._witness, self._analyst = session, witness, session.analyst
        self.keep_fits, self.skip = self._analyst.keep_fits, self._analyst.skip
        self.note, self.show = self._analyst.note, self._analyst.show
        self.declined = 0
        self.failing = False

    def analyse(
        self, place: Place, spec: object, frame: pd.DataFrame, display: Display, notes: list[str]
    ) -> tuple[int, Result | None]:
        if self.failing and not display.quiet and not self._witness.waiting:
            raise _Stopped
        asked = self._witness.asked
        answer = self._analyst.analyse(place, spec, frame, display, notes)
        if self._witness.asked == asked:
            self._pass_over(place)
        return answer

    def decline(self, place: Place, reason: str) -> None:
        self._analyst.decline(place, reason)
        self._pass_over(place)

    def _pass_over(self, place: Place) -> None:
        self.declined += 1
        if not self._session.quiet and not re.match(r"qui|cap\w* (?!n)", place.command):
            command = _bare(place.command)
            self._witness.pass_over(command, _is_model(command))


class Replay(Interpreter):
    def __init__(self, session: Session, witness: LogWitness) -> None:
        super().__init__(session)
        self._witness = witness
        self._usher = _Usher(session, witness)
        session.analyst = self._usher
        self._do_files: list[ExitStack] = []
        self._no_data: BridgeError | None = None
        self._saved_in_doubt = False
        self._in_block = False

    def run(self, text: str, file: str) -> None:
        transcript = read_transcript(text, file)
        entries = transcript.entries
        last_load = max(
            (at for at, e in enumerate(entries) if any(_loads(x.text.strip()) for x in e.source)),
            default=0,
        )
        taken = None
        for at, entry in enumerate(entries):
            cut_short = entry is entries[-1] and not transcript.finished
            self._witness.begin(read_exhibits(entry.output), cut_short)
            taken = self._entry(entry, file, taken)
            if self._no_data and not self.session.analyses and at >= last_load:
                raise self._no_data  # without data, no step can be replayed
            for _ in range(min(entry.do_files_ended, len(self._do_files))):
                self._do_files.pop().close()
        if not transcript.finished:
            self._usher.note(None, f"{file} was never closed, so it may be truncated.")

    def _entry(self, entry: Entry, file: str, taken: bool | None) -> bool | None:
        """`taken` is for an `else`, as in a block."""
        session, declined = self.session, self._usher.declined
        first = (entry.source or entry.output or [Line(1, "")])[0]
        place = Place(file, first.number, " ".join(first.text.split()) if entry.source else "")
        statements: list[Statement] = []
        try:
            commands = entry.commands(file)
            closers = [Line(first.number, closer) for closer in entry.unclosed]
            statements = parse_blocks(commands + closers, file)
        except ScriptError as error:
            if entry.failure is None:
                self._lose_track(place, f"it could not be read: {error.cause.rstrip('.')}")
        if statements:
            place = replace(place, command=" ".join(statements[0].text.split()))
        self._in_block = any(
            each.body is not None or _bare(each.text).partition(" ")[0] in session.programs
            for each in statements
        )
        if entry.failure is not None:
            self._failed(entry, place, statements)
        elif entry.unclosed:
            self._lose_track(place, "the log does not show the commands of its block")
        else:
            for statement in statements:
                self._branch_taken = taken
                taken = self._top_level(statement)
        if self._in_block or self._usher.declined == declined:
            self._report(place, self._witness.leftovers(), entry)
        return taken

    def _report(self, place: Place, exhibits: list[Exhibit], entry: Entry) -> None:
        if exhibits:
            lines = ", ".join(str(exhibit.line) for exhibit in exhibits[:12])
            lines += ", ..." * (len(exhibits) > 12)
            why = "no step of ours gives those figures"
            why = "the command failed in Stata" if entry.failure is not None else why
            self._witness.begin([])
            self._usher.decline(
                place,
                f"The output on line{'s' * (len(exhibits) > 1)} {lines} of the log was not "
                f"compared, because {why}.",
            )

    def _top_level(self, statement: Statement) -> bool | None:
        try:
            return self._statement(statement)
        except (Exit, Continue):
            return None  # the log shows what ran next

    def _command(self, text: str, statement: Statement) -> bool | None:
        """A log does not name its release, but xtmixed's title shows which default it had."""
        session, waiting = self.session, self._witness.waiting
        by_default = re.match(r"\s*xtmixed\s+\w(?!.*\b(reml|mle?)\b)", text) and not session.quiet
        if by_default and session.version >= 12 and waiting and "REML reg" in waiting[0].before:
            session.note("The log shows REML, xtmixed's default before Stata 12, so that was used.")
            text = f"version 11: {text}"
        return super()._command(text, statement)

    def _failed(self, entry: Entry, place: Place, statements: list[Statement]) -> None:
        said = next((line.text.strip() for line in entry.output[::-1] if line.text.strip()), "")
        why = f" ({said[:80]})" * bool(said and not self._witness.waiting and "|" not in said)
        rerun = "It was rerun up to that point." if self._in_block else "It was not rerun."
        self._usher.note(
            replace(place, failure=entry.failure),
            f"{place.command[:80]} failed in Stata with r({entry.failure}){why}. {rerun}",
        )
        if not self._in_block:
            if self._witness.waiting and _is_model(_bare(place.command)):
                self.session.estimation = Unavailable(f"line {place.line} failed in Stata")
            return
        self._usher.failing = True
        try:
            for statement in statements:
                self._top_level(statement)
            self._doubt(f"the block on line {place.line} failed in Stata, and not here")
        except (_Stopped, StataError):
            pass
        finally:
            self._usher.failing = False

    def _statement(self, statement: Statement) -> bool | None:
        session, data = self.session, self.session.data
        taken: bool | None = True
        try:
            taken = super()._statement(statement)
        except BridgeError as error:
            expected = isinstance(error, StataError) and (self._capturing or self._usher.failing)
            if expected or session.work_done > limits.COMMANDS:
                raise
            self._refused(statement, error)
        self._settle(statement, loaded=session.data is not data)
        return taken

    def _refused(self, statement: Statement, error: BridgeError) -> None:
        session = self.session
        text = session.place.command if session.place.line == statement.line else statement.text
        cause = error.cause.partition(" It might change the data")[0].rstrip(".")
        if _loads(text):
            self._no_data = self._no_data or error
            self._usher.decline(session.place, f"This was not run: {cause}.")
            session.load(Dataset(traits={UNKNOWN_ROWS: f"line {statement.line} loaded no data"}))
        elif not session.data.columns and cause.startswith("variable "):
            error.hint = "The log loads no data before this line. Name the file with --data."
            self._no_data = self._no_data or error
            self._usher.decline(session.place, "This was not run: the log has loaded no data.")
        else:
            reason = Unavailable(f"line {statement.line} was refused: {cause}")
            command, _ = find_command(_bare(text))
            if command is None:  # it may do anything, so let the log show whether it did
                self._usher.decline(session.place, f"This was not run: {cause}.")
                session.returned = reason
                if any(exhibit.kind == "model" for exhibit in self._witness.leftovers()):
                    session.estimation = reason
                self._doubt(f"line {statement.line} was not run")
            else:
                unknowns.give_up(session, replace(statement, text=_bare(text)), reason)

    def _settle(self, statement: Statement, loaded: bool) -> None:
        """Turn what would halt every later step into a doubt, which new data clear."""
        session, text = self.session, _bare(statement.text)
        if loaded and (_loads(text) or text.startswith("clear")) and not self._saved_in_doubt:
            self._witness.doubt = ""
        if session.lost_track or (session.data.columns and UNKNOWN_ROWS in session.data.traits):
            session.lost_track = None
            if session.data.columns:
                session.data.traits.pop(UNKNOWN_ROWS, None)
            self._doubt(f"line {statement.line} was not run")
        if re.match(r"log +of", text):
            self._doubt(f"the log was off after line {statement.line}")
        self._saved_in_doubt |= bool(self._witness.doubt) and listed(text, ["SAve", "saveold"])

    def _doubt(self, reason: str) -> None:
        self._witness.doubt = self._witness.doubt or reason

    def _lose_track(self, place: Place, reason: str) -> None:
        self._usher.decline(place, f"This was not run, because {reason}.")
        self._doubt(f"line {place.line} was not run")

    def _do(self, kind: str, text: str) -> None:
        """Stata echoes a do-file's lines, so they come from the log and not from the file."""
        if kind == "run" or self.session.quiet:
            return super()._do(kind, text)
        if self._in_block:
            raise ScriptError("a do-file's lines are replayed where the log shows them.")
        if kind == "do":
            _, *arguments = [*quoted_words(partition(text, ",")[0])] or [""]
            frame = ExitStack()
            frame.enter_context(self._frame(" ".join(arguments)))
            self._do_files.append(frame)
        return None
