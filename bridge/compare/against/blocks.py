"""A sheet's rows, in one block for each step that they are about."""

import re
from dataclasses import dataclass, field
from typing import TypeVar

from bridge.compare.against.figures import check_decimal_mark, count, figure, is_reference
from bridge.compare.against.headings import KEYS, Columns, Scale, is_header, role_of
from bridge.compare.against.sheets import Line, Sheet
from bridge.spec.printed import Figure

T = TypeVar("T")
_SCALES: dict[str | None, Scale] = {"coefficient": "coefficient", "ratio": "ratio"}
# What SPSS puts to the left of a term.
_GROUP = re.compile(r"step \d+ ?\^?[a-zᵃᵇ]?|threshold|location", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[a-z]\.? \S.*")


@dataclass(frozen=True)
class Entry:
    """A row with a term. One that is `left_out` says that it is a reference, or has no figures."""

    line: int
    label: str
    headings: tuple[str, ...]
    estimate: Figure | None
    errors: dict[int, Figure | None]  # by column
    scale: Scale | None
    left_out: bool


@dataclass
class Block:
    sheet: Sheet
    columns: Columns
    key: tuple[str, int] | None  # such as ("line", 12)
    line: int
    entries: list[Entry] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)  # the labels of rows with no figures
    n: int | None = None
    loglik: Figure | None = None

    @property
    def where(self) -> str:
        return f"{self.sheet.name}, line {self.line}"

    def _once(self, line: int, what: str, old: T | None, new: T | None) -> T | None:
        if old is not None and new is not None and old != new:
            hint = (
                "For several models, add a column headed line, with each one's line in the script."
            )
            raise self.sheet.error(line, f"the {what} is not that of the rows above.", hint)
        return old if new is None else new

    def take_summary(self, line: int, role: str, cell: str) -> None:
        if role == "n":
            self.n = self._once(line, "N", self.n, count(self.sheet, line, cell, "N"))
            return
        found = figure(self.sheet, line, cell, "log likelihood")
        if found and role == "minus 2 loglik":
            found = Figure(-found.value / 2, found.rounding / 2)
        self.loglik = self._once(line, "log likelihood", self.loglik, found)

    def take(self, line: int, cells: list[str], label: str) -> None:
        columns, summaries = self.columns, ("n", "loglik", "minus 2 loglik")
        for role in summaries:
            if role in columns.by_role:
                self.take_summary(line, role, cells[columns.by_role[role]])
        shown, places = cells[columns.estimate], {columns.error(False), columns.error(True)}
        if not any(cells[at] for at in places) and (what := role_of(label)) in summaries:
            self.take_summary(line, what or "", shown)
            return
        estimate = figure(self.sheet, line, shown, "estimate")
        errors = {at: figure(self.sheet, line, cells[at], "standard error") for at in places}
        if any(error and error.value < 0 for error in errors.values()):
            raise self.sheet.error(line, "the standard error is negative.")
        if estimate is None and any(errors.values()):
            raise self.sheet.error(line, "there is a standard error, and no estimate.")
        if not shown:
            self.blank += [label] * bool(label)
        elif not label:
            raise self.sheet.error(line, "there is an estimate, and no term.")
        else:
            headings, left_out = tuple(self.blank[::-1]), estimate is None or is_reference(shown)
            scale = self._scale(line, cells)
            self.entries.append(Entry(line, label, headings, estimate, errors, scale, left_out))

    def _scale(self, line: int, cells: list[str]) -> Scale | None:
        at = self.columns.by_role.get("scale")
        if at is None or not cells[at]:
            return None
        scale = _SCALES.get("ratio" if cells[at].casefold() == "eform" else role_of(cells[at]))
        if scale is None:
            raise self.sheet.error(line, f'the scale is "{cells[at][:40]}", not coef or ratio.')
        if self.columns.scale not in (None, scale):
            heading = self.columns.headings[self.columns.estimate]
            raise self.sheet.error(line, f'the scale contradicts the heading "{heading}".')
        return scale


def blocks_of(sheet: Sheet) -> list[Block]:
    """Empty if the sheet has no table. Each row of headings starts a new one."""
    starts = [at for at, (_, cells) in enumerate(sheet.lines) if is_header(cells)]
    blocks = []
    for start, end in zip(starts, [*starts[1:], len(sheet.lines)], strict=False):
        line, headings = sheet.lines[start]
        above = sheet.lines[start - 1][1] if start else []
        blocks += _table(sheet, line, headings, above, sheet.lines[start + 1 : end])
    return blocks


def _headings(own: list[str], above: list[str], rows: list[Line]) -> list[str]:
    if rows and own[0] and all(len(cells) == len(own) + 1 and cells[-1] for _, cells in rows):
        # R's write.table leaves out the heading of the row names.
        return ["", *own] if role_of(own[0]) not in ("term", *KEYS) else own
    # SPSS heads some columns in the upper of two rows.
    upper = above if sum(map(bool, above)) > 1 and len(above) == len(own) else [""] * len(own)
    return [heading or over for heading, over in zip(own, upper, strict=True)]


def _label(cells: list[str], columns: Columns) -> str:
    parts = [cells[at] for at in columns.labels if cells[at] not in ("", "_", ".")]
    return " ".join(parts[1:] if len(parts) > 1 and _GROUP.fullmatch(parts[0]) else parts)


def _key(sheet: Sheet, line: int, cells: list[str], columns: Columns) -> tuple[str, int] | None:
    kind = next((kind for kind in KEYS if kind in columns.by_role), None)
    if kind is None:
        return None
    cell = re.sub(rf"(?i)^{kind} ", "", cells[columns.by_role[kind]])
    number = count(sheet, line, cell, kind)
    return None if number is None else (kind, number)


def _table(
    sheet: Sheet, line: int, headings: list[str], above: list[str], rows: list[Line]
) -> list[Block]:
    headings = _headings(headings, above, rows)
    columns, width = Columns.of(sheet, line, headings), len(headings)
    for number, cells in rows:
        if any(cells[width:]):
            cause = f"{len(cells)} fields where the headings have {width}."
            raise sheet.error(number, cause, "A value may hold an unquoted separator.")
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    check_decimal_mark(
        sheet,
        (
            (number, cells[at])
            for number, cells in rows
            for at in columns.figures()
            if role_of(_label(cells, columns)) != "n"
        ),
    )
    blocks: list[Block] = []
    for number, cells in rows:
        filled = [at for at, cell in enumerate(cells) if cell]
        if filled == [0] and (0 not in columns.labels or _FOOTNOTE.fullmatch(cells[0])):
            if cells[0].isdigit() and (key := _key(sheet, number, cells, columns)):
                blocks.append(Block(sheet, columns, key, number))
            continue  # a footnote, or the next table's title
        key = _key(sheet, number, cells, columns)  # a blank one continues the block
        if not blocks or key not in (None, blocks[-1].key):
            blocks.append(Block(sheet, columns, key, number))
        blocks[-1].take(number, cells, _label(cells, columns))
    if not (blocks := [b for b in blocks if b.entries or b.n is not None or b.loglik]):
        raise sheet.error(line, "there are no estimates below these headings.")
    return blocks
