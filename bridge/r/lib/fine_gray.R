# Fine and Gray's subdistribution hazards with cmprsk::crr.
#
# crr has no clusters and no offset, its fit takes quadratic time, and its variance cubic. So the
# likelihood and scores are also written here as running sums. They finish crr's fit, must
# reproduce its log likelihood and variance, and stand alone only where crr cannot go.
# needs: design.R newton.R result.R risk_sets.R sandwich.R

# Each is a few seconds of crr: rows times failure times, and that times the rows again.
most_crr_fit_work <- 3e7
most_crr_variance_work <- 1e9

tb_fine_gray <- function(data, follow_up, competing, predictor,
                         sandwich = list(cluster = NULL, factor = "g/(g-1)"), level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  sample <- complete_rows(data, c(unlist(follow_up), competing, sandwich$cluster), list(predictor))
  weighting <- row_weights(sample, NULL)
  records <- survival_records(sample, follow_up)
  require_failures(records)
  if (any(records$entry > 0) || anyDuplicated(records$subject) > 0) {
    stop("Competing risks need one row a subject, and no late entry.", call. = FALSE)
  }
  records$competing <- as.numeric(sample[[competing]] == 1 & records$event == 0)
  design <- build_design(predictor, sample, implicit_constant = TRUE)
  basis <- standard_basis(centre_within(design$x, records$stratum))

  likelihood <- subhazard_likelihood(records, basis$z, design$offset)
  package <- if (all(design$offset == 0)) call_crr(records, basis$z)
  fit <- maximise(likelihood, list(package$coef, numeric(ncol(basis$z))))
  if (!is.null(package) && ncol(fit$flat) == 0) confirm_with_crr(package, likelihood)
  fit$scores <- fit$scores + fit$censoring_scores()
  inference <- likelihood_inference(fit, basis$back, sandwich, sample, weighting)

  statistics <- c(
    follow_up_statistics(records, weighting$copies), list(competing = sum(records$competing)),
    inference$statistics, slopes_wald_test(design, inference)
  )
  list(
    result = model_result(
      inference_table(design, inference, level), inference$covariance, sample,
      loglik = fit$loglik, statistics = statistics, converged = fit$converged
    ),
    fitted_by = if (is.null(package)) "Fine and Gray's likelihood in R" else "cmprsk::crr",
    design = design, data = sample, spec = spec, df_resid = NULL,
    coefficients = inference$estimates, records = records
  )
}

# NULL if the data are too large for crr, or if it does not converge.
call_crr <- function(records, z) {
  work <- as.numeric(nrow(z)) * length(unique(records$time[records$event == 1]))
  if (ncol(z) == 0 || work > most_crr_fit_work) return(NULL)
  give_up <- function(condition) if (inherits(condition, "packageNotFoundError")) stop(condition)
  with_variance <- work * nrow(z) * ncol(z) <= most_crr_variance_work
  fit <- tryCatch(
    cmprsk::crr(
      time_ranks(records$time), records$event + 2 * records$competing, z,
      gtol = 1e-9, maxiter = 30, variance = with_variance
    ),
    error = give_up
  )
  if (!isTRUE(fit$converged)) return(NULL)
  list(coef = unname(fit$coef), loglik = fit$loglik, covariance = if (with_variance) fit$var)
}

confirm_with_crr <- function(package, likelihood) {
  own <- likelihood(package$coef)
  gaps <- abs(own$loglik - package$loglik) / (1 + abs(own$loglik))
  if (!is.null(package$covariance)) {
    bread <- invert_information(own$information)
    covariance <- crossprod((own$scores + own$censoring_scores()) %*% bread)
    gaps <- c(gaps, abs(covariance - package$covariance) / max(covariance, bread))
  }
  if (!isTRUE(all(gaps < 1e-7))) {
    stop("cmprsk::crr gives another log likelihood or variance for this model.", call. = FALSE)
  }
}

# Sums down the rows of a matrix, from the first or the last, with or without the row itself.
running_sums <- function(values, from_last = FALSE, inclusive = TRUE) {
  rows <- if (from_last) rev(seq_len(nrow(values))) else seq_len(nrow(values))
  for (j in seq_len(ncol(values))) {
    values[rows, j] <- c(0, cumsum(values[rows, j]))[seq_along(rows) + inclusive]
  }
  values
}

# The function that maximise() needs. Its `censoring_scores()` are what the estimation of the
# censoring curve G adds to each row's score (Fine and Gray's psi).
subhazard_likelihood <- function(records, z, offset) {
  at <- time_ranks(records$time)
  by_time <- function(values) unname(rowsum(values, at))
  for_rows <- function(values) values[at, , drop = FALSE]
  is_censored <- 1 - records$event - records$competing
  failures <- drop(by_time(records$event))
  observed <- rev(cumsum(rev(tabulate(at))))
  censoring_rate <- drop(by_time(is_censored)) / observed
  uncensored <- cumprod(c(1, 1 - censoring_rate))[seq_along(observed)] # G just before each time
  lingering <- records$competing / uncensored[at]

  function(theta) {
    log_risk <- drop(z %*% theta) + offset
    log_risk <- log_risk - mean(range(log_risk))
    risk <- exp(log_risk)
    # Matrices below have a row for each time, and a column for 1 followed by those for z.
    moments <- risk * cbind(1, z)
    competed <- running_sums(by_time(lingering * moments), inclusive = FALSE)
    totals <- running_sums(by_time(moments), from_last = TRUE) + uncensored * competed
    means <- totals[, -1, drop = FALSE] / totals[, 1]
    hazards <- failures / totals[, 1] * cbind(1, means)
    later <- running_sums(uncensored * hazards, from_last = TRUE, inclusive = FALSE)
    exposure <- risk * (for_rows(running_sums(hazards)) + lingering * for_rows(later))

    censoring_scores <- function() {
      onward <- later + uncensored * hazards
      effect <- (competed[, -1, drop = FALSE] * onward[, 1] - competed[, 1] * onward[, -1]) /
        observed
      is_censored * for_rows(effect) - for_rows(running_sums(censoring_rate * effect))
    }
    list(
      loglik = sum(records$event * log_risk) - sum(failures * log(totals[, 1])),
      scores = records$event * (z - for_rows(means)) - z * exposure[, 1] + exposure[, -1],
      information = crossprod(z, exposure[, 1] * z) - crossprod(means, failures * means),
      censoring_scores = censoring_scores
    )
  }
}
