# What every analysis of an earlier step shares: its estimates, the delta method and joint tests.
# needs: result.R

# A combination is redundant if those before it leave less than this share of its standard error.
redundancy_tolerance <- 1e-6

# What inference on a step starts from:
#   estimates   of the estimated terms, by name
#   root        a row a term, such that root root' is their covariance matrix
#   noise       under a sandwich, the covariance that cannot be told from zero
#   reference   a function of a matrix with one combination of the terms a row. It gives the `scale`
#               and denominator `df` of their F statistic. NULL for z and chi-squared tests.
posted_estimates <- function(model, small = FALSE, result = model$result) {
  terms <- result$terms[result$terms$status == "estimated", ]
  posted <- list(
    estimates = stats::setNames(as.numeric(terms$estimate), terms$name), root = model$root,
    reference = NULL, df_resid = model$df_resid, small = FALSE, converged = result$converged,
    noise = result[["noise"]]
  )
  if (!is.null(model$df_resid)) {
    posted$reference <- function(combinations) list(scale = 1, df = model$df_resid)
  } else if (small) {
    posted$reference <- small_sample_reference(model, terms$role != "variance")
    posted$small <- TRUE
  }
  if (is.null(posted$root)) {
    positions <- match(terms$name, rownames(result$covariance))
    covariance <- result$covariance[positions, positions, drop = FALSE]
    unadjusted <- if (!small) model$unadjusted_covariance
    if (!is.null(unadjusted)) covariance[rownames(unadjusted), rownames(unadjusted)] <- unadjusted
    posted$root <- covariance_root(covariance)
  }
  posted
}

small_sample_reference <- function(model, is_fixed) {
  if (is.null(model$small_sample)) {
    stop("The model has no small-sample degrees of freedom.", call. = FALSE)
  }
  function(combinations) {
    if (any(combinations[, !is_fixed] != 0)) {
      stop("Small-sample inference covers the fixed effects only.", call. = FALSE)
    }
    if (all(combinations == 0)) return(list(scale = NA_real_, df = NA_real_))
    model$small_sample(combinations[, is_fixed, drop = FALSE])
  }
}

# Working with a root keeps the digits that show a combination to be redundant. It is found from
# the correlations, so that units do not matter. A sandwich of few clusters can be singular.
covariance_root <- function(covariance) {
  if (length(covariance) == 0) return(diag(0))
  if (!all(is.finite(covariance))) stop("The model has no covariance matrix.", call. = FALSE)
  size <- sqrt(pmax(diag(covariance), 0))
  spectrum <- eigen(covariance / tcrossprod(replace(size, size == 0, 1)), symmetric = TRUE)
  variances <- replace(spectrum$values, spectrum$values < 1e-15 * spectrum$values[[1]], 0)
  size * sweep(spectrum$vectors, 2, sqrt(variances), "*")
}

term_positions <- function(posted, names) {
  positions <- match(names, names(posted$estimates))
  if (anyNA(positions)) {
    stop(sprintf("The model has no estimate of %s.", names[is.na(positions)][[1]]), call. = FALSE)
  }
  positions
}

# A step with no terms. `n` is spelt out because `result$n` would otherwise match `notes`.
termless_step <- function(converged, fitted_by, n = NULL, ...) {
  result <- list(n = n, converged = converged, terms = term_table(character(), NA, NA), ...)
  list(result = result, fitted_by = fitted_by)
}

# A root of the covariance of some combinations, with zeros where the variance is below the noise.
combined_root <- function(posted, jacobian) {
  root <- jacobian %*% posted$root
  if (is.null(posted$noise)) return(root)
  noise <- jacobian %*% tcrossprod(posted$noise, jacobian)
  root[rowSums(root^2) < diag(noise), ] <- 0
  structure(root, noise = noise)
}

# A step whose coefficients are `values`, with a row of `jacobian` each: their derivatives in the
# posted estimates. It can in turn be the model of a combination or a test.
delta_method_step <- function(posted, names, values, jacobian, level, fitted_by,
                              estimable = rep(TRUE, length(names))) {
  jacobian <- jacobian[estimable, , drop = FALSE]
  if (!all(is.finite(values[estimable])) || !all(is.finite(jacobian))) {
    stop("An estimate, or its derivative, is not a finite number.", call. = FALSE)
  }
  root <- combined_root(posted, jacobian)
  covariance <- structure(tcrossprod(root), dimnames = rep(list(names[estimable]), 2))
  noise <- attr(root, "noise")
  if (!is.null(noise)) {
    values[estimable] <- without_cancelled(values[estimable], diag(covariance), diag(noise))
  }
  std_errors <- df <- rep(NA_real_, length(names))
  std_errors[estimable] <- sqrt(diag(covariance))
  if (!is.null(posted$reference)) {
    own_df <- function(row) as.numeric(posted$reference(jacobian[row, , drop = FALSE])$df)
    df[estimable] <- vapply(seq_len(nrow(jacobian)), own_df, 0)
  }
  status <- ifelse(estimable, "estimated", "omitted")
  list(
    result = list(
      n = NULL, converged = posted$converged, covariance = covariance, noise = noise,
      terms = term_table(names, values, std_errors, level, status = status, df = df)
    ),
    fitted_by = fitted_by, root = root, df_resid = posted$df_resid,
    small_sample = if (posted$small) function(rows) posted$reference(rows %*% jacobian)
  )
}

# Gram and Schmidt's method on the rows of `root`, in order. Gives the rows that are `kept`, and
# the Wald statistic `chi2` of their `values`.
sequential_wald <- function(values, root) {
  axes <- matrix(0, ncol(root), 0)
  kept <- integer()
  scores <- numeric()
  for (row in seq_along(values)) {
    left <- root[row, ]
    value <- values[[row]]
    for (pass in 1:2) { # the second removes what rounding left of the first
      along <- drop(crossprod(axes, left))
      left <- left - drop(axes %*% along)
      value <- value - sum(along * scores)
    }
    size <- sqrt(sum(left^2))
    if (size <= redundancy_tolerance * sqrt(sum(root[row, ]^2))) next
    axes <- cbind(axes, left / size)
    scores <- c(scores, value / size)
    kept <- c(kept, row)
  }
  list(kept = kept, chi2 = if (length(kept) > 0) sum(scores^2) else NA_real_)
}

# The test that all the `values` are zero.
joint_test <- function(posted, values, jacobian) {
  wald <- sequential_wald(values, combined_root(posted, jacobian))
  df <- length(wald$kept)
  if (is.null(posted$reference)) {
    return(list(chi2 = wald$chi2, df = df, p = stats::pchisq(wald$chi2, df, lower.tail = FALSE)))
  }
  reference <- posted$reference(jacobian[wald$kept, , drop = FALSE])
  f <- reference$scale * wald$chi2 / df
  p <- if (is.na(f)) NA_real_ else stats::pf(f, df, reference$df, lower.tail = FALSE)
  list(F = f, F_df1 = df, F_df2 = reference$df, F_p = p)
}
