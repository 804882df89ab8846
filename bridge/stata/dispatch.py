"""Find a command's declaration and run it, or decide what to do without one."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

import bridge.stata.commands  # noqa: F401  (importing declares them)
from bridge.data.files import with_suffix
from bridge.data.formats import in_full
from bridge.spec.errors import ScriptError, suggest
from bridge.stata import catalogue, repairs
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.language.blocks import Statement
from bridge.stata.language.scanning import abbreviates
from bridge.stata.registry import COMMANDS, Command
from bridge.stata.session import Session, StepFailed

_WORDS = re.compile(r"\s*(\w*)(?:\s+(\w+))?")
# The options with which a command that we would pass over changes the data.
_CHANGES_DATA = re.compile(
    r",.*\bg(e|en|ene|ener|enera|enerat|enerate)?\s*\(|^\s*(d|de|des\w*|table)\b.*,.*\breplace\b"
)


@lru_cache(maxsize=1024)
def _declared(first: str, second: str) -> Command | None:
    for command in sorted(COMMANDS, key=lambda command: -len(command.spelling)):
        if all(map(abbreviates, (first, second), command.spelling)):
            return command
    return None


def find_command(text: str) -> tuple[Command | None, str]:
    """The declaration, and the text after the command's name."""
    found = _WORDS.match(text)
    assert found is not None
    command = _declared(found[1], found[2] or "")
    return command, text[found.end(len(command.spelling) if command else 1) :]


def listed(text: str, names: list[str]) -> bool:
    word = _WORDS.findall(text)[0][0]
    return any(abbreviates(word, name) for name in names)


def run_command(
    session: Session, text: str, statement: Statement, *, repair: bool, by: tuple[str, ...] = ()
) -> None:
    try:
        _run(session, text, statement, by)
    except ScriptError as error:
        repairs.refuse_placeholder(text)
        mended = repairs.propose(" ".join(text.split()), session)
        if mended is None:
            raise
        if not repair:
            error.hint = "\n    ".join(
                ["With --repair this would run:", *mended.repaired.splitlines()]
            )
            error.hint += "".join(f"\n  - {reason}" for reason in mended.reasons)
            raise
        for line in mended.repaired.splitlines():
            session.place = replace(session.place, command=line, repair=mended)
            _run(session, line, statement, by)


def _run(session: Session, text: str, statement: Statement, by: tuple[str, ...]) -> None:
    command, rest = find_command(text)
    if command is None:
        return _without_declaration(session, text)
    if statement.body is not None:
        raise StataError(f"{command.name} does not open a block with {{.")
    if by and (command.kind in ("model", "analysis") or command.name == "count"):
        return _for_each_group(session, command, rest, by)
    if by and "by" not in command.takes:
        raise ScriptError(f"{command.name} may not be combined with by, or that is not supported.")
    _invoke(session, command, rest, statement, by)


def _invoke(
    session: Session, command: Command, text: str, statement: Statement | None, by: tuple[str, ...]
) -> None:
    try:
        _parse_and_handle(session, command, text, statement, by)
    except StataError as error:
        # Stata may well run an analysis that we refuse, so capture must not make it vanish.
        surely_fails = error.code in (459, 430, 2000) or error.cause.startswith("variable ")
        if session.place.captured and command.kind in ("model", "analysis") and not surely_fails:
            raise Unavailable(f"it was refused: {error.cause.rstrip('.')}") from None
        raise


def _parse_and_handle(
    session: Session, command: Command, text: str, statement: Statement | None, by: tuple[str, ...]
) -> None:
    call = command.parse(text)
    call.typed = f"{command.name} {text.strip()}"
    call.by, call.rows = by, statement.raw if statement else []
    if by and call.clauses.span:
        raise StataError("in may not be combined with by.", 190)
    try:
        command.handler(call, session)
    except StataError as error:
        if error.code in (110, 111):  # a command that was not run may have changed the variables
            session.require_known()
        raise
    except StepFailed as failure:
        session.returned = Unavailable(str(failure))
        if command.kind == "model":
            session.estimation = Unavailable(str(failure))
        if session.place.captured:
            raise StataError("the model could not be fitted.", 430) from None
        raise
    call.options.refuse_unused()


def _for_each_group(session: Session, command: Command, text: str, by: tuple[str, ...]) -> None:
    data, place = session.data, session.place
    codes = data.group_codes(by)
    try:
        for code, first in enumerate(np.unique(codes, return_index=True)[1]):
            session.count_work()
            values = [data.columns[name].values[first] for name in by]
            shown = [value if isinstance(value, str) else in_full(value) for value in values]
            group = ", ".join(f"{name} = {value}" for name, value in zip(by, shown, strict=True))
            session.place = replace(place, command=f"{place.command}  [{group}]")
            session.by_rows = codes == code
            try:
                _invoke(session, command, text, None, by)
            except StepFailed:
                continue
            except StataError as error:
                if error.code != 2000:  # Stata goes on past a group with no observations
                    raise
                session.note(f"Nothing was computed for {group}: {error.cause}")
    finally:
        session.by_rows = None


def skip(session: Session, text: str) -> None:
    """Pass over a command that only draws or formats, and forget what it would have replaced."""
    word, second = _WORDS.findall(text)[0]
    where = f"{word} on line {session.place.line} was skipped"
    if listed(text, catalogue.SKIPPED_WITH_RESULTS):
        session.returned = Unavailable(where)
    target = re.search(r'\busing\s+("[^"]*"|[^\s,]+)', text) or re.match(
        r'\s*export\s+\w+\s+("[^"]*"|[^\s,]+)', text
    )
    if target and listed(text, catalogue.EXPORTS):
        suffix = ".xlsx" if second.startswith("exc") else ".csv"
        session.files.unwritten(with_suffix(target[1].strip('"'), suffix), where)
    session.analyst.skip(session.place)


def _without_declaration(session: Session, text: str) -> None:
    word, second = _WORDS.findall(text)[0]
    if any(all(map(abbreviates, (word, second), pair)) for pair in catalogue.SKIPPED_PAIRS):
        return skip(session, text)
    if text.lstrip().startswith("!") or listed(text, catalogue.FORBIDDEN):
        raise ScriptError(
            f"{word or '!'} is never executed: it could change files or run other programs.",
            hint="Remove the line, or make it a comment, if the analysis does not need it.",
        )
    is_model = listed(text, catalogue.OTHER_MODELS) or (word, second[:3]) == ("mi", "est")
    if not _CHANGES_DATA.search(re.sub(r'"[^"]*"', "", text)):
        if listed(text, catalogue.SKIPPED):
            return skip(session, text)
        if is_model or listed(text, catalogue.OTHER_ANALYSES):
            name = f"{word} {second}" if word in ("estat", "power", "mi") else word
            session.analyst.decline(session.place, f"{name} is not supported, so it was not run.")
            session.returned = Unavailable(f"{name} on line {session.place.line} was not run")
            posts = re.search(r",.*\bpost\b", text)
            if is_model or posts or word in ("mean", "proportion", "ratio", "total", "pwmean"):
                session.estimation = session.returned
            return None
    if any(command.spelling[0].lower() == word for command in COMMANDS):
        word = f"{word} {second}".strip()
    names = (
        [command.name for command in COMMANDS] + catalogue.OTHER_MODELS + ["foreach", "forvalues"]
    )
    raise ScriptError(
        f"the command {word or text.split()[0][:30]} is unknown, or not supported as written. "
        "It might change the data, so the run stops here.",
        hint=suggest(word, {name.lower() for name in names} - {word}),
    )
