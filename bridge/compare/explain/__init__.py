"""Why two sides differ. A cause is named only if a refit reproduces the other side in full."""

from collections.abc import Sequence

import pandas as pd

from bridge.compare.explain import methods
from bridge.compare.explain.engine import Engine
from bridge.compare.explain.factors import Factors
from bridge.compare.explain.height import height
from bridge.compare.explain.other import Other
from bridge.compare.explain.rows import Rows
from bridge.compare.explain.search import Cause, Search
from bridge.compare.explain.variant import Change, Variant, listed
from bridge.compare.step import Step
from bridge.compare.tolerances import Tolerance
from bridge.compare.verdict import judge
from bridge.spec.display import Display
from bridge.spec.printed import Printed
from bridge.spec.request import Request
from bridge.spec.result import Result

__all__ = ["Engine", "explain"]
MOST_NAMED = 5  # causes that reproduce the other side equally


def explain(
    request: Request,
    display: Display,
    ours: Result,
    other: Printed | Result,
    name: str,
    tolerance: Tolerance,
    engine: Engine,
    *,
    models: Sequence[Step] = (),
    dataset: pd.DataFrame | None = None,
) -> str:
    """A step's `explanation`. Call it when the comparison of `ours` with `other` says `differ`.

    `ours` is the native result, renamed by the display. `other` is what a program printed, or R's
    renamed result, and `name` is what a sentence calls it: "the log", "R", or a file's name.
    `engine` is the NativeEngine; its stored fits are left alone. `models` are the steps of
    `request.models()`, already judged. `dataset` may hold other variables, indexed by row number
    as `request.frame` is; only which values are missing (`isna`) is read.

    A refit that fails is passed over, so this does not raise.
    """
    if request.models():
        return _after_a_model(models, name, printed=isinstance(other, Printed))
    side, written = (
        Other(other, name, display, ours, tolerance),
        Variant(request.spec, request.frame),
    )
    if reading := side.other_scale(written):
        return (
            f"The figures in {name} match the command as written if they are read as {reading}. "
            "If that is what they are, say so in the headings, such as Coefficient, or Ratio with "
            "SE or SE(log)."
        )
    rows = Rows(written, ours, side.printed.n or 0, dataset) if side.other_n else None
    changes = [*(rows.changes() if rows else ()), *_changes(written, display, ours)]
    search = Search(request, ours, side, engine)
    sentences: list[str | None] = [rows.counted(name)] if rows else []
    if causes := search.causes(changes):
        sentences.append(_found(causes, name))
        if search.partly:
            sentences.append(
                "That holds for the figures that could be compared, which are not all."
            )
        if search.untried:
            sentences.append(f"{_cut_short(search)}, so another may match too.")
    elif rows:
        sentences.append(rows.account())
        if search.refits:
            sentences.append(f"No refit reproduces {name} in full.")
    else:
        sentences += [_nothing_fits(changes, search, name), _what_differs(search, side)]
    return " ".join(filter(None, sentences))


def _changes(written: Variant, display: Display, ours: Result) -> list[Change]:
    """The likeliest first."""
    factors = Factors(written, written.frame.dropna(), display)
    return [
        *methods.ties(written, ours),
        *methods.likelihood(written),
        *methods.information(written, ours),
        *methods.sandwich(written),
        *methods.quadrature(written),
        *factors.references(),
        *factors.contrasts(),
        *factors.kinds(),
        *methods.storage(written),
    ]


def _found(causes: list[Cause], name: str) -> str:
    if len(causes) == 1:
        theirs = " together with ".join(change.theirs for change in causes[0])
        ours = " and ".join(change.ours for change in causes[0])
        return f"A refit shows that {name} matches {theirs}; the command as written {ours}."
    each = [" together with ".join(change.theirs for change in cause) for cause in causes]
    more = f"; and {len(each) - MOST_NAMED} more" if len(each) > MOST_NAMED else ""
    written = listed(list(dict.fromkeys(c.ours for cause in causes[:MOST_NAMED] for c in cause)))
    return (
        f"{len(causes)} refits reproduce {name} equally, and its figures cannot tell them apart: "
        f"{'; '.join(each[:MOST_NAMED])}{more}. The command as written {written}."
    )


def _cut_short(search: Search) -> str:
    return f"The limit of {search.most} refits left {search.untried:,} untried"


def _nothing_fits(changes: list[Change], search: Search, name: str) -> str:
    if not changes:
        return f"No cause was found: this step has no convention to change to match {name}."
    conventions = "; ".join(dict.fromkeys(change.convention for change in changes))
    failed = f", of which {search.failures} failed" if search.failures else ""
    return (
        f"No cause was found: no change of one convention or of two reproduces {name}. "
        f"Tried or ruled out, in {search.refits} refit{'s' * (search.refits != 1)}{failed}: "
        f"{conventions}.{f' {_cut_short(search)}.' * bool(search.untried)}"
    )


def _what_differs(search: Search, side: Other) -> str | None:
    ours = search.ours
    own = {term.name for term in ours.terms if term.status not in ("omitted", "empty")}
    extra = sorted(side.estimated - own)
    own -= set(side.printed.unprinted)
    lacking = sorted(own - side.estimated) if side.printed.whole or extra else []
    if extra or lacking:
        sides = [(f"only {side.name}", extra), ("only the command as written", lacking)]
        parts = [f"{who} estimates {', '.join(names[:8])}" for who, names in sides if names]
        return f"The terms differ: {'; '.join(parts)}."
    if not side.estimated:
        return None
    found = side.compare(search.written, ours)
    if search.same_estimates and all(g.within for g in found.gaps if g.what == "log likelihood"):
        return "The estimates themselves agree, so the difference arises after the fit."
    return height(search.request, ours, side, search.engine)


def _after_a_model(models: Sequence[Step], name: str, *, printed: bool) -> str:
    """A step that works from a fit has no conventions of fitting to change."""
    sentences = []
    for model in models:
        where = f"the model on line {model.line}"
        if printed:
            found = model.outside.comparisons.get("python") if model.outside else None
        else:
            found = model.comparison
        verdict = found and judge(found)
        if verdict == "differ" or model.verdict == "differ":
            sentences.append(f"This rests on {where}, which differs: see the explanation there.")
        elif verdict != "agree":
            sentences.append(
                f"This rests on {where}, which was not wholly compared with {name}, so the cause "
                "may lie there."
            )
    return " ".join(sentences) or (
        f"No cause was found. The model that this rests on agrees with {name}, so the difference "
        "arises in this step's own calculation."
    )
