"""Run syntax, command by command."""

import importlib
import pkgutil
import re
from collections.abc import Iterator
from functools import cache, lru_cache

from bridge.data.files import with_suffix
from bridge.data.text import decode, read_bytes
from bridge.spec.analyst import Place
from bridge.spec.errors import BridgeError, FitError, ScriptError, suggest
from bridge.spss import catalogue, commands, procedures, repeat
from bridge.spss.cases import groups
from bridge.spss.commands.text_data import begin_data
from bridge.spss.loading import file_name
from bridge.spss.registry import COMMANDS, Command
from bridge.spss.session import Session, StepFailed
from bridge.spss.source import Statement, statements
from bridge.spss.syntax import Token, Tokens, expand, tokenize

MOST_CHARACTERS = 10_000_000
MOST_COMMANDS = 200_000
DEEPEST = 16  # of inserted files
_OWN = ("BEGIN DATA", "DO REPEAT", "END REPEAT", "INSERT", "INCLUDE", "FINISH")
_WORD = re.compile(r"\s*(\w[\w.]*)-?")


class _Finished(Exception):
    pass


@cache
def known_commands() -> dict[str, list[str]]:
    """Every command's name, and its words."""
    for package in (commands, procedures):
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")
    names = [
        *COMMANDS, *_OWN, *catalogue.SKIPPED, *catalogue.SKIPPED_PASSES, *catalogue.EXPORTS,
        *catalogue.APPEARANCE, *catalogue.OTHER_ANALYSES, *catalogue.FORBIDDEN,
        *catalogue.UNSUPPORTED,
    ]  # fmt: skip
    return {name: re.split("[ -]", name) for name in names}


@lru_cache(maxsize=256)
def _starting(letters: str) -> list[tuple[str, list[str]]]:
    return [(name, own) for name, own in known_commands().items() if own[0][:3] == letters]


def identify(text: str) -> tuple[str, str]:
    """The command's full name, and the text after it. Each word may be cut to three letters."""
    typed: list[re.Match[str]] = []
    while len(typed) < 3 and (word := _WORD.match(text, typed[-1].end() if typed else 0)):
        typed.append(word)
    words = [word[1].upper() for word in typed]
    ranks = {
        name: (len(own), own == words[: len(own)])
        for name, own in _starting(words[0][:3] if words else "")
        if len(own) <= len(words)
        and all(
            full == short or (len(short) >= 3 and full.startswith(short))
            for full, short in zip(own, words, strict=False)
        )
    }
    if not ranks:
        first = (text.split() or [""])[0][:40]
        raise ScriptError(
            f"{first} is not a command, or is not supported.",
            hint="A blank line or a full stop ended the command before it."
            if first.startswith("/")
            else suggest(first, COMMANDS),
        )
    best = sorted((name for name in ranks if ranks[name] == max(ranks.values())), key=len)
    if not all(name.startswith(best[0]) for name in best):
        raise ScriptError(f"{words[0]} could be {' or '.join(best)}.")
    return best[0], text[typed[ranks[best[0]][0] - 1].end(1) :]


def run(session: Session, text: str, file: str) -> None:
    try:
        Interpreter(session).run(text, file)
    except _Finished:
        return
    if session.program.open_blocks:
        place, error = session.program.open_blocks[-1].place, ScriptError("DO IF has no END IF.")
        error.locate(place.file, place.line, place.command)
        raise error


class Interpreter:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.depth = self.done = 0

    def run(self, text: str, file: str, *, batch: bool = False) -> None:
        if len(text) > MOST_CHARACTERS:
            raise ScriptError(f"{file} has more than {MOST_CHARACTERS:,} characters, the limit.")
        stream = statements(text, file, batch=batch)
        for statement in stream:
            self._statement(statement, file, stream)

    def _statement(
        self,
        statement: Statement,
        file: str,
        stream: Iterator[Statement],
        stand_ins: dict[str, list[Token]] | None = None,
    ) -> None:
        self.session.place = Place(file, statement.line, statement.text)
        try:
            self.done += 1
            if self.done > MOST_COMMANDS:
                raise ScriptError(f"the syntax has run {MOST_COMMANDS:,} commands, the limit.")
            if statement.is_comment:
                self._comment(statement)
                return
            name, rest = identify(statement.text)
            command = COMMANDS.get(name)
            in_place = command is not None and command.kind in ("transformation", "setting")
            in_place |= name in catalogue.APPEARANCE or name in catalogue.SKIPPED
            if name in catalogue.FORBIDDEN:
                raise ScriptError(f"{name} is never run: it could change things outside this run.")
            if name in catalogue.UNSUPPORTED:
                raise ScriptError(f"{name} is not supported, and later figures could rest on it.")
            if stand_ins is not None and not in_place:
                raise ScriptError(f"{name} is not allowed inside DO REPEAT, or not supported.")
            if self.session.program.open_blocks and not in_place and name != "DO REPEAT":
                raise ScriptError(f"{name} is not allowed inside DO IF.", hint="Is END IF missing?")
            if command is None and name not in _OWN:
                self._pass_over(name, rest)
                return
            tokens = Tokens(repeat.substitute(tokenize(rest), stand_ins or {}), name)
            if command is None:
                self._own(tokens, statement, file, stream)
            elif command.kind == "procedure":
                self._procedure(command, tokens.rest())
            else:
                command.handler(tokens, self.session)
            tokens.refuse_unread()
        except BridgeError as error:
            error.locate(file, statement.line, statement.text)
            raise

    def _comment(self, statement: Statement) -> None:
        for number, line in statement.body:
            try:
                name = identify(line)[0]
            except ScriptError:
                continue
            is_prose = line.split()[0].istitle() and not re.search("[=/]", line)
            if name in COMMANDS and not is_prose:
                self.session.note(
                    f"This comment has no full stop, so it takes in the {name} on line {number}, "
                    "as it does in SPSS."
                )
                return

    def _procedure(self, command: Command, tokens: list[Token]) -> None:
        session = self.session
        cases = session.execute()
        active = session.data
        try:
            for words, group in groups(cases, session.note):
                session.group, session.data = words, group
                session.include_user_missing = False
                cursor = Tokens(tokens, command.name)
                try:
                    command.handler(cursor, session)
                except StepFailed:
                    continue
                except BridgeError as error:
                    if session.group:
                        error.cause = f"in the group {session.group}, {error.cause}"
                    if not session.group or not isinstance(error, FitError):
                        raise
                    session.analyst.decline(session.place, f"Not fitted: {error.cause}")
        finally:
            session.group, session.data = "", active

    def _pass_over(self, name: str, rest: str) -> None:
        session = self.session
        if name in catalogue.APPEARANCE:
            return
        if name not in catalogue.SKIPPED:
            session.execute()
        if name in catalogue.OTHER_ANALYSES:
            for word in re.findall(r"/\s*(\w+)", re.sub(r"'[^']*'|\"[^\"]*\"", "", rest)):
                if (saving := expand(word, catalogue.SAVING.split())) and word not in session.names:
                    raise ScriptError(
                        f"{name} is not supported, and /{saving} may change the data."
                    )
            session.analyst.decline(session.place, f"{name} is not supported, and was not run.")
            return
        if name in (*catalogue.EXPORTS, "PRINT", "OMS"):
            for _, path in re.findall(r"(?i)OUT\w*\s*=?\s*(['\"])(.*?)\1", rest):
                session.files.unwritten(path, f"{name} on line {session.place.line} was skipped")
        session.analyst.skip(session.place)

    def _own(
        self, tokens: Tokens, statement: Statement, file: str, stream: Iterator[Statement]
    ) -> None:
        session = self.session
        if tokens.name == "FINISH":
            raise _Finished
        if tokens.name == "END REPEAT":
            raise ScriptError("END REPEAT has no DO REPEAT.")
        if tokens.name == "BEGIN DATA":
            begin_data(statement.body, session)
        elif tokens.name == "DO REPEAT":
            rounds, body = repeat.rounds(tokens, session.names), repeat.body(stream)
            for stand_ins in rounds:
                for inner in body:
                    self._statement(inner, file, stream, stand_ins)
        else:
            self._insert(tokens)

    def _insert(self, tokens: Tokens) -> None:
        if self.depth >= DEEPEST:
            raise ScriptError(f"files are inserted more than {DEEPEST} deep.")
        if tokens.keyword("FILE"):
            tokens.accept("=")
        typed = with_suffix(file_name(tokens, self.session), ".sps")
        given = tokens.keywords("SYNTAX CD ENCODING", cosmetic="ERROR")
        rules = given.choice("SYNTAX", "BATCH INTERACTIVE", "")
        given.choice("CD", "NO", "NO")
        encoding = named.string() if (named := given.get("ENCODING")) else None
        tokens.refuse_unread()
        path = self.session.files.find(typed, script=True)
        text, notes = decode(read_bytes(path), path.name, encoding)
        for note in notes:
            self.session.note(note)
        self.depth += 1
        self.run(text, path.name, batch=rules == "BATCH" or tokens.name == "INCLUDE")
        self.depth -= 1
