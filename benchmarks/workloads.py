"""What is fitted, against which peers, and the target."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from benchmarks import simulate


@dataclass(frozen=True)
class Workload:
    name: str
    data: Callable[..., pd.DataFrame]
    script: str
    peers: tuple[str, ...]  # the ratio is to the fastest
    target: float
    # The coefficients that must agree first, by our name and the peer's.
    compared: tuple[tuple[str, str], ...]
    # Appended to the script for that comparison, where the peer can only approximate.
    peers_method: str = ""
    grows: bool = False  # also timed at ten times the rows


_EPISODES = "exposed i.period age male severity || hospital:"
_SAME = tuple((name, name) for name in ("exposed", "age", "male", "severity"))
_X = tuple((f"x{k}", f"x{k}") for k in range(1, 6))
_POISSON = "glm events x1-x5, family(poisson) vce(cluster clinic)"

WORKLOADS = (
    Workload(
        "ordinal", simulate.weekly_ratings, "meologit Y Y0 Tx##i.t || P:", ("clmm",), 300,
        (("Y0", "Y0"), ("1.Tx", "Tx"), ("1.Tx#12.t", "Tx:factor(t)12")), grows=True,
    ),
    Workload(
        "logistic", simulate.hospital_episodes, f"melogit died {_EPISODES}", ("glmmTMB", "glmer"),
        20, _SAME, grows=True,
    ),
    Workload(
        "nested-logistic", simulate.hospital_episodes, f"melogit died {_EPISODES} || patient:",
        ("glmmTMB_nested",), 1, _SAME, ", intmethod(laplace)", grows=True,
    ),
    Workload(
        "nested-linear", simulate.hospital_episodes, f"mixed stay {_EPISODES} || patient:",
        ("lmer",), 2, _SAME, grows=True,
    ),
    Workload(
        "cox", simulate.registry, "stset days, failure(died)\nstcox x1-x5, strata(region)",
        ("coxph",), 5, _X,
    ),
    Workload("poisson", simulate.registry, _POISSON, ("glm_vcovCL",), 2, _X),
    Workload("poisson-statsmodels", simulate.registry, _POISSON, ("statsmodels",), 1 / 1.2, _X),
)  # fmt: skip


def preparation_script() -> str:
    """300 lines of the data steps that trial code is made of."""
    lines = [
        "mvdecode q1-q10, mv(99)",
        "replace site = proper(trim(site))",
        "encode site, generate(centre)",
        'generate day = date(seen, "DMY")',
        "sort id visit",
        "by id: generate days = day - day[1]",
        "egen answered = rownonmiss(q1-q10)",
        "egen total = rowtotal(q1-q10)",
        "generate score = total / answered * 10 if answered >= 8",
        'label define grade 0 "low" 1 "middle" 2 "high"',
    ]
    for k in range(1, 30):
        item = f"q{k % 10 + 1}"
        lines += [
            f"generate a{k} = {item} * weight / {k} + ln(days + 1)",
            f"replace a{k} = . if {item} > 3 & !missing({item})",
            f"by id: replace a{k} = a{k}[_n-1] if missing(a{k})",
            f"by id: generate change{k} = a{k} - a{k}[1]",
            f"egen mean{k} = mean(a{k}), by(centre visit)",
            f"recode {item} (0 1 = 0) (2 3 = 1) (4 = 2), generate(grade{k})",
            f"label values grade{k} grade",
            f"generate byte high{k} = cond(missing(a{k}), ., a{k} > mean{k})",
            f"count if high{k} == 1 & inlist(centre, 1, 2)",
            f"drop change{k} mean{k}",
        ]
    return "\n".join(lines)
