"""Tables of estimates: a model's, its random effects', and those of margins, lincom and icc."""

import math
import re
from collections.abc import Callable

from bridge.spec.printed import PrintedTerm
from bridge.spec.result import Result, Status
from bridge.stata.log.exhibits import Exhibit, Table
from bridge.stata.log.figures import figure, general_digits, is_figure
from bridge.stata.log.outline import Item, outline
from bridge.stata.log.reading import Reading, number

_RATIO = re.compile(r"ratio|\b(IRR|SHR|RRR|HR|OR)\b|exp\(b\)", re.IGNORECASE)
_NO_ESTIMATE = re.compile(r"\s*(?:[01.]|[01]\.0+)?\s*\(([a-z ]+)\)\s*")
_STATUS: dict[str, Status] = {
    "omitted": "omitted", "dropped": "omitted", "not estimable": "omitted", "empty": "empty",
}  # fmt: skip
_NOT_TERMS = ("base", "base outcome", "offset", "exposure")
_ALWAYS, _TEST, _LIMITS = (
    ("estimate", "std_error"), ("statistic", "p_value"), ("conf_low", "conf_high"),
)  # fmt: skip


def read_terms(reading: Reading, exhibit: Exhibit) -> None:
    for table in exhibit.tables:
        items = list(outline(table.rows))
        if not table.closed:
            reading.give_up(f"The table on line {exhibit.line} of the log is truncated.")
            items = items[:-1]  # its last number may have been cut
        read_items(reading, table, items)
    _allow_for_layout(reading, exhibit)


def read_items(reading: Reading, table: Table, items: list[Item]) -> None:
    items = [item for item in items if _remark(item) not in _NOT_TERMS]
    rows = [(item, _fields(table, item)) for item in items]
    digits = general_digits(
        text for _, fields in rows for name, text in fields.items() if name not in (*_TEST, "df")
    )
    roles = {term.name: term.role for term in reading.result.terms}
    ratios = table.kind != "random" and _RATIO.search(table.title) is not None
    for (item, fields), name in zip(rows, reading.namer().names(items), strict=True):
        if status := _STATUS.get(_remark(item)):
            reading.terms.append(PrintedTerm(name or str(item), status=status))
        elif not fields or name is None:
            reading.bad_row(item.row, "matched to a term" if fields else "read")
        elif name == "alpha" and name not in roles and "/lnalpha" in roles:
            _alpha(reading, fields, digits)
        else:
            if "df" in fields:
                reading.derive(f"df of {name}", fields.pop("df"), _of(name, "df"))
            figures = {k: figure(v, None if k in _TEST else digits) for k, v in fields.items()}
            role = roles.get(name, "auxiliary" if re.search("[/(:]", name) else "coefficient")
            eform = ratios and role == "coefficient"
            reading.terms.append(PrintedTerm(name, status="estimated", eform=eform, **figures))


def _remark(item: Item) -> str:
    return found[1] if (found := _NO_ESTIMATE.fullmatch(item.row.rest)) else ""


def _fields(table: Table, item: Item) -> dict[str, str]:
    """A row's figures by name; none if they do not fit the heading."""
    title, cells = table.title, re.sub(r"\(Ancillary.*", "", item.row.rest).split()
    layouts: list[tuple[str, ...]] = [_ALWAYS]
    if "Legend" in title:
        layouts, cells = [("estimate",)], cells[:1]
    else:
        first = _ALWAYS + ("df",) * bool(re.search(r"\bDF\b", title))
        limits = _LIMITS * ("interval" in title.lower())
        layouts += [first + _TEST * ("P>" in title) + limits, first + limits]
    for layout in layouts:
        if len(layout) == len(cells) and all(map(is_figure, cells)):
            return dict(zip(layout, cells, strict=True))
    return {}


def _of(name: str, field: str) -> Callable[[Result], float]:
    return lambda result: number(getattr(result.term(name), field))


def _alpha(reading: Reading, fields: dict[str, str], digits: int | None) -> None:
    """Stata prints exp(/lnalpha) as a row of its own."""
    if reading.result.term("/lnalpha").status != "estimated":
        reading.aside.append("alpha")
        return

    def value(field: str) -> Callable[[Result], float]:
        if field == "std_error":
            return lambda result: value("estimate")(result) * _of("/lnalpha", field)(result)
        return lambda result: math.exp(_of("/lnalpha", field)(result))

    for field, text in fields.items():
        reading.derive(f"{field} of alpha", text, value(field), digits)


def _allow_for_layout(reading: Reading, exhibit: Exhibit) -> None:
    shown = {term.name for term in reading.terms}
    variances = {term.name for term in reading.result.terms if term.role == "variance"}
    if variances and not variances & shown and not any("(" in name for name in shown):
        reading.give_up("The log shows no table of the variances; it may be truncated.")
    # Before Stata 12, a table of ratios had no row for the constant.
    is_old = "Std. Err." in exhibit.tables[0].title and "_cons" not in exhibit.after
    if is_old and "_cons" not in shown and any(term.eform for term in reading.terms):
        reading.unprinted.append("_cons")
