"""One block of rows as the figures of one step."""

from collections import Counter
from dataclasses import replace

from bridge.compare.against.blocks import Block, Entry
from bridge.compare.against.headings import role_of
from bridge.compare.names import NO_ROW, Names, Row
from bridge.spec.display import Display
from bridge.spec.printed import Printed
from bridge.spec.result import Result

# The most that a figure's rounding may be, as a share of its standard error. Past it, figures
# that are far apart would look alike.
COARSEST = 0.1
_LEFT_OUT = ("omitted", "empty")


def _few(names: list[str]) -> str:
    return ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)


class Reading:
    """`printed` holds the figures, and `notes` say how they were understood."""

    def __init__(
        self, block: Block, source: str, spec: object, display: Display, result: Result
    ) -> None:
        self.block, self.source, self.display = block, source, display
        self.names, self.error = Names(spec, display, result), block.columns.error(display.robust)
        rows = [self._settled(row) for row in self.names.match([*map(self._row, block.entries)])]
        self.notes = [self._scale_note(), *self._notes(rows)]
        unread = [*self._too_coarse(rows), *self._lacking(rows)]
        self.printed = Printed(
            source, block.n, block.loglik, tuple(rows), unread=tuple(unread), whole=False
        )

    def _is_ratio(self, entry: Entry) -> bool:
        scale = entry.scale or self.block.columns.scale
        return self.display.eform if scale is None else scale == "ratio"

    def _error_of_log(self) -> bool:
        return role_of(self.block.columns.headings[self.error]) == "log error"

    def _row(self, entry: Entry) -> Row:
        ratio, error = self._is_ratio(entry), entry.errors[self.error]
        # A reference row shows no effect, and SAS and SPSS show a fixed scale of 1 in the same way.
        neutral = 1 if ratio or role_of(entry.label) == "scale" else 0
        fixed = entry.estimate and entry.estimate.value == neutral and not (error and error.value)
        left_out = entry.left_out or bool(fixed)
        return Row(
            entry.label,
            std_error=error,
            status="omitted" if left_out else "estimated",
            label=entry.label,
            headings=entry.headings,
            ratio=ratio,
            error_of_log=self._error_of_log(),
            shown=entry.estimate,
            line=entry.line,
        )

    def _settled(self, row: Row) -> Row:
        """A variance of zero looks like a reference row."""
        term = self.names.terms.get(row.name)
        at_zero = term and term.status == "boundary" and row.shown
        return replace(row, status="estimated") if at_zero else row

    def _scale_note(self) -> str:
        columns, entries = self.block.columns, self.block.entries
        heading, ratios = columns.headings[columns.estimate], set(map(self._is_ratio, entries))
        what = " and ".join("ratios" if ratio else "coefficients" for ratio in sorted(ratios))
        if columns.scale is not None:
            why = "as the headings say"
        elif all(entry.scale for entry in entries):
            why = "as the column of scales says"
        else:
            why = "which is the command's own scale"
        errors = "their logarithms'" if True in ratios and self._error_of_log() else "their"
        return (
            f'In {self.source}, "{heading}" was read as {what or "estimates"}, {why}, and '
            f'"{columns.headings[self.error]}" as {errors} standard errors.'
        )

    def _notes(self, rows: list[Row]) -> list[str]:
        known = self.names.terms
        renamed = [f"{r.label} as {r.name}" for r in rows if r.name in known and r.name != r.label]
        empty = [r.label for r in rows if r.status == "omitted" and r.name not in known]
        unclear = [
            f"{row.label} ({' or '.join(sorted(found))})"
            for row in rows
            if row.name not in known and (found := self.names.candidates(row))
        ]
        times = Counter(row.name for row in rows if row.status == "estimated")
        twice = [f"{row.label} (line {row.line})" for row in rows if times[row.name] > 1]
        lists = {
            "Rows of {} were read thus: ": renamed,
            "Rows of {} that could mean several terms, and were matched to none: ": unclear,
            "Rows of {} that name one term: ": twice,
            "Rows of {} with no estimate, taken as references or headings: ": empty
            + self.block.blank,
            "Columns of {} that were not compared: ": self.block.columns.ignored(
                self.display.robust
            ),
        }
        return [
            f"{text.format(self.source)}{_few(found)}." for text, found in lists.items() if found
        ]

    def _too_coarse(self, rows: list[Row]) -> list[str]:
        coarse = []
        for row in rows:
            term = self.names.terms.get(row.name)
            if term is None or row.status != "estimated" or not term.std_error:
                continue
            error = (term.exponentiated() if row.eform else term).std_error or 0.0
            if any(f and f.rounding > COARSEST * error for f in (row.estimate, row.std_error)):
                coarse.append(f"{row.label} (line {row.line})")
        return [
            f"Too few digits in {self.source} to confirm {_few(coarse)}: rounding is more than "
            f"{COARSEST:.0%} of the standard error. Give more digits; a spreadsheet drops final "
            "zeros unless the cell is text."
        ] * bool(coarse)

    def _lacking(self, rows: list[Row]) -> list[str]:
        given = {row.name for row in rows}
        lacking = [
            name
            for name, term in self.names.terms.items()
            if name not in given and term.status not in _LEFT_OUT
        ]
        return [f"{self.source} {NO_ROW} {_few(lacking)}."] * bool(lacking)
