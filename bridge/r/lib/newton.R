# Finishing a package's fit of a single-level model with Newton steps.
#
# Packages stop when the log likelihood changes little, which can leave an estimate 1e-4 standard
# errors short, and they do not say which coefficients run to infinity.
# needs: result.R sandwich.R

# A direction is flat once its information is below this share of the largest.
flat_share <- 1e-12

# Uncorrelated columns `z` of mean square 1 that span `x`, so that no decision below depends on
# the covariates' units. Coefficients of z times `back` are coefficients of x.
standard_basis <- function(x) {
  back <- diag(ncol(x))
  if (ncol(x) > 0) back <- backsolve(qr.R(qr(x, tol = 0)), back) * sqrt(nrow(x))
  rownames(back) <- colnames(x)
  list(z = unname(x %*% back), back = back)
}

# The block-diagonal `back` of a model with several sets of parameters.
join_transforms <- function(...) {
  blocks <- Filter(Negate(is.null), list(...))
  block <- rep(seq_along(blocks), vapply(blocks, nrow, 0L))
  joined <- matrix(0, length(block), length(block))
  for (j in seq_along(blocks)) joined[block == j, block == j] <- blocks[[j]]
  rownames(joined) <- unlist(lapply(blocks, rownames))
  joined
}

# A package's estimates, or NULL if it fails. Its warnings are about convergence, judged here.
package_estimates <- function(estimates) {
  give_up <- function(condition) if (inherits(condition, "packageNotFoundError")) stop(condition)
  estimates <- tryCatch(suppressWarnings(unname(estimates)), error = give_up)
  if (all(is.finite(estimates))) estimates
}

is_usable <- function(point) is.finite(point$loglik) && all(is.finite(point$information))

# Splits the parameter space into `curved` and `flat` directions, and steps along the curved.
newton_direction <- function(point, least_information) {
  spectrum <- eigen(point$information, symmetric = TRUE)
  largest <- max(abs(spectrum$values), least_information)
  curved <- abs(spectrum$values) > flat_share * largest
  slopes <- drop(crossprod(spectrum$vectors, colSums(point$scores)))
  lengths <- slopes[curved] / abs(spectrum$values[curved]) # abs() keeps the step uphill
  list(
    curved = spectrum$vectors[, curved, drop = FALSE],
    flat = spectrum$vectors[, !curved, drop = FALSE],
    step = drop(spectrum$vectors[, curved, drop = FALSE] %*% lengths),
    gain = sum(slopes[curved] * lengths),
    is_peak = all(spectrum$values[curved] > 0) && all(abs(slopes[!curved]) <= 1e-8 * largest)
  )
}

# The step, halved until the log likelihood falls by no more than rounding; NULL if it always does.
uphill_point <- function(likelihood, point, step, unit) {
  lowest <- point$loglik - 1e-9 * unit - 1e-12 * abs(point$loglik)
  for (halvings in 0:50) {
    theta <- point$theta + step / 2^halvings
    candidate <- c(likelihood(theta), list(theta = theta))
    if (is_usable(candidate) && candidate$loglik >= lowest) return(candidate)
  }
  NULL
}

climb <- function(likelihood, start, unit, least_information) {
  point <- c(likelihood(start), list(theta = start))
  if (!is_usable(point)) return(NULL)
  if (length(start) == 0) return(c(point, list(curved = diag(0), flat = diag(0), converged = TRUE)))
  direction <- newton_direction(point, least_information)
  for (iteration in 1:200) {
    arrived <- direction$gain < 1e-16 * unit # within 1e-8 standard errors
    following <- uphill_point(likelihood, point, direction$step, unit)
    if (is.null(following)) break
    point <- following
    direction <- newton_direction(point, least_information)
    if (arrived) break
  }
  c(point, direction[c("curved", "flat")], list(converged = arrived && direction$is_peak))
}

# Maximises `likelihood`, which maps parameters in a standard basis to `loglik`, `scores` (a row
# an observation) and the observed `information`. Returns those at the maximum, with `theta`,
# `converged`, and the `curved` and `flat` directions.
#
# `starts` are tried in turn until one converges; with `every`, the highest of all is taken.
# `unit` is the size of one observation's log likelihood. Under complete separation every direction
# flattens together, so the largest information counts as at least `least_information`.
maximise <- function(likelihood, starts, unit = 1, least_information = unit, every = FALSE) {
  merit <- function(fit) fit$loglik + 1e-7 * unit * fit$converged # convergence settles a tie
  best <- NULL
  for (start in Filter(Negate(is.null), starts)) {
    fit <- climb(likelihood, start, unit, least_information)
    if (is.null(fit)) next
    if (is.null(best) || merit(fit) > merit(best)) best <- fit
    if (best$converged && !every) break
  }
  if (is.null(best)) stop("No starting values give a finite log likelihood.", call. = FALSE)
  best
}

# The estimates on the user's scale. Those that change along a flat direction are `infinite`; for
# the rest, the inverse over the curved directions is the limit of their covariance.
# `scale` multiplies the model-based covariance; it cancels from a sandwich.
likelihood_inference <- function(fit, back, sandwich, sample, weighting,
                                 information = fit$information, scale = 1) {
  curvature <- crossprod(fit$curved, information %*% fit$curved)
  inverse <- tryCatch(invert_information(curvature), error = function(condition) {
    if (fit$converged) stop(condition) else curvature * NA
  })
  bread <- fit$curved %*% tcrossprod(inverse, fit$curved)
  if (is.null(sandwich)) bread <- scale * bread
  variance <- row_covariance(sandwich, bread, fit$scores, sample, weighting)
  drifts <- rowSums((back %*% fit$flat)^2) > 1e-12 * rowSums(back^2)
  list(
    estimates = stats::setNames(drop(back %*% fit$theta), rownames(back)),
    covariance = map_covariance(back, variance$covariance),
    infinite = rownames(back)[drifts & fit$converged],
    statistics = variance$statistics
  )
}

slopes_wald_test <- function(design, inference) {
  wald_test(inference$estimates, inference$covariance, slope_names(design), inference$infinite)
}

# `null` is the null model's fit, or NULL for a model with neither constant nor cutpoints.
likelihood_summary <- function(fit, null, design, inference, sandwich) {
  if (is.null(null)) return(slopes_wald_test(design, inference))
  loglik_null <- if (null$converged) null$loglik else NA_real_
  c(
    list(loglik_null = loglik_null, pseudo_r2 = 1 - fit$loglik / loglik_null),
    if (is.null(sandwich)) {
      lr_test(fit$loglik, loglik_null, length(slope_names(design)))
    } else {
      slopes_wald_test(design, inference)
    }
  )
}

# Rows for cutpoints and other parameters that belong to no design.
auxiliary_table <- function(names, inference, level) {
  design <- list(names = names, status = rep("estimated", length(names)))
  inference_table(design, inference, level, "auxiliary")
}

inference_table <- function(design, inference, level, role = "coefficient") {
  coefficient_table(
    design, inference$estimates, inference$covariance, level,
    infinite = inference$infinite, role = role
  )
}
