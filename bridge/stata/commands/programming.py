"""Macros, scalars, matrices, settings, and the checks that scripts make on themselves."""

import re
from dataclasses import replace

import numpy as np

from bridge.spec.errors import ScriptError
from bridge.spec.result import Table
from bridge.stata.commands.generate import assignment
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.evaluate import (
    Evaluator,
    Groups,
    matrix_value,
    scalar,
    scalar_number,
    selected_rows,
)
from bridge.stata.language import varlist
from bridge.stata.language.expression import Apply, Subscript, parse
from bridge.stata.language.options import choose
from bridge.stata.language.random import MersenneTwister
from bridge.stata.language.scanning import (
    first_word,
    integer,
    number,
    partition,
    quoted_words,
    unquote,
    words,
)
from bridge.stata.language.syntax import Call
from bridge.stata.language.text_functions import real
from bridge.stata.macro_functions import display_text, extended_function
from bridge.stata.macros import as_text, increment
from bridge.stata.registry import command
from bridge.stata.session import Session, known

# Settings of Stata's screen and memory, which no figure depends on.
_INERT_SETTINGS = """
    MOre LInesize PAgesize MATsize MEMory MAXVAR SCHeme GRaphics TRace RMSG LOGtype cformat pformat
    sformat SHOWBASElevels SHOWEMPTYcells SHOWOMITted FVLABel FVWRAP dp SCROLLBUFsize PROCessors
    NICEness HTTPproxy OUTput AUTOTABgraphs SORTSEED
"""
LARGEST_MATRIX = 2_000


@command("LOCal, GLobal", "language", "raw")
def define_macro(call: Call, session: Session) -> None:
    macros = session.locals if call.name == "local" else session.globals
    if call.name == "local" and (step := re.fullmatch(r"(\+\+|--)(\w+)", call.text)):
        increment(session, step[2], step[1])
        return
    if (found := re.fullmatch(r"(\w{1,32})(?!\w)\s*([=:]?)(.*)", call.text)) is None:
        raise StataError(f"{call.name} needs a valid name.")
    name, mark, rest = found[1], found[2], found[3].strip()
    if mark == "=":
        macros[name] = as_text(scalar(session, rest))
    else:
        macros[name] = extended_function(session, rest) if mark else unquote(rest)


@command("MAcro drop", "language")
def drop_macros(call: Call, session: Session) -> None:
    for name in call.text.split():
        if name == "_all":
            session.globals.clear()
            session.locals.clear()
        elif name.startswith("_"):
            session.locals.pop(name[1:], None)
        else:
            dropped = re.compile(re.escape(name).replace(r"\*", ".*"))
            session.globals = {
                key: value for key, value in session.globals.items() if not dropped.fullmatch(key)
            }


@command("tempvar, tempname, tempfile", "language")
def temporary(call: Call, session: Session) -> None:
    for macro in call.text.split():
        name = f"__{session.temporaries:06}"
        session.temporaries += 1
        session.frames[-1].temporary.append(name)
        session.locals[macro] = (
            f"{session.TEMPORARY_FOLDER}{name}.tmp" if call.name == "tempfile" else name
        )


@command("args", "language")
def args(call: Call, session: Session) -> None:
    for position, name in enumerate(call.text.split(), 1):
        session.locals[name] = session.locals.get(str(position), "")


@command("TOKENize", "language")
def tokenize(call: Call, session: Session) -> None:
    typed = list(quoted_words(call.text))
    for name in [name for name in session.locals if name.isdigit() and name != "0"]:
        del session.locals[name]
    tokens = words(unquote(call.text) if len(typed) == 1 else call.text)
    session.locals.update({str(position): token for position, token in enumerate(tokens, 1)})


@command("gettoken", "language")
def gettoken(call: Call, session: Session) -> None:
    if (found := re.fullmatch(r"(\w+)(?:\s+(\w+))?\s*:\s*(\w+)", call.text)) is None:
        raise ScriptError("gettoken is supported only as: gettoken first [rest] : local.")
    text = known(session.locals.get(found[3], "")).lstrip()
    token = next(quoted_words(text), "")
    session.locals[found[1]] = unquote(token)
    if found[2]:
        session.locals[found[2]] = text[len(token) :]


@command("unab", "language")
def unabbreviate(call: Call, session: Session) -> None:
    name, names = partition(call.text, ":")
    session.locals[name] = " ".join(varlist.expand(session.data, names or ""))


@command("ds", "language", options="not has()")
def list_names(call: Call, session: Session) -> None:
    session.require_known()
    names = varlist.expand(session.data, call.text or "_all")
    if call.options.one_of("not", "has") == "not":
        names = [name for name in session.data.columns if name not in names]
    if (wanted := call.options.text("has")) is not None:
        text = choose(wanted.replace("type ", "", 1), "NUMeric STRing", "has()") == "string"
        names = [name for name in names if session.data.columns[name].is_text == text]
    session.returned = {"varlist": " ".join(names)}


def _housekeeping(call: Call, session: Session, store: dict) -> bool:
    """Do `drop`, `list` or `dir`, if that is what the command is."""
    word, rest = first_word(call.text)
    if rest.startswith("=") or word not in ("drop", "l", "li", "list", "dir"):
        return False
    if word != "drop":
        session.analyst.skip(session.place)
        return True
    for name in list(store) if rest == "_all" else rest.split():
        if store.pop(name, None) is None:
            raise StataError(f"{call.name} {name} not found.", 111)
    return True


@command("SCAlar", "language", "raw")
def define_scalar(call: Call, session: Session) -> None:
    if not _housekeeping(call, session, session.scalars):
        target, expression = assignment(call)
        session.scalars[varlist.check_name(re.sub(r"^de(f\w*)?\s+", "", target))] = scalar(
            session, expression
        )


def _matrix(session: Session, text: str) -> Table | Unavailable:
    node = parse(text) if re.fullmatch(r"\w+(\(.*\))?", text) else None
    if isinstance(node, Apply) and node.function == "J" and len(node.arguments) == 3:
        *shape, fill = (scalar_number(session, argument) for argument in node.arguments)
        rows, columns = (integer(as_text(size), "J()", 1, LARGEST_MATRIX) for size in shape)
        values = np.full((rows, columns), fill, dtype=float)
    elif node is not None and not isinstance(node, Apply | Subscript):
        return matrix_value(session, node)
    else:
        # It cannot change the data, so the run goes on without it.
        session.analyst.skip(session.place)
        return Unavailable(f"the matrix algebra on line {session.place.line} is not supported")
    return Table(
        tuple(f"r{at + 1}" for at in range(rows)),
        tuple(f"c{at + 1}" for at in range(columns)),
        values,
    )


@command("MATrix", "language", "raw")
def define_matrix(call: Call, session: Session) -> None:
    if _housekeeping(call, session, session.matrices):
        return
    target, expression = assignment(call)
    target = re.sub(r"^def\w*\s+", "", target)
    if found := re.fullmatch(r"(row|col)n\w*\s+(\w+)", target):
        table, names = matrix_value(session, parse(found[2])), tuple(words(expression))
        if len(names) != table.values.shape[found[1] == "col"]:
            raise StataError(f"{found[2]} does not have {len(names)} {found[1]}s.", 503)
        session.matrices[found[2]] = (
            replace(table, rows=names) if found[1] == "row" else replace(table, columns=names)
        )
    elif isinstance(node := parse(target), Subscript) and len(node.indices) == 2:
        table = matrix_value(session, node.target)
        row, column = (
            integer(as_text(scalar(session, index)), "a subscript", 1, size)
            for index, size in zip(node.indices, table.values.shape, strict=True)
        )
        values = table.values.copy()
        values[row - 1, column - 1] = scalar_number(session, expression)
        session.matrices[node.target.name] = replace(table, values=values)
    else:
        session.matrices[varlist.check_name(target)] = _matrix(session, expression)


@command("RETurn", "language", "raw")
def return_value(call: Call, session: Session) -> None:
    word, rest = first_word(call.text)
    kind = choose(word, "LIst SCAlar LOCal add", "return")
    if kind == "list":
        return session.analyst.skip(session.place)
    if kind == "add":
        return session.frames[-1].returns.update(known(session.returned))
    if (found := re.fullmatch(r"(\w+)\s*(=?)(.*)", rest)) is None:
        raise StataError("return needs a name.")
    value = scalar(session, found[3]) if found[2] or kind == "scalar" else unquote(found[3])
    session.frames[-1].returns[found[1]] = as_text(value) if kind == "local" else value
    return None


@command("DIsplay", "language", "raw")
def display(call: Call, session: Session) -> None:
    session.show(display_text(session, call.text))


@command("ASsert", "language", "if in by", cosmetic="Fast")
def assert_true(call: Call, session: Session) -> None:
    holds = Evaluator(session, Groups.of(session.data, call.by)).number(parse(call.text)) != 0
    rows = selected_rows(session, call) if len(session.data) else np.ones(1, dtype=bool)
    if (false := rows & ~holds).any():
        raise StataError(f"the assertion is false in {false.sum():,} of {rows.sum():,} rows.", 9)


@command("CONFirm", "language", options="EXact")
def confirm(call: Call, session: Session) -> None:
    data = session.data
    if call.options.flag("exact"):
        data = replace(data, traits={varlist.EXACT_NAMES: ""})
    if found := re.fullmatch(
        r"(?:(new|num\w*|str|stri|strin|string)\s+)?v(?:a\w*)?\s+(.+)", call.text
    ):
        session.require_known()
        if found[1] == "new":
            for name in found[2].split():
                varlist.new_variable(data, name)
        for name in varlist.expand(data, found[2]) if found[1] != "new" else ():
            if found[1] and data.columns[name].is_text != found[1].startswith("str"):
                raise StataError(f"{name} is not a {found[1]} variable.", 7)
    elif found := re.fullmatch(r"f(?:i\w*)?\s+(.+)", call.text):
        if session.files.saved(unquote(found[1])) is None:
            session.files.find(unquote(found[1]))
    elif found := re.fullmatch(r"(integer\s+)?n(?:u\w*)?(?:\s+(.*))?", call.text):
        if np.isnan(value := real(found[2] or "")) or (found[1] and value % 1):
            raise StataError(f"{found[2] or 'nothing'} is not such a number.", 7)
    elif found := re.fullmatch(r"e(?:x\w*)?(?:\s+(.*))?", call.text):
        if not found[1]:
            raise StataError("nothing was found where something was expected.", 6)
    else:
        raise ScriptError(f"confirm {call.text} is not allowed, or not supported.")


@command("SEt", "language", cosmetic="PERManently")
def set_option(call: Call, session: Session) -> None:
    word, value = first_word(call.text)
    match choose(word, f"SEed TYpe Level varabbrev {_INERT_SETTINGS}", "set"):
        case "seed":
            session.random = MersenneTwister(integer(value, "set seed", 0, 2**31 - 1))
        case "type":
            session.default_storage = choose(value, "float double", "set type")
        case "level":
            if not 10 <= (level := number(value, "set level")) <= 99.99:
                raise StataError("set level needs a number from 10 to 99.99.")
            session.level = level
        case "varabbrev":
            session.set_abbreviation(choose(value, "on off", "set varabbrev") == "on")
        case _:
            session.analyst.skip(session.place)
