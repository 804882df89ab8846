"""`ci`, `cii` and `power twomeans`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.spec.descriptive import Interval, PowerTwoMeans
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.stata.commands.descriptive import numeric_variables
from bridge.stata.errors import StataError
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, integer, number
from bridge.stata.language.syntax import Call
from bridge.stata.model import Analysis
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import as_returned

_INTERVAL = "EXAct WAld Wilson Agresti Jeffreys sd Level()"


def _blank(analysis: Analysis) -> tuple[Interval, str]:
    """The Spec without its data, and the rest of the command."""
    word, rest = first_word(analysis.call.text)
    of: Any = choose(word, "MEANs PROPortions VARiances", analysis.call.name).removesuffix("s")
    if of == "variance" and analysis.options.flag("sd"):
        of = "sd"
    method: Any = of == "proportion" and analysis.options.one_of(
        "exact", "wald", "wilson", "agresti", "jeffreys"
    )
    return Interval(of, method=method or "exact", level=analysis.level), rest


def _run(analysis: Analysis, spec: Interval) -> None:
    facts = (("Method", spec.method),) if spec.of == "proportion" else ()
    title = f"{spec.level:g}% confidence interval for the {spec.of}" + (
        f" of {spec.variable}" if spec.variable else ""
    )
    _, result = analysis.run(spec, Display(title, heading=spec.of.title(), facts=facts))
    figures = dict(result.statistics)
    for term in result.terms:
        figures |= {spec.of: term.estimate, "mean": term.estimate, "se": term.std_error}
        figures |= {"conf_low": term.conf_low, "conf_high": term.conf_high}
        if spec.of == "proportion" and spec.method == "exact" and term.estimate in (0, 1):
            analysis.session.show(
                f"With a proportion of {term.estimate:g}, the interval is one-sided, at"
                f" {50 + spec.level / 2:g}%."
            )
    names = {"conf_low": "lb", "conf_high": "ub", "variance": "Var"}
    analysis.session.returned = as_returned(
        {names.get(name, name): value for name, value in figures.items()} | {"N": result.n}
    )


@command("ci", "analysis", "if in fweight", _INTERVAL, "SEParator()")
def ci(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    blank, rest = _blank(analysis)
    weights = analysis.weights()
    for name in numeric_variables(analysis, rest):
        values = session.data.columns[name].values[analysis.rows]
        if blank.of == "proportion" and not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise StataError(f"{name} must hold only 0 and 1 for a proportion.", 450)
        _run(analysis, replace(blank, variable=name, weights=weights))


@command("cii", "analysis", options=_INTERVAL)
def cii(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    spec, rest = _blank(analysis)
    typed = rest.split()
    if len(typed) != (needed := 3 if spec.of == "mean" else 2):
        raise StataError(
            f"cii needs {needed} numbers here, starting with the number of observations."
        )
    n, last = integer(typed[0], "the number of observations", 1, 10**12), number(typed[-1], "cii")
    if last < 0:
        raise StataError(f"{typed[-1]} may not be negative.")
    if spec.of == "proportion":
        successes = (
            math.floor(last * n + 0.5)
            if 0 < last < 1
            else integer(typed[1], "the number of successes", 0, n)
        )
        spec = replace(spec, mean=successes / n)
    else:
        mean = number(typed[1], "the mean") if spec.of == "mean" else None
        spec = replace(spec, mean=mean, variance=last if spec.of == "variance" else last**2)
    _run(analysis, replace(spec, n=n))


@command(
    "power twomeans",
    "analysis",
    options=(
        "Alpha() Power() Beta() n() n1() n2() NRATio() diff() sd() sd1() sd2() KNOWNSDs ONESIDed"
    ),
)
def power_twomeans(call: Call, session: Session) -> None:
    options = call.options

    def figure(name: str, default: float, high: float = math.inf) -> float:
        text = options.text(name)
        value = default if text is None else number(text, f"{name}(), which may not be a list,")
        if not 0 < value < high:
            raise StataError(
                f"{name}() must be above 0" + (f" and below {high:g}." if high < math.inf else ".")
            )
        return value

    means = [number(word, "a mean") for word in call.text.split()]
    if (typed := options.text("diff")) is not None and len(means) == 1:
        means.append(means[0] + number(typed, "diff()"))
    elif typed is not None or len(means) != 2:
        raise ScriptError(
            "power twomeans needs two means, or one and diff(). Solving for the effect is not"
            " supported."
        )
    if options.flag("sd1") != options.flag("sd2") or (options.flag("sd") and options.flag("sd1")):
        raise StataError("give sd(), or both sd1() and sd2().")
    sd = figure("sd", 1)
    spec = PowerTwoMeans(
        means[1] - means[0], figure("sd1", sd), figure("sd2", sd), figure("alpha", 0.05, 1),
        sides=1 if options.flag("onesided") else 2, known_sds=options.flag("knownsds"),
    )  # fmt: skip
    if options.flag("n1") and options.flag("n2"):
        n1, n2 = (integer(options.text(name) or "", f"{name}()", 2, 10**9) for name in ("n1", "n2"))
        spec = replace(spec, power=None, n1=n1, n2=n2)
    elif options.flag("n1") or options.flag("n2"):
        raise ScriptError("one of n1() and n2() without the other is not supported.")
    elif options.flag("n"):
        total, ratio = integer(options.text("n") or "", "n()", 4, 10**9), figure("nratio", 1)
        n1 = math.floor(total / (1 + ratio) + 1e-9)
        spec = replace(spec, power=None, n1=n1, n2=math.floor(n1 * ratio + 1e-9))
    else:
        power = (
            1 - figure("beta", 0.2, 1)
            if options.one_of("power", "beta") == "beta"
            else figure("power", 0.8, 1)
        )
        spec = replace(spec, power=power, ratio=figure("nratio", 1))
    facts = [
        ("Difference", spec.difference),
        ("SD, first group", spec.sd1),
        ("SD, second group", spec.sd2),
        ("Alpha", spec.alpha),
    ]
    facts += [("Power sought", spec.power)] if spec.power else []
    title = (
        f"{'Sample size' if spec.power else 'Power'} for a"
        f" {'one' if spec.sides == 1 else 'two'}-sided {'z' if spec.known_sds else 't'} test of two"
        " means"
    )
    display = Display(title, facts=tuple((name, f"{value:g}") for name, value in facts))
    _, result = Analysis(call, session).run(spec, display)
    session.returned = as_returned(
        {
            **result.statistics,
            "power": spec.power or result.statistics["power"],
            "power_a": result.statistics["power"],
        }
    )
