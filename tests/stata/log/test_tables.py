"""Each kind of table agrees as printed, and differs when any one of its figures is changed."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from bridge.compare import tolerances
from bridge.compare.printed import compare_printed
from bridge.compare.verdict import judge, worst
from bridge.stata.language.source import Line
from bridge.stata.log.exhibits import read_exhibits
from bridge.stata.log.witness import LogWitness
from tests.stata.log.figures import (
    ARMS,
    DATA,
    EACH,
    LOAD,
    LeastSquares,
    N,
    from_r,
    mixed_output,
    one_way,
    ratios_output,
)
from tests.stata.log.layout import CROSS, RULE, g, header, table
from tests.stata.support import do

FIT = LeastSquares()
CROSSED = LeastSquares("y", ["low", "high", "sex", "low_sex", "high_sex"])
MODEL, CROSSED_MODEL = "regress y baseline_score i.arm\n", "regress y arm##sex\n"
MEAN = DATA.baseline_score.mean()


def margins(rows, heading="Margin"):
    return header("Predictive margins", N) + table("", rows, heading, "t", "Delta-method")


def f_tests(fit, *rows):
    lines = [RULE, f"{'':13}|         df           F        P>F", CROSS]
    for stub, *columns in rows:
        figures = "{:11}{:12.2f}{:11.4f}".format(len(columns), *fit.f(*columns)) if columns else ""
        lines.append(f"{stub:>13}|{figures}")
    return "\n".join([*lines, f"{'':13}|", f" Denominator |{fit.df:11}", RULE])


def described(stub, values):
    error = values.sem()
    limits = stats.t.interval(0.95, len(values) - 1, values.mean(), error)
    figures = (values.mean(), error, values.std(), *limits)
    return f"{stub:>8} |{len(values):8}" + "".join(f"{g(value):>12}" for value in figures)


def t_test():
    men, women = (DATA.y[DATA.sex == sex] for sex in (0, 1))
    test, cross = stats.ttest_ind(men, women), "-" * 9 + "+" + "-" * 68
    difference, lower = men.mean() - women.mean(), stats.t.cdf(test.statistic, N - 2)
    figures = (difference, difference / test.statistic, *test.confidence_interval())
    tails = f"Pr(T < t) = {lower:.4f}", f"Pr(T > t) = {1 - lower:.4f}"
    return f"""{RULE}
   Group |     Obs        Mean    Std. err.   Std. dev.   [95% conf. interval]
{cross}
{described("0", men)}
{described("1", women)}
{cross}
    diff |        {"".join(f"{g(value):>12}" for value in figures)}
{RULE}
    diff = mean(0) - mean(1)                                      t = {test.statistic:8.4f}
H0: diff = 0                                     Degrees of freedom = {N - 2:8}

    Ha: diff < 0                 Ha: diff != 0                 Ha: diff > 0
 {tails[0]}         Pr(|T| > |t|) = {test.pvalue:.4f}          {tails[1]}"""


def summary():
    lines = ["    Variable |        Obs        Mean    Std. dev.       Min        Max", CROSS]
    for stub, name in (("y", "y"), ("baseline_s~e", "baseline_score")):
        figures = DATA[name].agg(["mean", "std", "min", "max"])
        lines.append(f"{stub:>12} |{N:11}" + "".join(f"{g(value):>12}" for value in figures))
    return "\n".join(lines)


def detail():
    y = DATA.y
    p = {k: g(np.percentile(y, k, method="averaged_inverted_cdf")) for k in range(100)}
    return f"""\
{RULE}
      Percentiles      Smallest
 1%  {p[1]:>11}    {g(y.min()):>11}
 5%  {p[5]:>11}
10%  {p[10]:>11}                       Obs      {N:12}
25%  {p[25]:>11}

50%  {p[50]:>11}                       Mean     {g(y.mean()):>12}
                        Largest       Std. dev.{g(y.std()):>12}
75%  {p[75]:>11}
90%  {p[90]:>11}                       Variance {g(y.var()):>12}
95%  {p[95]:>11}                       Skewness {g(stats.skew(y)):>12}
99%  {p[99]:>11}    {g(y.max()):>11}       Kurtosis {g(stats.kurtosis(y) + 3):>12}"""


def two_way():
    counts = pd.crosstab(DATA.arm, DATA.died, margins=True).to_numpy()
    test = stats.chi2_contingency(counts[:-1, :-1])
    lines = ["+----------------+", "| Key            |", "|----------------|", "|   frequency    |"]
    lines += ["| row percentage |", "+----------------+", "", f"{'':16} |         died"]
    lines.append(f"{'arm':>16} |         0          1 |     Total")
    for stub, row in zip(
        ["Placebo", "Active drug, low", "Active drug, hig", "Total"], counts, strict=True
    ):
        lines.append("-" * 17 + "+" + "-" * 22 + "+" + "-" * 10)
        lines.append("{:>16} |{:10} {:10} |{:10} ".format(stub, *row))
        lines.append("{:>16} |{:10.2f} {:10.2f} |{:10.2f} ".format("", *100 * row / row[-1]))
    return "\n".join([*lines, "", f"   Pearson chi2(2) = {test[0]:8.4f}   Pr = {test[1]:.3f}"])


def criteria():
    loglik = -N / 2 * (np.log(2 * np.pi * FIT.rss / N) + 1)
    figures = (loglik, 4, 8 - 2 * loglik, 4 * np.log(N) - 2 * loglik)
    return f"""{RULE}
       Model |          N   ll(null)  ll(model)      df        AIC        BIC
{CROSS}
           . |{N:11}          .{"".join(f"{g(value):>11}" for value in figures)}
{RULE}"""


def intervals():
    lines = ["    Variable |        Obs        Mean    Std. err.       [95% conf. interval]", CROSS]
    rows = (described(name.rjust(12), DATA[name]).split() for name in "yz")
    return "\n".join(lines + [f"{row[0]:>12} | {'   '.join(row[2:5] + row[6:])}" for row in rows])


def icc():
    _, _, (site, site_error), (within, within_error) = one_way()
    rho, total = site / (site + within), site + within
    covariance = -(within_error**2) / EACH
    spread = (
        (within * site_error) ** 2 + (site * within_error) ** 2 - 2 * site * within * covariance
    )
    error = spread**0.5 / total**2
    limits = special.expit(stats.norm.interval(0.95, special.logit(rho), error / rho / (1 - rho)))
    row = f"{'site':>12} |" + "".join(f"{g(value):>12}" for value in (rho, error, *limits))
    return table("Level", [row], "ICC", "")


def log_rank():
    test = from_r()["ranks"]
    lines = [
        f"{'':13}|   Observed       Expected",
        f"{'sex ':>13}|     events         events",
        CROSS,
    ]
    rows = [*zip("01", test["obs"], test["exp"], strict=True), ("Total", *[sum(test["obs"])] * 2)]
    lines += ["{:>12} |{:11}{:15.2f}".format(*row) for row in rows]
    p = stats.chi2.sf(test["chisq"], 1)
    return "\n".join([*lines, "", f"   chi2(1) = {test['chisq']:6.2f}", f"   Pr>chi2 = {p:.4f}"])


def curve():
    lines = ["  Time     risk   Fail   Lost   function     error     [95% conf. int.]", RULE]
    for row in zip(*from_r()["curve"].values(), strict=True):
        figures = ("." if value in ("NA", "NaN") else f"{value:.4f}" for value in row[4:])
        lines.append("{:6}{:9}{:7}{:7}{:>11}{:>10}{:>11}{:>10}".format(*row[:4], *figures))
    return "\n".join([*lines, RULE])


AT = [FIT.row(stub, [x, k == 1, k == 2, 1]) for x in (0, 1) for k, stub in enumerate(
    f"{x + 1}#{label}" for label in ("Placebo  ", "Active ..  ", "Active ..  ")
)]  # fmt: skip
VERSUS = [FIT.row(f"({k + 1} vs base)  ", k) for k in (1, 2)]
CASES = {
    "regress": (MODEL, FIT.output),
    "interaction": (CROSSED_MODEL, lambda: CROSSED.output(
        "arm :", *ARMS[1:], "", "1.sex ", "", "arm#:", "sex :", "Active d.. #:", "1  ",
        "Active ..#1  ", "", "_cons ")),
    "vsquish": (MODEL, lambda: FIT.output("baseline_s~e ", "arm :", *ARMS[1:], "_cons ")),
    "numbered levels": (CROSSED_MODEL, lambda: CROSSED.output(
        "arm :", "2  ", "3  ", "", "1.sex ", "", "arm#sex :", "2 1  ", "3 1  ", "", "_cons ")),
    "xi": ("xi: " + MODEL, lambda: FIT.output("baseline_s~e ", "_Iarm_2 ", "_Iarm_3 ", "_cons ")),
    "logistic": ("logistic died i.arm sex", lambda: ratios_output("logit")),
    "old logistic": ("logistic died i.arm sex", lambda: ratios_output("logit", old=True)),
    "stcox": ("stset time, failure(died)\nstcox i.arm sex", lambda: ratios_output("breslow")),
    "mixed": ("mixed y || site:", mixed_output),
    "reml": ("mixed y || site:, reml stddev", lambda: mixed_output(reml=True, sd=True)),
    "margins": (MODEL + "margins arm", lambda: margins(
        ["arm ", *(FIT.row(stub, [MEAN, k == 1, k == 2, 1]) for k, stub in enumerate(ARMS))])),
    "at": (MODEL + "margins arm, at(baseline_score = (0 1))", lambda: margins(["_at#arm ", *AT])),
    "dydx": (CROSSED_MODEL + "margins arm, dydx(sex)", lambda: margins(
        ["0.sex        |  (base outcome)", CROSS, "1.sex        ", "arm ",
         *(CROSSED.row(stub, [0, 0, 1, k == 1, k == 2, 0]) for k, stub in enumerate(ARMS))],
        "dy/dx")),
    "lincom": (MODEL + "lincom 3.arm - 2.arm", lambda: table(
        "y", [FIT.row("(1) ", [0, -1, 1, 0])], letter="t")),
    "test": (MODEL + "testparm i.arm", lambda: (
        "       F(  2,    68) ={:8.2f}\n            Prob > F ={:10.4f}".format(*FIT.f(1, 2)))),
    "contrast": (MODEL + "contrast arm, effects", lambda: f_tests(FIT, ("arm ", 1, 2)) + "\n\n"
        + table("", ["arm ", *VERSUS], "Contrast", "t")),
    "contrasts singly": (MODEL + "contrast r.arm", lambda: f_tests(
        FIT, ("arm ",), ("(2 vs 1)  ", 1), ("(3 vs 1)  ", 2), ("Joint  ", 1, 2))),
    "estat icc": ("mixed y || site:\nestat icc", icc),
    "sts test": ("stset time, failure(died)\nsts test sex", log_rank),
    "sts list": ("stset time, failure(died)\nsts list", curve),
    "estat ic": (MODEL + "estat ic", criteria),
    "summarize": ("summarize y baseline_score", summary),
    "detail": ("summarize y, detail", detail),
    "ttest": ("ttest y, by(sex)", t_test),
    "tabulate": ("tabulate arm died, row chi2", two_way),
    "ci": ("ci means y z", intervals),
    "correlate": ("correlate y z", lambda: (
        f"(obs={N})\n\n{'':13}|        y        z\n{CROSS}\n{'y ':>13}|   1.0000\n"
        f"{'z ':>13}|{DATA.y.corr(DATA.z):9.4f}   1.0000")),
}  # fmt: skip


@cache
def last_steps(script):
    steps = do("\n".join([*LOAD[1:], script]), DATA).steps
    return [step for step in steps if step.line == steps[-1].line]


def verdict(script, output):
    """Of the script's last command, if Stata had printed this for it."""
    witness = LogWitness()
    witness.begin(read_exhibits([Line(*each) for each in enumerate(output.split("\n"), 1)]))
    tolerance = tolerances.PRINTED_MULTILEVEL if "||" in script else tolerances.PRINTED_SINGLE_LEVEL
    verdicts = [
        judge(compare_printed(witness.printed(step), step.results["python"], tolerance, "Python"))
        for step in last_steps(script)
    ]
    return worst(verdicts + ["unchecked"] * len(witness.leftovers()))


def changed(text, start, end, units):
    """The third significant digit, or the last if there are fewer."""
    digits = [at for at in range(start, end) if text[at].isdigit()]
    significant = [at for at in digits if text[start : at + 1].strip("-0.")] or digits[-1:]
    at = significant[:3][-1]
    digit = int(text[at]) + (units if int(text[at]) < 8 else -units)
    return f"{text[:at]}{digit}{text[at + 1 :]}"


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_until_any_figure_is_changed(case):
    script, output = CASES[case][0], CASES[case][1]()
    assert verdict(script, output) == "agree"
    # Whole numbers that name a level, a percentile or a hypothesis are not figures.
    figures = [
        found
        for found in re.finditer(
            r"(?<![\w.])-?(\d*\.\d+|\d\d+|(?<=   )[1-9](?=   |\n))(?![\w%])", output
        )
        if not output[found.end() :].lstrip(" ").startswith("|     Total")
    ]
    unnoticed = [
        f[0] for f in figures if verdict(script, changed(output, *f.span(), 2)) != "differ"
    ]
    assert len(figures) >= 3 and unnoticed == []


@pytest.mark.parametrize("case", ["regress", "stcox", "mixed", "reml", "margins"])
def test_one_unit_in_the_third_digit_of_a_standard_error(case):
    script, output = CASES[case][0], CASES[case][1]()
    errors = list(re.finditer(r"\| +-?\d*\.\d+ +(\d*\.\d+) ", output))
    assert {verdict(script, changed(output, *found.span(1), 1)) for found in errors} == {"differ"}


@pytest.mark.parametrize("case", CASES)
def test_no_row_can_be_lost_or_swapped(case):
    script, lines = CASES[case][0], CASES[case][1]().split("\n")
    rows = [at for at, line in enumerate(lines) if re.search(r"\S +\| +-?\d*\.\d+ +\d*\.\d", line)]
    for at in rows:
        assert verdict(script, "\n".join(lines[:at] + lines[at + 1 :])) != "agree"
    if len(rows) > 1:
        (a, _, first), (b, _, second) = (lines[at].partition("|") for at in rows[:2])
        lines[rows[0]], lines[rows[1]] = f"{a}|{second}", f"{b}|{first}"
        assert verdict(script, "\n".join(lines)) == "differ"


def test_a_term_on_one_side_only_differs():
    assert verdict(MODEL, re.sub(".*_cons.*\n", "", FIT.output())) == "differ"
    assert verdict(MODEL, FIT.output().replace("baseline_s~e", "         age")) == "differ"


def test_base_and_omitted_rows():
    script = "generate never = 0\nregress y baseline_score never i.arm"
    rows = "       never |          0  (omitted)\n         arm |\n    Placebo  |          0  (base)"
    assert verdict(script, FIT.output().replace("         arm |", rows)) == "agree"
    dropped = re.sub(r"(s~e \|).*", r"\1          0  (omitted)", FIT.output())
    assert verdict(MODEL, dropped) == "differ"


def test_tests_within_levels_are_told_apart_by_their_order():
    fit = LeastSquares("y", ["placebo_sex", "low_sex", "high_sex", "low", "high"])
    rows = [(stub, at) for at, stub in enumerate(ARMS)]
    output = f_tests(fit, ("sex@arm ",), *rows, ("Joint  ", 0, 1, 2))
    assert verdict(CROSSED_MODEL + "contrast sex@arm", output) == "agree"


def test_one_table_serves_each_term_of_a_contrast():
    additive = LeastSquares("y", ["low", "high", "sex"])
    output = f_tests(additive, ("arm ", 0, 1), ("",), ("sex ", 2))
    assert verdict("regress y i.arm i.sex\ncontrast arm sex", output) == "agree"
    assert verdict("regress y i.arm i.sex\ncontrast arm", output) == "unchecked"


def test_dropped_zeros_do_not_loosen_a_figure_but_a_fixed_format_does():
    fit = LeastSquares("y", ["sex"])
    output = fit.output("sex ", "_cons ")
    assert verdict("regress y sex", output.replace(g(fit.b[1]), f"{fit.b[1]:.2f}")) == "differ"
    top, _, rows = output.rpartition(CROSS)
    rounded = re.sub(r"-?\d*\.\d{5,}", lambda found: f"{float(found[0]):.2f}", rows)
    assert verdict("regress y sex, cformat(%9.2f)", top + CROSS + rounded) == "agree"


def test_a_lost_likelihood_or_table_of_variances_is_unchecked():
    for output in (re.sub("Log like.*", "", mixed_output()), mixed_output().rpartition("\n\n")[0]):
        assert verdict("mixed y || site:", output) == "unchecked"
