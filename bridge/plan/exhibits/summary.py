"""The summary table: groups across, and beside them any effects."""

from dataclasses import dataclass, field

import numpy as np

from bridge.plan.analyses import Analyses
from bridge.plan.context import Context
from bridge.plan.exhibits import numbers
from bridge.plan.exhibits.exhibit import Filled, caption, notes
from bridge.plan.exhibits.numbers import NONE, fixed
from bridge.plan.exhibits.tally import Key, Tally, Ticket
from bridge.plan.findings import Finding
from bridge.plan.format.exhibits import OF_INDICATORS, Row, SummaryTable
from bridge.report.blocks import Cell, Grid

_INDENT = "\N{EM SPACE}"
_STYLE_NAMES = {
    "n": "n", "missing": "missing, n (%)", "sum": "total", "mean_sd": "mean (SD)",
    "mean_ci": "mean ({}% CI)", "median_iqr": "median (IQR)", "range": "min to max", "count": "n",
    "percent": "n (%)", "fraction": "n/N (%)", "exact_ci": "n/N, % (exact {}% CI)",
}  # fmt: skip
_LIGHTS = {"Red": "differ", "Amber": "unchecked", "Green": "agree"}  # for their colours


@dataclass
class _Line:
    label: str
    style: str = ""
    ticket: Ticket | None = None
    row: Row | None = None
    effects: list[Finding | None] = field(default_factory=list)


def percent(figures: dict[str, float], digits: int = 1) -> str:
    return f"{figures['count']:,.0f} ({fixed(100 * figures['proportion'], digits)}%)"


def _text(style: str, figures: dict[str, float], digits: int) -> str:
    def shown(*names: str, times: int = 1) -> list[str]:
        return [fixed(times * figures[name], digits) for name in names]

    if style in ("n", "count") and figures:
        return f"{figures[style]:,.0f}"
    if not figures.get("n"):
        return NONE
    match style:
        case "sum":
            return fixed(figures["sum"], 0 if figures["sum"] % 1 == 0 else digits)
        case "mean_sd":
            return "{} ({})".format(*shown("mean", "sd"))
        case "mean_ci":
            return "{} ({} to {})".format(*shown("mean", "conf_low", "conf_high"))
        case "median_iqr":
            return "{} ({} to {})".format(*shown("p50", "p25", "p75"))
        case "range":
            return "{} to {}".format(*shown("min", "max"))
        case "percent" | "missing":
            return percent(figures, digits)
    share, low, high = shown("proportion", "conf_low", "conf_high", times=100)
    fraction = f"{figures['count']:,.0f}/{figures['n']:,.0f}"
    return (
        f"{fraction} ({share}%)"
        if style == "fraction"
        else f"{fraction}, {share}% ({low} to {high})"
    )


def _light(line: _Line) -> str | Cell:
    figures = line.ticket.figures(None) if line.ticket else {}
    if not (line.row and line.row.amber and line.style in OF_INDICATORS and figures.get("n")):
        return ""
    share, (low, high) = round(100 * figures["count"] / figures["n"], 9), line.row.amber
    name = "Red" if share < low else "Green" if share > high else "Amber"
    return Cell(f"{name} (amber is {low:g} to {high:g}%)", verdict=_LIGHTS[name])  # type: ignore[arg-type]


class _Builder:
    def __init__(self, context: Context, table: SummaryTable, analyses: Analyses) -> None:
        self.context, self.table, self.analyses = context, table, analyses
        self.tally = Tally(context, table, table.level)
        self.remarks: list[str] = []
        self.marks: dict[str, str] = {}  # each footnote's letter

    def lines(self, row: Row) -> list[_Line]:
        population = row.population or self.table.population
        effects = [
            self.analyses.finding(name, population) if name else None for name in row.effects
        ]
        label = row.label
        parts: list[_Line] = []
        if row.variable or row.condition:
            parts, own_label = self._summaries(row)
            label = label or own_label
        label = label or next((found.label for found in effects if found), "")
        if len(parts) == 1 and parts[0].label == self._style_name(parts[0].style):
            only = parts.pop()
            return [_Line(f"{label}, {only.label}", only.style, only.ticket, row, effects)]
        for part in parts:
            part.label = _INDENT + part.label
        return [_Line(label, row=row if parts or effects else None, effects=effects), *parts]

    def _style_name(self, style: str) -> str:
        return _STYLE_NAMES[style].format(f"{self.table.level:g}")

    def _summaries(self, row: Row) -> tuple[list[_Line], str]:
        context, cohort = self.context, self.tally.cohort(row)
        data, key = cohort.data, f"{row.key}.variable"
        chosen = context.meeting(f"{row.key}.where", data, row.where)
        name = (row.variable or row.condition or "") + (f" if {row.where}" if row.where else "")

        def within(values: np.ndarray) -> np.ndarray:
            return np.where(chosen, values, np.nan)

        if row.condition:
            met = context.meeting(f"{row.key}.condition", data, row.condition)
            ticket = cohort.indicator(name, within(met))
            styles = row.show or ["exact_ci" if row.amber else "percent"]
            return [_Line(self._style_name(own), own, ticket, row) for own in styles], name
        assert row.variable is not None
        with context.source.blaming(key):
            column = context.workspace.column(data, row.variable)
        labelled = column.is_text or column.value_labels in data.value_labels
        usual = ["categories"] if labelled else self.table.show or ["mean_sd"]
        lines = []
        for style in row.show or (["exact_ci"] if row.amber else usual):
            if style == "categories":
                lines += self._categories(row, name, chosen)
                continue
            if style == "missing":
                ticket = cohort.indicator(f"{name}: missing", within(column.absent))
            elif style == "n" and column.is_text:
                ticket = cohort.indicator(
                    f"{name}: present", within(np.where(column.absent, np.nan, 1))
                )
            elif style in OF_INDICATORS:
                values = within(context.numbers(key, data, row.variable))
                if not np.isin(values[~np.isnan(values)], (0, 1)).all():
                    raise context.source.error(key, f"{row.variable} must be 0 or 1 for {style}.")
                ticket = cohort.indicator(name, values)
            else:
                ticket = cohort.measure(name, within(context.numbers(key, data, row.variable)))
            lines.append(_Line(self._style_name(style), style, ticket, row))
        if row.amber and not any(line.style in OF_INDICATORS for line in lines if line.row):
            raise context.source.error(f"{row.key}.amber", "amber needs a percentage to judge.")
        return lines, column.label or row.variable

    def _categories(self, row: Row, name: str, chosen: np.ndarray) -> list[_Line]:
        assert row.variable is not None
        cohort = self.tally.cohort(row)
        groups = self.context.groups(f"{row.key}.variable", cohort.data, row.variable)
        absent = np.isnan(groups.codes)
        lines = []
        for code, label in groups.labels.items():
            values = np.where(chosen & ~absent, groups.codes == code, np.nan)
            lines.append(_Line(label, "percent", cohort.indicator(f"{name}: {label}", values)))
        if (chosen & absent).any() and "missing" not in (row.show or ()):
            ticket = cohort.indicator(f"{name}: missing", np.where(chosen, absent, np.nan))
            lines.append(_Line("missing, n", "count", ticket))
        self.remarks.append("Categories are n (%), of those with a value.")
        return lines

    def _group_cells(self, line: _Line, keys: list[Key]) -> list[str | Cell]:
        if line.ticket is None:
            return [""] * len(keys)
        digits = line.row.digits if line.row else None
        if digits is None:
            is_share = line.style in (*OF_INDICATORS, "missing")
            digits = (
                1 if is_share else max(1, numbers.digits_for(line.ticket.figures(None).get("sd")))
            )
        return [_text(line.style, line.ticket.figures(key), digits) for key in keys]

    def _effect_column(self, lines: list[_Line], at: int) -> list[tuple[str, list[str | Cell]]]:
        column = [line.effects[at] if at < len(line.effects) else None for line in lines]
        present = [found for found in column if found]
        heading = (self.table.effect_columns or ["Effect"])[at]
        levels = list(dict.fromkeys(level for found in present for level in found.limits))

        def first(found: Finding) -> str | Cell:
            text = numbers.estimate(found)
            if len(levels) == 1 and found.limits:
                text += f" ({numbers.interval(found, levels[0])})"
            for remark in found.remarks:
                text += f" [{self.marks.setdefault(remark, chr(ord('a') + len(self.marks) % 26))}]"
            return numbers.judged(text, found.verdict)

        if len(levels) == 1:
            heading += f" ({levels[0]:g}% CI)"
        columns = [(heading, [first(found) if found else "" for found in column])]
        for level in levels if len(levels) > 1 else ():
            cells = [numbers.interval(found, level) if found else "" for found in column]
            columns.append((f"{level:g}% CI", [*cells]))
        if self.context.plan.p_values and any(found.p_value is not None for found in present):
            columns.append(("p", [numbers.p_value(found and found.p_value) for found in column]))
        return columns

    def build(self) -> Filled:
        table, tally = self.table, self.tally
        lines = [line for row in table.rows for line in self.lines(row)]
        summarised = [row for row in table.rows if row.variable or row.condition]
        everyone = None
        if summarised and not any(row.where or row.data or row.population for row in summarised):
            everyone = tally.cohort().indicator("rows", np.ones(len(tally.cohort().data)))
        tally.run()
        groups = tally.groups | (
            {None: "All"} if summarised and (table.total or not tally.by) else {}
        )
        header = [""] + [
            f"{label} (N = {everyone.figures(key).get('n', 0):,.0f})" if everyone else label
            for key, label in groups.items()
        ]
        columns = []
        if any(row.amber for row in table.rows):
            columns.append(("Status", [_light(line) for line in lines]))
        for at in range(max(len(line.effects) for line in lines)):
            columns += self._effect_column(lines, at)
        rows = [
            (
                line.label,
                *self._group_cells(line, list(groups)),
                *(cells[at] for _, cells in columns),
            )
            if line.ticket or line.row
            else (line.label,)
            for at, line in enumerate(lines)
        ]
        said = [*self.remarks, *(f"[{mark}] {text}" for text, mark in self.marks.items())]
        verdicts = [
            tally.verdict,
            *(found.verdict for line in lines for found in line.effects if found),
        ]
        grid = Grid(
            (*header, *(heading for heading, _ in columns)),
            tuple(rows),
            caption(table),
            notes(self.context, table, verdicts, [*said, *tally.notes]),
        )
        return Filled(table, grid)


def fill(context: Context, table: SummaryTable, analyses: Analyses) -> Filled:
    return _Builder(context, table, analyses).build()
