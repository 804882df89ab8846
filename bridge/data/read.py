"""Choose a reader for a file."""

from pathlib import Path

import pandas as pd

from bridge.data.dataset import Dataset
from bridge.data.delimited import read_delimited
from bridge.data.excel import read_excel
from bridge.data.frames import from_frame
from bridge.data.statistical import read_dta, read_sav
from bridge.spec.errors import DataError


def _read_parquet(path: Path) -> Dataset:
    try:
        frame = pd.read_parquet(path)
    except (ValueError, OSError):
        raise DataError(f"{path.name}: not a Parquet file, or truncated.") from None
    return from_frame(frame, path.name)


READERS = {
    ".dta": read_dta,
    ".sav": read_sav,
    ".zsav": read_sav,
    ".xlsx": read_excel,
    ".csv": read_delimited,
    ".tsv": read_delimited,
    ".txt": read_delimited,
    ".parquet": _read_parquet,
}


def check_readable(path: Path) -> None:
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "there is no such file"
        raise DataError(f"{path}: {cause}.")
    if path.stat().st_size == 0:
        raise DataError(f"{path.name}: the file is empty.")


def read_file(path: Path) -> Dataset:
    check_readable(path)
    reader = READERS.get(path.suffix.lower().rstrip("0123456789"))  # .dta12 is in use
    if reader is None:
        hint = f"The formats are {', '.join(READERS)}."
        raise DataError(f"{path.name}: cannot tell the format from its ending.", hint=hint)
    return reader(path)
