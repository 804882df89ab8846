# The term table, the tests of a whole model, and the result that holds them.

# Limits are symmetric on one of these scales. `slope` is the derivative of `to`.
limit_scales <- list(
  normal = list(to = identity, from = identity, slope = function(x) 1),
  log = list(to = log, from = exp, slope = function(x) 1 / x),
  atanh = list(to = atanh, from = tanh, slope = function(x) 1 / (1 - x^2)),
  logit = list(to = stats::qlogis, from = stats::plogis, slope = function(x) 1 / (x * (1 - x)))
)

# Rows of the term table; join several with rbind(). Every argument but `level` has one value, or
# one a term. `estimate` and `std_error` are on the reported scale, whatever the `limit_scale`.
# `df` is NA or NULL for a z test. Figures that the status rules out are blanked here.
term_table <- function(name, estimate, std_error, level = 95, role = "coefficient",
                       status = "estimated", df = NA, limit_scale = "normal", tested = TRUE) {
  each <- function(value) rep_len(unname(value), length(name))
  terms <- data.frame(
    name = as.character(name), role = each(role), status = each(status),
    estimate = each(as.numeric(estimate)), std_error = each(as.numeric(std_error)),
    statistic = each(NA_real_), df = each(if (is.null(df)) NA_real_ else as.numeric(df)),
    p_value = each(NA_real_), conf_low = each(NA_real_), conf_high = each(NA_real_),
    limit_scale = each(limit_scale)
  )
  terms$estimate[!terms$status %in% c("estimated", "boundary")] <- NA
  terms[terms$status != "estimated", c("std_error", "df")] <- list(NA_real_, NA_real_)
  tested <- which(each(tested) & terms$std_error > 0)
  terms$statistic[tested] <- terms$estimate[tested] / terms$std_error[tested]
  terms$p_value <- 2 * stats::pt(-abs(terms$statistic), reference_df(terms))
  with_limits(terms, level)
}

# The t distribution on infinite degrees of freedom is the normal.
reference_df <- function(terms) replace(terms$df, is.na(terms$df), Inf)

with_limits <- function(terms, level) {
  margin <- stats::qt(0.5 + level / 200, reference_df(terms)) * terms$std_error
  for (row in which(!is.na(margin))) {
    scale <- limit_scales[[terms$limit_scale[[row]]]]
    estimate <- terms$estimate[[row]]
    limits <- scale$from(scale$to(estimate) + c(-1, 1) * margin[[row]] * scale$slope(estimate))
    terms$conf_low[[row]] <- limits[[1]]
    terms$conf_high[[row]] <- limits[[2]]
  }
  terms
}

# The rows for every column of a design. `estimates`, `covariance` and a `df` that differs by
# term are looked up by name. `infinite` names the coefficients that have no finite estimate.
coefficient_table <- function(design, estimates, covariance, level = 95, df = NA,
                              infinite = NULL, role = "coefficient") {
  status <- replace(design$status, design$names %in% infinite, "infinite")
  std_errors <- stats::setNames(sqrt(pmax(diag(covariance), 0)), rownames(covariance))
  if (!is.null(names(df))) df <- df[design$names]
  term_table(
    design$names, estimates[design$names], std_errors[design$names], level, role, status, df
  )
}

# b' V^-1 b, or NA if V is singular. Correlations make that decision free of the units.
wald_statistic <- function(estimates, covariance) {
  if (length(estimates) == 0 || anyNA(estimates) || anyNA(covariance)) return(NA_real_)
  if (any(diag(covariance) <= 0)) return(NA_real_)
  spectrum <- eigen(stats::cov2cor(covariance), symmetric = TRUE)
  if (min(spectrum$values) < 1e-13 * max(spectrum$values)) return(NA_real_)
  sum(crossprod(spectrum$vectors, estimates / sqrt(diag(covariance)))^2 / spectrum$values)
}

# The test that the `tested` coefficients, usually slope_names(design), are all zero.
wald_test <- function(estimates, covariance, tested, infinite = NULL) {
  chi2 <- NA_real_
  if (length(tested) > 0 && !any(tested %in% infinite)) {
    chi2 <- wald_statistic(estimates[tested], covariance[tested, tested, drop = FALSE])
  }
  df <- length(tested)
  list(wald_chi2 = chi2, wald_df = df, wald_p = stats::pchisq(chi2, df, lower.tail = FALSE))
}

f_test <- function(estimates, covariance, tested, df_resid) {
  df <- length(tested)
  f <- wald_test(estimates, covariance, tested)$wald_chi2 / df
  p <- if (is.na(f)) NA_real_ else stats::pf(f, df, df_resid, lower.tail = FALSE)
  list(F = f, F_df1 = df, F_df2 = df_resid, F_p = p)
}

lr_test <- function(loglik, loglik_null, df) {
  chi2 <- max(2 * (loglik - loglik_null), 0)
  p <- if (df > 0) stats::pchisq(chi2, df, lower.tail = FALSE) else NA_real_
  list(lr_chi2 = chi2, lr_df = df, lr_p = p)
}

# The inverse of a positive definite matrix, scaled first so that units do not matter.
invert_information <- function(information) {
  if (nrow(information) == 0) return(information)
  size <- tcrossprod(sqrt(abs(diag(information))))
  root <- tryCatch(chol(information / size), error = function(condition) NULL)
  if (is.null(root)) stop("The information matrix is not positive definite.", call. = FALSE)
  structure(chol2inv(root) / size, dimnames = dimnames(information))
}

# J V J'. A sandwich carries as its attribute "noise" the covariance that its own error could give.
# A variance below that is zero by algebra, and is made so: its rounding would test significant.
map_covariance <- function(jacobian, covariance) {
  mapped <- jacobian %*% tcrossprod(covariance, jacobian)
  if (is.null(attr(covariance, "noise"))) return(mapped)
  noise <- jacobian %*% tcrossprod(attr(covariance, "noise"), jacobian)
  cancelled <- which(diag(mapped) < diag(noise))
  mapped[cancelled, ] <- mapped[, cancelled] <- 0
  structure(mapped, noise = noise)
}

# An estimate with no variance, and far smaller than the noise, has cancelled too.
without_cancelled <- function(estimates, variances, noise) {
  replace(estimates, which(variances == 0 & estimates^2 < 1e-4 * noise), 0)
}

# `covariance` may cover more than the estimated terms. `sample` is the sample's data frame.
model_result <- function(terms, covariance, sample, n = nrow(sample), loglik = NULL,
                         statistics = list(), tables = list(), converged = TRUE, notes = NULL) {
  estimated <- match(terms$name[terms$status == "estimated"], rownames(covariance))
  rownames(terms) <- NULL
  noise <- attr(covariance, "noise")[estimated, estimated, drop = FALSE]
  if (!is.null(noise)) {
    rows <- terms$status == "estimated"
    terms$estimate[rows] <- without_cancelled(
      terms$estimate[rows], diag(covariance)[estimated], diag(noise)
    )
    terms[which(terms$estimate == 0 & terms$std_error == 0), c("conf_low", "conf_high")] <- 0
  }
  list(
    n = n, loglik = loglik, converged = converged, terms = terms, noise = noise,
    covariance = covariance[estimated, estimated, drop = FALSE],
    statistics = statistics, tables = tables, notes = notes, sample = sort(sample$row)
  )
}
