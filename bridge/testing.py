"""For pytest users: fail a test unless Python and R agree on a script."""

import textwrap

from bridge.api import check
from bridge.compare.step import Step
from bridge.data.formats import general
from bridge.job import Data, Script
from bridge.outcome import Outcome
from bridge.report.wording import printable
from bridge.spec.result import Estimate, Result

__all__ = ["assert_agree"]
_MOST_STEPS, _MOST_ROWS, _MOST_PROBLEMS, _WIDTH = 10, 12, 5, 96


def assert_agree(
    script: Script, data: Data = None, *, dialect: str | None = None, repair: bool = False
) -> Outcome:
    """`bridge.check`, which must say `agree`. The arguments are the same.

    Any other verdict, `unchecked` included, raises an AssertionError that shows the steps that
    did not agree. Bad input raises a BridgeError.
    """
    __tracebackhide__ = True
    outcome = check(script, data, dialect=dialect, repair=repair)
    if outcome.verdict != "agree":
        raise AssertionError(printable(_message(outcome)))
    return outcome


def _message(outcome: Outcome) -> str:
    steps = outcome._steps
    if not steps:
        return f"{outcome.verdict}: no analysis was run, so nothing was compared."
    failed = [step for step in steps if step.verdict != "agree"]
    lines = [f"{outcome.verdict}: {len(failed)} of {len(steps)} steps did not agree."]
    for step in failed[:_MOST_STEPS]:
        lines += ["", *_step(step)]
    lines += [f"... and {len(failed) - _MOST_STEPS} more."] * (len(failed) > _MOST_STEPS)
    return "\n".join(lines)


def _step(step: Step) -> list[str]:
    command = textwrap.shorten(step.command, 70, placeholder=" ...")
    lines = [f"{step.verdict}  {step.place.file}, line {step.line}: {command}"]
    problems = list(step.comparison.problems) if step.comparison else []
    if problems:
        eform = step.display is not None and step.display.eform
        lines += _table(step.results["python"], step.results["r"], eform, problems)
    if step.package and step.package.comparison.problems:
        name = step.package.fit.name
        problems += [f"Against {name}: {text}" for text in step.package.comparison.problems]
    said = [("! ", text) for text in problems[:_MOST_PROBLEMS]]
    said += [("! ", f"... and {len(problems) - _MOST_PROBLEMS} more.")] * (
        len(said) < len(problems)
    )
    said += [("Note: ", text) for text in step.notes]
    said += [("Explanation: ", step.explanation)] if step.explanation else []
    for prefix, text in said:
        lines += textwrap.wrap(prefix + text, _WIDTH, initial_indent="  ", subsequent_indent="    ")
    return lines


def _figures(term: Estimate | None, eform: bool) -> tuple[str, str]:
    if term is None or term.status != "estimated":
        return term.status if term else "absent", ""
    term = term.exponentiated() if eform else term
    return general(term.estimate, 10), general(term.std_error, 10)


def _table(python: Result, r: Result, eform: bool, problems: list[str]) -> list[str]:
    """If not every row fits, those that the problems name come first."""
    ours, theirs = ({term.name: term for term in side.terms} for side in (python, r))
    rows = []
    for name in ours | theirs:
        left, right = _figures(ours.get(name), eform), _figures(theirs.get(name), eform)
        rows.append((name, left[0], right[0], left[1], right[1]))
    text = " ".join(problems)
    for name, value in python.statistics.items():
        if not ours or f"The {name} " in text:
            rows.append((name, general(value, 10), general(r.statistics.get(name), 10), "", ""))
    if (more := len(rows) - _MOST_ROWS) > 0:
        rows = sorted(rows, key=lambda row: f" {row[0]} " not in text)[:_MOST_ROWS]
        rows.append((f"({more} more)", "", "", "", ""))
    if python.loglik is not None:
        rows.append(("log likelihood", general(python.loglik, 11), general(r.loglik, 11), "", ""))
    if python.n is not None:
        rows.append(("N", str(python.n), str(r.n), "", ""))
    rows.insert(0, ("", "Python", "R", "SE, Python" * bool(ours), "SE, R" * bool(ours)))
    width = max(len(row[0]) for row in rows)
    return [
        f"  {name:<{width}}{''.join(f'{cell:>13}' for cell in cells)}".rstrip()
        for name, *cells in rows
    ]
