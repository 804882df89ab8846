"""A run as plain text: each step, the engines side by side, and the verdict."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from bridge.compare.comparison import Comparison
from bridge.compare.step import (
    Event,
    Note,
    Output,
    PackageCheck,
    Skipped,
    Step,
    failures,
    printed_figures,
)
from bridge.compare.verdict import Verdict
from bridge.data.formats import general
from bridge.report import outside
from bridge.report.fit_table import WIDTH, render_result
from bridge.report.pivot_table import render_pivot_tables
from bridge.report.wording import caveats_of, is_spss, printable, shared_by, where
from bridge.spec.result import Estimate, Result

_MOST_PROBLEMS = 8


def _wrapped(prefix: str, text: str) -> list[str]:
    first, *hints = text.split("\n")  # a hint may be a command to copy, so it is left whole
    indent = " " * len(prefix)
    lines = textwrap.wrap(
        first, WIDTH, initial_indent=prefix, subsequent_indent=indent, break_on_hyphens=False
    )
    return lines + [indent + hint for hint in hints]


def render_event(event: Event) -> str:
    match event:
        case Output(text):
            lines = [text]
        case Note(place, text):
            lines = _wrapped("Note: ", f"{text} ({where(place)})" if place else text)
        case Skipped():
            lines = []  # listed at the end
        case Step():
            lines = _step(event)
    return printable("".join(f"{line}\n" for line in lines))


def _step(step: Step) -> list[str]:
    healthy = not step.shortfall and step.verdict in (None, "agree")
    if step.display and step.display.quiet and healthy and not step.place.repair:
        said = [f"{where(step.place)}: {step.command}  ({step.verdict}, quietly)"]
        if step.place.part:  # a plan's figures are printed together, at the end
            named = f"{step.place.part}: {step.command}"
            said = [f"  {step.verdict} {textwrap.shorten(named, WIDTH - 8, placeholder=' ...')}"]
        return said * bool(step.verdict) + [
            line for note in step.notes for line in _wrapped("Note: ", note)
        ]
    lines = ["", f"== {where(step.place)} ".ljust(WIDTH, "="), f". {step.command}"]
    if repair := step.place.repair:
        lines.append(f"Repaired from: {repair.original}")
        lines += [line for reason in repair.reasons for line in _wrapped("  - ", reason)]
    if step.display and step.results:
        shown = step.results.get("python") or step.results["r"]
        render = render_pivot_tables if is_spss(step) else render_result
        lines += ["", *render(shown, step.display)]
    lines += [line for note in step.notes for line in _wrapped("Note: ", note)]
    if step.outside and step.outside.comparisons:
        lines += ["", *outside.side_by_side(step)]
        for comparison in step.outside.comparisons.values():
            theirs, ours = comparison.sides
            lines += [f"{ours} against {theirs}, beyond its rounding", *_findings(comparison)]
        if step.comparison:
            lines += [f"Python against R ({step.fitted_by})", *_findings(step.comparison)]
    elif step.comparison:
        assert step.display is not None
        lines += ["", f"Python against R ({step.fitted_by})"]
        lines += _side_by_side(step.results["python"], step.results["r"], step.display.eform)
        if is_spss(step):
            lines += _tests_side_by_side(step.results["python"], step.results["r"])
        lines += _findings(step.comparison)
    if step.package:
        lines += ["", *_package(step.package)]
    if step.baseline:
        lines += ["", "Python against the baseline", *_findings(step.baseline)]
    if step.explanation:
        lines += ["", *_wrapped("Explanation: ", step.explanation)]
    return lines + ([f"Verdict: {step.verdict}"] if step.verdict else []) + [""]


def _pair(term: Estimate | None, eform: bool) -> tuple[str, str]:
    if term is None:
        return "absent", ""
    if term.status != "estimated":
        return term.status, ""
    term = term.exponentiated() if eform else term
    return general(term.estimate, 10), general(term.std_error, 10)


def _side_by_side(python: Result, r: Result, eform: bool) -> list[str]:
    ours, theirs = ({term.name: term for term in side.terms} for side in (python, r))
    rows = [("", "Python", "R", "SE, Python" * bool(ours), "SE, R" * bool(ours))]
    for name in ours | theirs:
        (a, a_error), (b, b_error) = _pair(ours.get(name), eform), _pair(theirs.get(name), eform)
        rows.append((name, a, b, a_error, b_error))
    if not ours:
        rows += [
            (name, general(value, 10), general(r.statistics.get(name), 10), "", "")
            for name, value in python.statistics.items()
        ]
    if python.loglik is not None:
        rows.append(("log likelihood", general(python.loglik, 11), general(r.loglik, 11), "", ""))
    if python.n is not None:
        rows.append(("N", str(python.n), str(r.n), "", ""))
    width = max(len(row[0]) for row in rows)
    return [
        f"  {name:>{width}}{''.join(f'{cell:>13}' for cell in cells)}".rstrip()
        for name, *cells in rows
    ]


def _tests_side_by_side(python: Result, r: Result) -> list[str]:
    """The F tests of effects, which SPSS's users read before any coefficient."""
    rows = []
    for title, table in python.tables.items():
        other = r.tables.get(title)
        if other and title.endswith(" Effects") and "F" in set(table.columns) & set(other.columns):
            ours, theirs = (
                dict(zip(side.rows, side.values[:, side.columns.index("F")], strict=True))
                for side in (table, other)
            )
            for name, f in ours.items():
                effect, _, correction = name.partition(": ")  # the corrections share one F
                if f >= 0 and correction in ("", "Sphericity Assumed"):
                    rows.append((effect, general(f, 10), general(theirs.get(name), 10)))
    if not rows:
        return []
    rows.insert(0, ("", "F, Python", "F, R"))
    width = max(len(row[0]) for row in rows)
    return [f"  {name:>{width}}{ours:>13}{theirs:>13}" for name, ours, theirs in rows]


def _findings(comparison: Comparison) -> list[str]:
    lines = []
    if (gap := comparison.largest) is not None:
        size = (
            f"{gap.size:.1e} of a standard error" if gap.in_standard_errors else f"{gap.size:.1e}"
        )
        text = f"{size}, in the {gap.what}" if gap.size else "0"
        count = len(comparison.gaps)
        lines += _wrapped(
            "  Largest gap: ", f"{text}; tolerance {gap.limit:.0e}; {count:,} comparisons."
        )
    problems = comparison.problems
    lines += [line for problem in problems[:_MOST_PROBLEMS] for line in _wrapped("  ! ", problem)]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"  ! ... and {len(problems) - _MOST_PROBLEMS} more, in the JSON document.")
    return lines


def _package(check: PackageCheck) -> list[str]:
    fit = check.fit
    method = "Laplace" if fit.points == 1 else f"{fit.quadrature}, {fit.points} points"
    if not any(term.role == "variance" and "[" in term.name for term in check.refit.terms):
        return [f"Python against {fit.name}", *_findings(check.comparison)]
    lines = [f"Python against {fit.name}, both by its method ({method})"]
    if check.comparison.problems and fit.result is not None:
        lines += _side_by_side(check.refit, fit.result, False)
    lines += _findings(check.comparison)
    if check.sensitivity is not None:
        moved = (
            f"that method moves an estimate by at most {check.sensitivity:.2g} of a standard error."
        )
        lines += _wrapped("  Sensitivity: ", moved)
    return lines


def render_summary(verdict: Verdict | None, events: Sequence[Event]) -> str:
    steps = [event for event in events if isinstance(event, Step)]
    lines = []
    if skipped := [event.place for event in events if isinstance(event, Skipped)]:
        lines += ["", "Skipped, as they only draw, describe or format:"]
        lines += [f"  {where(place)}: {place.command[:WIDTH]}" for place in skipped]
    if failed := failures(events):
        lines += ["", "Failed in Stata:"]
        lines += [f"  {where(p)}: r({p.failure}) {p.command[:WIDTH]}" for p in failed]
    if verdict is not None:
        lines += ["", "== Summary ".ljust(WIDTH, "=")]
        listed = steps if len(steps) <= 40 else [step for step in steps if step.verdict != "agree"]
        for step in listed:
            lines.append(
                f"  {step.verdict:<10} line {step.line:<5}"
                f" {textwrap.shorten(step.command, 54, placeholder=' ...')}"
            )
        for step in steps:
            lines += [
                line
                for text in caveats_of(step)
                for line in _wrapped(f"  Line {step.line}: ", text)
            ]
        if any(step.comparison for step in steps):
            lines += textwrap.wrap(shared_by(steps), WIDTH)
        if (figures := printed_figures(events)) is not None:
            lines.append(f"Printed figures compared: {figures:,}.")
        counts = Counter(step.verdict for step in steps)
        tally = ", ".join(f"{count} {name}" for name, count in counts.items())
        lines.append(
            f"Steps: {tally}." if steps else "No analysis was run, so nothing was compared."
        )
        lines.append(f"Verdict: {verdict}")
    return printable("".join(f"{line}\n" for line in lines))
