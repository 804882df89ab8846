"""Excel workbooks."""

import datetime
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import ParseError

import pandas as pd

from bridge.data.cells import from_rows
from bridge.data.dataset import Dataset
from bridge.data.frames import to_column
from bridge.spec.errors import DataError, suggest

_DATE_MARK = "\ue000"  # keeps real dates apart from text that looks like one


def read_excel(
    path: Path, *, sheet: str | None = None, header: bool = True, cell_range: str | None = None
) -> Dataset:
    import openpyxl
    from openpyxl.utils import range_boundaries

    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never values
            book = openpyxl.load_workbook(stream, data_only=True)
    except (zipfile.BadZipFile, KeyError, ParseError, ValueError, OSError):
        raise DataError(f"{path.name}: not an .xlsx workbook, or truncated.") from None
    if sheet is not None and sheet not in book.sheetnames:
        hint = suggest(sheet, book.sheetnames) or f"It has: {', '.join(book.sheetnames)}."
        raise DataError(f"{path.name}: there is no sheet {sheet}.", hint=hint)
    page = book.worksheets[0] if sheet is None else book[sheet]
    try:
        left, top, right, bottom = range_boundaries(cell_range or "A1")
    except ValueError:
        raise DataError(f"{path.name}: {cell_range} is not a range of cells.") from None
    if ":" not in (cell_range or ""):
        right = bottom = None
    cells = page.iter_rows(top, bottom, left, right, values_only=True)
    rows = [(line, [_text(cell) for cell in row]) for line, row in enumerate(cells, top or 1)]
    dataset = from_rows(rows, path.name, header=header)

    for name, column in dataset.columns.items():
        if column.is_text and any(word.startswith(_DATE_MARK) for word in column.values):
            words = pd.Series(column.values).str.removeprefix(_DATE_MARK)
            if all(word.startswith(_DATE_MARK) or not word for word in column.values):
                dataset.columns[name] = to_column(pd.to_datetime(words), name, path.name)
            else:
                doubt = "it mixes dates with other values"
                dataset.columns[name] = replace(column, values=words.to_numpy(object), doubt=doubt)
    if sheet is None and len(book.sheetnames) > 1:
        dataset.notes += (f"{path.name} has several sheets; the first, {page.title}, was read.",)
    return dataset


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return _DATE_MARK + cell.isoformat(timespec="milliseconds")
    return "" if cell is None else str(cell)
