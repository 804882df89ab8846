"""Time-to-event analyses."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.parts import (
    Convention,
    Meaning,
    Words,
    by,
    clauses,
    describes,
    name,
    names,
    number,
    on,
)
from bridge.report.pages.meaning.regression import OBSERVED
from bridge.spec import survival
from bridge.spec.survival_summary import SurvivalSummary

TIME_FUNCTIONS = Words(
    identity="time", log="the log of time", rank="the rank of time",
    km="one minus the Kaplan-Meier curve",
)  # fmt: skip
_TIES = Words(breslow="Breslow's method", efron="Efron's method", exact="Exact partial likelihood")
_RANK_TESTS = Words({
    "log-rank": "log-rank test",
    "wilcoxon": "Wilcoxon (Breslow) test, weighted by the number at risk",
    "tarone-ware": "Tarone-Ware test, weighted by the root of the number at risk",
})  # fmt: skip
_GREENWOOD = "Standard errors", "Greenwood's formula"
_LOG_LOG = "formed on the log(-log) scale"


def _follow_up(of: survival.FollowUp) -> Convention:
    return "Follow-up", clauses(
        f"From {name(of.entry) if of.entry else 'time 0'} to {name(of.time)}, ending in an event "
        f"if {name(of.event)} is 1",
        of.subject and f"subjects identified by {name(of.subject)}",
    )


def cox_conventions(spec: survival.Cox) -> list[Convention]:
    strata, varying = names(spec.strata), parts.terms(spec.time_varying)
    return [
        _follow_up(spec.follow_up),
        ("Ties", _TIES[spec.ties]),
        ("Strata", strata and f"A separate baseline hazard by {strata}"),
        ("Time-varying", varying and f"{varying}, times {TIME_FUNCTIONS[spec.time_function]}"),
        *parts.design(spec.predictor, spec.time_varying, implicit=True),
        parts.weights(spec.weights),
        parts.errors(spec.sandwich, OBSERVED),
        parts.limits(spec.level),
    ]


@describes
def cox(spec: survival.Cox) -> Meaning:
    return Meaning(
        f"Cox regression of the hazard of the event {on(spec.predictor)}, by partial likelihood.",
        cox_conventions(spec),
    )


@describes
def fine_gray(spec: survival.FineGray) -> Meaning:
    return Meaning(
        f"Fine and Gray's regression of the subdistribution hazard {on(spec.predictor)}.",
        [
            _follow_up(spec.follow_up),
            (
                "Competing events",
                f"Rows where {name(spec.competing)} is 1 stay at risk, weighted by the "
                "Kaplan-Meier curve of censoring",
            ),
            ("Ties", _TIES["breslow"]),
            *parts.design(spec.predictor, implicit=True),
            parts.errors(spec.sandwich, "allowance for the estimated weights"),
            parts.limits(spec.level),
        ],
    )


@describes
def kaplan_meier(spec: survival.KaplanMeier) -> Meaning:
    curve = "failure function (one minus survival)" if spec.failure else "survivor function"
    return Meaning(
        f"The Kaplan-Meier estimate of the {curve}{by(spec.by)}.",
        [
            _follow_up(spec.follow_up),
            ("Times", parts.listed(map(number, spec.at)) or "Every time at which a row ends"),
            parts.weights(spec.weights),
            _GREENWOOD,
            parts.limits(spec.level, _LOG_LOG),
        ],
    )


@describes
def rank_test(spec: survival.RankTest) -> Meaning:
    strata = names(spec.strata)
    return Meaning(
        f"Survival is compared between the groups of {names(spec.groups)} by the "
        f"{_RANK_TESTS[spec.method]}.",
        [
            _follow_up(spec.follow_up),
            ("Strata", strata and f"Summed over {strata}"),
            parts.weights(spec.weights),
        ],
    )


@describes
def survival_time(spec: survival.SurvivalTime) -> Meaning:
    if spec.percent is None:
        what = "The restricted mean survival time, up to each group's last time"
        inference = [parts.limits(spec.level)]
    else:
        what = f"The first time by which {number(spec.percent)}% have had the event"
        inference = [
            ("Standard errors", "Greenwood's, over the curve's slope near the estimate"),
            parts.limits(spec.level, "where the curve's log(-log) limits cross that share"),
        ]
    return Meaning(
        f"{what}, from the Kaplan-Meier curve{by(spec.by)}.",
        [_follow_up(spec.follow_up), *inference],
    )


@describes
def cumulative_incidence(spec: survival.CumulativeIncidence) -> Meaning:
    return Meaning(
        f"The Aalen-Johansen cumulative incidence, allowing for competing events{by(spec.by)}.",
        [
            (
                "Follow-up",
                f"From time 0 to {name(spec.time)}; {name(spec.cause)} is 0 if censored, 1 for "
                "the event of interest, and higher for a competing event",
            ),
            ("Standard errors", "The delta method"),
            parts.limits(spec.level, _LOG_LOG),
        ],
    )


@describes
def survival_summary(spec: SurvivalSummary) -> Meaning:
    groups = [variable for variable in (spec.factor, spec.stratum) if variable]
    means = "Means up to the last time, and medians; limits are 1.96 standard errors either side"
    shares = parts.listed(f"{share}%" for share in spec.surviving)
    tests = spec.tests and clauses(
        *(f"The {_RANK_TESTS[test]}" for test in spec.tests),
        "each pair of groups alone, unadjusted" if spec.pairwise else "all groups together",
        spec.stratum and ("within each stratum" if spec.each_stratum else "summed over strata"),
    )
    return Meaning(
        f"Kaplan-Meier estimates of survival{by(groups)}.",
        [
            _follow_up(spec.follow_up),
            ("Curves", "Estimated at every time at which a row ends" * spec.curves),
            ("Summaries", means * spec.means),
            ("Percentiles", shares and f"The times at which survival falls to {shares}"),
            ("Comparisons", tests or ""),
            parts.weights(spec.weights),
            _GREENWOOD,
        ],
    )
