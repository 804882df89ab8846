"""Simulated case report forms for the GRAFT plan. No row describes a real person."""

import numpy as np
import pandas as pd
from numpy.random import Generator

EFFECTS = {
    "hazard_ratio": 1 / 1.815,  # of death or transplant, at all times and in every ACLF grade
    "meld": -2.0,  # at every visit after baseline, through bilirubin
    "bone_pain": 0.2,  # the share of those given G-CSF in whom it causes bone pain
}
VISIT_DAYS = np.array([0, 4, 7, 14, 21, 28, 90, 180, 360])  # after randomisation
INJECTION_DAYS = np.array([0, 1, 2, 3, 4, 7, 10, 13, 16, 19, 22, 25])
SURVIVING_90_DAYS = np.array([0.7, 0.55, 0.36, 0.16])  # under standard therapy, by grade
# The logarithm's mean and SD at baseline, its mean on recovery, and the SD of its course.
LABORATORY = {
    "bilirubin": (2.6, 0.65, 1.7, 0.35),
    "creatinine": (0.5, 0.5, 0.2, 0.3),
    "inr": (0.65, 0.27, 0.4, 0.15),
    "albumin": (1.05, 0.17, 1.2, 0.08),
    "leucocytes": (2.3, 0.5, 1.9, 0.3),
}
# The chance of being present at baseline, of lasting to the next visit, and of starting.
COMPLICATIONS = {
    "hrs": (0.45, 0.65, 0.08),
    "ascites": (0.9, 0.85, 0.25),
    "he": (0.55, 0.6, 0.12),
    "oesophageal": (0.08, 0.05, 0.025),
    "gastric": (0.02, 0.05, 0.01),
    "bleeding": (0.1, 0.05, 0.03),
    "infection": (0.5, 0.45, 0.12),
    "spleen": (0.0, 0.0, 0.002),
}
THERAPIES = {"antibiotics": 0.75, "albumin_given": 0.6, "lactulose": 0.7, "terlipressin": 0.3}
# The organ class, the term, its chance, and the chance that it is serious.
ADVERSE_EVENTS = [
    ("Blood", "Anaemia", 0.2, 0.1),
    ("Blood", "Thrombocytopenia", 0.1, 0.1),
    ("Gastrointestinal", "Diarrhoea", 0.12, 0.0),
    ("Gastrointestinal", "Nausea", 0.12, 0.0),
    ("General", "Fever", 0.12, 0.05),
    ("Infections", "Pneumonia", 0.1, 0.7),
    ("Musculoskeletal", "Bone pain", 0.02, 0.0),
    ("Renal", "Acute kidney injury", 0.12, 0.6),
]
CAUSES_OF_DEATH = [
    ("General", "Multiple organ failure"),
    ("Hepatobiliary", "Liver failure"),
    ("Infections", "Septic shock"),
]
DISEASES = {"Hypertension": 0.35, "Type 2 diabetes": 0.25, "Chronic lung disease": 0.1}
MEDICINES = {"Pantoprazole": 0.6, "Spironolactone": 0.5, "Propranolol": 0.3, "Insulin": 0.15}


def _grade(rows: pd.DataFrame) -> np.ndarray:
    failed = [
        rows.bilirubin >= 12,
        (rows.creatinine >= 2) | (rows.renal_replacement == 1),
        rows.he_grade >= 3,
        rows.inr >= 2.5,
        rows.vasopressors == 1,
        (rows.ventilated == 1) & (rows.ventilated_for_he == 0),
    ]
    count = np.sum(failed, axis=0)
    counts_alone = failed[1] | (rows.creatinine >= 1.5) | rows.he_grade.isin([1, 2])
    return np.where((count == 1) & ~counts_alone, 0, count.clip(max=3))


def _examination(random: Generator, n: int, visit: int, last: pd.DataFrame | None) -> pd.DataFrame:
    """All but the laboratory. A complication is 0 (none), 1 (ongoing) or 2 (new)."""
    rows = pd.DataFrame({"visit": np.full(n, visit)})
    for name, (at_first, lasting, starting) in COMPLICATIONS.items():
        if last is None:
            rows[name] = random.binomial(1, at_first, n)
        else:
            lasts, starts = random.random((2, n)) < [[lasting], [starting]]
            rows[name] = np.where(last[name] > 0, 1 * lasts, 2 * starts)
        counted = (rows[name] == 2) & (visit > 5)
        rows[f"{name}_n"] = np.where(counted, 1 + random.poisson(0.3, n), np.nan)
    acute = 0.75**visit
    rows["infection_site"] = np.where(rows.infection > 0, random.integers(1, 8, n), np.nan)
    rows["ascites_grade"] = (rows.ascites > 0) * random.integers(1, 3, n)
    rows["he_grade"] = (rows.he > 0) * random.choice([1, 2, 3, 4], n, p=[0.45, 0.35, 0.15, 0.05])
    rows["renal_replacement"] = (rows.hrs > 0) * random.binomial(1, 0.15 * acute, n)
    rows["vasopressors"] = random.binomial(1, 0.12 * acute, n)
    rows["ventilated_for_he"] = 1 * (rows.he_grade == 4)
    rows["ventilated"] = rows.ventilated_for_he | random.binomial(1, 0.05 * acute, n)
    rows["fio2_percent"] = np.where(rows.ventilated, 5 * random.integers(6, 13, n), np.nan)
    rows["pao2"] = np.where(rows.ventilated, random.integers(65, 130, n), np.nan)
    rows["spo2"] = random.normal(96, 2, n).clip(85, 100).round()
    rows["diastolic"] = random.normal(63, 9, n).round()
    rows["systolic"] = rows.diastolic + random.normal(50, 10, n).clip(20).round()
    rows["pulse"] = random.normal(84, 13, n).round()
    rows["temperature"] = random.normal(36.8, 0.5, n).round(1)
    for name, chance in THERAPIES.items():
        rows[name] = random.binomial(1, chance * 0.9**visit, n)
    return rows


def _course(random: Generator, arm: np.ndarray) -> pd.DataFrame:
    """Every visit of every patient, as if all lived and came."""
    n = len(arm)
    pool = _examination(random, 4 * n, 0, None)
    for name, (mean, sd, _, _) in LABORATORY.items():
        pool[name] = random.lognormal(mean, sd, 4 * n).clip(max=55)
    improved = random.random(4 * n) < 0.06  # since registration, to grade 0
    first = pool[(_grade(pool) > 0) | improved].head(n).reset_index(drop=True)
    visits, drift = [first], random.normal(size=(len(LABORATORY), n))
    for visit in range(1, len(VISIT_DAYS)):
        rows, share = _examination(random, n, visit, visits[-1]), 0.8**visit
        drift = 0.6 * drift + 0.8 * random.normal(size=drift.shape)
        for own, (name, (_, _, recovered, sd)) in zip(drift, LABORATORY.items(), strict=True):
            rows[name] = first[name] ** share * np.exp((1 - share) * recovered + sd * own)
        rows["bilirubin"] = rows.bilirubin.clip(2, 70) * np.exp(arm * EFFECTS["meld"] / 3.78)
        visits.append(rows)
    course = pd.concat(visits).rename_axis("row").reset_index()
    course["spleen_cm"] = random.normal(14, 2, n)[course.row] + random.normal(0, 0.5, len(course))
    course["grade"] = _grade(course)
    return course.round({"spleen_cm": 1, "inr": 2, "leucocytes": 1})


def _fates(random: Generator, arm: np.ndarray, grade: np.ndarray) -> pd.DataFrame:
    """Days after randomisation, which are infinite for what is never seen."""
    n = len(arm)
    hazard = -np.log(SURVIVING_90_DAYS[grade]) * EFFECTS["hazard_ratio"] ** arm
    # The hazard is highest in the first month, and low after the third.
    event = np.floor(
        np.interp(random.exponential(size=n) / hazard, [0, 0.6, 1, 1.5], [1, 28, 90, 400])
    )
    grafted = random.random(n) < 0.18
    death = event + grafted * np.ceil(random.exponential(1500, n))
    leaves, closes = np.ceil(random.exponential(1500, n)), 360 + random.integers(-5, 15, n)
    end = np.minimum.reduce([death, leaves, closes])
    return pd.DataFrame({
        "end": end,
        "transplant": np.where(grafted & (event <= end), event, np.inf),
        "reason": np.select([end == death, end == closes], [2, 1], random.integers(3, 5, n)),
        "discharge": np.ceil(random.gamma(2.5, 6 + 2 * grade)),
    })  # fmt: skip


def _dates(origin: np.ndarray, days: np.ndarray | pd.Series) -> np.ndarray:
    offset = np.asarray(origin + np.asarray(days), dtype=float)
    known = np.isfinite(offset)
    dates = np.datetime64("2016-03-01") + np.where(known, offset, 0).astype("timedelta64[D]")
    return np.where(known, dates.astype(str), "")


def _visits(random: Generator, course: pd.DataFrame, people: pd.DataFrame) -> pd.DataFrame:
    own, n = people.iloc[course.row].reset_index(drop=True), len(course)
    slack = np.array([0, 0, 1, 1, 2, 2, 7, 14, 0])[course.visit]
    day = VISIT_DAYS[course.visit] + random.integers(-slack, slack + 1)
    day = np.where((course.visit == 8) & (own.reason == 1), own.end, day)
    came = (day <= own.end) & (day < own.transplant) & (random.random(n) > 0.015)
    rows = course.assign(id=own.id, visit_date=_dates(own.origin, day))
    misjudged = random.choice([-1, 0, 1], n, p=[0.12, 0.76, 0.12])
    rows["aclf_reported"] = (rows.grade + misjudged).clip(1 * (rows.visit == 0), 3)
    home = came & (day >= own.discharge) & rows.visit.between(2, 6)
    rows["discharged"] = 1 * (home & (home.groupby(own.id).cumsum() == 1))
    dated = (rows.discharged == 1) & (random.random(n) > 0.05)
    rows["discharge_date"] = _dates(own.origin, own.discharge.where(dated))
    is_si = own.centre % 3 > 0
    for name, factor in {"bilirubin": 0.0585, "creatinine": 0.01131}.items():
        rows[name] = np.where(is_si, (rows[name] / factor).round(), rows[name].round(2))
        rows[f"{name}_unit"] = np.where(is_si, "umol/L", "mg/dL")
    rows["albumin"] = rows.albumin.round(1) * np.array([1, 10, 1000])[own.centre % 3]
    rows["albumin_unit"] = np.array(["g/dL", "g/L", "mg/dL"])[own.centre % 3]
    for name, share in {"bilirubin": 0.005, "inr": 0.01, "albumin": 0.06, "spleen_cm": 0.2}.items():
        rows[name] = rows[name].round(2).mask(random.random(n) < share)
    rows = rows[came | (rows.visit == 0)].sort_values(["id", "visit"])
    return rows[["id", *rows.columns.drop(["id", "row", "grade"])]]


def _injections(random: Generator, people: pd.DataFrame) -> pd.DataFrame:
    rows = people.loc[people.index.repeat(people.injections)]
    number = rows.groupby("id").cumcount()
    late = (random.random(len(rows)) < 0.02) & (number > 4)
    day = INJECTION_DAYS[number] + late
    rows = rows.assign(
        injection_date=_dates(rows.origin, day), dose=np.where(rows.weight <= 70, 30, 48)
    )
    return rows.loc[(day <= rows.end) & (day < rows.transplant), ["id", "injection_date", "dose"]]


def _adverse_events(random: Generator, people: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for own in people.to_dict("records"):
        treated = own["injections"] > 0
        for organ, term, chance, grave in ADVERSE_EVENTS:
            caused = treated and term == "Bone pain" and random.random() < EFFECTS["bone_pain"]
            if caused or random.random() < chance:
                serious = int(random.random() < grave)
                related = int(caused or (treated and random.random() < 0.12))
                severity = 3 if serious else random.integers(1, 3)
                outcome = random.choice([1, 2, 3], p=[0.7, 0.15, 0.15])
                rows.append((own["id"], organ, term, serious, related, severity, outcome))
        if own["reason"] == 2 and own["end"] <= 28 and own["transplant"] > 28:
            rows.append((own["id"], *CAUSES_OF_DEATH[random.integers(3)], 1, 0, 3, 4))
    names = ["id", "organ_class", "term", "serious", "related", "severity", "outcome"]
    return pd.DataFrame(rows, columns=names)


def _terms(random: Generator, ids: pd.Series, chances: dict[str, float]) -> pd.DataFrame:
    rows, terms = np.nonzero(random.random((len(ids), len(chances))) < list(chances.values()))
    return pd.DataFrame({"id": ids.to_numpy()[rows], "term": np.array(list(chances))[terms]})


def _registration(random: Generator, people: pd.DataFrame, first: pd.DataFrame) -> pd.DataFrame:
    n, origin = len(people), people.origin.to_numpy()
    has_end_form = (people.reason != 4) | (random.random(n) < 0.7)
    forms = people[["id", "centre", "arm", "female", "height", "weight", "stop_reason"]].assign(
        consent_date=_dates(origin, -random.integers(0, 2, n)),
        consent_valid=random.binomial(1, 0.993, n),
        randomisation_date=_dates(origin, np.zeros(n)),
        birth_year=(2017 - random.normal(55, 10, n).clip(20, 80)).round(),
        inclusion_met=random.binomial(1, 0.99, n),
        exclusion_met=random.binomial(1, 0.02, n),
        aclf_registered=first.grade.clip(1),
        symptoms_date=_dates(origin, -1 - random.poisson(5, n)),
        ascites_at_entry=first.ascites,
        he_at_entry=first.he | random.binomial(1, 0.05, n),
        cause_infection=random.binomial(1, 0.1 + 0.6 * first.infection),
        cause_alcohol=random.binomial(1, 0.45, n),
        cause_bleeding=first.oesophageal | first.gastric | first.bleeding,
        end_reason=people.reason.where(has_end_form),
        end_date=_dates(origin, people.end.where(has_end_form)),
        death_date=_dates(origin, people.end.where(people.reason == 2)),
    )
    failed = random.integers(0, 3, n // 3)
    others = pd.DataFrame({
        "id": n + 1 + np.arange(len(failed)),
        "centre": random.choice(people.centre, len(failed)),
        "inclusion_met": 1 * (failed != 0),
        "exclusion_met": 1 * (failed == 1),
    })  # fmt: skip
    return pd.concat([forms, others], ignore_index=True)


def simulate(seed: int = 1, patients: int = 292) -> dict[str, pd.DataFrame]:
    random, n = np.random.default_rng(seed), patients
    centre = np.sort(random.choice(np.arange(1, 13), n, p=np.arange(15, 3, -1) / 114))
    arm = random.permuted(np.tile([0, 0, 1, 1], (n // 4 + 1, 1)), axis=1).ravel()[:n]
    course = _course(random, arm)
    first = course[course.visit == 0]
    female = random.binomial(1, 0.37, n)
    height = random.normal(178 - 13 * female, 7).round()
    stops = arm * random.choice(3, n, p=[0.8, 0.11, 0.09])  # 1 is medical, and 2 is not
    crosses = (arm == 0) & (random.random(n) < 0.015)
    people = _fates(random, arm, first.grade.to_numpy()).assign(
        id=np.arange(1, n + 1),
        centre=centre,
        arm=arm,
        origin=random.integers(0, 1100, n),
        female=female,
        height=height,
        weight=(random.lognormal(3.28, 0.17, n) * (height / 100) ** 2).round(),
        injections=np.select([stops > 0, crosses], [random.integers(0, 12, n), 2], 12 * arm),
    )
    had_the_chance = INJECTION_DAYS[people.injections.clip(upper=11)] < np.minimum(
        people.end, people.transplant
    )
    people["stop_reason"] = np.where((stops > 0) & had_the_chance, stops, np.nan)
    followed = people.merge(pd.DataFrame({"day": VISIT_DAYS}), how="cross")
    followed = followed[followed.day.between(followed.transplant, followed.end + 180)]
    return {
        "registration": _registration(random, people, first),
        "visits": _visits(random, course, people),
        "transplants": followed[["id"]].assign(
            form_date=_dates(followed.origin, np.minimum(followed.day, followed.end)),
            transplant_date=_dates(followed.origin, followed.transplant),
        ),
        "injections": _injections(random, people),
        "adverse": _adverse_events(random, people),
        "history": _terms(random, people.id, DISEASES),
        "medication": _terms(random, people.id, MEDICINES),
    }
