"""Comma-, semicolon-, tab- and bar-separated text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Container
from pathlib import Path

from bridge.data.cells import Row, from_rows
from bridge.data.dataset import Dataset
from bridge.data.text import decode, read_bytes
from bridge.spec.errors import DataError

DELIMITERS = "\t;,|"


def read_rows(
    path: Path, delimiter: str | None = None, encoding: str | None = None
) -> tuple[list[Row], str, list[str]]:
    """The rows with their line numbers, the delimiter used, and any notes on the encoding."""
    text, notes = decode(read_bytes(path), path.name, encoding)
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = delimiter or _sniff(text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=not delimiter.isspace()
    )
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{path.name}, line {line}: {error}.") from None
    if rows and text.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise DataError(f"{path.name}, line {rows[-1][0]}: a quotation mark is never closed.")
    return rows, delimiter, notes


def read_delimited(
    path: Path,
    *,
    delimiter: str | None = None,
    header: bool = True,
    encoding: str | None = None,
    literal: bool = False,
    text_columns: Container[float] = (),
) -> Dataset:
    rows, delimiter, notes = read_rows(path, delimiter, encoding)
    dataset = from_rows(
        rows,
        path.name,
        decimal_comma=delimiter != ",",
        header=header,
        literal=literal,
        text_columns=text_columns,
    )
    dataset.notes = (*notes, *dataset.notes)
    return dataset


def _sniff(text: str) -> str:
    """The separator that cuts the most of the first lines into equally many fields."""

    def consistency(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(text[:500_000]), delimiter=delimiter)
        try:
            widths = Counter(len(cells) for cells in itertools.islice(reader, 50))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(DELIMITERS, key=consistency)
    return best if consistency(best) else ","
