"""What MIXED, UNIANOVA and GLM share: the cases, the design and the settings."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.spec import validation
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Categorical, Continuous, Predictor, Term, Var
from bridge.spss.lists import Effect, ModelList, model_list
from bridge.spss.procedures.linear_names import Names
from bridge.spss.session import WEIGHT, Session
from bridge.spss.syntax import Call


def listed_variables(call: Call, session: Session) -> ModelList:
    missing = call.get("MISSING")
    if missing is not None:
        session.include_user_missing = missing.choice("EXCLUDE INCLUDE") == "INCLUDE"
    return model_list(call.require("VARIABLES"), session.names)


def confidence_level(percent: float) -> float:
    if not 0 < percent < 100:
        raise ScriptError(f"a confidence level of {percent:g}% is not between 0 and 100.")
    return round(percent, 10)


class Model:
    """A case must be complete on every listed variable, whether or not the design uses it."""

    def __init__(self, listed: ModelList, session: Session, also: Iterable[Var] = ()) -> None:
        self.listed, self.session = listed, session
        self.rows = session.complete([*listed.outcomes, *listed.factors, *listed.covariates, *also])
        self.derived: dict[str, NDArray[np.float64]] = {}
        if session.weights():
            self.derived[WEIGHT] = np.floor(session.numbers(WEIGHT) + 0.5)
            self.rows &= self.derived[WEIGHT] > 0
        for name in (*listed.outcomes, *listed.covariates):
            session.numbers(name)  # refuses a string
        if not self.rows.any():
            raise validation.NothingToFit("no case is complete on all the listed variables.")
        self.factors = {name: session.factor(name, self.rows) for name in listed.factors}
        self.derived |= {name: factor.codes for name, factor in self.factors.items()}
        self.names = Names(
            {name: factor.texts for name, factor in self.factors.items()},
            (*listed.outcomes, *listed.covariates),
        )
        self.notes: list[str] = []
        if session.weights() and (session.numbers(WEIGHT) % 1 > 0).any():
            self.notes.append("The weights were rounded to whole numbers, as SPSS rounds them.")

    def ordered(self, effect: Effect) -> Effect:
        """SPSS spells an effect with its variables in the order of the BY and WITH lists."""
        order = [*self.listed.factors, *self.listed.covariates]
        for name in effect.variables:
            if name not in order:
                raise ScriptError(f"{name} is in an effect, but is not listed after BY or WITH.")
            if name in self.factors and effect.variables.count(name) > 1:
                raise ScriptError(f"the factor {name} is in one effect twice.")
            if name in effect.within and name not in self.factors:
                raise ScriptError(f"nothing can be nested within the covariate {name}.")
        crossed, within = (
            sorted(part, key=order.index) for part in (effect.crossed, effect.within)
        )
        return Effect(tuple(crossed), tuple(within))

    def full_factorial(self) -> list[Effect]:
        factors = self.listed.factors
        if len(factors) > 10:
            raise ScriptError("a full factorial design of over 10 factors is not supported.")
        return [Effect((name,)) for name in self.listed.covariates] + [
            Effect(chosen)
            for size in range(1, len(factors) + 1)
            for chosen in itertools.combinations(factors, size)
        ]

    def predictor(self, effects: Sequence[Effect], constant: bool) -> Predictor:
        """Every cell gets a column and the redundant ones are omitted, which is SPSS's way."""
        terms: dict[tuple[Var, ...], Term] = {}
        for effect in map(self.ordered, effects):
            key = tuple(sorted(effect.variables))
            if key and key not in terms:
                self.names.nested[effect.variables] = len(effect.crossed)
                terms[key] = Term(tuple(map(self._part, effect.variables)))
        if not terms and not constant:
            raise ScriptError("the model has neither an intercept nor any effect.")
        return Predictor(tuple(terms.values()), constant)

    def _part(self, name: Var) -> Categorical | Continuous:
        return Categorical(name, None) if name in self.factors else Continuous(name)

    def mean(self, name: str) -> float:
        weights = self.derived[WEIGHT][self.rows] if WEIGHT in self.derived else None
        return float(np.average(self.session.numbers(name)[self.rows], weights=weights))

    def frame(self, spec: object) -> pd.DataFrame:
        frame = self.session.frame(spec, self.rows, **self.derived)
        validation.factor_levels(spec, frame)  # refuses too many columns
        return frame

    def display(self, title: str, heading: str, level: float, *facts: tuple[str, str]) -> Display:
        outcomes = self.listed.outcomes
        numeric = [name for name in self.factors if not self.session.is_string(name)]
        label = "Dependent Variable" + "s" * (len(outcomes) > 1)
        return Display(
            title,
            "Parameter",
            heading,
            level=level,
            facts=((label, " ".join(outcomes)), *facts),
            labels={str(name): self.session.data.labels_of(name) for name in numeric},
            rename=self.names,
        )
