# Grambsch and Therneau's original test, from survival::coxph's Schoenfeld residuals.
# Since version 3 of survival, cox.zph() is a different test.
# needs: cox.R figures.R survival_curves.R

tb_proportional_hazards <- function(data, model, time_function = "identity", detail = FALSE) {
  spec <- model$spec
  if (is.null(model$fitted_rows) || !is.null(spec$weights) || !is.null(spec$sandwich)) {
    stop("The test needs a Cox fit with no weights, sandwich or time-varying terms.", call. = FALSE)
  }
  covariance <- model$result$covariance
  if (nrow(covariance) == 0) stop("The model has no estimated term to test.", call. = FALSE)
  failures <- schoenfeld_residuals(model, rownames(covariance))
  g <- switch(time_function,
    identity = failures$time,
    log = log(failures$time),
    rank = rank(failures$time),
    km = 1 - curve_at(survivor_curve(model$records), failures$time)$survivor
  )
  g <- g - mean(g)
  if (all(g == 0)) stop("The test needs failures at two or more times.", call. = FALSE)

  d <- length(g)
  scaled <- d * failures$residuals %*% covariance
  trend <- drop(g %*% scaled)
  chi2 <- sum(trend * drop(g %*% failures$residuals)) / sum(g^2)
  by_term <- trend^2 / (d * diag(covariance) * sum(g^2))
  terms <- cbind(
    rho = drop(stats::cor(scaled, g)), chi2 = by_term, df = 1,
    p = stats::pchisq(by_term, 1, lower.tail = FALSE)
  )
  rownames(terms) <- rownames(covariance)
  figures_step(
    "survival::coxph",
    n = model$result$n, statistics = chi2_figures(chi2, nrow(covariance)),
    tables = if (detail) list(terms = terms), converged = model$result$converged
  )
}

# The `residuals` of these columns, a row for each failure, and the `time` of each. An exact fit
# has no residuals of its own, and takes Breslow's.
schoenfeld_residuals <- function(model, columns) {
  rows <- model$fitted_rows
  x <- centre_within(model$design$x[rows$source, columns, drop = FALSE], rows$stratum)
  ties <- if (model$spec$ties == "efron") "efron" else "breslow"
  shift <- pmin(rows$log_risk - mean(rows$log_risk), 700)
  at_estimates <- call_coxph(rows, x, shift, 1, ties, iterations = 0)
  failures <- rows[rows$event == 1, ]
  list(
    residuals = matrix(stats::residuals(at_estimates, type = "schoenfeld"), ncol = ncol(x)),
    time = failures$time[order(failures$stratum, failures$time)] # the residuals' order
  )
}
