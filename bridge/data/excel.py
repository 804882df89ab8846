"""Excel workbooks."""

import datetime
import re
import warnings
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.data.cells import from_rows, is_missing
from bridge.data.dataset import Dataset
from bridge.data.frames import date_column
from bridge.spec.errors import DataError, suggest

_DATE_MARK = "\ue000"  # keeps real dates apart from text that looks like one


def open_workbook(path: Path, *, values: bool) -> Any:
    import openpyxl

    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never values
            return openpyxl.load_workbook(stream, data_only=values)
    except (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, ValueError, TypeError, OSError):
        raise DataError(f"{path.name}: not an .xlsx workbook, or truncated.") from None


def refuse_uncalculated(path: Path, page: Any, cells: list[tuple[Any, ...]]) -> None:
    """A formula that no spreadsheet has worked out would pass for a missing value."""
    empty = [c.coordinate for row in cells for c in row if c.value is None and c.data_type == "n"]
    if not empty:
        return
    with zipfile.ZipFile(path) as archive:  # far quicker than opening the workbook again
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        if not any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets):
            return
    formulas = open_workbook(path, values=False)[page.title]
    for place in empty:
        if formulas[place].data_type == "f":
            raise DataError(
                f"{path.name}: cell {place} holds a formula with no stored result.",
                hint="Open the workbook in a spreadsheet and save it.",
            )


def read_excel(
    path: Path,
    *,
    sheet: str | int | None = None,
    header: bool = True,
    cell_range: str | None = None,
    literal: bool = False,
    refuse_hidden: bool = False,
) -> Dataset:
    """`sheet` is a name, or a position from 1."""
    from openpyxl.utils import range_boundaries

    book = open_workbook(path, values=True)
    if isinstance(sheet, int):
        sheet = dict(enumerate(book.sheetnames, 1)).get(sheet, f"number {sheet}")
    if sheet is not None and sheet not in book.sheetnames:
        hint = suggest(sheet, book.sheetnames) or f"It has: {', '.join(book.sheetnames)}."
        raise DataError(f"{path.name}: there is no sheet {sheet}.", hint=hint)
    page = book.worksheets[0] if sheet is None else book[sheet]
    lines = (*page.row_dimensions.values(), *page.column_dimensions.values())
    if refuse_hidden and any(line.hidden for line in lines):
        raise DataError(
            f"{path.name} has hidden rows or columns, and leaving them out is not supported.",
            hint="Delete them, or show them.",
        )
    try:
        left, top, right, bottom = range_boundaries(cell_range or "A1")
    except ValueError:
        raise DataError(f"{path.name}: {cell_range} is not a range of cells.") from None
    if ":" not in (cell_range or ""):
        right = bottom = None
    cells = list(page.iter_rows(top, bottom, left, right))
    refuse_uncalculated(path, page, cells)
    rows = [(line, [_text(cell.value) for cell in row]) for line, row in enumerate(cells, top or 1)]
    dataset = from_rows(rows, path.name, header=header, literal=literal)

    for name, column in dataset.columns.items():
        if column.is_text and any(word.startswith(_DATE_MARK) for word in column.values):
            words = pd.Series(column.values).str.removeprefix(_DATE_MARK)
            dated = words.to_numpy() != column.values
            if all(map(is_missing, words[~dated])):
                moments = np.where(dated, words, "NaT").astype("datetime64[ms]")
                dataset.columns[name] = date_column(moments)
            else:
                doubt = "it mixes dates with other values"
                dataset.columns[name] = replace(column, values=words.to_numpy(object), doubt=doubt)
    if any(name.startswith(_DATE_MARK) for name in dataset.columns):
        dataset.columns = {k.removeprefix(_DATE_MARK): v for k, v in dataset.columns.items()}
    if sheet is None and len(book.sheetnames) > 1:
        dataset.notes += (f"{path.name} has several sheets; the first, {page.title}, was read.",)
    return dataset


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return _DATE_MARK + cell.isoformat(timespec="milliseconds")
    if isinstance(cell, bool):
        return str(int(cell))
    return "" if cell is None else str(cell)
