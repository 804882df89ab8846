"""What plans add: profiles, summaries of many fits, and sample sizes."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.parts import Meaning, describes, listed, name, names, number
from bridge.spec import reporting, resampling, sample_size


def _percent(share: float) -> str:
    return f"{number(100 * share)}%"


@describes
def profile(spec: reporting.Profile) -> Meaning:
    measures, indicators = names(spec.measures), names(spec.indicators)
    quartiles = (
        "interpolated at position (n+1)p" if spec.interpolate else "averaged between neighbours"
    )
    return Meaning(
        "A description of each variable on the rows that have it"
        f"{f', by {name(spec.by)} and overall' if spec.by else ''}.",
        [
            ("Measures", measures and f"Mean, SD, range and quartiles ({quartiles}) of {measures}"),
            ("Proportions", indicators and f"Of {indicators}"),
            parts.limits(spec.level, "t for a mean, and Clopper-Pearson for a proportion"),
        ],
    )


@describes
def correlation_interval(spec: reporting.CorrelationInterval) -> Meaning:
    return Meaning(
        f"Pearson's correlation of {name(spec.first)} and {name(spec.second)}.",
        [parts.limits(spec.level, "by Fisher's transformation")],
    )


@describes
def rubin_pooling(spec: resampling.RubinPooling) -> Meaning:
    return Meaning(
        f"Estimates of {listed(spec.names)} from imputed data sets, pooled by Rubin's rules. Each "
        "engine pools its own fits.",
        [
            (
                "Pooled from",
                f"Estimates in {names(spec.estimates)}; standard errors in "
                f"{names(spec.std_errors)}; degrees of freedom in {names(spec.complete_dfs)}",
            ),
            parts.limits(
                spec.level,
                "from the t distribution, with Barnard and Rubin's degrees of freedom if the fits "
                "have their own, and otherwise Rubin's",
            ),
        ],
    )


@describes
def bootstrap_summary(spec: resampling.BootstrapSummary) -> Meaning:
    return Meaning(
        f"Bootstrap inference for {listed(spec.names)}. Each engine uses its own fits, leaving "
        "out any resample that could not be fitted.",
        [
            ("Standard errors", f"The SD over the resamples of {names(spec.estimates)}"),
            parts.limits(spec.level, "percentiles of the resamples"),
        ],
    )


@describes
def two_means_size(spec: sample_size.TwoMeansSize) -> Meaning:
    rounded = "up" if spec.rounding == "up" else f"to the {spec.rounding} whole number"
    adjusted = f", reduced for a covariate with correlation {number(spec.correlation)}"
    return Meaning(
        f"The sample that gives {_percent(spec.power)} power to detect a difference of "
        f"{number(spec.difference)} between two means.",
        [
            ("Test", f"A two-sided {spec.test} test, at the level {number(spec.alpha)}"),
            ("Standard deviation", number(spec.sd) + adjusted * bool(spec.correlation)),
            ("Total", f"{spec.arms} equal arms, each allowing for {_percent(spec.dropout)} dropout "
             f"and rounded {rounded}"),
        ],
    )  # fmt: skip


@describes
def survival_size(spec: sample_size.SurvivalSize) -> Meaning:
    return Meaning(
        f"The sample that gives {_percent(spec.power)} power if {_percent(spec.control)} of "
        f"controls and {_percent(spec.treated)} of the treated survive, with proportional hazards.",
        [
            ("Events needed", f"By {spec.method.capitalize()}'s formula"),
            ("Test", f"Two-sided, at the level {number(spec.alpha)}"),
            ("Total", f"2 equal arms, each allowing for {_percent(spec.dropout)} dropout"),
        ],
    )


@describes
def proportion_precision(spec: sample_size.ProportionPrecision) -> Meaning:
    return Meaning(
        f"The precision with which {spec.n:,} participants estimate a proportion of "
        f"{_percent(spec.proportion)}: half the interval's width, in percentage points.",
        [parts.limits(spec.level, "Wald's, and exact (Clopper-Pearson)")],
    )


@describes
def stepped_wedge_power(spec: sample_size.SteppedWedgePower) -> Meaning:
    cells = [cell for cluster in spec.schedule for cell in cluster]
    return Meaning(
        f"The power of a stepped-wedge trial to tell {_percent(spec.control)} from "
        f"{_percent(spec.treated)}, by Hussey and Hughes's model.",
        [
            ("Design", f"{len(spec.schedule)} clusters, with {cells.count(0)} control and "
             f"{cells.count(1)} exposed cluster-periods of {number(spec.size)} people each"),
            ("Model", "Fixed period effects, and a cluster effect with intraclass correlation "
             f"{number(spec.icc)}"),
            ("Test", f"A two-sided z test, at the level {number(spec.alpha)}"),
        ],
    )  # fmt: skip
