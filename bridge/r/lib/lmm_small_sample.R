# needs: result.R lmm_newton.R
# Satterthwaite's and Kenward and Roger's small-sample inference.

# tr(P dV_j P dV_k) / 2. Since dP = -P dV P, it is a derivative of tr(P dV_j) with dV_j held fixed.
expected_information <- function(fit, directions) {
  traces <- function(step) {
    point <- lmm_evaluate(fit$model, fit$chart$move(step))
    drop(crossprod(directions, projected_traces(fit$model, point)))
  }
  slopes <- central_jacobian(traces, fit$chart)
  -(slopes + t(slopes)) / 4
}

# Gives `phi`, the covariance of beta for tests and limits, and `reference`: a function of a matrix
# with one linear combination of the coefficients a row. If W is their Wald statistic under `phi`,
# scale * W / rows is F on (rows, df) degrees of freedom.
small_sample_inference <- function(fit, df_method, df_information = "expected") {
  model <- fit$model
  point <- fit$point
  phi <- point$phi
  # Along these directions the variance parameters are uncorrelated with variance 1, so the usual
  # double sums over their covariance matrix become single sums.
  directions <- entry_directions(model, fit$chart)
  information <- fit$information
  if (df_information == "expected") information <- expected_information(fit, directions)
  directions <- directions %*% t(chol(invert_information(information)))
  weights <- point$weighted_x %*% phi
  phi_slopes <- list()
  inflation <- 0 * phi
  for (j in seq_len(ncol(directions))) {
    moved <- multiply_v(model, directions[, j], weights)
    phi_slopes[[j]] <- crossprod(weights, moved)
    if (df_method == "kenward-roger") {
      projected <- solve_v(model, point$inverse, moved) -
        weights %*% crossprod(point$weighted_x, moved)
      inflation <- inflation + crossprod(moved, projected)
    }
  }
  rule <- if (df_method == "kenward-roger") kenward_roger_rule else satterthwaite_rule
  list(
    phi = phi + inflation + t(inflation),
    reference = function(combinations) {
      combinations <- rbind(combinations) %*% model$to_coefficients
      rule(combinations %*% point$phi_root, lapply(phi_slopes, function(slope) {
        backsolve(point$phi_root, t(backsolve(point$phi_root, slope)))
      }))
    }
  )
}

# Both rules take the combinations, and the derivatives of phi, on the scale where phi is I.

# Fai and Cornelius: match the mean of F to that of the uncorrelated combinations' squared t's.
satterthwaite_rule <- function(combinations, slopes) {
  df <- apply(svd(combinations)$v, 2, function(axis) {
    2 / sum(vapply(slopes, function(slope) sum(axis * slope %*% axis)^2, 0))
  })
  q <- length(df)
  if (q == 1) return(list(scale = 1, df = df))
  mean <- sum((df / (df - 2))[df > 2 + 1e-6])
  list(scale = 1, df = if (mean > q) 2 * mean / (mean - q) else NA_real_)
}

# Kenward and Roger (1997), section 4, in their notation.
kenward_roger_rule <- function(combinations, slopes) {
  axes <- qr.Q(qr(t(combinations), tol = 0))
  q <- ncol(axes)
  slopes <- lapply(slopes, function(slope) crossprod(axes, slope %*% axes))
  a1 <- sum(vapply(slopes, function(slope) sum(diag(slope))^2, 0))
  a2 <- sum(vapply(slopes, function(slope) sum(slope^2), 0))
  # One combination, or an exact F test: the general formula can be 0/0 here.
  if (abs(a1 - q * a2) < 1e-9 * a1) return(list(scale = 1, df = 2 * q / a2))
  b <- (a1 + 6 * a2) / (2 * q)
  g <- ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
  c123 <- c(g, q - g, q + 2 - g) / (3 * q + 2 * (1 - g))
  mean <- 1 / (1 - a2 / q)
  variance <- 2 / q * (1 + c123[1] * b) / ((1 - c123[2] * b)^2 * (1 - c123[3] * b))
  df <- 4 + (q + 2) / (q * variance / (2 * mean^2) - 1)
  scale <- df / (mean * (df - 2))
  if (!isTRUE(df > 0 && scale > 0)) return(list(scale = NA_real_, df = NA_real_))
  list(scale = scale, df = df)
}

# Each coefficient's `df`, and the `statistics` that replace the Wald test.
small_sample_tests <- function(reference, coefficients, covariance, tested) {
  single <- diag(length(coefficients))
  dimnames(single) <- list(names(coefficients), NULL)
  df <- vapply(names(coefficients), function(name) reference(single[name, ])$df, 0)
  joint <- list(scale = NA_real_, df = NA_real_)
  if (length(tested) > 0) joint <- reference(single[tested, , drop = FALSE])
  f <- joint$scale * wald_test(coefficients, covariance, tested)$wald_chi2 / length(tested)
  list(df = df, statistics = list(
    F = f, F_df1 = length(tested), F_df2 = joint$df,
    F_p = stats::pf(f, length(tested), joint$df, lower.tail = FALSE),
    df_min = min(df), df_avg = mean(df), df_max = max(df)
  ))
}
