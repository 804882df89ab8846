"""UNIANOVA, and GLM with one dependent variable or with repeated measures."""

import itertools
import math
from typing import Literal

from bridge.spec.anova import Anova, RepeatedMeasures, Within
from bridge.spec.effects import Coding, Contrast
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Categorical, Continuous, Predictor, Term
from bridge.spec.regression import Linear
from bridge.spec.request import find
from bridge.spss.lists import Effect, effects, lookup, variable
from bridge.spss.procedures.linear_means import coding, contrast_labels, marginal_means
from bridge.spss.procedures.linear_model import Model, confidence_level, listed_variables
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call, Tokens

SUBCOMMANDS = "METHOD INTERCEPT MISSING CRITERIA PRINT EMMEANS CONTRAST POSTHOC SAVE DESIGN"
NOT_COMPUTED = "OPOWER GEF LOF RSSCP MBP BP WHITE F"
_SUMS: dict[float, Literal["I", "II", "III"]] = {1: "I", 2: "II", 3: "III"}


@procedure("UNIANOVA", SUBCOMMANDS, cosmetic="PLOT")
def unianova(call: Call, session: Session) -> None:
    model = Model(listed_variables(call, session), session)
    if len(model.listed.outcomes) > 1:
        raise ScriptError(
            f"{call.name} with several dependent variables is not supported.",
            hint="Analyse them one at a time, or as repeated measures with GLM /WSFACTOR.",
        )
    predictor, sums, level, printed = _settings(call, model)
    levene = "HOMOGENEITY" in printed
    if levene and all(len(factor.values) < 2 for factor in model.factors.values()):
        call.not_computed("Levene's test, for which there are no groups")
        levene = False
    elif levene and not model.listed.covariates:
        call.not_computed("Levene's tests based on the median and the trimmed mean")
    describe = "DESCRIPTIVES" in printed
    spec = Anova(
        Linear(model.listed.outcomes[0], predictor, weights=session.weights(), level=level),
        sums,
        marginal_means(call, model, predictor),
        _contrasts(call, model, predictor),
        model.listed.factors if describe or levene else (),
        describe,
        levene,
    )
    model.names.whole |= {
        "(model)": "Corrected Model" if predictor.constant else "Model",
        "anova": "Tests of Between-Subjects Effects",
        "levene": "Levene's Test of Equality of Error Variances",
    }
    display = model.display(
        "Univariate Analysis of Variance", "B", level, ("Sums of squares", f"Type {sums}")
    )
    session.analyse(call, spec, model.frame(spec), display, model.notes)


def _settings(
    call: Call, model: Model
) -> tuple[Predictor, Literal["I", "II", "III"], float, list[str]]:
    sums = call.keywords("METHOD", "SSTYPE").number("SSTYPE", 3)
    if sums not in _SUMS:
        raise ScriptError(f"SSTYPE({sums:g}) is not supported.", hint="The choices are 1, 2 and 3.")
    alpha = call.keywords("CRITERIA", "ALPHA", cosmetic="EPS").number("ALPHA", 0.05)
    printed = call.keywords(
        "PRINT", f"DESCRIPTIVES HOMOGENEITY PARAMETERS {NOT_COMPUTED}", cosmetic="ETASQ TEST"
    )
    if "TEST" in printed.passed_over:
        call.not_computed("/PRINT=TEST")
    for name in printed.among(NOT_COMPUTED):
        if argument := printed.get(name):
            argument.rest()
        call.not_computed(f"/PRINT={name}")
    for body in call.all("POSTHOC SAVE"):
        body.rest()
        call.not_computed(body.name)

    intercept, design = call.get("INTERCEPT"), call.get("DESIGN")
    constant = intercept is None or intercept.choice("INCLUDE EXCLUDE") == "INCLUDE"
    listed = effects(design, model.session.names, model=model.listed) if design else []
    predictor = model.predictor(listed or model.full_factorial(), constant or Effect(()) in listed)
    model.names.whole["descriptives"] = "Descriptive Statistics"
    asked = printed.among("DESCRIPTIVES HOMOGENEITY PARAMETERS")
    return predictor, _SUMS[sums], confidence_level(100 - 100 * alpha), asked


def _contrasts(call: Call, model: Model, predictor: Predictor) -> tuple[Contrast, ...]:
    found = []
    for number, body in enumerate(call.all("CONTRAST"), 1):
        name = variable(body.parentheses(), model.listed.factors)
        body.accept("=")
        count, part = len(model.factors[name].values), Categorical(name, None)
        if count < 2 or Term((part,)) not in predictor.terms:
            raise ScriptError(f"/CONTRAST needs {name} as a main effect, with two or more levels.")
        if any(part in term.parts and any(find(Continuous, term)) for term in predictor.terms):
            raise ScriptError(
                f"/CONTRAST is not supported when {name} interacts with a covariate.",
                hint="/EMMEANS with COMPARE and WITH says at which value to compare.",
            )
        found.append(Contrast(name, chosen := coding(body, count)))
        model.names.add_table(f"contrast {number}", f"Contrast Results ({chosen.kind}): {name}")
        labels = (f"{j}: {label}" for j, label in enumerate(contrast_labels(chosen, count), 1))
        model.notes.append(f"Contrasts of {name}. {'; '.join(labels)}.")
    return tuple(found)


@procedure("GLM", f"{SUBCOMMANDS} WSFACTORS WSDESIGN MEASURES", cosmetic="PLOT")
def glm(call: Call, session: Session) -> None:
    declared = call.get("WSFACTORS")
    if declared is None:
        return unianova(call, session)
    model = Model(listed_variables(call, session), session)
    within = _within_factors(declared, model)
    if (measure := call.get("MEASURES")) is not None:
        measure.word()
        if measure:
            raise ScriptError("more than one /MEASURE is not supported.")
    cells, outcomes = math.prod(one.levels for one in within.values()), model.listed.outcomes
    if cells != len(outcomes):
        raise ScriptError(
            f"/WSFACTOR makes {cells} cells, but {len(outcomes)} dependent variables are listed."
        )
    _check_within_design(call.get("WSDESIGN"), list(within))
    predictor, sums, level, printed = _settings(call, model)
    if sums != "III":
        raise ScriptError("with /WSFACTOR, only SSTYPE(3) is supported.")
    if "HOMOGENEITY" in printed:
        call.not_computed("Box's M and Levene's tests")
    for body in call.all("CONTRAST"):
        body.rest()
        call.not_computed("/CONTRAST of a between-subjects factor")

    sizes = [(name, factor.levels) for name, factor in within.items()]
    spec = RepeatedMeasures(
        outcomes,
        tuple(within.values()),
        predictor,
        marginal_means(call, model, predictor, sizes),
        model.listed.factors if "DESCRIPTIVES" in printed else (),
        "DESCRIPTIVES" in printed,
        "PARAMETERS" in printed,
        level,
    )
    model.names.whole |= {
        "multivariate": "Multivariate Tests",
        "sphericity": "Mauchly's Test of Sphericity",
        "within": "Tests of Within-Subjects Effects",
        "within contrasts": "Tests of Within-Subjects Contrasts",
        "between": "Tests of Between-Subjects Effects",
        "parameters": "Parameter Estimates",
    }
    if any(find(Continuous, predictor)):
        model.notes.append(
            "As in SPSS, covariates are not centred: the within-subjects main effects are tested"
            " where the covariates are zero."
        )
    factors = ", ".join(f"{name} ({count})" for name, count in sizes)
    facts = ("Within-Subjects Factors", factors), ("Sums of squares", "Type III")
    display = model.display("General Linear Model: Repeated Measures", "B", level, *facts)
    session.analyse(call, spec, model.frame(spec), display, model.notes)
    return None


def _within_factors(tokens: Tokens, model: Model) -> dict[str, Within]:
    found: dict[str, Within] = {}
    while tokens or not found:
        name, count = tokens.word(), tokens.integer()
        if lookup(name, list(model.names.variables.values())):
            raise ScriptError(f"the within-subjects factor {name} needs a name of its own.")
        if not 2 <= count <= len(model.listed.outcomes):
            raise ScriptError(f"{name} needs from 2 levels to one for each dependent variable.")
        typed = tokens and tokens.peek(1).kind != "number"
        found[name] = Within(count, coding(tokens, count) if typed else Coding("polynomial"))
        model.names.add_within(name, count, contrast_labels(found[name].coding, count))
        tokens.accept(",")
    return found


def _check_within_design(tokens: Tokens | None, names: list[str]) -> None:
    if not tokens:
        return
    given = effects(tokens, names)
    full = {
        frozenset(chosen)
        for size in range(1, len(names) + 1)
        for chosen in itertools.combinations(names, size)
    }
    if any(one.within for one in given) or {frozenset(one.crossed) for one in given} != full:
        raise ScriptError("only the full factorial /WSDESIGN is supported.")
