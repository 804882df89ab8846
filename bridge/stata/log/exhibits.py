"""Cut what a command printed into exhibits: the tables and tests of one analysis each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from bridge.stata.language.source import Line

_RULE = re.compile(r"\s*-[-+]{4,}\s*")
_ERROR = r"std\. ?err"
# By a table's heading. The first that fits is its kind.
_TABLES = {
    "preamble": r"Source \|\s+SS\s+df\s+MS\s+Number of obs|Group variable \|\s+groups",
    "random": r"Random-effects parameters",
    "icc": r"Level \|\s+ICC",
    "stci": rf"subjects\s.*{_ERROR}",
    "ttest": rf"Obs\s+Mean\s+{_ERROR}\.\s+Std\. dev",
    "ci": rf"Obs\s+(Mean|Proportion)\s+{_ERROR}|Obs\s+(Variance|Std\. dev\.)\s+\[",
    "summary": r"Variable \|\s+Obs\s+(Weight\s+)?Mean\s+Std\. dev",
    "contrast": r"\|\s+df\s+(ddf\s+)?(chi2|F)\s+P>",
    "effects": rf"Contrast\s.*{_ERROR}|Contrast\s.*Delta-method",
    "margins": rf"Delta-method|\|\s+(Margin|dy/dx)\s+({_ERROR}|Legend)",
    "estimates": rf"{_ERROR}|\sLegend\s*$",
    "ic": r"ll\(model\)",
    "phtest": r"chi2\s+df\s+Prob ?> ?chi2",
    "ranks": r"observed\s+expected|Observed\s+Expected.*events\s+events",
    "tabulation": r"Freq\.\s+Percent\s+Cum\.|\|\s+Total\s*$",
}
# By a paragraph that has no table.
_PARAGRAPHS = {
    "test": r"^\s+(chi2\(\s*\d+\)|F\(\s*\d+,\s*[\d.]+\)) =\s*\S+\s*\n\s+Prob > (chi2|F) =",
    "lrtest": r"^(Likelihood-ratio test)?\s*LR chi2\(\d+\)\s*=.*\n(\(Assum.*\))?\s*Prob > chi2",
    "detail": r"Percentiles\s+Smallest",
    "curve": r"^\s*Time\s.*\b(Fail|Function)\b.*\n-{5}",
    "other": r"^(symmetric )?\S+\[\d+,\d+\]\s*$|^Estimated (sample size|power)",
}
_DECIMAL = r"(?<![\w%.,/-])-?\d*\.\d+(?![\w%.])"
# They describe the data, and hold no result.
_DESCRIPTION = re.compile(r"^\s*\d+\. \||^\s+\+-+\+\s*$|total obs|^Contains data", re.MULTILINE)
COUNT = r"(?:Number|No\.) of obs\.?\s*="


@dataclass(frozen=True)
class Row:
    """A rule is a row with `stub` None."""

    line: int
    stub: str | None  # up to the bar, with its spaces, which tell a level from a variable
    rest: str = ""

    @property
    def label(self) -> str:
        return (self.stub or "").strip()

    @property
    def cells(self) -> list[str]:
        return self.rest.replace("|", " ").split()


@dataclass
class Table:
    kind: str
    heading: list[Row]
    rows: list[Row]
    text: str

    @property
    def title(self) -> str:
        return " ".join(row.rest for row in self.heading)

    @property
    def closed(self) -> bool:
        return bool(self.rows) and self.rows[-1].stub is None


@dataclass
class Exhibit:
    kind: str
    line: int
    tables: list[Table] = field(default_factory=list)
    before: str = ""  # the text since the last exhibit, in which a header would be
    after: str = ""  # the text up to the next; for an exhibit with no table, its own too


def read_exhibits(output: list[Line]) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    before = ""
    for line, piece in _pieces(output):
        last = exhibits[-1] if exhibits else None
        if isinstance(piece, str):
            if kind := _paragraph_kind(piece, last, before):
                exhibits.append(Exhibit(kind, line, [], before, piece))
                before = ""
                continue
            before += piece
            if last:
                last.after += piece
        elif piece.kind == "preamble":
            before += piece.text
        elif last and _belongs(piece, last, before):
            last.tables.append(piece)
            last.after = before = ""
        else:
            exhibits.append(Exhibit(_table_kind(piece, before), line, [piece], before))
            before = ""
    if re.search(rf"{COUNT}|^Log \S* ?\S*likelihood\s*=", before, re.MULTILINE):
        exhibits.append(Exhibit("model", output[-1].number, [], before))  # a header alone
    return exhibits


def _table_kind(table: Table, before: str) -> str:
    if table.kind == "estimates":
        return "model" if re.search(rf"{COUNT}|likelihood\s*=", before) else "estimates"
    if table.kind == "other" and re.search(r"\(obs=[\d,]+\)\s*$", before):
        return "correlation"
    return {"effects": "contrast", "random": "other"}.get(table.kind, table.kind)


def _belongs(table: Table, last: Exhibit, between: str) -> bool:
    """Is it a further table of the same analysis?"""
    if not last.tables:
        return False
    previous = last.tables[-1]
    if table.kind == "random":
        return previous.kind == "estimates" and not re.search(COUNT, between)
    if between.strip():
        return False
    if last.kind == "correlation":
        return table.kind == "other"
    if table.kind == previous.kind == "tabulation" and "Freq." not in table.title:
        above, below = (" ".join(r.rest for r in t.heading[:-1]).split() for t in (previous, table))
        return above == below and table.heading[-1].rest != previous.heading[-1].rest  # a panel
    return (previous.kind, table.kind) == ("contrast", "effects")


def _paragraph_kind(text: str, last: Exhibit | None, before: str) -> str | None:
    if re.search(COUNT, text) or _DESCRIPTION.search(text):
        return None
    if last and last.kind == "ranks" and not before.strip():
        return None
    for kind, pattern in _PARAGRAPHS.items():
        if re.search(pattern, text, re.MULTILINE):
            return kind
    ruled = "|" in text or any(map(_RULE.fullmatch, text.split("\n")))
    is_foot = re.search(r"^\s*(Ha:|Pr\(|\( *\d+\)|Note:|note:)", text, re.MULTILINE)
    is_curve = last and last.kind == "curve" and not before.strip(" \n-")
    if ruled and not is_foot and not is_curve and re.search(_DECIMAL, text):
        return "other"
    return None


def _pieces(output: list[Line]) -> Iterator[tuple[int, Table | str]]:
    """Tables, and the paragraphs between them."""
    text: list[Line] = []
    for ruled, run in groupby(output, lambda line: "|" in line.text or _is_rule(line)):
        for lines in _apart(list(run)) if ruled else [list(run)]:
            if ruled and (table := _table(lines)):
                yield from _paragraphs(text)
                yield lines[0].number, table
                text = []
            else:
                text += lines
    yield from _paragraphs(text)


def _is_rule(line: Line) -> bool:
    return _RULE.fullmatch(line.text) is not None


def _apart(lines: list[Line]) -> Iterator[list[Line]]:
    """One table's last rule may be followed at once by the next one's first."""
    start = 0
    for at in range(1, len(lines)):
        if all(_is_rule(line) and "+" not in line.text for line in lines[at - 1 : at + 1]):
            yield lines[start:at]
            start = at
    yield lines[start:]


def _paragraphs(lines: list[Line]) -> Iterator[tuple[int, str]]:
    for _, run in groupby(lines, lambda line: not line.text.strip()):
        paragraph = list(run)
        yield paragraph[0].number, "".join(f"{line.text}\n" for line in paragraph)


def _table(lines: list[Line]) -> Table | None:
    crossing = next((line for line in lines if _is_rule(line) and "-+-" in line.text), None)
    if crossing is None:
        return None
    column, first = crossing.text.index("+"), lines.index(crossing)
    rows = [_row(line, column) for line in lines]
    heading = "\n".join(line.text for line in lines[:first] if not _is_rule(line))
    kind = next(
        (kind for kind, words in _TABLES.items() if re.search(words, heading, re.I | re.S)), "other"
    )
    text = "".join(f"{line.text}\n" for line in lines)
    return Table(kind, [r for r in rows[:first] if r.stub is not None], rows[first + 1 :], text)


def _row(line: Line, column: int) -> Row:
    if _is_rule(line):
        return Row(line.number, None)
    bars = (at for at, mark in enumerate(line.text) if mark == "|")
    bar = min(bars, key=lambda at: abs(at - column))  # a label may hold a bar too
    return Row(line.number, line.text[:bar], line.text[bar + 1 :])
