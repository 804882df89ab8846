"""Data in text: DATA LIST, BEGIN DATA and GET DATA /TYPE=TXT."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bridge.data.dataset import Column, Dataset
from bridge.data.text import decode, read_bytes
from bridge.spec.errors import DataError, ScriptError
from bridge.spss import dictionary, lists
from bridge.spss.formats import Format
from bridge.spss.loading import file_name, find
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.source import Line
from bridge.spss.syntax import Call, Tokens


@dataclass(frozen=True)
class Layout:
    formats: dict[str, Format]
    arrangement: str  # FIXED; LIST, a case a line; or FREE
    mark: str  # the decimal mark
    starts: tuple[int, ...] = ()  # FIXED: each field's first column, from 0
    delimiters: str = ""  # none means blanks and commas
    quotes: str = "'\""
    share: float = 1.0  # of an AUTO field's values that must be numbers

    def read(self, lines: Sequence[Line]) -> Dataset:
        notes: list[str] = []
        dictionary.check_names(self.formats)
        rows, columns = self._rows(lines, notes), {}
        for at, (name, form) in enumerate(self.formats.items()):
            cells = [row[at] for row in rows]
            if form.kind == "AUTO":
                columns[name] = automatic(name, cells, self.mark, self.share, notes)
            else:
                columns[name] = form.column(cells, self.mark, implied=self.arrangement == "FIXED")
                notes += _unread(name, cells, columns[name]) + _cut(name, cells, columns[name])
        if empty := sum(not any(map(str.strip, row)) for row in rows):
            notes.append(f"Lines with no values, each of which is a case: {empty:,}.")
        return Dataset.of(columns, notes)

    def _rows(self, lines: Sequence[Line], notes: list[str]) -> list[list[str]]:
        if self.arrangement == "FIXED":
            fields = list(zip(self.starts, self.formats.values(), strict=True))
            return [[line[at : at + form.width] for at, form in fields] for _, line in lines]
        count = len(self.formats)
        rows = [(number, self._fields(line)) for number, line in lines if line.strip()]
        if self.arrangement == "FREE":
            cells = [cell for _, row in rows for cell in row]
            if len(cells) % count:
                raise DataError(f"{len(cells):,} values do not make whole cases of {count}.")
            return [cells[at : at + count] for at in range(0, len(cells), count)]
        if odd := [n for n, row in rows if len(row) < count or any(map(str.strip, row[count:]))]:
            notes.append(
                f"Lines without exactly {count} values: {len(odd):,}, the first being line "
                f"{odd[0]}. Absent values are missing, and extra ones are dropped."
            )
        return [row + [""] * (count - len(row)) for _, row in rows]

    def _fields(self, line: str) -> list[str]:
        marks = re.escape(self.delimiters or " \t" + "," * (self.mark == "."))
        quoted = "|".join(f"{q}(?:[^{q}]|{q}{q})*{q}" for q in map(re.escape, self.quotes))
        gap = f"[{marks}]" if self.delimiters else r"\s*,\s*|\s+" if self.mark == "." else r"\s+"
        blanks = "" if " " in self.delimiters or not self.delimiters else " *"
        field = re.compile(f"(?:{blanks}({quoted or '(?!)'}){blanks}|([^{marks}]*))({gap}|$)")
        cells = []
        for match in field.finditer(line if self.delimiters else line.strip()):
            text = match[1]
            cells.append(text[1:-1].replace(text[0] * 2, text[0]) if text else match[2])
            if not match[3]:
                break
        ends_in_mark = self.arrangement == "FREE" and not match[0]
        return cells[:-1] if ends_in_mark else cells


def _unread(name: str, cells: Sequence[str], column: Column) -> list[str]:
    absent = () if column.is_text else np.flatnonzero(column.absent).tolist()
    if bad := [cells[at] for at in absent if cells[at].strip() not in ("", ".")]:
        return [
            f'{name}: values that could not be read, such as "{bad[0]:.40}", are missing:'
            f" {len(bad):,}."
        ]
    return []


def _cut(name: str, cells: Sequence[str], column: Column) -> list[str]:
    """Cutting can make two keys, or two categories, into one."""
    kept = zip(cells, column.values, strict=True) if column.is_text else ()
    count = sum(cell.rstrip(" ") != text for cell, text in kept)
    return [f"{name}: values cut to fit A{column.width}: {count:,}."] if count else []


def _alike(name: str, column: Column) -> list[str]:
    seen: dict[str, str] = {}
    for text in dict.fromkeys(column.values) if column.is_text else ():
        key = unicodedata.normalize("NFKC", text).casefold().strip().rstrip(".")
        if key and seen.setdefault(key, text) != text:
            return [f'In {name}, "{seen[key]:.40}" and "{text:.40}" count as different values.']
    return []


def automatic(name: str, cells: Sequence[str], mark: str, share: float, notes: list[str]) -> Column:
    """Numeric if at least that share of the filled cells are numbers."""
    column = Format().column(cells, mark)
    filled = sum(cell.strip() not in ("", ".") for cell in cells)
    if (numbers := (~column.absent).sum()) >= share * filled:
        notes += _unread(name, cells, column)
        return column
    if numbers:
        notes.append(f"{name} is a string variable: too few of its values are numbers.")
    return Format("A").column(cells, mark)


def numeric_share(call: Call) -> float:
    return call.keywords("DATATYPEMIN", "PERCENTAGE").number("PERCENTAGE", 95) / 100


def _lines(typed: str, encoding: str | None, session: Session) -> list[Line]:
    path = find(typed, session)
    text, notes = decode(read_bytes(path), path.name, None if encoding == "locale" else encoding)
    for note in notes:
        session.note(note)
    return list(enumerate(text.removesuffix("\n").split("\n"), 1))


def _add(formats: dict[str, Format], names: list[str], form: Format) -> None:
    dictionary.check_names(names, formats)
    formats.update(dict.fromkeys(names, form))


def read_text(call: Call, session: Session) -> Dataset:
    for name, only in (("ARRANGEMENT", "DELIMITED"), ("DELCASE", "LINE"), ("IMPORTCASES", "ALL")):
        if part := call.get(name):
            part.choice(only)
    call.keywords("MULTIPLESPACES", "IGNORE").choice("IGNORE", "NO", "NO")
    trims = [
        trim
        for name, trim in (("LEADINGSPACES", str.lstrip), ("TRAILINGSPACES", str.rstrip))
        if call.keywords(name, "IGNORE").choice("IGNORE", "YES NO", "NO") == "YES"
    ]
    formats: dict[str, Format] = {}
    listed = call.require("VARIABLES")
    while listed or not formats:
        _add(formats, [listed.word()], Format.read(listed))
    layout = Layout(
        formats,
        "LIST",
        session.decimal_marks[-1],
        delimiters=call.require("DELIMITERS").string().replace("\\t", "\t").replace("\\\\", "\\"),
        quotes=part.string() if (part := call.get("QUALIFIER")) else "",
        share=numeric_share(call),
    )
    first = part.integer() if (part := call.get("FIRSTCASE")) else 1
    encoding = part.string().lower() if (part := call.get("ENCODING")) else None
    lines = _lines(file_name(call.require("FILE"), session), encoding, session)
    data = layout.read(lines[max(first, 1) - 1 :])
    for name, column in data.columns.items():
        for trim in trims if column.is_text else ():
            column = replace(column, values=np.array([*map(trim, column.values)], dtype=object))
        data.columns[name] = column
        data.notes += tuple(_alike(name, column))
    return data


def _free_fields(tokens: Tokens) -> dict[str, Format]:
    """A format applies to all the names since the last one, or since a `*`."""
    formats: dict[str, Format] = {}
    while tokens or not formats:
        names, inside = lists.new_names(tokens), tokens.group()
        form = Format() if inside is None else Format.read(inside)
        _add(formats, names, replace(form, width=form.width or 1))
        tokens.accept("*")
    return formats


def _fixed_fields(tokens: Tokens) -> tuple[dict[str, Format], tuple[int, ...]]:
    formats: dict[str, Format] = {}
    starts: list[int] = []
    while tokens or not formats:
        names, first = lists.new_names(tokens), tokens.integer()
        last = tokens.integer() if tokens.accept("-") else first
        width, spare = divmod(last - first + 1, len(names))
        if first < 1 or width < 1 or spare or last > 1_000_000:
            raise ScriptError(f"columns {first}-{last} cannot hold {' '.join(names[:5])}.")
        form = Format()
        if (inside := tokens.group()) is not None:
            form = form if inside.at_value() else Format.read(inside)
            inside.accept(",")
            form = replace(form, decimals=inside.integer() if inside else form.decimals)
        if not 0 <= form.decimals <= 16:
            raise ScriptError("a field may have from 0 to 16 decimal places.")
        _add(formats, names, replace(form, width=width))
        starts += range(first - 1, last, width)
        tokens.accept(",")
    return formats, tuple(starts)


@command("DATA LIST", "pass")
def data_list(tokens: Tokens, session: Session) -> None:
    arrangement, delimiters, skip, typed, encoding = "FIXED", "", 0, None, None
    while not tokens.accept("/"):
        key = tokens.choice("FIXED FREE LIST FILE SKIP ENCODING RECORDS TABLE NOTABLE")
        tokens.accept("=")
        if key in ("FIXED", "FREE", "LIST"):
            arrangement, inside = key, tokens.group()
            while inside:
                delimiters += "\t" if inside.accept("TAB") else inside.string()
                inside.accept(",")
        elif key == "FILE":
            typed = file_name(tokens, session)
        elif key == "SKIP":
            skip = max(tokens.integer(), 0)
        elif key == "ENCODING":
            encoding = tokens.string().lower()
        elif key == "RECORDS" and tokens.integer() != 1:
            raise ScriptError("more than one record a case is not supported.")
    tokens.accept("1")
    formats, starts = (
        _fixed_fields(tokens) if arrangement == "FIXED" else (_free_fields(tokens), ())
    )
    layout = Layout(formats, arrangement, session.decimal_marks[-1], starts, delimiters)
    session.load(layout.read(_lines(typed, encoding, session)[skip:] if typed else []))
    if typed is None:
        session.read_inline = lambda lines: layout.read(lines[skip:])


def begin_data(lines: list[Line], session: Session) -> None:
    """Fill in the variables, keeping whatever was declared since DATA LIST."""
    if session.read_inline is None:
        raise ScriptError("BEGIN DATA has no DATA LIST.")
    data, session.read_inline = session.read_inline(lines), None
    for note in data.notes:
        session.note(note)
    blank = np.full(len(data), -1)
    for name, column in session.data.columns.items():
        if name in data.columns:
            read = data.columns[name]
            session.data.columns[name] = replace(column, values=read.values, storage=read.storage)
        else:
            session.data.columns[name] = column.take(blank)
    session.data.row_ids = data.row_ids
    session.execute()
