# Hypotheses L B M' = 0 in the least-squares fit Y = X B of one outcome or several.
# needs: effect_tables.R result.R

# The `coefficients` B, the `residuals`, their `df`, and `root`, with root root' = inv(X'WX).
outcomes_fit <- function(x, y, w = rep(1, nrow(x))) {
  if (ncol(x) == 0) stop("The model has no coefficient to estimate.", call. = FALSE)
  if (sum(w) <= ncol(x)) stop("There are no more rows than coefficients.", call. = FALSE)
  fit <- stats::lm.wfit(x, y, w, tol = 0)
  list(
    coefficients = matrix(fit$coefficients, ncol(x)), residuals = matrix(fit$residuals, nrow(x)),
    root = backsolve(qr.R(fit$qr), diag(ncol(x))), df = sum(w) - ncol(x), w = w
  )
}

# For each column of `m`, the residual sum of squares of Y m.
error_squares <- function(fit, m) colSums(fit$w * (fit$residuals %*% m)^2)

error_products <- function(fit, m) crossprod(sqrt(fit$w) * fit$residuals %*% m)

# For each column of `m`, the sum of squares of the hypothesis L B m = 0.
hypothesis_squares <- function(fit, hypothesis, m) {
  if (nrow(hypothesis) == 0) return(numeric(ncol(m)))
  triangle <- qr.R(qr(t(hypothesis %*% fit$root), tol = 0))
  colSums(backsolve(triangle, hypothesis %*% fit$coefficients %*% m, transpose = TRUE)^2)
}

# The `inference` that marginal_means.R asks for.
least_squares_inference <- function(fit, level) {
  estimate <- function(l, m) {
    variance <- sum((l %*% fit$root)^2) * error_squares(fit, cbind(m)) / fit$df
    c(l %*% fit$coefficients %*% m, sqrt(variance), fit$df)
  }
  test <- function(hypothesis, outcomes) {
    m <- t(outcomes)
    if (ncol(m) > 1) return(hotelling_row(fit, hypothesis, m))
    q <- nrow(hypothesis)
    f <- hypothesis_squares(fit, hypothesis, m) / q / (error_squares(fit, m) / fit$df)
    test_row(f, q, fit$df)
  }
  list(estimate = estimate, test = test, level = level)
}

hotelling_row <- function(fit, l, m) {
  df2 <- fit$df - ncol(m) + 1
  if (df2 < 1) return(NA_real_)
  covariance <- sum((l %*% fit$root)^2) * error_products(fit, m) / fit$df
  wald <- wald_statistic(drop(l %*% fit$coefficients %*% m), covariance)
  test_row(wald * df2 / (fit$df * ncol(m)), ncol(m), df2)
}
