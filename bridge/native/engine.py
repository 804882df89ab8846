"""Send each Spec to its estimator, and keep the fits that later steps may use."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController

from bridge.native import discrete, glm, linear, pooling, sample_size
from bridge.native.anova.mixed import mixed_anova
from bridge.native.anova.repeated import repeated_measures
from bridge.native.anova.univariate import anova, block_regression
from bridge.native.blocks import cox_block, logistic_block
from bridge.native.descriptive import crosstab, means, profile, summaries, tabulation
from bridge.native.fit import Derived, Fit
from bridge.native.gee import fit_gee
from bridge.native.glm_fit import glm_fit
from bridge.native.glmm.fit import fit_generalised_mixed
from bridge.native.held import loglik_at
from bridge.native.lmm.fit import fit_linear_mixed
from bridge.native.ordinal_fit import ordinal_fit
from bridge.native.post import combinations, estat, margins, predict
from bridge.native.survival import cox, curves, fine_gray, incidence, tests
from bridge.native.survival.summary import survival_summary
from bridge.spec import (
    descriptive,
    multilevel,
    postestimation,
    regression,
    reporting,
    resampling,
    survival,
)
from bridge.spec import sample_size as sizes
from bridge.spec.anova import Anova, BlockRegression, MixedAnova, RepeatedMeasures
from bridge.spec.blocks import CoxBlock, LogisticBlock
from bridge.spec.errors import FitError
from bridge.spec.generalised import Gee, GlmFit, OrdinalFit
from bridge.spec.margins import Margins, Predict
from bridge.spec.request import Request
from bridge.spec.result import Result
from bridge.spec.survival_summary import SurvivalSummary
from bridge.spec.tabulation import Association, Description, MeanComparison

_THREADS = ThreadpoolController()
Estimator = Callable[..., Fit | Derived | Result]

# These take the Spec, the frame, and then any fits that the Spec refers to.
OF_DATA: dict[type, Estimator] = {
    regression.Glm: glm.fit_glm,
    regression.Linear: linear.fit_linear,
    regression.TwoStage: linear.fit_two_stage,
    regression.Ordinal: discrete.fit_ordinal,
    regression.Count: discrete.fit_count,
    multilevel.GeneralisedMixed: fit_generalised_mixed,
    multilevel.LinearMixed: fit_linear_mixed,
    Anova: anova,
    BlockRegression: block_regression,
    MixedAnova: mixed_anova,
    RepeatedMeasures: repeated_measures,
    survival.Cox: cox.fit_cox,
    survival.FineGray: fine_gray.fit_fine_gray,
    survival.KaplanMeier: curves.kaplan_meier,
    survival.SurvivalTime: curves.survival_time,
    survival.RankTest: tests.rank_test,
    survival.CumulativeIncidence: incidence.cumulative_incidence,
    descriptive.Summary: summaries.summary,
    descriptive.Correlation: summaries.correlation,
    descriptive.Crosstab: crosstab.crosstab,
    descriptive.TTest: means.t_test,
    descriptive.Interval: means.interval,
    descriptive.PowerTwoMeans: means.power_two_means,
    CoxBlock: cox_block,
    LogisticBlock: logistic_block,
    OrdinalFit: ordinal_fit,
    GlmFit: glm_fit,
    Gee: fit_gee,
    SurvivalSummary: survival_summary,
    Description: tabulation.description,
    Association: tabulation.association,
    MeanComparison: tabulation.mean_comparison,
    Margins: margins.margins,
    Predict: predict.predict,
    reporting.Profile: profile.profile,
    reporting.CorrelationInterval: profile.correlation_interval,
    resampling.RubinPooling: pooling.rubin_pooling,
    resampling.BootstrapSummary: pooling.bootstrap_summary,
    sizes.TwoMeansSize: sample_size.two_means_size,
    sizes.SurvivalSize: sample_size.survival_size,
    sizes.ProportionPrecision: sample_size.proportion_precision,
    sizes.SteppedWedgePower: sample_size.stepped_wedge_power,
}
# These take the Spec and the fits.
OF_FITS: dict[type, Estimator] = {
    postestimation.Redisplay: estat.redisplay,
    postestimation.Icc: estat.icc,
    postestimation.InformationCriteria: estat.information_criteria,
    postestimation.LinearCombinations: combinations.linear_combinations,
    postestimation.NonlinearCombinations: combinations.nonlinear_combinations,
    postestimation.WaldTest: combinations.wald_test,
    postestimation.LikelihoodRatio: combinations.likelihood_ratio,
    postestimation.ProportionalHazards: tests.proportional_hazards,
}


class NativeEngine:
    def __init__(self) -> None:
        self._fits: dict[int, Fit | Derived] = {}
        self._of_data = OF_DATA
        self._latest_frame: object = None

    def run(self, request: Request) -> Result:
        spec, fits = request.spec, [self._fits[step] for step in request.models()]
        self._latest_frame = request.frame
        try:
            # The matrices are narrow, and BLAS threads would only fight R for the cores.
            with np.errstate(all="ignore"), _THREADS.limit(limits=1, user_api="blas"):
                if type(spec) in OF_DATA:
                    answer = self._of_data[type(spec)](spec, request.frame, *fits)
                else:
                    answer = OF_FITS[type(spec)](spec, *fits)
        except np.linalg.LinAlgError as error:
            raise FitError(f"the computation broke down ({str(error).lower()}).") from None
        except MemoryError:
            raise FitError("there is not enough memory for this model.") from None
        if isinstance(answer, Result):
            return answer
        self._fits[request.step] = answer
        return answer.result(answer.spec.level)

    def keep_fits(self, steps: set[int]) -> None:
        self._fits = {step: fit for step, fit in self._fits.items() if step in steps}

    def refit(self, request: Request) -> Result:
        """A side fit, which later steps never see."""
        engine, spec, earlier = NativeEngine(), request.spec, self._fits.get(request.step)
        if (
            isinstance(earlier, Fit)
            and earlier.converged
            and request.frame is self._latest_frame
            and _differ_in_method_only(spec, earlier.spec)
        ):
            # A coarse approximation can have a false peak far from the likelihood's own.
            engine._of_data = OF_DATA | {
                type(spec): partial(fit_generalised_mixed, near=earlier.details)
            }
        return engine.run(request)

    def loglik_at(self, request: Request, values: Mapping[str, float]) -> float | None:
        """The log likelihood with the named terms held at these values, and the rest at best."""
        with np.errstate(all="ignore"), _THREADS.limit(limits=1, user_api="blas"):
            return loglik_at(request.spec, request.frame, values)


def _differ_in_method_only(spec: object, other: object) -> bool:
    return isinstance(spec, multilevel.GeneralisedMixed) and all(
        getattr(spec, name) == getattr(other, name, None)
        for name in ("outcome", "predictor", "levels", "family", "link", "trials")
    )
