"""Conventions of estimation: ties, ML or REML, quadrature, information, sandwich and storage."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bridge.compare.explain.variant import Change, Variant, setting
from bridge.spec.anova import MixedAnova
from bridge.spec.generalised import Gee, OrdinalFit
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.parts import Sandwich
from bridge.spec.regression import Count, Glm, Ordinal, TwoStage
from bridge.spec.request import variables
from bridge.spec.result import Result
from bridge.spec.survival import Cox, FineGray

_TIES = {"efron": "Efron", "breslow": "Breslow", "exact": "exact"}
_QUADRATURES = {
    "mean-variance": "mean-variance adaptive quadrature",
    "mode-curvature": "mode-curvature adaptive quadrature (as in lme4 and meqrlogit)",
    "mode-curvature held": "mode-curvature adaptive quadrature (as in mcaghermite)",
    "fixed": "non-adaptive quadrature",
}
_USUAL_POINTS, _OTHER_POINTS = (7, 5, 3, 12, 15, 10, 20), (25, 30, 9, 8, 11, 4, 6)
_CANONICAL = {
    ("gaussian", "identity"), ("binomial", "logit"), ("poisson", "log"), ("gamma", "inverse"),
}  # fmt: skip
_FACTORS: tuple[Any, ...] = ("none", "g/(g-1)", "(n-1)/(n-k) * g/(g-1)")
_INFORMATION, _ROBUST = "observed or expected information", "robust or model-based variance"
_MOST_EXACT = 20_000_000  # rows times failures times squared terms, for exact ties
_MOST_ROW_NODES = 2_000_000  # unless the fit as written is about as large


def row_nodes(variant: Variant) -> int:
    """The size of one evaluation of the likelihood."""
    model = variant.model
    if not isinstance(model, GeneralisedMixed):
        return len(variant.frame)
    dimensions = sum(len(block.effects) for level in model.levels for block in level.blocks)
    return len(variant.frame) * int(model.points**dimensions)


def is_possible(variant: Variant) -> bool:
    """Whether the Spec's contract allows this combination."""
    spec, model = variant.spec, variant.model
    if isinstance(model, Cox):
        weighted = model.weights and model.ties != "breslow"
        return not weighted and not (model.sandwich and model.ties == "exact")
    if isinstance(model, LinearMixed):
        return not (model.sandwich and model.method == "reml")
    if isinstance(model, GeneralisedMixed):
        fewest = {"mean-variance": 3, "mode-curvature": 1}.get(model.quadrature, 2)
        return model.points >= fewest
    if isinstance(spec, OrdinalFit):
        return not (model.sandwich or model.predictor.offset)
    return True


def ties(written: Variant, ours: Result) -> Iterator[Change]:
    if not isinstance(model := written.model, Cox):
        return
    work = len(written.frame) * written.frame[model.follow_up.event].sum() * len(ours.terms) ** 2
    for method, name in _TIES.items():
        if method != model.ties and (method != "exact" or work <= _MOST_EXACT):
            yield Change("ties", f"{name} ties", f"uses {_TIES[model.ties]}", setting(ties=method))


def likelihood(written: Variant) -> Iterator[Change]:
    if not isinstance(model := written.model, LinearMixed):
        return
    other = "reml" if model.method == "ml" else "ml"
    df_method = model.df_method if model.df_information == "observed" else None
    edit = setting(method=other, df_method=df_method)
    yield Change("ML or REML", other.upper(), f"uses {model.method.upper()}", edit)
    adjustment = "Kenward and Roger's adjustment"
    if model.df_method != "kenward-roger":
        edit = setting(df_method="kenward-roger", df_information="expected")
        theirs, ours = adjustment, "does not adjust the standard errors"
    else:
        edit, theirs = setting(df_method="satterthwaite"), "unadjusted standard errors"
        ours = f"uses {adjustment}"
    if model.method == "reml" or not isinstance(written.spec, MixedAnova):
        yield Change("small-sample adjustment", theirs, ours, edit, "errors")


def quadrature(written: Variant) -> Iterator[Change]:
    if not isinstance(model := written.model, GeneralisedMixed) or not model.levels:
        return
    most = max(_MOST_ROW_NODES, 3 * row_nodes(written))
    laplace, convention = "Laplace's approximation", "quadrature method and points"
    method, count = frozenset({"method"}), frozenset({"points"})
    edits: list[tuple[str, str, dict[str, Any], frozenset[str]]] = []
    if model.points == 1:
        for kind, points in ((k, p) for p in _USUAL_POINTS for k in _QUADRATURES):
            theirs = f"{_QUADRATURES[kind]} with {points} points"
            edits.append((theirs, laplace, {"quadrature": kind, "points": points}, method | count))
    else:
        ours = _QUADRATURES[model.quadrature]
        one_point = {"quadrature": "mode-curvature", "points": 1}
        edits.append((laplace, f"{ours} with {model.points} points", one_point, method | count))
        edits += [
            (theirs, ours, {"quadrature": kind}, method)
            for kind, theirs in _QUADRATURES.items()
            if kind != model.quadrature
        ]
        edits += [
            (f"{points} quadrature points", f"{model.points} points", {"points": points}, count)
            for points in (*_USUAL_POINTS, *_OTHER_POINTS)
            if points != model.points
        ]
    for theirs, ours, fields, settles in edits:
        if row_nodes(written.with_model(**fields)) <= most:
            yield Change(convention, theirs, f"uses {ours}", setting(**fields), settles=settles)


def _ordinal_expected(variant: Variant) -> Variant:
    patterns = tuple(variables(variant.spec.predictor))
    return variant.with_spec(OrdinalFit(variant.spec, patterns, kernel=True))


def _alpha_held(alpha: float, variant: Variant) -> Variant:
    count = variant.spec
    held = Glm(
        count.outcome, count.predictor, "nbinomial", "log", alpha=alpha, information="expected",
        weights=count.weights, sandwich=count.sandwich, level=count.level,
    )  # fmt: skip
    return variant.with_spec(held)


def information(written: Variant, ours: Result) -> Iterator[Change]:
    spec, model = written.spec, written.model

    def change(theirs: str, edit: Any, more: str = "") -> Change:
        own = "observed" if theirs == "expected" else "expected"
        words = f"the {theirs} information{more}", f"uses the {own} information"
        return Change(_INFORMATION, *words, edit, "errors")

    if isinstance(spec, OrdinalFit):
        yield change("observed", lambda variant: replace(variant, spec=variant.model))
    elif isinstance(spec, Ordinal):
        yield change("expected", _ordinal_expected)
    elif isinstance(spec, Count) and not spec.inflation and (alpha := ours.statistics.get("alpha")):
        yield change("expected", partial(_alpha_held, alpha), ", with alpha taken as known")
    elif isinstance(model, Glm) and not isinstance(spec, Gee):
        if (model.family, model.link) not in _CANONICAL:
            other = "expected" if model.information == "observed" else "observed"
            yield change(other, setting(information=other))
        if model.family in ("poisson", "binomial") and not model.sandwich:
            names = {1.0: "1", "pearson": "Pearson's statistic", "deviance": "the deviance"}
            own = f"takes it from {names[model.scale]}" if isinstance(model.scale, str) else ""
            for scale in (scale for scale in names if scale != model.scale):
                theirs = f"a dispersion {'of' if scale == 1 else 'from'} {names[scale]}"
                own = own or f"fixes it at {model.scale:g}"
                yield Change("dispersion", theirs, own, setting(scale=scale), "errors")


def _factor(factor: str, clustered: bool) -> str:
    if factor == "none":
        return "no small-sample factor"
    plain = "N/(N-1)" if factor == "g/(g-1)" else "N/(N-k)"
    return f"the factor {factor.upper() if clustered else plain}"


def _sandwich(variant: Variant, **fields: Any) -> Variant:
    own = variant.model.sandwich
    return variant.with_model(sandwich=replace(own, **fields)) if own else variant


def _in_spec(variant: Variant, **fields: Any) -> Variant:
    return variant.with_spec(replace(variant.spec, **fields))


def sandwich(written: Variant) -> Iterator[Change]:
    spec, model = written.spec, written.model
    robust, model_based = "a robust variance", "the model-based variance"
    if isinstance(spec, Gee):
        theirs, ours = (model_based, robust) if spec.robust else (robust, model_based)
        edit = partial(_in_spec, robust=not spec.robust)
        yield Change(_ROBUST, theirs, f"uses {ours}", edit, "errors")
        theirs, ours = ("N", "N - k") if spec.adjusted else ("N - k", "N")
        edit = partial(_in_spec, adjusted=not spec.adjusted)
        yield Change("divisor", f"correlations with the divisor {theirs}", f"uses {ours}", edit)
        return
    if not hasattr(model, "sandwich"):
        return
    if isinstance(model, TwoStage) and not model.sandwich:
        theirs, ours = ("N", "N - k") if model.small else ("N - k", "N")
        theirs = f"a residual variance with the divisor {theirs}"
        yield Change("divisor", theirs, f"uses {ours}", setting(small=not model.small), "errors")
    grouped = bool(getattr(model, "levels", ()))
    subject = model.follow_up.subject if isinstance(model, Cox | FineGray) else None
    if (own := model.sandwich) is None:
        for cluster, factor in ((c, f) for c in dict.fromkeys((None, subject)) for f in _FACTORS):
            on = f" clustered on {cluster}," if cluster else ""
            theirs = f"{robust}{on} with {_factor(factor, grouped or bool(cluster))}"
            edit_model = setting(sandwich=Sandwich(cluster, factor))
            yield Change(_ROBUST, theirs, f"uses {model_based}", edit_model, "errors")
        return
    clustered = grouped or bool(own.cluster)
    for factor in (factor for factor in _FACTORS if factor != own.factor):
        theirs = f"a sandwich with {_factor(factor, clustered)}"
        ours = f"uses {_factor(own.factor, clustered)}"
        yield Change("sandwich factor", theirs, ours, partial(_sandwich, factor=factor), "errors")
    # Without the clusters, the rows that lack one come back.
    reach: Any = "rows" if own.cluster and written.frame[own.cluster].isna().any() else "errors"
    ours = f"clusters on {own.cluster}" if own.cluster else f"uses {robust}"
    if not isinstance(model, FineGray):
        both = frozenset({_ROBUST, "sandwich factor"})
        yield Change(_ROBUST, model_based, ours, setting(sandwich=None), reach, both)
    if own.cluster:
        theirs = f"{robust} that is not clustered on {own.cluster}"
        yield Change(_ROBUST, theirs, ours, partial(_sandwich, cluster=None), reach)


def _as_floats(column: pd.Series) -> pd.Series:
    return column.astype(np.float32).astype(float)


def _as_decimals(column: pd.Series) -> pd.Series:
    """The shortest decimals that round to these floats, which is how they were typed."""
    return pd.Series(column.to_numpy(np.float32).astype(str).astype(float), column.index)


def _stored(convert: Any, names: list[str], variant: Variant) -> Variant:
    frame = variant.frame
    return replace(
        variant, frame=frame.assign(**{n: convert(frame[n]) for n in names if n in frame})
    )


def storage(written: Variant) -> Iterator[Change]:
    frame = written.frame
    doubles = [name for name in frame if not frame[name].equals(_as_floats(frame[name]))]
    floats = [
        name
        for name in frame
        if name not in doubles and not frame[name].equals(_as_decimals(frame[name]))
    ]
    for names, convert, theirs, ours in (
        (doubles, _as_floats, "float", "double"),
        (floats, _as_decimals, "double", "float"),
    ):
        for chosen in [names] * bool(names) + [[name] for name in names if len(names) > 1]:
            yield Change(
                "float storage",
                f"{theirs} storage of {', '.join(chosen)}",
                f"has {'them' if len(chosen) > 1 else 'it'} as {ours}",
                partial(_stored, convert, chosen),
                narrow=chosen != names,
            )
