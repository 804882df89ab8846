"""Commands that bring data into memory, or set them aside."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bridge.data.dataset import Column, Dataset, Storage, fresh_row_ids
from bridge.data.delimited import read_delimited
from bridge.data.excel import read_excel
from bridge.data.files import with_suffix
from bridge.data.read import check_readable, read_file
from bridge.data.statistical import read_dta, read_sav
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.evaluate import selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.scanning import integer, numlist, unquote, words
from bridge.stata.language.syntax import Call
from bridge.stata.language.text_functions import real
from bridge.stata.macros import expand
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import storage_named, stored_as, widened

_SOURCE = "file"  # a key of Dataset.traits: what `save` with no name writes to


def file_name(call: Call, suffix: str) -> str:
    typed = unquote(call.clauses.using or call.text)
    if not typed:
        raise StataError(f"{call.name} needs a file name.")
    return with_suffix(typed, suffix)


def open_dataset(session: Session, typed: str) -> Dataset:
    """A Stata file, as the script last saved it or else as it is on disk."""
    typed = with_suffix(typed, ".dta")
    if (data := session.files.saved(typed)) is not None:
        data.row_ids = fresh_row_ids(len(data))
        return data
    path = _find(session, typed)
    return read_file(path) if path.suffix.lower() in (".csv", ".tsv") else read_dta(path)


def _find(session: Session, typed: str) -> Path:
    check_readable(path := session.files.find(typed))
    return path


def _load(call: Call, session: Session, data: Dataset) -> None:
    call.options.flag("clear")  # nothing is ever lost here, so the data are replaced either way
    if session.data_argument is not None and not session.analyses:
        session.note(f"{call.name} replaces the data that were given ({session.data_argument}).")
    session.data_argument = None
    session.load(data)
    if call.clauses.condition or call.clauses.span:
        session.data.select(np.flatnonzero(selected_rows(session, call)))
    if call.clauses.using and call.text:
        kept = varlist.expand(session.data, call.text)
        for name in [name for name in session.data.columns if name not in kept]:
            session.data.drop(name)


@command("Use, webuse, sysuse", "data", "if in using", "clear replace", "noLabel")
def use(call: Call, session: Session) -> None:
    call.options.flag("replace")  # Stata takes it for clear
    typed = file_name(call, ".dta")
    data = open_dataset(session, typed)
    data.traits[_SOURCE] = typed
    _load(call, session, data)
    session.files.last_used = session.data.copy()


@command("SAve, saveold", "data", options="replace", cosmetic="noLabel emptyok all Version()")
def save(call: Call, session: Session) -> None:
    call.options.flag("replace")
    call.clauses.text = call.text or session.data.traits.get(_SOURCE, "")
    typed = session.data.traits[_SOURCE] = file_name(call, ".dta")
    session.files.save(typed, session.data)
    session.files.last_used = session.data.copy()
    if not typed.startswith(session.TEMPORARY_FOLDER):
        session.note(f"{typed} was kept in memory for later lines. No file was written.")


@command("cd", "language")
def change_folder(call: Call, session: Session) -> None:
    session.files.change_folder(unquote(call.text))


@command("clear", "data")
def clear(call: Call, session: Session) -> None:
    if call.text in ("", "all", "*"):
        _load(call, session, Dataset())
    if call.text in ("all", "*", "programs"):
        session.programs.clear()
    if call.text in ("all", "*", "results"):
        session.estimation, session.returned, session.stored = None, {}, {}
    if call.text in ("all", "*", "matrix"):
        session.matrices.clear()
    if call.text in ("all", "*"):
        session.scalars.clear()
    if call.text not in ("", "all", "*", "programs", "results", "matrix", "mata"):
        raise ScriptError(f"clear {call.text} is not allowed, or not supported.")


@command("preserve", "language")
def preserve(call: Call, session: Session) -> None:
    if session.frames[-1].preserved is not None:
        raise StataError("the data are already preserved.", 621)
    session.frames[-1].preserved = session.data.copy()


@command("restore", "language", options="not PREServe")
def restore(call: Call, session: Session) -> None:
    frame = session.frames[-1]
    if frame.preserved is None:
        raise StataError("there is nothing to restore.", 622)
    chosen = call.options.one_of("not", "preserve")
    if chosen != "not":
        session.load(frame.preserved.copy())
    if chosen != "preserve":
        frame.preserved = None


def _stata_names(data: Dataset, case: str, fallbacks: list[str]) -> None:
    """Make headings into valid names, as `import` does: other characters are dropped."""
    columns: dict[str, Column] = {}
    for (heading, column), fallback in zip(data.columns.items(), fallbacks, strict=True):
        name = re.sub(r"^\d+", "", re.sub(r"\W", "", heading))[:32]
        name = {"lower": name.lower(), "upper": name.upper()}.get(case, name)
        if not name or name in columns or name in varlist.RESERVED:
            name = fallback
        if name in columns:
            raise ScriptError(f"two columns of the file would both be named {name}.")
        columns[name] = replace(column, label=column.label or (heading if heading != name else ""))
    data.columns = columns


def _smallest_types(data: Dataset, fractional: Storage) -> None:
    for name, column in data.columns.items():
        if not column.is_text and not column.format:
            storage = widened("byte", column.values)
            storage = fractional if storage == "float" else storage
            data.columns[name] = replace(
                column, values=stored_as(column.values, storage), storage=storage
            )


@command(
    "import DELIMited, insheet",
    "data",
    "using",
    "clear DELIMiters() VARNames() case[()] asdouble asfloat double ENCoding() NUMERICCols() "
    "STRINGCols() "
    "Comma Tab Names",
)
def import_delimited(call: Call, session: Session) -> None:
    options = call.options
    if call.clauses.using and call.text:
        raise ScriptError(f"naming the variables in {call.name} is not supported.")
    typed = options.one_of("comma", "tab") or unquote(options.text("delimiters") or "")
    delimiter = {"comma": ",", "tab": "\t", "\\t": "\t"}.get(typed, typed)
    if len(delimiter) > 1 or delimiter == '"':
        raise ScriptError(f"delimiters({typed}) is not supported; give one character.")
    options.flag("names")
    header = options.choice("varnames", "1 nonames", "1") == "1"
    encoding = unquote(options.text("encoding") or "") or None
    path = _find(session, file_name(call, ".csv"))
    as_text = options.text("stringcols") or ""
    text_columns = range(1, limits.VARIABLES + 1) if as_text == "_all" else numlist(as_text)
    data = read_delimited(
        path,
        delimiter=delimiter or None,
        header=header,
        encoding=encoding,
        literal=True,
        text_columns=text_columns,
    )
    case = (
        "preserve"
        if options.text("case") == ""
        else options.choice("case", "Lower PREserve Upper", "lower")
    )
    _stata_names(data, case, [f"v{at + 1}" for at in range(len(data.columns))])
    names = list(data.columns)
    if (forced := options.text("numericcols")) is not None:
        positions = range(1, len(names) + 1) if forced == "_all" else numlist(forced)
        for position in positions:
            name = names[integer(f"{position:g}", "numericcols()", 1, len(names)) - 1]
            if (column := data.columns[name]).is_text:
                values = np.array([real(word) for word in column.values])
                lost = int((np.isnan(values) & ~column.absent).sum())
                data.notes += (f"numericcols() made {lost} values of {name} missing.",)
                data.columns[name] = Column(values)
    precision = options.one_of("asdouble", "double", "asfloat")
    double = precision != "asfloat" and (precision or session.default_storage == "double")
    _smallest_types(data, "double" if double else "float")
    _load(call, session, data)


@command("import EXCel", "data", "using", "clear SHeet() FIRSTrow CELLRAnge() case()")
def import_excel(call: Call, session: Session) -> None:
    from openpyxl.utils import get_column_letter

    options = call.options
    if call.clauses.using and call.text:
        raise ScriptError("naming the variables in import excel is not supported.")
    sheet, cell_range, header = (
        options.text("sheet"),
        options.text("cellrange"),
        options.flag("firstrow"),
    )
    path = _find(session, file_name(call, ".xlsx"))
    data = read_excel(
        path, sheet=sheet and unquote(sheet), header=header, cell_range=cell_range, literal=True
    )
    first = 0
    for letter in re.findall("^[A-Za-z]*", cell_range or "A")[0].upper():
        first = first * 26 + ord(letter) - ord("A") + 1
    letters = [get_column_letter(max(first, 1) + at) for at in range(len(data.columns))]
    if header:
        _stata_names(data, options.choice("case", "Lower PREserve Upper", "preserve"), letters)
    else:
        data.columns = dict(zip(letters, data.columns.values(), strict=True))
    _smallest_types(data, "double")
    _load(call, session, data)


@command("import spss", "data", "if in using", "clear case()", "zsav")
def import_spss(call: Call, session: Session) -> None:
    data = read_sav(_find(session, file_name(call, ".sav")))
    case = call.options.choice("case", "Lower PREserve Upper", "preserve")
    _stata_names(data, case, [f"v{at + 1}" for at in range(len(data.columns))])
    _load(call, session, data)


def _input_values(text: str) -> list[str]:
    """Commas outside quotes separate values, as spaces do."""
    return words(re.sub(r'("[^"]*")|,', lambda found: found[1] or " ", text))


@command("INPut", "data")
def input_rows(call: Call, session: Session) -> None:
    if session.data.columns:
        raise ScriptError("input into existing data is not supported.", hint="Put clear before it.")
    declared: dict[str, tuple[Storage | None, int | None]] = {}
    for kind, grouped, single in re.findall(
        r"(?:\b(byte|int|long|float|double|str\d+|strL)\b\s*)?(?:\(([^()]*)\)|(\S+))", call.text
    ):
        for name in (grouped or single).split():
            width = int(kind[3:]) if kind[3:].isdigit() else None
            declared[varlist.check_name(name)] = (
                storage_named(kind or session.default_storage),
                width,
            )
    cells = [_input_values(expand(session, row.text)) for row in call.rows]
    for row, values in zip(call.rows, cells, strict=True):
        if len(values) != len(declared):
            raise StataError(
                f"line {row.number} has {len(values)} values for {len(declared)} variables."
            )
        for value, (storage, _) in zip(values, declared.values(), strict=True):
            if storage != "str" and np.isnan(real(value)) and not re.fullmatch(r"\.[a-z]?", value):
                raise StataError(f"line {row.number} has {value}, which is not a number.")
    columns = {}
    for at, (name, (storage, width)) in enumerate(declared.items()):
        assert storage is not None
        if storage == "str":
            column = np.array([row[at][:width] for row in cells], dtype=object)
        else:
            column = np.array([real(row[at]) for row in cells], dtype=float)
        columns[name] = Column(stored_as(column, storage), storage)
    session.load(replace(Dataset.of(columns), value_labels=session.data.value_labels))


@command("SEt OBs", "data")
def set_obs(call: Call, session: Session) -> None:
    data = session.data
    count = integer(call.text, "set obs", len(data), limits.ROWS)
    rows = np.where(np.arange(count) < len(data), np.arange(count), -1)
    data.columns = {name: column.take(rows) for name, column in data.columns.items()}
    data.row_ids = np.append(data.row_ids, fresh_row_ids(count - len(data)))
    data.sorted_by = ()
