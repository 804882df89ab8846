"""GENLIN's /REPEATED: the subjects, the occasions and the working correlation."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from bridge.data.dataset import Mask
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.parts import Var
from bridge.spec.validation import MOST_OCCASIONS
from bridge.spss.lists import variable
from bridge.spss.procedures.likelihood_common import Column, check_iterations
from bridge.spss.session import Session
from bridge.spss.syntax import Tokens

Structure = Literal["independent", "exchangeable", "ar1", "unstructured"]
SUBJECT, OCCASION = Var("$subject"), Var("$occasion")
_STRUCTURES: dict[str, Structure] = {
    "INDEPENDENT": "independent", "EXCHANGEABLE": "exchangeable", "AR": "ar1",
    "UNSTRUCTURED": "unstructured",
}  # fmt: skip
_KEYWORDS = (
    "SUBJECT WITHINSUBJECT SORT CORRTYPE ADJUSTCORR COVB MAXITERATIONS UPDATECORR PCONVERGE "
    "HCONVERGE"
)


def _crossed(tokens: Tokens, session: Session) -> list[Var]:
    found = [variable(tokens, session.names)]
    while tokens.accept("*", "BY"):
        found.append(variable(tokens, session.names))
    return found


def _combinations(session: Session, names: list[Var], rows: Mask) -> Column:
    """1, 2, ... for the combinations of values among the rows, in sorted order."""
    codes = np.column_stack([session.factor(name, rows).codes[rows] for name in names])
    numbers = np.full(len(rows), np.nan)
    numbers[rows] = np.unique(codes, axis=0, return_inverse=True)[1].ravel() + 1
    return numbers


@dataclass
class Repeated:
    subject: list[Var] = field(default_factory=list)
    within: list[Var] = field(default_factory=list)
    structure: Structure = "independent"
    sort: bool = True
    adjusted: bool = True
    robust: bool = True

    @classmethod
    def read(cls, tokens: Tokens, session: Session) -> "Repeated":
        found, seen = cls(), set()
        while tokens:
            if (key := tokens.choice(_KEYWORDS)) in seen:
                raise ScriptError(f"/REPEATED {key} is given twice.")
            seen.add(key)
            tokens.accept("=")
            found._set(key, tokens, session)
        if not found.subject:
            raise ScriptError("/REPEATED needs SUBJECT.")
        return found

    def _set(self, key: str, tokens: Tokens, session: Session) -> None:
        match key:
            case "SUBJECT":
                self.subject = _crossed(tokens, session)
            case "WITHINSUBJECT":
                self.within = _crossed(tokens, session)
            case "SORT":
                self.sort = tokens.choice("YES NO") == "YES"
            case "ADJUSTCORR":
                self.adjusted = tokens.choice("YES NO") == "YES"
            case "COVB":
                self.robust = tokens.choice("ROBUST MODEL") == "ROBUST"
            case "CORRTYPE":
                self.structure = _STRUCTURES[tokens.choice(" ".join(_STRUCTURES))]
                if self.structure == "ar1" and tokens.parentheses().integer() != 1:
                    raise ScriptError("of the autoregressive structures only AR(1) is supported.")
            case "MAXITERATIONS":
                check_iterations(key, tokens.integer())
            case "UPDATECORR":
                if tokens.integer() <= 0:
                    raise ScriptError(f"/REPEATED {key}=0 is not supported.")
            case _:
                tokens.number()
                if (inside := tokens.group()) is not None:
                    inside.choice("ABSOLUTE RELATIVE")

    def columns(self, session: Session, used: Mask) -> dict[str, Column]:
        """The subject and the occasion of each of the `used` cases."""
        known = session.complete(self.subject + self.within)
        subject = _combinations(session, self.subject, known)
        in_file = pd.Series(subject).groupby(subject).cumcount().to_numpy(dtype=float) + 1
        occasion = _combinations(session, self.within, used) if self.within else in_file
        cases = pd.DataFrame({SUBJECT: subject, OCCASION: occasion})[used]
        if cases.duplicated().any():
            raise FitError(f"{'*'.join(self.within)} has repeated values within a subject.")
        if cases[SUBJECT].nunique() < 2:
            raise FitError("there must be two subjects or more.")
        if not self.sort:
            same = np.diff(cases[SUBJECT]) == 0
            apart = (~same).sum() >= cases[SUBJECT].nunique()
            if apart or (np.diff(cases[OCCASION])[same] < 0).any():
                raise ScriptError("SORT=NO is supported only for cases that are already in order.")
        if self.structure in ("ar1", "unstructured"):
            self._check_spacing(session, cases, known, used)
        return {SUBJECT: np.where(used, subject, np.nan), OCCASION: occasion}

    def _check_spacing(
        self, session: Session, cases: pd.DataFrame, known: Mask, used: Mask
    ) -> None:
        """Refuse where it matters whether an incomplete case keeps its place in the order."""
        if self.structure == "unstructured" and cases[OCCASION].nunique() > MOST_OCCASIONS:
            raise FitError(f"there are more than {MOST_OCCASIONS} occasions, the limit.")
        if not self.within:
            if (cases.groupby(SUBJECT).cumcount() + 1 != cases[OCCASION]).any():
                raise ScriptError(
                    "some cases are incomplete, so the occasions of the others are not known.",
                    hint="Name the occasion with WITHINSUBJECT.",
                )
        elif self.structure == "ar1":
            places = np.unique(_combinations(session, self.within, known)[used])
            if (np.diff(places) > 1).any():
                raise ScriptError(
                    f"a value of {'*'.join(self.within)} has no complete case, and AR(1) is not "
                    "supported across such a gap."
                )
