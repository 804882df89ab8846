"""Turn a grid of text cells, from a delimited file or a sheet, into a Dataset."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Sequence

import numpy as np
import pandas as pd

from bridge.data import missing
from bridge.data.dataset import Column, Dataset
from bridge.spec.errors import DataError

Row = tuple[int, Sequence[str]]  # the line number, and the cells
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}", re.ASCII)
MISSING_WORDS = frozenset({"", ".", "na", "n/a", "nan", "#n/a", "null", "#null!", "<na>"})
TEXT_MISSING = frozenset({"NA", ".", "#N/A"})  # fewer: "null" may be a real answer
TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
LOGICAL = {"true": 1.0, "false": 0.0}
EXACT_DIGITS = 15


def from_rows(
    rows: Sequence[Row],
    name: str,
    *,
    decimal_comma: bool = False,
    header: bool = True,
    literal: bool = False,
    text_columns: Container[float] = (),
) -> Dataset:
    """`decimal_comma` allows a comma as the decimal mark, if the file uses it throughout.

    `literal` is for scripts written against Stata's own import: a text column keeps its NA, and
    TRUE stays a word. `text_columns` are positions, from 1, that are never read as numbers.
    """
    filled = [row for row in rows if any(cell.strip() for cell in row[1])]
    if not filled:
        raise DataError(f"{name}: the file is empty.")
    # Without a header a script counts the rows itself, so an empty one keeps its place.
    rows = filled if header else [row for row in rows if row[1] and row[0] <= filled[-1][0]]
    notes: list[str] = []
    if header:
        start = _header_position(rows)
        if start:
            notes.append(f"{name}: the names were taken from line {rows[start][0]}, below a title.")
        (line, names), rows = rows[start], rows[start + 1 :]
        names = [cell.strip() for cell in names]
        _check_names(names, name, line)
    else:
        names = [""] * max(len(cells) for _, cells in rows)
    if not rows:
        raise DataError(f"{name}: the file has names but no rows.")

    grid = [_fit_row(row, names, name) for row in rows]
    lines = np.array([line for line, _ in rows])
    raw = [_Cells(cells, lines) for cells in zip(*grid, strict=True)]
    comma = decimal_comma and _uses_decimal_comma(raw, name)
    columns = {}
    for position, (title, cells) in enumerate(zip(names, raw, strict=True), 1):
        if header and not title and not any(cells.words):
            continue
        if not title and (title := f"v{position}") in names:
            raise DataError(f"{name}: column {position} has no name, and {title} is taken.")
        column = cells.text() if position in text_columns else cells.column(comma, name, literal)
        if column.is_text and (marks := sorted(TEXT_MISSING.intersection(cells.words))):
            fate = "was kept as text, as Stata keeps it" if literal else "was read as missing"
            notes.append(f'In {title}, "{marks[0]}" {fate}.')
        columns[title] = column
    notes += [
        f"{title} was read as text, because {column.doubt}."
        for title, column in columns.items()
        if column.doubt
    ]
    notes += filter(None, (two_spellings(title, column) for title, column in columns.items()))
    if _ends_in_totals(columns):
        cause = f"{name}, line {lines[-1]}: the last row holds the totals of the others."
        if not literal:  # a script may go on to drop it
            raise DataError(cause, hint="Delete that row.")
        notes.append(cause)
    return Dataset.of(columns, notes)


def two_spellings(title: str, column: Column) -> str:
    """A note, if two values differ only in case, a last full stop or their Unicode form."""
    seen: dict[str, str] = {}
    for word in pd.unique(column.values) if column.is_text else ():
        key = unicodedata.normalize("NFKC", word).casefold().strip().rstrip(".")
        if key and seen.setdefault(key, word) != word:
            return f'In {title}, "{seen[key][:40]}" and "{word[:40]}" count as different values.'
    return ""


def _ends_in_totals(columns: dict[str, Column]) -> bool:
    texts = [column.values for column in columns.values() if column.is_text]
    numbers = [column.values for column in columns.values() if not column.is_text]
    return any(
        TOTAL.fullmatch(words[-1]) and words[-1] not in words[:-1] for words in texts
    ) and any(values[-1] and np.isclose(values[-1], np.nansum(values[:-1])) for values in numbers)


def _header_position(rows: Sequence[Row]) -> int:
    """Skip title lines: those above the table that fill far fewer cells than it does."""
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows[:50]]
    widest = max(filled)
    if filled[0] == widest - 1 == len(rows[0][1]) - 1 and not rows[0][1][0].strip():
        return 0  # R and pandas leave the column of row names unnamed
    return next(
        position
        for position, count in enumerate(filled)
        if count == widest or (count > 1 and count > widest / 2)
    )


def _check_names(names: Sequence[str], file: str, line: int) -> None:
    given = [name for name in names if name]
    if all(NUMBER.fullmatch(name) or COMMA_NUMBER.fullmatch(name) for name in given):
        raise DataError(f"{file}, line {line}: the first row holds numbers, not variable names.")
    name, count = Counter(given).most_common(1)[0]
    if count > 1:
        raise DataError(f"{file}, line {line}: {count} columns are named {name}.")


def _fit_row(row: Row, names: Sequence[str], file: str) -> Sequence[str]:
    line, cells = row
    width = len(names)
    if len(cells) == width:
        return cells
    if any(cell.strip() for cell in cells[width:]) or any(names[len(cells) :]):
        raise DataError(
            f"{file}, line {line}: {len(cells)} fields where the header has {width}.",
            hint="The file may be truncated, or a value may hold an unquoted separator.",
        )
    return [*cells[:width], *[""] * (width - len(cells))]


class _Cells:
    """One column's text, worked on through its distinct words."""

    def __init__(self, cells: Sequence[str], lines: np.ndarray) -> None:
        self.codes, distinct = pd.factorize(np.array(cells, dtype=object))
        self.words: list[str] = [word.strip().strip("\u200b") for word in distinct]
        self.lines = lines

    def line_of(self, word: str) -> int:
        return int(self.lines[np.argmax(self.codes == self.words.index(word))])

    def text(self, blank: Container[str] = (), doubt: str = "") -> Column:
        words = ["" if word in blank else word for word in self.words]
        return Column(np.array(words, dtype=object)[self.codes], "str", doubt=doubt)

    def column(self, decimal_comma: bool, file: str, literal: bool) -> Column:
        present = [word for word in self.words if not is_missing(word)]
        if present and not literal and all(word.lower() in LOGICAL for word in present):
            logical = [LOGICAL.get(word.lower(), np.nan) for word in self.words]
            return Column(np.array(logical)[self.codes], "byte")
        numbers = [_number(word, decimal_comma) for word in self.words]
        stray = np.array([number is None for number in numbers])
        long_id = next(
            (w for w in present if w.isascii() and w.isdigit() and int(w[:40]) > 2**53), None
        )
        if not stray.any() and long_id is None:
            return Column(np.array(numbers, dtype=float)[self.codes])

        doubt = ""
        rows_present = sum(np.bincount(self.codes)[[not is_missing(w) for w in self.words]])
        if not stray.any():
            doubt = f"its numbers have more than {EXACT_DIGITS} digits, and would be rounded"
        elif stray[self.codes].sum() < rows_present or any(map(_resembles_number, present)):
            word = self.words[int(stray.argmax())]
            doubt = f'{file}, line {self.line_of(word)} holds "{word[:40]}", which is not a number'
        return self.text(() if literal else TEXT_MISSING, doubt)


def is_missing(word: str) -> bool:
    return word.lower() in MISSING_WORDS or word in missing.NAMES


def _resembles_number(word: str) -> bool:
    return re.fullmatch(r"[-+$£€(]?\s?\d[\d.,\s']*[%)]?", word) is not None


def _number(word: str, decimal_comma: bool) -> float | None:
    word = word.replace("\N{MINUS SIGN}", "-")
    if decimal_comma and COMMA_NUMBER.fullmatch(word):
        word = word.replace(",", ".")
    if NUMBER.fullmatch(word):
        return number if np.isfinite(number := float(word)) else None
    if word in missing.NAMES:
        return missing.named(word)
    return np.nan if is_missing(word) else None


def _uses_decimal_comma(columns: list[_Cells], file: str) -> bool:
    commas = [(c, word) for c in columns for word in c.words if COMMA_NUMBER.fullmatch(word)]
    if not commas:
        return False
    points = [(c, w) for c in columns for w in c.words if "." in w and NUMBER.fullmatch(w)]
    if points:
        (one, comma), (other, point) = commas[0], points[0]
        raise DataError(
            f"{file}: line {one.line_of(comma)} has {comma} and line {other.line_of(point)} has "
            f"{point}, so the decimal mark is unclear.",
            hint="Save the file with one decimal mark and no thousands separators.",
        )
    if all(THOUSANDS.fullmatch(word) for _, word in commas):
        cells, word = commas[0]
        raise DataError(
            f"{file}, line {cells.line_of(word)}: the comma in {word} may be a decimal mark or a "
            "thousands separator.",
            hint="Save the file with decimal points and no thousands separators.",
        )
    return True
