"""FREQUENCIES, DESCRIPTIVES and CROSSTABS."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.data.dataset import Mask
from bridge.spec.descriptive import Crosstab
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var
from bridge.spec.tabulation import Association, Description, Figure
from bridge.spss import lists
from bridge.spss.procedures.likelihood_common import leave_out
from bridge.spss.registry import procedure
from bridge.spss.session import Factor, Session, StepFailed
from bridge.spss.syntax import Call

MOST_TABLES = 1_000
MOST_CELLS = 1_000_000
_FIGURES: dict[str, tuple[Figure, ...]] = {
    "MEAN": ("mean",), "SEMEAN": ("se_mean",), "MEDIAN": ("median",), "MODE": ("mode",),
    "STDDEV": ("sd",), "VARIANCE": ("variance",), "SKEWNESS": ("skewness", "se_skewness"),
    "SESKEW": ("se_skewness",), "KURTOSIS": ("kurtosis", "se_kurtosis"), "SEKURT": ("se_kurtosis",),
    "RANGE": ("range",), "MINIMUM": ("min",), "MAXIMUM": ("max",), "SUM": ("sum",),
}  # fmt: skip
_HEADINGS = {
    "se_mean": "S.E. Mean", "se_skewness": "S.E. Skewness", "se_kurtosis": "S.E. Kurtosis",
    "valid_percent": "valid percent",
}  # fmt: skip
_CELLS: dict[str, Any] = {"ROW": "row", "COLUMN": "column", "TOTAL": "cell", "EXPECTED": "expected"}
_RESIDUALS: dict[str, Any] = {
    "RESID": "residual", "SRESID": "standardized residual", "ASRESID": "adjusted residual",
}  # fmt: skip
_OTHER_MEASURES = "CC LAMBDA UC BTAU CTAU GAMMA D ETA CORR KAPPA MCNEMAR CMH"


def level_names(factors: dict[str, Factor]) -> dict[str, str]:
    """`2.arm` as `arm=2 Placebo`."""
    return {
        f"{code}.{name}": f"{name}={text}" + (f" {label}" if label != text else "")
        for name, factor in factors.items()
        for code, (text, label) in enumerate(zip(factor.texts, factor.labels, strict=True), 1)
    }


def renamer(names: dict[str, str]) -> Callable[[str], str]:
    return lambda name: names.get(name, name)


def _figures(call: Call, offered: list[str], when_absent: bool) -> tuple[Figure, ...]:
    choices = " ".join([*offered, "DEFAULT", "ALL", "NONE"])
    given = call.keywords("STATISTICS", choices).among(choices)
    if "DEFAULT" in given or (not given and (when_absent or "STATISTICS" in call)):
        given += ["MEAN", "STDDEV", "MINIMUM", "MAXIMUM"]
    chosen = [key for key in offered if key in given or "ALL" in given]
    return tuple(dict.fromkeys(figure for key in chosen for figure in _FIGURES[key]))


def _percentiles(call: Call) -> tuple[float, ...]:
    points: list[float] = []
    for part in call.all("PERCENTILES"):
        while part:
            points.append(part.number())
    for part in call.all("NTILES"):
        if not 1 < (count := part.integer()) <= 100:
            raise ScriptError("/NTILES must be from 2 to 100.")
        points += [100 * at / count for at in range(1, count)]
    if not all(0 <= point <= 100 for point in points):
        raise ScriptError("percentiles must lie between 0 and 100.")
    return tuple(sorted({float(f"{point:.15g}") for point in points}))


@procedure(
    "FREQUENCIES",
    "FORMAT MISSING STATISTICS PERCENTILES NTILES",
    cosmetic="ORDER BARCHART PIECHART HISTOGRAM",
)
def frequencies(call: Call, session: Session) -> None:
    names = list(dict.fromkeys(lists.variables(call.require("VARIABLES"), session.names)))
    missing = call.keywords("MISSING", "INCLUDE", cosmetic="EXCLUDE")
    session.include_user_missing = "INCLUDE" in missing
    layout = call.keywords("FORMAT", "NOTABLE LIMIT DVALUE AFREQ DFREQ", cosmetic="AVALUE TABLE")
    for key in layout.among("DVALUE AFREQ DFREQ"):
        call.notes.append(f"/FORMAT={key} was not applied: rows are in ascending order of value.")
    most = min(layout.number("LIMIT", np.inf), -1 if "NOTABLE" in layout else np.inf)
    factors = {str(name): session.factor(name) for name in names}
    spec = Description(
        tuple(name for name in names if not session.is_string(name)),
        _figures(call, list(_FIGURES), False),
        _percentiles(call),
        tuple(n for n in names if len(factors[n].values) <= most or session.is_string(n)),
        session.weights(),
    )
    strings = {name: factor for name, factor in factors.items() if session.is_string(name)}
    shown = _HEADINGS | level_names(strings)
    for name in spec.counted:
        if name not in strings:  # its rows are named by value, not by code
            keys = (f"{text}.{name}" for text in factors[name].texts)
            texts = level_names({name: factors[name]}).values()
            shown.update(zip(keys, texts, strict=True))
    frame = session.frame(spec, **{name: factor.codes for name, factor in strings.items()})
    session.analyse(call, spec, frame, Display("Frequencies", rename=renamer(shown)))


@procedure("DESCRIPTIVES", "MISSING STATISTICS SAVE", cosmetic="SORT FORMAT")
def descriptives(call: Call, session: Session) -> None:
    leave_out(call, "SAVE")
    listed = list(dict.fromkeys(lists.variables(call.require("VARIABLES"), session.names)))
    names = tuple(name for name in listed if not session.is_string(name)) or tuple(listed)
    if strings := [name for name in listed if name not in names]:
        call.notes.append(f"String variables were left out: {', '.join(strings)}.")
    missing = call.keywords("MISSING", "INCLUDE LISTWISE", cosmetic="VARIABLE")
    session.include_user_missing = "INCLUDE" in missing
    offered = [key for key in _FIGURES if key not in ("MEDIAN", "MODE")]
    spec = Description(names, _figures(call, offered, True), weights=session.weights())
    frame = session.frame(spec, session.complete(names) if "LISTWISE" in missing else None)
    session.analyse(call, spec, frame, Display("Descriptive Statistics", rename=renamer(_HEADINGS)))


def _requested_tables(call: Call, session: Session) -> list[tuple[Var, ...]]:
    tables: list[tuple[Var, ...]] = []
    for part in call.all("TABLES") or [call.require("TABLES")]:
        dimensions = [lists.variables(part, session.names)]
        while part.accept("BY") or (len(dimensions) == 1 and part.fail("BY")):
            dimensions.append(lists.variables(part, session.names))
        tables += itertools.islice(itertools.product(*dimensions), MOST_TABLES + 1)
    if len(tables) > MOST_TABLES:
        raise ScriptError(f"more than {MOST_TABLES:,} tables are asked for.")
    return tables


def _layers(names: tuple[Var, ...], rows: Mask, session: Session) -> Iterator[tuple[str, Mask]]:
    """Each combination of the control variables, and then the total."""
    factors = {str(name): session.factor(name, rows) for name in names}
    if factors and rows.any():
        shown, codes = level_names(factors), np.column_stack([f.codes for f in factors.values()])
        if len(cells := np.unique(codes[rows], axis=0)) > MOST_TABLES:
            raise ScriptError(f"{' BY '.join(names)} makes more than {MOST_TABLES:,} layers.")
        for cell in cells:
            words = [shown[f"{code:.0f}.{name}"] for code, name in zip(cell, factors, strict=True)]
            yield ", " + ", ".join(words), (codes == cell).all(axis=1)
    yield ", total" * bool(names), rows


def _note_layout(call: Call) -> None:
    others = "AVALUE TABLES NOTABLES LABELS NOLABELS NOVALLABS INDEX NOINDEX BOX NOBOX"
    if "DVALUE" in call.keywords("FORMAT", "DVALUE", cosmetic=others):
        call.notes.append(
            "/FORMAT=DVALUE was not applied: rows are in ascending order of value, and any risk "
            "estimates follow that order."
        )
    if (body := call.get("SHOWDIM")) is not None:
        body.integer()
        call.notes.append("/SHOWDIM was not applied: each layer is a table of its own.")
    if "HIDESMALLCOUNTS" in call:
        call.keywords("HIDESMALLCOUNTS", "", cosmetic="COUNT")
        call.notes.append("/HIDESMALLCOUNTS was not applied: small counts are not hidden.")


@procedure(
    "CROSSTABS",
    "MISSING STATISTICS CELLS COUNT METHOD FORMAT SHOWDIM HIDESMALLCOUNTS",
    cosmetic="BARCHART",
    first="TABLES",
)
def crosstabs(call: Call, session: Session) -> None:
    tables = _requested_tables(call, session)
    _note_layout(call)
    missing = call.keywords("MISSING", "INCLUDE", cosmetic="TABLE")
    session.include_user_missing = "INCLUDE" in missing
    # These say how fractional weights are rounded, and those are refused.
    call.keywords("COUNT", "", cosmetic="ROUND TRUNCATE ASIS CELL CASE")
    choices = f"CHISQ PHI RISK ALL NONE {_OTHER_MEASURES}"
    asked = call.keywords("STATISTICS", choices)
    measures = asked.among(choices) or ["CHISQ"] * ("STATISTICS" in call)
    if (odds := asked.get("CMH")) is not None:
        odds.rest()
    measures = choices.split() if "ALL" in measures else measures
    call.not_computed(*(name for name in measures if name in _OTHER_MEASURES.split()))
    for part in call.all("METHOD"):
        call.not_computed(f"/METHOD={part.choice('EXACT MC')} p-values")
        part.rest()
    choices = " ".join([*_CELLS, *_RESIDUALS, "COUNT ALL NONE PROP BPROP"])
    cells = call.keywords("CELLS", choices).among(choices)
    if not cells and "CELLS" in call:
        cells = ["ROW", "COLUMN", "TOTAL"]
    call.not_computed(*(name for name in cells if name.endswith("PROP")))
    cells = choices.split() if "ALL" in cells else cells

    for row, column, *controls in tables:
        if row == column:
            raise ScriptError(f"{row} BY {row} is not supported.")
        spec = Association(
            Crosstab(
                row,
                column,
                percentages=tuple(kind for key, kind in _CELLS.items() if key in cells),
                weights=session.weights(),
            ),
            chi_square="CHISQ" in measures,
            scores=not (session.is_string(row) or session.is_string(column)),
            phi="PHI" in measures,
            risk="RISK" in measures,
            residuals=tuple(kind for key, kind in _RESIDUALS.items() if key in cells),
        )
        complete = session.complete([row, column, *controls])
        for layer, rows in _layers(tuple(controls), complete, session):
            with suppress(StepFailed):
                _crosstab(call, session, spec, (row, column), rows, layer)


def _crosstab(
    call: Call, session: Session, spec: Association, pair: tuple[Var, Var], rows: Mask, layer: str
) -> None:
    factors = {str(name): session.factor(name, rows) for name in pair}
    shape = [len(factor.values) for factor in factors.values()]
    if shape[0] * shape[1] > MOST_CELLS:
        raise ScriptError(f"{' BY '.join(pair)} has more than {MOST_CELLS:,} cells.")
    shown: dict[str, str] = {}
    codes = {}
    for name, factor in factors.items():
        names = level_names({name: factor})
        if session.is_string(name):
            codes[name] = factor.codes
        else:  # the values themselves are the scores of the linear-by-linear test
            names = dict(zip((f"{t}.{name}" for t in factor.texts), names.values(), strict=True))
        shown |= names
    notes = []
    if shape == [2, 2]:
        first, second = list(shown.values())[2:]
        shown |= {"first": f"For cohort {first}", "second": f"For cohort {second}"}
    elif spec.risk:
        notes.append("Risk estimates are only for 2 x 2 tables.")
    if min(shape) == 1 and (spec.chi_square or spec.phi):
        notes.append("There are no statistics, because a variable is constant.")
    shown |= {
        "tests": "Chi-Square Tests", "pearson": "Pearson Chi-Square", "risk": "Risk Estimate",
        "continuity": "Continuity Correction", "likelihood": "Likelihood Ratio",
        "linear": "Linear-by-Linear Association", "odds_ratio": "Odds Ratio",
    }  # fmt: skip
    display = Display(f"{' * '.join(pair)} Crosstabulation{layer}", rename=renamer(shown))
    if layer:
        notes.append(f"Layer: {layer[2:]}.")
        display = replace(display, offered=int(rows.sum()))  # the other layers were not dropped
    session.analyse(call, spec, session.frame(spec, rows, **codes), display, notes)
