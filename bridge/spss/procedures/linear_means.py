"""/EMMEANS, and the contrast types of /CONTRAST and /WSFACTOR."""

import math
from collections.abc import Sequence
from typing import Literal

from bridge.spec.effects import Coding, Held, Means
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Categorical, Continuous, Predictor, Var
from bridge.spec.request import find
from bridge.spss.lists import effects, variable
from bridge.spss.procedures.linear_model import Model
from bridge.spss.syntax import Call, Keywords, Tokens

CONTRASTS = "DEVIATION SIMPLE DIFFERENCE HELMERT REPEATED POLYNOMIAL"
MOST_ROWS = 20_000  # of one table of means or pairs
_ADJUSTMENTS: dict[str, Literal["none", "bonferroni", "sidak"]] = {
    "LSD": "none", "BONFERRONI": "bonferroni", "SIDAK": "sidak",
}  # fmt: skip


def coding(tokens: Tokens, count: int) -> Coding:
    """A contrast type, for a factor with `count` levels."""
    kind = tokens.choice(CONTRASTS)
    reference, spacing = None, []
    if kind in ("DEVIATION", "SIMPLE") and (inside := tokens.group(kind)) is not None:
        reference = inside.integer()
        if not 1 <= reference <= count:
            raise ScriptError(f"{kind}({reference}): the reference counts from 1 to {count}.")
    if kind == "POLYNOMIAL" and (inside := tokens.group(kind)) is not None:
        while inside:
            spacing.append(inside.number())
        if len(set(spacing)) != count or len(spacing) != count:
            raise ScriptError(f"POLYNOMIAL needs {count} different values, one for each level.")
    return Coding(kind.lower(), reference, tuple(spacing))  # type: ignore[arg-type]


def contrast_labels(chosen: Coding, count: int) -> list[str]:
    reference, steps = chosen.reference or count, range(1, count)
    others = [level for level in range(1, count + 1) if level != reference]
    return {
        "simple": [f"Level {j} vs. Level {reference}" for j in others],
        "deviation": [f"Level {j} vs. Mean" for j in others],
        "difference": [f"Level {j + 1} vs. {'Previous' if j > 1 else 'Level 1'}" for j in steps],
        "helmert": [
            f"Level {j} vs. {'Later' if j < count - 1 else f'Level {count}'}" for j in steps
        ],
        "repeated": [f"Level {j} vs. Level {j + 1}" for j in steps],
        "polynomial": ["Linear", "Quadratic", "Cubic", *(f"Order {j}" for j in steps[3:])],
    }[chosen.kind][: count - 1]


def marginal_means(
    call: Call, model: Model, predictor: Predictor, within: Sequence[tuple[str, int]] = ()
) -> tuple[Means, ...]:
    """`within` holds the within-subject factors' names and numbers of levels."""
    used = {part.variable for part in find(Categorical, predictor)}
    sizes = {str(name): len(model.factors[name].values) for name in used} | dict(within)
    inner = [name for name, _ in within]
    requests = []
    for number, body in enumerate(call.all("EMMEANS"), 1):
        given = body.keywords("TABLES WITH COMPARE REFCAT ADJ")
        named = _table_factors(given.get("TABLES"), [*inner, *model.factors])
        if absent := [name for name in named if name not in sizes]:
            raise ScriptError(f"/EMMEANS: the factor {absent[0]} is not in the design.")
        named.sort(key=inner.__contains__)
        compared = _compared(given, named)
        adjust = given.choice("ADJ", " ".join(_ADJUSTMENTS), "LSD") if compared else "LSD"
        if compared and sizes[compared] < 2:
            raise ScriptError(f"/EMMEANS: {compared} has one level, so nothing can be compared.")
        if compared and (reference := given.get("REFCAT")) is not None:
            reference.rest()
            if adjust == "LSD":
                model.notes.append(
                    "REFCAT: its comparisons are among the pairs, which are all shown."
                )
            else:  # adjusting for all the pairs would give other p-values
                call.not_computed(f"the comparisons of {compared} under REFCAT with ADJ({adjust})")
                compared, adjust = None, "LSD"
        if math.prod(sizes[name] for name in named) * sizes.get(compared or "", 1) > MOST_ROWS:
            raise ScriptError(f"/EMMEANS asks for a table of over {MOST_ROWS:,} rows.")

        title = " * ".join(named) or "Grand Mean"
        held = _held(given.get("WITH"), model, predictor)
        if held:
            title += " at " + ", ".join(f"{one.variable} = {one.value:g}" for one in held)
        model.names.add_table(f"means {number}", f"Estimated Marginal Means: {title}")
        if compared:
            title += f", comparing {compared}" * (len(named) > 1)
            method = "LSD" if adjust == "LSD" else adjust.title()
            model.names.add_table(f"pairs {number}", f"Pairwise Comparisons ({method}): {title}")
            kind = "Multivariate" if compared in inner else "Univariate"
            model.names.add_table(f"equality {number}", f"{kind} Tests: {title}")
        requests.append(
            Means(
                tuple(Var(name) for name in named if name not in inner),
                tuple(inner.index(name) + 1 for name in named if name in inner),
                held,
                named.index(compared) + 1 if compared else None,
                _ADJUSTMENTS[adjust],
            )
        )
    _note_covariates(model, predictor, requests)
    return tuple(requests)


def _table_factors(tokens: Tokens | None, factors: list[str]) -> list[str]:
    if tokens is None or tokens.accept("OVERALL"):
        return []
    named = [name for effect in effects(tokens, factors) for name in effect.variables]
    if len(set(named)) < len(named):
        raise ScriptError("/EMMEANS: TABLES names a factor twice.")
    return list(named)


def _compared(given: Keywords, named: list[str]) -> str | None:
    tokens = given.get("COMPARE")
    if tokens is None:
        return None
    if tokens and named:
        return variable(tokens, named)
    if len(named) != 1:
        raise ScriptError("/EMMEANS: COMPARE must name one of the factors in TABLES.")
    return named[0]


def _held(tokens: Tokens | None, model: Model, predictor: Predictor) -> tuple[Held, ...]:
    used = {part.variable for part in find(Continuous, predictor)}
    held = {}
    while tokens:
        name = variable(tokens, model.listed.covariates)
        tokens.expect("=")
        if not tokens.keyword("MEAN"):
            held[name] = Held(name, tokens.number())
        tokens.accept(",")
    return tuple(one for name, one in held.items() if name in used)


def _note_covariates(model: Model, predictor: Predictor, requests: list[Means]) -> None:
    averaged = [
        f"{name} = {model.mean(name):.6g}"
        for name in dict.fromkeys(part.variable for part in find(Continuous, predictor))
        if any(name not in {one.variable for one in request.at} for request in requests)
    ]
    if averaged:
        model.notes.append(f"Marginal means hold covariates at their means: {', '.join(averaged)}.")
