"""Opening and saving data, named datasets, and settings. Nothing is written to disk."""

import re
from dataclasses import replace

import numpy as np

from bridge.data.dataset import Dataset
from bridge.data.excel import read_excel
from bridge.data.files import with_suffix
from bridge.data.statistical import read_dta
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary
from bridge.spss.commands.text_data import automatic, numeric_share, read_text
from bridge.spss.loading import file_name, find, read_saved, refuse_doubt
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.syntax import Call, Tokens

# Settings that change only the output, the speed, or things that are refused anyway.
_HARMLESS = """
    PRINTBACK MPRINT MESSAGES ERRORS RESULTS JOURNAL HEADER LENGTH WIDTH FORMAT TNUMBERS TVARS
    ONUMBERS OVARS TLOOK CTEMPLATE TFIT OLANG SMALL LEADZERO SUMMARY TABLERENDER ODISPLAY CCA CCB
    CCC CCD CCE WORKSPACE CACHE THREADS COMPRESSION ZCOMPRESSION MXWARNS MXERRS MXCELLS MXLOOPS
    MITERATE MNEST MEXPAND SEED RNG MTINDEX UNDEFINED UNICODE EPOCH
"""


@command("GET", "pass")
def get(tokens: Tokens, session: Session) -> None:
    call = Call(tokens, "KEEP DROP RENAME", "MAP", "FILE")
    data = read_saved(file_name(call.require("FILE"), session), session)
    dictionary.choose(call.all("KEEP DROP RENAME"), data)
    session.load(data)


@command("GET STATA", "pass")
def get_stata(tokens: Tokens, session: Session) -> None:
    data = read_dta(find(file_name(Call(tokens, "", "", "FILE").require("FILE"), session), session))
    for name, column in data.columns.items():
        if not column.is_text:  # .a to .z are all system-missing
            values = np.where(column.absent, np.nan, column.values)
            data.columns[name] = replace(column, values=values)
    session.load(data)


@command("SAVE", "pass")
def save(tokens: Tokens, session: Session) -> None:
    call = Call(
        tokens,
        "KEEP DROP RENAME UNSELECTED",
        "MAP COMPRESSED UNCOMPRESSED ZCOMPRESSED NAMES VERSION PERMISSIONS",
        "OUTFILE",
    )
    typed = with_suffix(file_name(call.require("OUTFILE"), session), ".sav")
    dictionary.require_data(session)
    data, unselected = session.execute(), call.get("UNSELECTED")
    data.traits.pop("split", None)
    name = data.traits.pop("filter", None)
    if unselected and unselected.choice("RETAIN DELETE") == "DELETE" and name:
        column = data.columns[name]
        data.select(np.flatnonzero((np.abs(column.values) > 0) & ~column.declared_missing))
    dictionary.choose(call.all("KEEP DROP RENAME"), data)
    session.files.save(typed, data)


@command("GET DATA", "pass")
def get_data(tokens: Tokens, session: Session) -> None:
    call = Call(
        tokens,
        "TYPE FILE SHEET CELLRANGE READNAMES HIDDEN DATATYPEMIN ENCODING DELCASE DELIMITERS "
        "QUALIFIER ARRANGEMENT FIRSTCASE IMPORTCASES LEADINGSPACES TRAILINGSPACES MULTIPLESPACES "
        "VARIABLES",
        "MAP ASSUMEDSTRWIDTH",
    )
    read = read_text if call.require("TYPE").choice("TXT XLSX XLSM") == "TXT" else _read_workbook
    data = read(call, session)
    call.refuse_unread()
    session.load(data)


def _read_workbook(call: Call, session: Session) -> Dataset:
    sheet: str | int = 1
    if part := call.get("SHEET"):
        sheet = part.string() if part.choice("NAME INDEX") == "NAME" else part.integer()
    part = call.get("CELLRANGE")
    cells = part.string() if part and part.choice("FULL RANGE") == "RANGE" else None
    part = call.get("READNAMES")
    header = not part or part.choice("ON OFF") == "ON"
    for name in ("LEADINGSPACES", "TRAILINGSPACES"):  # the reader always drops them
        call.keywords(name, "IGNORE").choice("IGNORE", "YES", "YES")
    data = read_excel(
        find(file_name(call.require("FILE"), session), session),
        sheet=sheet,
        header=header,
        cell_range=cells,
        literal=True,
        refuse_hidden=call.keywords("HIDDEN", "IGNORE").choice("IGNORE", "YES NO", "NO") == "YES",
    )
    share = numeric_share(call)
    notes: list[str] = []
    for name, column in data.columns.items():
        if column.is_text:
            data.columns[name] = automatic(name, list(column.values), ".", share, notes)
    pairs = {name: new for name in data.columns if (new := re.sub(r"[^\w.@#$]", "", name)) != name}
    dictionary.rename(data, pairs)
    notes += [f'The column "{name}" is named {new}.' for name, new in pairs.items()]
    data.notes = (*(note for note in data.notes if " as text" not in note), *notes)
    return data


@command("NEW FILE", "pass")
def new_file(tokens: Tokens, session: Session) -> None:
    session.load(Dataset())


def _dataset(tokens: Tokens) -> str:
    name = tokens.word().lower()
    tokens.keywords("", cosmetic="WINDOW")
    return name


@command("DATASET NAME", "setting")
def dataset_name(tokens: Tokens, session: Session) -> None:
    session.dataset_name = _dataset(tokens)
    session.datasets[session.dataset_name] = None
    session.in_doubt.pop(session.dataset_name, None)


@command("DATASET DECLARE", "setting")
def dataset_declare(tokens: Tokens, session: Session) -> None:
    name = _dataset(tokens)
    if name != session.dataset_name and session.datasets.get(name) is None:
        session.datasets[name] = Dataset()


@command("DATASET COPY", "pass")
def dataset_copy(tokens: Tokens, session: Session) -> None:
    name = _dataset(tokens)
    session.datasets[name] = session.execute()
    session.in_doubt.pop(name, None)
    if name == session.dataset_name:
        session.dataset_name = ""


@command("DATASET ACTIVATE", "pass")
def dataset_activate(tokens: Tokens, session: Session) -> None:
    typed = tokens.peek().text
    name = _dataset(tokens)
    if name == session.dataset_name:
        return
    refuse_doubt(name, session)
    if (data := session.datasets.get(name)) is not None:
        session.set_aside()
        session.data, session.data_argument = data, None
    elif session.datasets or not session.data.columns:
        raise ScriptError(
            f"there is no open dataset {typed}.", hint="Open it with GET FILE and DATASET NAME."
        )
    else:  # pasted syntax names the window that was open, without having opened it
        session.note(f"{typed} was taken to be {session.data_argument or 'the data in use'}.")
    session.dataset_name, session.datasets[name] = name, None


@command("DATASET CLOSE", "setting")
def dataset_close(tokens: Tokens, session: Session) -> None:
    typed = session.dataset_name if tokens.accept("*") else tokens.word().lower()
    for name in session.datasets.keys() & (session.datasets if typed == "all" else {typed}):
        session.datasets[name] = None
        session.in_doubt.pop(name, None)
    if typed in ("all", session.dataset_name):
        session.dataset_name = ""


@command("CD", "setting")
def change_folder(tokens: Tokens, session: Session) -> None:
    session.files.change_folder(file_name(tokens, session))


@command("FILE HANDLE", "setting")
def file_handle(tokens: Tokens, session: Session) -> None:
    name = tokens.word().lower()
    session.handles[name] = file_name(Call(tokens, "NAME").require("NAME"), session)


@command("SET", "setting")
def settings(tokens: Tokens, session: Session) -> None:
    while tokens:
        if tokens.accept("/"):
            continue
        name = tokens.choice(f"DECIMAL {_HARMLESS}")
        tokens.accept("=")
        if name == "DECIMAL":
            session.decimal_marks[-1] = "." if tokens.choice("DOT COMMA") == "DOT" else ","
        else:
            tokens.next()


@command("PRESERVE, RESTORE", "setting")
def preserve(tokens: Tokens, session: Session) -> None:
    marks = session.decimal_marks
    if tokens.name == "PRESERVE":
        marks.append(marks[-1])
    elif len(marks) > 1:
        marks.pop()
    else:
        raise ScriptError("RESTORE has no PRESERVE.")
