"""Stored estimates, and the likelihood-ratio test between two of them."""

import numpy as np
import pandas as pd

from bridge.spec.display import Display
from bridge.spec.errors import suggest
from bridge.spec.postestimation import FitRef, LikelihoodRatio
from bridge.stata.errors import StataError
from bridge.stata.language.syntax import Call
from bridge.stata.language.varlist import check_name
from bridge.stata.registry import command
from bridge.stata.session import Session, known
from bridge.stata.stored import Estimation, as_returned


def _require_stored(session: Session, name: str) -> str:
    if name not in session.stored:
        raise StataError(
            f"there are no stored estimates {name}.", 111, hint=suggest(name, session.stored)
        )
    return name


@command("ESTimates STOre, eststo", "language", cosmetic="title()")
def store(call: Call, session: Session) -> None:
    if call.name == "eststo" and call.text == "clear":
        return session.stored.clear()
    if session.estimation is None:
        raise StataError("no model has been fitted yet.", 301)
    default = f"est{len(session.stored) + 1}" if call.name == "eststo" else ""
    session.stored[check_name(call.text or default)] = session.estimation
    return None


@command("ESTimates RESTore", "language")
def restore(call: Call, session: Session) -> None:
    session.estimation = session.stored[_require_stored(session, call.text)]


@command("ESTimates clear, ESTimates drop", "language")
def drop(call: Call, session: Session) -> None:
    everything = call.name.endswith("clear") or call.text in ("_all", "*")
    for name in list(session.stored) if everything else call.text.split():
        del session.stored[_require_stored(session, name)]


def _size(fit: Estimation) -> int:
    return sum(term.status not in ("omitted", "empty") for term in fit.result.terms)


def _fixed_part(fit: Estimation) -> set[str]:
    return {term.name for term in fit.result.terms if term.role == "coefficient"}


@command("lrtest", "analysis", options="force")
def lrtest(call: Call, session: Session) -> None:
    names = call.text.split()
    if len(names) not in (1, 2):
        raise StataError("lrtest needs the names of one or two stored models.")
    fits = [
        session.last_fit() if name == "." else known(session.stored[_require_stored(session, name)])
        for name in (*names, ".")[:2]
    ]
    reduced, full = sorted(fits, key=_size)
    if full.result.loglik is None or reduced.result.loglik is None:
        raise StataError("lrtest needs two models with likelihoods.", 321)
    if _size(full) == _size(reduced):
        raise StataError("the two models have the same number of parameters.", 498)
    methods = {getattr(fit.spec, "method", "ml") for fit in fits}
    objections = {
        "a robust variance makes the likelihood a pseudolikelihood": any(
            fit.display.robust for fit in fits
        ),
        "the numbers of observations differ": full.result.n != reduced.result.n,
        "the models come from different commands": full.command != reduced.command,
        "REML likelihoods compare only with each other, and with the same fixed effects": "reml"
        in methods
        and (len(methods) > 1 or _fixed_part(full) != _fixed_part(reduced)),
    }
    force = call.options.flag("force")
    for objection in (text for text, applies in objections.items() if applies):
        if not force:
            raise StataError(f"the test is not valid: {objection}.", 498)
        call.notes.append(f"The test was forced, though {objection}.")
    if full.result.n == reduced.result.n and not np.array_equal(
        np.sort(full.row_ids), np.sort(reduced.row_ids)
    ):
        call.notes.append("The two models may not have used the same rows.")
    if sum(t.role == "variance" for t in full.result.terms) > sum(
        t.role == "variance" for t in reduced.result.terms
    ):
        call.notes.append("If the null value is a variance of zero, this test is conservative.")
    spec = LikelihoodRatio(FitRef(full.step), FitRef(reduced.step))
    _, result = session.analyse(call, spec, pd.DataFrame(), Display("Likelihood-ratio test"))
    session.returned = as_returned(result.statistics)
