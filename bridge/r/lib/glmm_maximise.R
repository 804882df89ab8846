# Maximising a log likelihood that has no analytic Hessian: ours with moving nodes, or a package's.
#
# An `objective` has `value(theta)`, the log likelihood as one number or by top-level group; and
# perhaps `gradient(theta)` and `hessian(theta)`. Derivatives are taken along `axes` that are about
# one standard error long and uncorrelated, so one step size and one tolerance suit every model.

# Columns A with A' information A = I, if negative curvature is first turned positive. They are
# triangular, so that only the last few move the variances.
whitening <- function(information) {
  if (nrow(information) == 0) return(information)
  spectrum <- eigen(information, symmetric = TRUE)
  values <- pmax(abs(spectrum$values), 1e-13 * max(abs(spectrum$values)), 1e-300)
  backsolve(qr.R(qr(sqrt(values) * t(spectrum$vectors), tol = 0)), diag(length(values)))
}

is_positive_definite <- function(x) {
  nrow(x) == 0 ||
    all(is.finite(x)) && min(eigen(x, symmetric = TRUE, only.values = TRUE)$values) > 0
}

vector_length <- function(x) sqrt(sum(x^2))

# A column for each axis: the central difference of `f`.
central_differences <- function(f, theta, axes, step) {
  do.call(cbind, lapply(seq_len(ncol(axes)), function(j) {
    (f(theta + step * axes[, j]) - f(theta - step * axes[, j])) / (2 * step)
  }))
}

gradient_along <- function(objective, theta, axes) {
  if (!is.null(objective$gradient)) return(drop(crossprod(axes, objective$gradient(theta))))
  colSums(central_differences(objective$value, theta, axes, 5e-4))
}

# Richardson's rule removes the error of order step^2 from `difference(step)`.
extrapolated <- function(difference, step) (4 * difference(step) - difference(2 * step)) / 3

# The information along `axes` by differences. The likelihood is far from quadratic only along
# the `curved` axes, which move the variances, so only those are extrapolated.
differenced_information <- function(objective, theta, axes, curved, step = 0.01) {
  size <- ncol(axes)
  at_step <- function(j, difference) {
    if (curved[j]) extrapolated(difference, step) else difference(step)
  }
  if (!is.null(objective$gradient)) {
    gradient <- function(theta) gradient_along(objective, theta, axes)
    columns <- vapply(seq_len(size), function(j) {
      at_step(j, function(h) central_differences(gradient, theta, axes[, j, drop = FALSE], h)[, 1])
    }, numeric(size))
    return(-(columns + t(columns)) / 2)
  }
  here <- objective$value(theta)
  curvature <- function(j, direction) {
    at_step(j, function(h) {
      sum(2 * here - objective$value(theta + h * direction) -
            objective$value(theta - h * direction)) / h^2
    })
  }
  # With few events the likelihood is far from quadratic in the coefficients too.
  bend <- function(j, h) {
    sum(2 * here - objective$value(theta + h * axes[, j]) - objective$value(theta - h * axes[, j]))
  }
  is_quadratic <- function(j) abs(bend(j, 2 * step) / 4 - bend(j, step)) < 3e-6 * step^2
  if (!isTRUE(all(vapply(which(!curved), is_quadratic, TRUE)))) curved[] <- TRUE
  information <- diag(vapply(seq_len(size), function(j) curvature(j, axes[, j]), 0), size)
  for (j in seq_len(size)) {
    for (i in seq_len(j - 1)) {
      both <- curvature(j, axes[, i] + axes[, j])
      information[i, j] <- information[j, i] <- (both - information[i, i] - information[j, j]) / 2
    }
  }
  information
}

# BFGS, kept as a change of `axes` so that they stay about a standard error long. It stops within
# `tolerance` standard errors of the maximum, when it can do no better, or when `leave(theta)`.
quasi_newton <- function(objective, theta, axes, tolerance, leave) {
  height <- sum(objective$value(theta))
  gradient <- gradient_along(objective, theta, axes)
  stalls <- 0
  for (iteration in 1:150) {
    size <- vector_length(gradient)
    if (!is.finite(size) || size < tolerance || stalls > 2) break
    step <- gradient * min(1, 0.5 / max(abs(axes %*% gradient)))
    for (halving in 1:12) {
      trial <- theta + drop(axes %*% step)
      trial_height <- sum(objective$value(trial))
      # The slack lets the gradient lead once rounding error hides the gain.
      accepted <- isTRUE(trial_height > height - 1e-7)
      if (accepted) break
      step <- step / 3
    }
    if (!accepted) break
    short <- max(abs(axes %*% step)) < 0.01
    theta <- trial
    height <- trial_height
    if (short && leave(theta)) break
    change <- gradient - gradient_along(objective, theta, axes)
    gradient <- gradient - change
    if (size < 100 * tolerance && !isTRUE(vector_length(gradient) < size / 2)) stalls <- stalls + 1
    if (isTRUE(sum(change * step) > 0.01 * sum(step^2))) {
      turn <- whitening(diag(length(step)) - tcrossprod(step) / sum(step^2) +
                          tcrossprod(change) / sum(change * step))
      axes <- axes %*% turn
      gradient <- drop(crossprod(turn, gradient))
    }
  }
  list(theta = theta, axes = axes, gradient = gradient, loglik = height)
}

# Climbs from `theta` along the free `axes`, given a rough `information` in theta. The fit has
# `converged` if a Newton step with the final information is under 10 * `tolerance` standard
# errors. `measure(theta, axes, curved)` gives that information.
maximise_objective <- function(objective, model, theta, axes, information, tolerance, leave,
                               measure) {
  if (ncol(axes) == 0) {
    return(list(theta = theta, axes = axes, information = diag(0), converged = TRUE,
                loglik = sum(objective$value(theta))))
  }
  axes <- axes %*% whitening(crossprod(axes, information %*% axes))
  for (round in 1:3) {
    fit <- c(quasi_newton(objective, theta, axes, tolerance, leave), converged = FALSE)
    if (leave(fit$theta) || !all(is.finite(fit$gradient))) break
    curved <- colSums(fit$axes[c(model$random, model$size), , drop = FALSE] != 0) > 0
    fit$information <- measure(fit$theta, fit$axes, curved)
    if (!all(is.finite(fit$information))) break
    turn <- whitening(fit$information)
    fit$converged <- is_positive_definite(fit$information) &&
      vector_length(crossprod(turn, fit$gradient)) < 10 * tolerance
    # Axes that proved far from a standard error long had the wrong step for the differences.
    if (fit$converged && max(abs(log(diag(fit$information)))) < 3) break
    theta <- fit$theta
    axes <- fit$axes %*% turn
  }
  fit
}
