"""Descriptions, tables, t tests, intervals and power."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.parts import (
    Meaning,
    Words,
    clauses,
    describes,
    listed,
    name,
    names,
    number,
)
from bridge.spec import descriptive, tabulation

_OWN_ROWS = "Missing values", "Each variable is described on the rows that have it"
_T = "from the t distribution"
_TESTS = Words(
    pearson="Pearson's chi-squared, with no continuity correction",
    likelihood="Likelihood-ratio chi-squared",
    exact="Fisher's exact test",
)
_SHARES = Words(
    row="row percentages", column="column percentages", cell="percentages of the total",
    expected="expected counts",
)  # fmt: skip
_VARIANCES = Words(
    paired="Paired: that of the differences within rows",
    pooled="Pooled: assumed equal",
    satterthwaite="Unequal, with Satterthwaite's degrees of freedom",
    welch="Unequal, with Welch's degrees of freedom",
)
_BINOMIAL = Words(
    exact="exact (Clopper-Pearson)", wald="Wald's", wilson="Wilson's", agresti="Agresti-Coull",
    jeffreys="Jeffreys'",
)  # fmt: skip
_FIGURES = Words(
    se_mean="standard error of the mean", sd="standard deviation (on n-1)", min="minimum",
    variance="variance (on n-1)", max="maximum", mode="mode (the smallest, if tied)",
    skewness="skewness (bias-adjusted)", kurtosis="excess kurtosis (bias-adjusted)",
    se_skewness="standard error of skewness", se_kurtosis="standard error of kurtosis",
)  # fmt: skip


@describes
def summary(spec: descriptive.Summary) -> Meaning:
    detail = (
        "Skewness and kurtosis are moment ratios (kurtosis 3 for a normal); a percentile is the "
        "first value past that share, averaged with the next where the share is met exactly"
    )
    return Meaning(
        f"The mean, standard deviation (on n-1) and range of {names(spec.variables)}.",
        [_OWN_ROWS, ("Detail", detail * spec.detail), parts.weights(spec.weights)],
    )


@describes
def crosstab(spec: descriptive.Crosstab) -> Meaning:
    return Meaning(
        f"Counts of {name(spec.row)}{f' by {name(spec.column)}' if spec.column else ''}.",
        [
            ("Missing values", "Counted as a category" if spec.keep_missing else "Left out"),
            ("Also given", listed(_SHARES[share] for share in spec.percentages).capitalize()),
            ("Tests", clauses(*(_TESTS[test] for test in spec.tests))),
            parts.weights(spec.weights),
        ],
    )


@describes
def association(spec: tabulation.Association) -> Meaning:
    table = crosstab(spec.table)
    tests = spec.chi_square and clauses(
        "Pearson's and the likelihood-ratio chi-squared",
        spec.scores and "linear-by-linear association",
        "in a 2 by 2 table, also Yates's correction and Fisher's exact test",
    )
    risk = "In a 2 by 2 table, the odds ratio and risk ratios, with 95% limits on the log scale"
    return Meaning(
        table.sentence,
        [
            *table.conventions,
            ("Tests", tests or ""),
            ("Association", "Phi and Cramer's V" * spec.phi),
            ("Risk", risk * spec.risk),
            ("Cell residuals", listed(spec.residuals).capitalize()),
        ],
    )


def _difference(spec: descriptive.TTest | tabulation.MeanComparison, order: str) -> str:
    of = f"the mean of {name(spec.variable)}"
    if spec.by:
        return f"A two-sample t test of {of} by {name(spec.by)}: {order}."
    if spec.other:
        return f"A t test of {of} less that of {name(spec.other)}."
    return f"A one-sample t test of {of} less {number(spec.value)}."


@describes
def t_test(spec: descriptive.TTest) -> Meaning:
    return Meaning(
        _difference(spec, "the group with the lower value less the group with the higher"),
        [
            ("Variance", _VARIANCES[spec.method] * bool(spec.by or spec.other)),
            parts.limits(spec.level, _T),
        ],
    )


@describes
def mean_comparison(spec: tabulation.MeanComparison) -> Meaning:
    both = (
        "Pooled for the main estimate; also given as unequal, with Satterthwaite's degrees of "
        "freedom; Levene's test is about the means"
    )
    return Meaning(
        _difference(spec, "the first group less the second"),
        [
            ("Variance", both if spec.by else _VARIANCES["paired"] * bool(spec.other)),
            parts.weights(spec.weights),
            parts.limits(spec.level, _T),
        ],
    )


@describes
def interval(spec: descriptive.Interval) -> Meaning:
    what = Words(sd="standard deviation")[spec.of]
    centre = "proportion" if spec.of == "proportion" else "mean"
    given = ("n", spec.n), (centre, spec.mean), ("variance", spec.variance)
    how = {"mean": _T, "proportion": _BINOMIAL[spec.method]}
    return Meaning(
        f"A confidence interval for the {what} of "
        f"{name(spec.variable) if spec.variable else 'a sample known by its summary'}.",
        [
            ("Given", clauses(*(f"{k} = {number(v)}" for k, v in given if v is not None))),
            parts.weights(spec.weights),
            parts.limits(spec.level, how.get(spec.of, "from the chi-squared distribution")),
        ],
    )


@describes
def correlation(spec: descriptive.Correlation) -> Meaning:
    what = "Covariances" if spec.covariance else "Pearson's correlations"
    return Meaning(
        f"{what} of {names(spec.variables)}, on the rows that have them all.",
        [parts.weights(spec.weights)],
    )


@describes
def power_two_means(spec: descriptive.PowerTwoMeans) -> Meaning:
    sizes = listed(str(n) for n in (spec.n1, spec.n2) if n is not None)
    aim = f"The power, with groups of {sizes},"
    if spec.power is not None and not sizes:
        aim = f"The smallest sample that gives {number(100 * spec.power)}% power"
    unequal = " with Satterthwaite's degrees of freedom" * (spec.sd1 != spec.sd2)
    test = "z test, the SDs being known" if spec.known_sds else f"t test{unequal} (noncentral t)"
    return Meaning(
        f"{aim} to detect a difference of {number(spec.difference)} between two means.",
        [
            ("Test", f"A {spec.sides}-sided {test}, at the level {number(spec.alpha)}"),
            ("Standard deviations", f"{number(spec.sd1)} and {number(spec.sd2)}"),
            ("Allocation", "" if sizes else f"1 to {number(spec.ratio)}, rounded up"),
        ],
    )


@describes
def description(spec: tabulation.Description) -> Meaning:
    figures = listed(_FIGURES[figure] for figure in spec.figures)
    shares = listed(["the median"] * ("median" in spec.figures) + [*map(number, spec.percentiles)])
    return Meaning(
        f"A description of {names(dict.fromkeys(spec.variables + spec.counted))}.",
        [
            _OWN_ROWS,
            ("Statistics", figures and f"The {figures}"),
            ("Percentiles", shares and f"Interpolated at position (n+1)p: {shares}"),
            ("Frequencies", f"Of each value of {names(spec.counted)}" * bool(spec.counted)),
            parts.weights(spec.weights),
        ],
    )
