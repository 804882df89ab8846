"""Send each Spec to its estimator, and keep the fits that later steps may use."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bridge.native import estat
from bridge.native.fit import Fit
from bridge.native.glm import fit_glm
from bridge.native.glmm.fit import fit_generalised_mixed
from bridge.native.lmm.fit import fit_linear_mixed
from bridge.native.survival.cox import fit_cox
from bridge.spec import multilevel, postestimation, regression, survival
from bridge.spec.errors import FitError
from bridge.spec.request import Request
from bridge.spec.result import Result

MODELS: dict[type, Callable[[Any, pd.DataFrame], Fit]] = {
    regression.Glm: fit_glm,
    multilevel.GeneralisedMixed: fit_generalised_mixed,
    multilevel.LinearMixed: fit_linear_mixed,
    survival.Cox: fit_cox,
}
OF_FITS: dict[type, Callable[..., Result]] = {
    postestimation.Redisplay: estat.redisplay,
    postestimation.Icc: estat.icc,
    postestimation.InformationCriteria: estat.information_criteria,
}


class NativeEngine:
    def __init__(self) -> None:
        self._fits: dict[int, Fit] = {}

    def run(self, request: Request) -> Result:
        answer = self._answer(request)
        if isinstance(answer, Result):
            return answer
        self._fits[request.step] = answer
        return answer.result(answer.spec.level)

    def refit(self, request: Request) -> Result:
        """A side fit, which later steps never see."""
        return NativeEngine().run(request)

    def _answer(self, request: Request) -> Fit | Result:
        spec = request.spec
        try:
            with np.errstate(all="ignore"):
                if type(spec) in MODELS:
                    return MODELS[type(spec)](spec, request.frame)
                return OF_FITS[type(spec)](spec, *(self._fits[step] for step in request.models()))
        except np.linalg.LinAlgError as error:
            raise FitError(f"the computation broke down ({str(error).lower()}).") from None
        except MemoryError:
            raise FitError("there is not enough memory for this model.") from None
