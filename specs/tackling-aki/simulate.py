"""Simulated extracts for Tackling AKI: five invented hospitals, over eight periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

# Ratios, exposed against control, from three months after a hospital really began.
EFFECTS = {
    "death": 0.75,  # odds, for a given patient
    "hospital_acquired": 0.85,  # rate; community-acquired AKI is unchanged
    "progression": 0.75,  # odds
    "recovery": 1.3,  # odds
    "stay": 0.9,  # mean days
    "critical_care": 0.8,  # odds of any; the days of those admitted are unchanged
}
PATIENT_SD = 0.7  # of the log odds of death
START = np.datetime64("2014-12-01")
EDGES = ((np.datetime64("2014-12") + 3 * np.arange(9)).astype("M8[D]") - START).astype(int)
HOSPITALS = pd.DataFrame({
    "hospital": list("ABCDE"),
    "step": [1, 2, 3, 4, 5],
    # B begins in the second month of its transition, and C a period late.
    "activated": ["2015-06-03", "2015-10-06", "2016-04-12", "2016-03-07", "2016-06-02"],
})  # fmt: skip
ADMISSIONS = np.array([20_000, 16_500, 27_000, 24_500, 20_500])  # a period: 434,000 a year in all
HOSPITAL_EFFECTS = np.array([0.22, -0.25, 0.05, -0.14, 0.12])
WINTER = np.array([1, 0, -1, 0, 1, 0, -1, 0])
BANDS = np.array([18, *range(25, 100, 5)])
BAND_SHARES = np.array([5, 5, 5, 5, 5, 6, 6, 7, 8, 9, 10, 10, 9, 6, 3, 1]) / 100
ETHNICITIES = {"White": 0.62, "South Asian": 0.08, "Black": 0.02, "Other": 0.03, "": 0.25}
NEVER = 10**6  # a day


@dataclass
class Patient:
    number: int
    born: int
    frailty: float
    alert: int = -NEVER
    discharged: int = -NEVER
    death: int = NEVER


def _admissions(random: np.random.Generator, scale: float) -> pd.DataFrame:
    levels = {"site": range(5), "period": range(1, 9), "age_from": BANDS, "sex": ["F", "M"]}
    cells = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(False)
    share = BAND_SHARES[np.searchsorted(BANDS, cells.age_from)] / 2
    return cells.assign(admissions=random.poisson(scale * ADMISSIONS[cells.site] * share))


def _onsets(random: np.random.Generator, cells: pd.DataFrame) -> pd.DataFrame:
    """A row an episode, in about 2.5% of admissions, in order of the day of its first warning."""
    log_rate = 0.035 * (cells.age_from - 60) + 0.1 * (cells.sex == "M") - 3.9
    log_rate += 0.04 * WINTER[cells.period - 1] + 0.5 * HOSPITAL_EFFECTS[::-1][cells.site]
    rows = cells.loc[cells.index.repeat(random.poisson(cells.admissions * np.exp(log_rate)))]
    months = HOSPITALS.activated.to_numpy().astype("M8[D]").astype("M8[M]")
    exposed_from = ((months + 3).astype("M8[D]") - START).astype(int)
    alert = random.integers(EDGES[rows.period - 1], EDGES[rows.period])
    exposed, acquired = alert >= exposed_from[rows.site], random.random(len(rows)) < 0.4
    prevented = exposed & acquired & (random.random(len(rows)) > EFFECTS["hospital_acquired"])
    rows = rows.assign(alert=alert, exposed=exposed, acquired=acquired)[~prevented]
    return rows.sort_values("alert", kind="stable", ignore_index=True)


def _course(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """All that happens in hospital, but death."""
    n, older = len(rows), (rows.age_from.to_numpy() - 70) / 10
    charlson = random.poisson(random.gamma(2.5, 0.7 * np.exp(0.12 * older)))

    def predictor(name: str, base: float, age: float, illness: float, site: int) -> np.ndarray:
        place = np.roll(HOSPITAL_EFFECTS, site)[rows.site] + 0.04 * WINTER[rows.period - 1]
        effect = np.log(EFFECTS[name]) * rows.exposed.to_numpy()
        return np.asarray(base + age * older + illness * (charlson - 2) + place + effect)

    def happens(log_odds: np.ndarray) -> np.ndarray:
        return np.asarray(random.random(n) < expit(log_odds))

    mean_stay = np.exp(predictor("stay", 2.35, 0.04, 0.04, 1))
    stay = 1 + random.poisson(random.gamma(1.6, (mean_stay - 1) / 1.6))
    late = 25 + np.minimum(random.exponential(70, n), random.random(n) * (24 * stay - 8))
    hours = np.where(rows.acquired, late, random.triangular(0, 1, 25, n)).astype(int)
    first = random.choice([1, 2, 3], n, p=[0.7, 0.17, 0.13])
    rise = happens(predictor("progression", -1.5, 0.03, 0.08, 2)) * random.choice([1, 1, 1, 2], n)
    critical = happens(predictor("critical_care", -2.0, -0.2, 0.0, 3))
    baseline = random.lognormal(4.4, 0.3, n).round()
    recovered = happens(predictor("recovery", 0.4, -0.08, -0.1, 4))
    excess = np.where(recovered, random.integers(-12, 27, n), 27 + random.exponential(55, n) // 1)
    trend = -0.015 * (rows.period - 4.5) + 0.15 * (rows.sex == "M")
    return rows.assign(
        charlson=charlson,
        stay=stay,
        hours_to_alert=hours,
        first_stage=first,
        highest_stage=np.minimum(first + rise, 3),
        icu_days=critical * random.geometric(0.22, n),
        baseline_creatinine=baseline,
        final_creatinine=baseline + excess,
        risk=predictor("death", -2.05, 0.42, 0.18, 0) + trend,
    )


def _follow(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each episode to a new patient, or to one of its kind who went home and is alive."""
    known: dict[tuple[object, ...], list[Patient]] = {}
    spells: list[tuple[Patient, int, int]] = []
    columns = ["site", "sex", "age_from", "alert", "hours_to_alert", "stay", "risk"]
    draws = zip(random.random((len(rows), 5)).tolist(), random.normal(size=len(rows)), strict=True)
    for number, (row, ((returns, which, birthday, dies, when), frailty)) in enumerate(
        zip(rows[columns].itertuples(index=False, name=None), draws, strict=True), 1
    ):
        site, sex, band, alert, hours, stay, risk = row
        admitted, peers = alert - hours // 24, known.setdefault((site, sex, band), [])
        patient = peers[int(len(peers) * which**0.5)] if peers and returns < 0.2 else None
        if patient is None or patient.discharged >= admitted or patient.death <= alert:
            age = band + birthday * (7 if band == 18 else 5)
            patient = Patient(number, admitted - int(365.25 * age) - 2, PATIENT_SD * frailty)
            peers.append(patient)
        discharged = admitted + stay
        if patient.death == NEVER and dies < expit(risk + patient.frailty):
            # Most die in hospital. One who outlived an earlier episode's 30 days still does.
            day = discharged + int(max(0, when - 0.7) * 60)
            patient.death = max(min(day, alert + 30), patient.alert + 31)
        patient.alert, patient.discharged = alert, min(discharged, patient.death)
        spells.append((patient, admitted, patient.discharged))
    figures = [(own.number, own.born, own.death, *days) for own, *days in spells]
    return rows.join(
        pd.DataFrame(figures, columns=["patient", "born", "death", "admitted", "discharged"])
    )


def _extract(random: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """As the hospitals would send it: with gaps, ineligible episodes and rows sent twice."""
    n = len(rows)
    strays = rows.iloc[random.choice(n, n // 60, replace=False)].reset_index(drop=True)
    kind = random.choice(["child", "day case", "dialysis"], len(strays), p=[0.15, 0.25, 0.6])
    strays = strays.assign(
        patient=n + 1 + strays.index,
        born=strays.born.mask(kind == "child", strays.admitted - 6200),
        discharged=strays.discharged.mask(kind == "day case", strays.admitted),
        hours_to_alert=strays.hours_to_alert.mask(kind == "day case", 2),
        dialysis=(strays.admitted - random.integers(30, 900, len(strays))).where(
            kind == "dialysis"
        ),
    )
    rows = pd.concat([rows, strays], ignore_index=True)
    n = len(rows)

    def dates(days: pd.Series) -> pd.Series:
        return (START + pd.to_timedelta(days.where(days < NEVER), "D")).dt.strftime("%Y-%m-%d")

    def with_gaps(values: pd.Series, share: float) -> pd.Series:
        return values.astype("Int64").mask(random.random(n) < share)

    ethnicity = random.choice(list(ETHNICITIES), n + 1, p=list(ETHNICITIES.values()))
    extract = pd.DataFrame({
        "hospital": HOSPITALS.hospital.to_numpy()[rows.site],
        "patient": rows.patient,
        "born": dates(rows.born),
        "sex": rows.sex.mask((random.random(n + 1) < 0.002)[rows.patient], "U"),
        "ethnicity": ethnicity[rows.patient],
        "admitted": dates(rows.admitted),
        "discharged": dates(rows.discharged),
        "charlson": with_gaps(rows.charlson, 0.02),
        "hours_to_alert": rows.hours_to_alert,
        "first_stage": rows.first_stage,
        "highest_stage": rows.highest_stage,
        "baseline_creatinine": rows.baseline_creatinine.astype(int),
        "final_creatinine": with_gaps(rows.final_creatinine, 0.03),
        "icu_days": np.minimum(rows.icu_days, rows.discharged - rows.admitted),
        "death": dates(rows.death),
        "dialysis_from": dates(rows.dialysis),
    })  # fmt: skip
    extract = pd.concat([extract, extract[random.random(n) < 0.003]])
    return extract.sort_values(["hospital", "admitted", "patient"], ignore_index=True)


def simulate(seed: int = 20150511, scale: float = 1.0) -> dict[str, pd.DataFrame]:
    """`scale` multiplies the size of every hospital."""
    random = np.random.default_rng(seed)
    cells = _admissions(random, scale)
    records = _extract(random, _follow(random, _course(random, _onsets(random, cells))))
    cells.insert(0, "hospital", HOSPITALS.hospital.to_numpy()[cells.pop("site")])
    return {"records": records, "admissions": cells, "hospitals": HOSPITALS.copy()}
