"""A CSV file or a workbook as rows of text, with nothing yet taken for a number."""

from dataclasses import dataclass
from pathlib import Path

from bridge.data.delimited import read_rows
from bridge.data.excel import open_workbook, refuse_uncalculated
from bridge.data.read import check_readable
from bridge.spec.errors import DataError

ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    name: str  # for a message: the file's, with the sheet's if there are several
    lines: list[Line]

    def error(self, line: int | None, cause: str, hint: str | None = None) -> DataError:
        error = DataError(cause, hint=hint)
        error.locate(self.name, line)
        return error


def read_sheets(path: Path) -> tuple[list[Sheet], list[str]]:
    """The sheets that hold anything, and notes on how they were read."""
    check_readable(path)
    if path.suffix.lower() not in ENDINGS:
        hint = f"The formats are {', '.join(ENDINGS)}."
        raise DataError(f"{path.name}: a table of results cannot be read from this.", hint=hint)
    sheets, notes = (_workbook(path), []) if path.suffix.lower() == ".xlsx" else _delimited(path)
    if not (filled := [sheet for sheet in sheets if sheet.lines]):
        raise DataError(f"{path.name}: the file is empty.")
    return filled, notes


def _tidy(lines: list[Line]) -> list[Line]:
    tidied = [(n, [" ".join(c.replace("\u200b", "").split()) for c in cells]) for n, cells in lines]
    return [line for line in tidied if any(line[1])]


def _delimited(path: Path) -> tuple[list[Sheet], list[str]]:
    lines, _, notes = read_rows(path)
    return [Sheet(path.name, _tidy([(line, list(cells)) for line, cells in lines]))], notes


def _text(value: object) -> str:
    """A spreadsheet keeps 15 digits, and any more are the noise of binary fractions."""
    return f"{value:.15g}" if isinstance(value, float) else "" if value is None else str(value)


def _workbook(path: Path) -> list[Sheet]:
    pages, sheets = open_workbook(path, values=True).worksheets, []
    for page in pages:
        cells = list(page.iter_rows())
        refuse_uncalculated(path, page, cells)
        lines = [(n, [_text(cell.value) for cell in row]) for n, row in enumerate(cells, 1)]
        name = f"{path.name}, sheet {page.title}" if len(pages) > 1 else path.name
        sheets.append(Sheet(name, _tidy(lines)))
    return sheets
