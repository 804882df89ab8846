"""Stata's and SPSS's own files, with their codes, labels and kinds of missing."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bridge.data import missing
from bridge.data.dataset import Column, Dataset, Storage
from bridge.spec.errors import DataError

_STORAGE: dict[str, Storage] = {
    "int8": "byte", "int16": "int", "int32": "long", "float": "float", "double": "double",
}  # fmt: skip
_SPSS_SECONDS_TO_1960 = 137_775 * 86_400.0  # SPSS counts from 14 October 1582


def _read(path: Path, reader: str, program: str) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    def attempt(encoding: str | None) -> tuple[dict[str, Any], Any]:
        # Not as a DataFrame: there pyreadstat 1.3 can turn `.` into 0 in whole numbers beside `.a`.
        return getattr(pyreadstat, reader)(
            str(path),
            output_format="dict",
            user_missing=True,
            disable_datetime_conversion=True,
            encoding=encoding,
        )

    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError)
    try:
        return attempt(None)
    except failures as error:
        try:
            return attempt("latin1")  # old files do not declare their code page
        except failures:
            cause = f"{path.name}: not {program} data file, or truncated ({error})."
            raise DataError(cause) from None


def _column(cells: Sequence[Any], kind: str, label: str | None) -> Column:
    if kind == "string":
        words = [cell if isinstance(cell, str) else "" for cell in cells]
        return Column(np.array(words, dtype=object), "str", label or "")
    try:
        values = np.array(cells, dtype=float)
    except ValueError:  # extended missing values arrive as letters
        values = np.array([_code(cell) for cell in cells], dtype=float)
    return Column(values, _STORAGE.get(kind, "double"), label or "")


def _code(value: object) -> float:
    if isinstance(value, str):
        return missing.named(f".{value}")
    return float(value) if isinstance(value, int | float | np.number) else np.nan


def read_dta(path: Path) -> Dataset:
    table, meta = _read(path, "read_dta", "a Stata")
    columns = {}
    for name, label in zip(table, meta.column_labels, strict=True):
        columns[name] = replace(
            _column(table[name], meta.readstat_variable_types[name], label),
            value_labels=meta.variable_to_label.get(name, ""),
            format=meta.original_variable_types.get(name) or "",
        )
    dataset = Dataset.of(columns)
    dataset.value_labels = {
        name: {float(missing.ordered(_code(code))): text for code, text in labels.items()}
        for name, labels in meta.value_labels.items()
    }
    return dataset


def read_sav_as_stored(path: Path) -> Dataset:
    """As SPSS holds it: user-missing codes in place, dates in seconds, and the trait `weight`."""
    table, meta = _read(path, "read_sav", "an SPSS")
    columns = {}
    for name, label in zip(table, meta.column_labels, strict=True):
        declared = re.fullmatch(r"A(\d+)", meta.original_variable_types.get(name) or "")
        columns[name] = replace(
            _column(table[name], meta.readstat_variable_types[name], label),
            value_labels=name,
            missing_ranges=tuple((r["lo"], r["hi"]) for r in meta.missing_ranges.get(name, [])),
            width=int(declared[1]) if declared else 0,
        )
    dataset = Dataset.of(columns)
    dataset.value_labels = dict(meta.variable_value_labels)
    if weight := _weight_variable(path, columns):
        dataset.traits["weight"] = weight
    return dataset


def _weight_variable(path: Path, columns: dict[str, Column]) -> str | None:
    """The header names it by its 8-byte slot in a case, and pyreadstat does not pass that on."""
    with path.open("rb") as stream:
        header = stream.read(80)
    wanted = int.from_bytes(header[76:], "little" if header[64] else "big")
    slot = 1
    for name, column in columns.items():
        if slot == wanted and not column.is_text:
            return name
        segments = 0 if column.width <= 255 else (column.width - 1) // 252  # before the last
        slot += 32 * segments + max(1, (column.width - 252 * segments + 7) // 8)
    if wanted:
        raise DataError(f"{path.name} was saved with a weight whose variable cannot be found.")
    return None


def read_sav(path: Path) -> Dataset:
    """User-missing codes become .a, .b, ... in increasing order, and keep their labels."""
    table, meta = _read(path, "read_sav", "an SPSS")
    columns, value_labels, notes = {}, {}, []
    for name, label in zip(table, meta.column_labels, strict=True):
        column = _column(table[name], meta.readstat_variable_types[name], label)
        values = column.values.copy()
        labels = {} if column.is_text else dict(meta.variable_value_labels.get(name, {}))
        ranges = meta.missing_ranges.get(name, [])
        declared = np.zeros(len(values), dtype=bool)
        for bounds in ranges:
            declared |= (values >= bounds["lo"]) & (values <= bounds["hi"])
        if declared.any():
            notes.append(f"{name}: {declared.sum()} user-missing values are treated as missing.")
            if column.is_text:
                values[declared] = ""
            else:
                codes, position = np.unique(values[declared], return_inverse=True)
                tags = missing.of_kind(np.minimum(np.arange(len(codes)) + 1, 26))
                values[declared] = tags[position]
                for code, key in zip(codes, missing.ordered(tags), strict=True):
                    labels[float(key)] = labels.get(code, f"{code:g}")
        spss_format = meta.original_variable_types.get(name) or ""
        if re.match(r"DATETIME|YMDHMS", spss_format):
            values, column = (values - _SPSS_SECONDS_TO_1960) * 1000, replace(column, format="%tc")
        elif re.match(r"[AEJS]?DATE|QYR|MOYR|WKYR", spss_format):
            values = (values - _SPSS_SECONDS_TO_1960) / 86_400
            column = replace(column, format="%td")
        if labels:
            value_labels[name] = labels
        columns[name] = replace(column, values=values, value_labels=name if labels else "")
    dataset = Dataset.of(columns, notes)
    dataset.value_labels = value_labels
    return dataset
