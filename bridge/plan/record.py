"""What a plan adds to the result document, the printed text and the report."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bridge.compare.step import Step
from bridge.plan.analyses import Done
from bridge.plan.exhibits import numbers
from bridge.plan.exhibits.exhibit import Filled
from bridge.plan.findings import Finding
from bridge.plan.format.plan import Plan
from bridge.plan.sample_sizes import Calculated
from bridge.report.blocks import Block, Cell, Grid, Heading, Paragraph, Picture
from bridge.report.fit_table import WIDTH
from bridge.report.wording import printable

SIMULATED = "The data are simulated. No figure here is a result of the real trial."
_FIGURE_NAMES = {
    "per_group": "per group, evaluable", "total": "in all, allowing for any dropout",
    "power": "power, %",
    "margin": "margin, Wald, ± %", "exact_margin": "margin, exact, ± %",
    "hazard_ratio": "hazard ratio, control over treated", "std_error": "standard error",
}  # fmt: skip
Json = dict[str, Any]


def _finding(found: Finding, p_values: bool) -> Json:
    return {
        "id": found.id,
        "label": found.label,
        "verdict": found.verdict,
        "n": found.n,
        "scale": found.scale,
        "estimate": found.estimate,
        "std_error": found.std_error,
        "limits": [{"level": own, "low": a, "high": b} for own, (a, b) in found.limits.items()],
        "p_value": found.p_value if p_values else None,
        "significant": found.significant,
        "remarks": [*filter(None, [found.absent]), *found.remarks],
    }


def _exhibit(filled: Filled) -> Json:
    grid = filled.grid
    return {
        "id": filled.entry.id,
        "title": filled.entry.title,
        "section": filled.entry.section,
        "header": list(grid.header),
        "rows": [[getattr(cell, "text", cell) for cell in row] for row in grid.rows],
        "notes": list(grid.notes),
    }


def _plain(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if value % 1 and abs(value) < 1000 else f"{value:,.0f}"
    return (
        " ".join(value)
        if isinstance(value, list)
        else numbers.NONE
        if value is None
        else str(value)
    )


@dataclass(frozen=True)
class Record:
    plan: Plan
    analyses: Sequence[Done]
    sizes: Sequence[Calculated]
    tables: Sequence[Filled]
    figures: Sequence[Filled]

    @property
    def title(self) -> str:
        return self.plan.title + " (simulated data)" * self.plan.simulated

    @property
    def p_values(self) -> bool:
        return self.plan.p_values

    def document(self, steps: Sequence[Step]) -> Json:
        places = {id(step): at for at, step in enumerate(steps)}
        return {
            "title": self.plan.title,
            "simulated": self.plan.simulated,
            "analyses": [
                {
                    "id": done.analysis.id,
                    "title": done.analysis.title,
                    "section": done.analysis.section,
                    "population": done.population,
                    "fallback": done.fell_back,
                    "steps": [places[id(step)] for step in done.steps],
                    "effects": [_finding(found, self.p_values) for found in done.findings],
                }
                for done in self.analyses
            ],
            "sample_sizes": [
                {
                    "id": size.entry.id,
                    "verdict": size.verdict,
                    "inputs": dict(size.inputs),
                    "figures": dict(size.figures),
                    "stated": dict(size.entry.stated),
                }
                for size in self.sizes
            ],
            "tables": [_exhibit(filled) for filled in self.tables],
            "figures": [_exhibit(filled) for filled in self.figures],
        }

    def _name(self, done: Done) -> str:
        analysis = done.analysis
        labels = {population.id: population.label for population in self.plan.populations}
        parts = [
            f"section {analysis.section}" * bool(analysis.section),
            labels.get(done.population or ""),
        ]
        within = "; ".join(filter(None, [analysis.id * bool(analysis.title), *parts]))
        return (analysis.title or analysis.id) + f" ({within})" * bool(within)

    def _size_rows(self, size: Calculated) -> list[tuple[str | Cell, ...]]:
        return [
            (
                _FIGURE_NAMES.get(name, name),
                numbers.judged(_plain(value if value is None else float(value)), size.verdict),
                size.stated.get(name, ""),
                "" if name not in size.entry.stated else "yes" if size.reproduces(name) else "no",
            )
            for name, value in size.figures.items()
        ]

    def text(self) -> str:
        lines = ["", f"== {self.title} ".ljust(WIDTH, "=")]
        for done in self.analyses:
            lines += textwrap.wrap(self._name(done), WIDTH) if done.findings else []
            for found in done.findings:
                figures = [numbers.with_limits(found)]
                if self.p_values and found.p_value is not None:
                    figures.append(f"p = {numbers.p_value(found.p_value)}".replace("= <", "< "))
                flag = [f"[{found.verdict}]"] * (found.verdict not in (None, "agree"))
                said = " ".join(
                    [f"{found.label}: {', '.join(filter(None, figures))}.", *found.remarks, *flag]
                )
                lines += textwrap.wrap(said, WIDTH, initial_indent="  ", subsequent_indent="      ")
        for size in self.sizes:
            lines += textwrap.wrap(f"Sample size: {size.entry.title or size.entry.id}", WIDTH)
            lines += [
                f"  {name}: {getattr(ours, 'text', ours)}"
                + f" (the plan states {stated})" * bool(stated)
                for name, ours, stated, _ in self._size_rows(size)
            ]
        return printable("".join(f"{line}\n" for line in lines))

    def _effects(self) -> Grid:
        rows: list[tuple[str | Cell, ...]] = []
        for done in self.analyses:
            rows += [(self._name(done),)] * bool(done.findings)
            rows += [
                (
                    " ".join([found.label, *(f"({text.rstrip('.')})" for text in found.remarks)]),
                    "" if found.n is None else f"{found.n:,}",
                    numbers.with_limits(found),
                    *[numbers.p_value(found.p_value)] * self.p_values,
                    Cell(found.verdict or "", verdict=found.verdict),
                )
                for found in done.findings
            ]
        return Grid(("", "Rows", "Estimate", *["p"] * self.p_values, "Verdict"), tuple(rows))

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [Paragraph(SIMULATED, "unchecked")] * self.plan.simulated
        blocks += map(Paragraph, self.plan.notes)
        for kind, exhibits in (("Table", self.tables), ("Figure", self.figures)):
            blocks += [Heading(f"{kind}s", 2, f"plan-{kind.lower()}s")] * bool(exhibits)
            for number, filled in enumerate(exhibits, 1):
                grid = filled.grid
                blocks.append(
                    Heading(f"{kind} {number}. {grid.caption}", 3, f"{kind.lower()}-{number}")
                )
                if filled.draw is None:
                    blocks.append(replace(grid, caption=""))
                else:
                    blocks.append(Picture(filled.draw(), grid.caption, " ".join(grid.notes)))
        if (effects := self._effects()).rows:
            blocks += [Heading("Every effect, by analysis", 2, "plan-effects"), effects]
        if self.sizes:
            rows: list[tuple[str | Cell, ...]] = []
            for size in self.sizes:
                inputs = ", ".join(f"{name} {_plain(value)}" for name, value in size.inputs.items())
                section = f" (section {size.entry.section})" * bool(size.entry.section)
                rows += [
                    (f"{size.entry.title or size.entry.id}{section}: {inputs}",),
                    *self._size_rows(size),
                ]
            header = ("", "Calculated", "The plan states", "Reproduced")
            blocks += [Heading("Sample size", 2, "plan-sample-size"), Grid(header, tuple(rows))]
        return blocks
