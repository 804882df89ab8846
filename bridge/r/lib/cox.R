# Cox regression with survival::coxph.
# needs: design.R result.R risk_sets.R sandwich.R

# Laying out every risk set takes a few hundred bytes a row.
most_risk_set_rows <- 1e7

tb_cox <- function(data, follow_up, predictor, strata = NULL, ties = "breslow",
                   time_varying = NULL, time_function = "identity", weights = NULL,
                   sandwich = NULL, level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  if (!is.null(weights) && ties != "breslow") stop("Weights need Breslow ties.", call. = FALSE)
  if (!is.null(sandwich) && ties == "exact") stop("Exact ties have no sandwich.", call. = FALSE)
  aliases <- c(unlist(follow_up), strata, sandwich$cluster)
  sample <- complete_rows(data, aliases, list(predictor, time_varying), weights)
  weighting <- row_weights(sample, weights)
  records <- survival_records(sample, follow_up, strata)
  require_failures(records)
  design_of <- function(formula, prefix) {
    build_design(formula, sample, TRUE, records$stratum, prefix, weighting$copies)
  }
  design <- design_of(predictor, if (is.null(time_varying)) "" else "main:")
  varying <- design_of(time_varying, "tvc:")

  by_risk_set <- ncol(varying$x) > 0 || entry_needs_risk_sets(records, ties)
  rows <- if (by_risk_set) risk_set_records(records) else records
  x <- design$x[rows$source, , drop = FALSE]
  if (ncol(varying$x) > 0) {
    multiplier <- if (time_function == "log") log(rows$time) else rows$time
    x <- cbind(x, varying$x[rows$source, , drop = FALSE] * multiplier)
  }
  w <- weighting$w[rows$source]
  fit <- fit_cox(rows, x, design$offset[rows$source], w, ties)

  scores <- if (!is.null(sandwich)) cox_scores(rows, x, fit$log_risk, w, ties, nrow(sample))
  variance <- row_covariance(sandwich, fit$covariance, scores, sample, weighting)
  if (!is.null(sandwich)) {
    unchanged <- structure(diag(ncol(x)), dimnames = list(colnames(x), NULL))
    variance$covariance <- map_covariance(unchanged, variance$covariance)
  }
  table_of <- function(design) {
    coefficient_table(design, fit$estimates, variance$covariance, level, infinite = fit$infinite)
  }
  statistics <- c(
    follow_up_statistics(records, weighting$copies), variance$statistics,
    list(loglik_null = fit$loglik_null),
    if (is.null(sandwich)) {
      lr_test(fit$loglik, fit$loglik_null, ncol(x))
    } else {
      wald_test(fit$estimates, variance$covariance, colnames(x), fit$infinite)
    }
  )
  list(
    result = model_result(
      rbind(table_of(design), table_of(varying)), variance$covariance, sample, weighting$n,
      fit$loglik, statistics,
      converged = fit$converged
    ),
    fitted_by = "survival::coxph", design = design, data = sample, spec = spec, df_resid = NULL,
    coefficients = fit$estimates, records = records,
    fitted_rows = if (ncol(varying$x) == 0) cbind(rows, log_risk = fit$log_risk)
  )
}

# With late entry, coxph's exact method takes exponential time. Its other methods subtract rows
# from running sums, which fails under the extreme risks that a handful of failures can give.
entry_needs_risk_sets <- function(records, ties) {
  is_small <- nrow(records) * sum(records$event) <= 1e5
  max(records$entry) >= min(records$time) && (ties == "exact" || is_small)
}

# The same partial likelihood with each risk set as a stratum of its own, in which a covariate can
# take its value at that time.
risk_set_records <- function(records) {
  runs <- risk_set_runs(records)
  counts <- runs$last - runs$passed
  if (sum(as.numeric(counts)) > most_risk_set_rows) {
    stop("The risk sets are too large to lay out for survival::coxph.", call. = FALSE)
  }
  source <- rep(records$source, counts)
  set <- runs$passed[source] + sequence(counts)
  data.frame(
    source = source, entry = -Inf, time = runs$time[set],
    event = records$event[source] * (runs$last[source] == set), stratum = set
  )
}

call_coxph <- function(rows, x, shift, w, ties, iterations) {
  response <- if (max(rows$entry) < min(rows$time)) {
    survival::Surv(rows$time, rows$event)
  } else {
    survival::Surv(rows$entry, rows$time, rows$event)
  }
  strata <- survival::strata # coxph knows this term by its bare name
  stratum <- rows$stratum
  if (all(w == 1)) w <- NULL
  control <- survival::coxph.control(
    eps = 1e-12, toler.chol = 1e-13, iter.max = iterations, timefix = FALSE
  )
  # The warnings are about infinite coefficients and convergence, which fit_cox() judges.
  suppressWarnings(survival::coxph(
    response ~ x + offset(shift) + strata(stratum),
    weights = w, ties = ties, robust = FALSE, control = control, x = TRUE, nocenter = NULL
  ))
}

# Fits, then takes one more step with the columns reversed. A finite coefficient keeps its
# variance. An infinite one's grows with each step or, once coxph has set a column aside as
# singular, depends on which column that was.
fit_cox <- function(rows, x, offset, w, ties) {
  if (ncol(x) == 0) {
    loglik <- call_coxph(rows, matrix(0, nrow(x), 1), offset, w, ties, 0)$loglik[[1]]
    return(list(
      estimates = numeric(), covariance = diag(0), loglik = loglik, loglik_null = loglik,
      log_risk = offset, converged = TRUE
    ))
  }
  x <- centre_within(x, rows$stratum) # changes nothing but the rounding
  first <- call_coxph(rows, x, offset, w, ties, 100)
  reversed <- rev(seq_len(ncol(x)))
  reached <- pmin(first$linear.predictors - mean(first$linear.predictors), 700)
  last <- call_coxph(rows, x[, reversed, drop = FALSE], reached, w, ties, 1)

  covariance <- last$var[reversed, reversed, drop = FALSE]
  dimnames(covariance) <- list(colnames(x), colnames(x))
  step <- stats::coef(last)[reversed]
  estimates <- stats::setNames(stats::coef(first) + step, colnames(x))
  growth <- diag(covariance) / diag(first$var)
  finite <- is.finite(estimates) & is.finite(growth) & abs(growth - 1) < 1e-3
  # A likelihood of 1 means every failure is predicted, and rounding has stopped that growth.
  if (last$loglik[[2]] > -1e-8 * mean(w)) finite[] <- FALSE
  levelled <- abs(diff(last$loglik)) < 1e-9 * (mean(w) + abs(last$loglik[[2]]))
  # exp() can overflow, and halt coxph, before an infinite coefficient has done its work.
  overflowed <- !all(finite) && max(abs(reached)) > 600
  list(
    estimates = estimates, covariance = covariance, infinite = colnames(x)[!finite],
    loglik = last$loglik[[2]], loglik_null = first$loglik[[1]],
    log_risk = unname(last$linear.predictors), converged = levelled && !overflowed
  )
}

# Weighted score residuals, a row for each of the sample's `n` rows. They equal those of
# residuals.coxph(), which takes time in proportion to the rows times the failures.
cox_scores <- function(rows, x, log_risk, w, ties, n) {
  if (ncol(x) == 0) return(matrix(0, n, 0))
  x <- centre_within(x, rows$stratum)
  risk <- exp(pmin(log_risk - mean(log_risk), 700))
  runs <- risk_set_runs(rows)
  blocks <- risk_set_blocks(runs)
  failed <- which(rows$event == 1)
  set <- runs$last[failed]
  tied_sums <- function(values) rowsum(values, set)[set, , drop = FALSE]

  # Efron's method takes tied failures in turn, each with a larger share of them gone.
  tied <- tabulate(set)
  gone <- numeric(length(set))
  if (ties == "efron") gone[order(set)] <- (sequence(tied) - 1) / rep(tied, tied)
  moments <- w * risk * cbind(1, x)
  totals <- sums_over_records(blocks, moments)[set, , drop = FALSE] -
    gone * tied_sums(moments[failed, , drop = FALSE])
  means <- totals[, -1, drop = FALSE] / totals[, 1]
  hazards <- w[failed] / totals[, 1] * cbind(1, means)

  exposure <- sums_over_risk_sets(blocks, rowsum(hazards, set), nrow(rows))
  exposure[failed, ] <- exposure[failed, ] - tied_sums(gone * hazards)
  residuals <- risk * (exposure[, -1, drop = FALSE] - x * exposure[, 1])
  residuals[failed, ] <- residuals[failed, ] + x[failed, ] - tied_sums(means) / tied[set]
  sums_by_index(w * residuals, rows$source, n)
}
