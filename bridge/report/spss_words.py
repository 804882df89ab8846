"""SPSS's headings for the engines' names. The result document keeps the engines' own."""

TABLES = {"counts": "Count", "groups": "Group Statistics", "statistics": "Statistics"}

COLUMNS = {
    "count": "Frequency", "percent": "Percent", "valid_percent": "Valid Percent",
    "cumulative": "Cumulative Percent", "missing": "Missing", "se_mean": "Std. Error of Mean",
    "median": "Median", "mode": "Mode", "variance": "Variance", "skewness": "Skewness",
    "se_skewness": "Std. Error of Skewness", "kurtosis": "Kurtosis", "range": "Range",
    "se_kurtosis": "Std. Error of Kurtosis", "min": "Minimum", "max": "Maximum", "sum": "Sum",
    "diff": "Mean Difference", "total": "Total",
    "ss": "Sum of Squares", "ms": "Mean Square", "p": "Sig.", "partial_eta2": "Partial Eta Sq.",
    "estimate": "Estimate", "std_error": "Std. Error", "conf_low": "Lower {level}",
    "conf_high": "Upper {level}", "mean": "Mean", "sd": "Std. Deviation", "n": "N",
    "value": "Value", "chi2": "Chi-Square", "z": "Wald Z", "w": "Mauchly's W",
    "greenhouse_geisser": "Greenhouse-Geisser", "huynh_feldt": "Huynh-Feldt",
    "lower_bound": "Lower-bound", "beta": "Beta", "zero_order": "Zero-order", "partial": "Partial",
    "part": "Part", "tolerance": "Tolerance", "vif": "VIF", "ratio": "Exp(B)",
    "ratio_low": "Lower {level}", "ratio_high": "Upper {level}",
}  # fmt: skip

STATISTICS = {
    "r": "R", "r2": "R Square", "r2_adjusted": "Adjusted R Square",
    "rmse": "Std. Error of the Estimate", "r2_change": "R Square Change", "F_change": "F Change",
    "F_change_df1": "df1", "F_change_df2": "df2", "F_change_p": "Sig. F Change",
    "durbin_watson": "Durbin-Watson", "loglik": "Log Likelihood",
    "aic": "Akaike's Information Criterion (AIC)", "aicc": "Hurvich and Tsai's Criterion (AICC)",
    "caic": "Bozdogan's Criterion (CAIC)", "bic": "Schwarz's Bayesian Criterion (BIC)",
    "finite_aic": "Finite Sample Corrected AIC (AICC)", "consistent_aic": "Consistent AIC (CAIC)",
    "minus2_loglik": "-2 Log Likelihood", "minus2_loglik_null": "-2 Log Likelihood, null model",
    "minus2_loglik_general": "-2 Log Likelihood, general model",
    "pattern_loglik": "Log Likelihood of the covariate patterns",
    "cox_snell_r2": "Cox & Snell R Square", "nagelkerke_r2": "Nagelkerke R Square",
    "mcfadden_r2": "McFadden R Square", "failures": "Events", "censored": "Censored",
    "censored_early": "Censored before the earliest event in a stratum",
    "scale_parameter": "Scale", "deviance": "Deviance", "pearson": "Pearson Chi-Square",
    "df_resid": "Residual df", "n_subjects": "Number of Subjects",
    "fewest_rows": "Measurements per Subject: Minimum",
    "most_rows": "Measurements per Subject: Maximum", "n_complete": "Valid N (listwise)",
    "min_expected": "Minimum expected count", "cells_below_5": "Cells expecting fewer than 5",
    "exact_p": "Fisher's Exact Sig. (2-sided)", "one_sided_p": "Fisher's Exact Sig. (1-sided)",
    "phi": "Phi", "cramers_v": "Cramer's V", "correlation": "Correlation",
    "correlation_p": "Sig. of the Correlation", "levene_F": "Levene's F",
    "levene_p": "Levene's Sig.",
}  # fmt: skip

TESTS = {
    "model": "Model", "block": "Block", "score": "Overall (score)", "pearson": "Pearson",
    "deviance": "Deviance", "parallel": "Parallel Lines",
}  # fmt: skip
