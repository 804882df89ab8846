"""`predict`, and the predictions that `margins` can average."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.margins import Predict, Prediction
from bridge.spec.multilevel import Block, GeneralisedMixed, Level, LinearMixed
from bridge.spec.parts import Var
from bridge.spec.postestimation import FitRef
from bridge.spec.regression import Count, Linear, TwoStage
from bridge.spec.request import find, variables
from bridge.spec.result import Table
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.evaluate import selected_rows
from bridge.stata.language import varlist
from bridge.stata.language.options import Options
from bridge.stata.language.scanning import first_word, integer, number
from bridge.stata.language.syntax import Call
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.storage import new_column, storage_named
from bridge.stata.stored import Estimation

PREDICTIONS = "xb eta Mu Pr n ir hr shr FITted Outcome() noOFFset marginal CONDitional() fixedonly"
_OLD_COMMANDS = ("xtme", "meqr")  # they predict from the modes, not the means
_COUNTS = {"n": "mean", "xb": "linear", "ir": "rate"}
_BINARY = {"pr": "probability", "xb": "linear"}


def predicting_fit(session: Session) -> Estimation:
    fit = session.last_fit()
    if not hasattr(fit.spec, "predictor"):
        raise StataError(f"the posted results of {fit.command} make no predictions.", 321)
    if getattr(fit.spec, "time_varying", ()):
        raise StataError("there are no predictions after tvc().", 321)
    if any(term.status == "infinite" for term in fit.result.terms):
        raise Unavailable(
            "the model has an infinite coefficient, so its predictions have no variance"
        )
    return fit


def _statistics(fit: Estimation) -> dict[str, str]:
    """The statistics that this model predicts, the default first."""
    spec, family = fit.spec, getattr(fit.spec, "family", None)
    if isinstance(spec, LinearMixed):
        return {"xb": "linear", "fitted": "fitted"}
    if isinstance(spec, Linear | TwoStage):
        return {"xb": "linear"}
    if hasattr(spec, "follow_up"):
        return {"hr" if fit.command == "stcox" else "shr": "mean", "xb": "linear"}
    if isinstance(spec, GeneralisedMixed):
        offered = {
            "mu": "probability" if family == "ordinal" else "mean",
            "xb": "linear",
            "eta": "fitted",
        }
        return offered | ({"pr": "probability"} if family in ("ordinal", "binomial") else {})
    if fit.command in ("glm", "binreg"):
        return {"mu": "mean", "xb": "linear", "eta": "linear"}
    return _COUNTS if isinstance(spec, Count) or family == "poisson" else _BINARY


def read_predictions(
    options: Options, fit: Estimation, *, averaged: bool
) -> tuple[Prediction, ...]:
    """For an ordinal model with no `outcome()`, one for each category."""
    offered = _statistics(fit)
    chosen = options.one_of("xb", "eta", "mu", "pr", "n", "ir", "hr", "shr", "fitted") or next(
        iter(offered)
    )
    if chosen not in offered or (averaged and offered[chosen] == "fitted"):
        raise ScriptError(
            f"the prediction {chosen} is not allowed here after {fit.command}, or not supported."
        )
    kind = offered[chosen]
    offset = kind != "rate" and not options.flag("nooffset")
    if kind in ("linear", "fitted"):
        return (Prediction("linear", None, offset, "predicted" if kind == "fitted" else "zero"),)
    prediction = Prediction("probability" if kind == "probability" else "mean", None, offset)
    if isinstance(fit.spec, GeneralisedMixed) and fit.spec.levels:
        how = options.one_of("marginal", "conditional", "fixedonly")
        if how == "conditional":
            how = options.choice(
                "conditional", "FIXEDonly" if averaged else "FIXEDonly EBMEANs", ""
            )
        if fit.command.startswith(_OLD_COMMANDS) and how != "fixedonly":
            raise ScriptError(
                f"after {fit.command}, only the prediction with fixedonly is supported."
            )
        if how != "fixedonly":
            integrated = how == "marginal" or (how is None and averaged)
            prediction = replace(
                prediction, random_effects="integrated" if integrated else "predicted"
            )
    if not fit.categories:
        return (prediction,)
    if (typed := options.text("outcome")) is None:
        return tuple(replace(prediction, outcome=value) for value in fit.categories)
    if typed.startswith("#"):
        value = fit.categories[integer(typed[1:], "outcome(#)", 1, len(fit.categories)) - 1]
    elif (value := number(typed, "outcome()")) not in fit.categories:
        raise StataError(f"{typed} is not one of the outcome's values.", 303)
    return (replace(prediction, outcome=value),)


def inputs(session: Session, fit: Estimation, predictions: tuple[Prediction, ...]) -> list[Var]:
    """The variables that these predictions need."""
    spec = fit.spec
    predictor = spec.predictor  # type: ignore[attr-defined]
    if not any(prediction.offset for prediction in predictions):
        predictor = replace(predictor, offset=None, exposure=None)
    parts = [getattr(spec, "endogenous", ()), predictor]
    if any(prediction.kind != "linear" for prediction in predictions):
        parts.append(getattr(spec, "inflation", None))
    if any(prediction.kind == "mean" for prediction in predictions):
        parts.append(getattr(spec, "trials", None))
    effects = {prediction.random_effects for prediction in predictions}
    if effects != {"zero"}:
        parts.append(tuple(find(Level if "predicted" in effects else Block, spec)))
    return require_present(session, variables(tuple(parts)))


def require_present(session: Session, names: list[Var]) -> list[Var]:
    for name in names:
        if name not in session.data.columns:
            raise StataError(f"variable {name}, which the model used, is gone.", 111)
    return names


def store_predictions(
    session: Session, names: list[str], table: Table, storage: str | None = None
) -> None:
    rows = np.array(table.rows, dtype=int) - 1
    for name, values in zip(names, table.values.T, strict=True):
        whole = np.full(len(session.data), np.nan)
        whole[rows] = values
        session.data.set(
            name, new_column(whole, storage_named(storage or ""), session.default_storage)
        )


@command("predict", "analysis", "if in", f"{PREDICTIONS} stdp Residuals RESPonse REFfects")
def predict(call: Call, session: Session) -> None:
    fit, options = predicting_fit(session), call.options
    spec = fit.spec
    if call.by:
        raise StataError("predict may not be combined with by.", 190)
    quantity = options.one_of("stdp", "residuals", "response", "reffects")
    levels = [level for level in find(Level, spec) if level.blocks]
    predictions: tuple[Prediction, ...] = (Prediction("linear", offset=False),)
    if quantity == "residuals":
        if not isinstance(spec, Linear | TwoStage | LinearMixed):
            raise ScriptError(
                f"option residuals is not allowed after {fit.command}, or not supported."
            )
        predictions = (Prediction("linear", random_effects="predicted" if levels else "zero"),)
    elif quantity == "response" and fit.command not in ("glm", "binreg"):
        raise StataError("option response is for glm and binreg.")
    elif quantity in (None, "response"):
        predictions = read_predictions(options, fit, averaged=False)
    needed, count = inputs(session, fit, predictions), len(predictions)
    if quantity == "reffects":
        if not levels or fit.command.startswith(_OLD_COMMANDS):
            raise ScriptError(
                f"option reffects is not allowed after {fit.command}, or not supported."
            )
        needed = require_present(session, [level.group for level in levels])
        count = sum(len(block.effects) for level in levels for block in level.blocks)
    elif quantity in ("residuals", "response"):
        needed += require_present(session, [spec.outcome])  # type: ignore[attr-defined]
    for name in needed:  # text travels as codes, which must still mean what they did
        if (
            session.data.columns[name].is_text
            and session.data.labels_of(name) != fit.display.labels[name]
        ):
            raise ScriptError(
                f"the values of {name} have changed since the fit, which is not supported."
            )

    word, rest = first_word(call.text)
    storage, typed = (
        (word, rest.split()) if storage_named(word) and rest else (None, call.text.split())
    )
    if len(typed) == 1 and typed[0].endswith("*"):
        typed = [f"{typed[0][:-1]}{at}" for at in range(1, count + 1)]
    elif len(typed) == 1 and (span := re.fullmatch(r"(\w*?)(\d{1,3})-\1(\d{1,3})", typed[0])):
        typed = [f"{span[1]}{at}" for at in range(int(span[2]), int(span[3]) + 1)]
    if len(typed) == 1 and fit.categories and quantity is None:
        predictions, count = predictions[:1], 1
    if len(set(typed)) != count:
        raise StataError(f"predict needs {count} new variable name{'s' * (count > 1)} here.", 102)
    names = [varlist.new_variable(session.data, name) for name in typed]
    kinds: dict[str | None, Any] = {None: "value", "stdp": "std_error", "reffects": "effects"}
    request = Predict(
        FitRef(fit.step), tuple(dict.fromkeys(needed)), predictions, kinds.get(quantity, "residual")
    )
    call.notes.append(
        "The predictions are compared row by row. Later steps use one engine's values."
    )
    rows = selected_rows(session, call)
    if fit.result.statistics.get("n_dropped"):
        rows &= np.isin(session.data.row_ids, fit.row_ids)
        call.notes.append(
            "Some outcomes were predicted perfectly, so only the model's own rows get a prediction."
        )
    frame = session.frame(request, rows)
    _, result = session.analyse(call, request, frame, Display(f"Predictions: {' '.join(names)}"))
    assert result.predictions is not None
    store_predictions(session, names, result.predictions, storage)
