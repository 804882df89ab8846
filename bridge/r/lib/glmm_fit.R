# needs: glmm_likelihood.R glmm_maximise.R
# Fitting a generalised mixed model with the requested quadrature.
#
# A fit has `theta`, `loglik` and `converged`, and along the columns of `axes` the `information`
# and the top-level groups' `scores`. What lies on a boundary or at infinity has no axis.

# An SD below this, in units of the linear predictor, is on the boundary.
boundary_sd <- 1e-4

# Solves score = 0 with the nodes held, adapting them again after every step. The result lies
# within `tolerance` standard errors of the solution, and has the `step` that would come next.
solve_held <- function(model, theta, axes, method, points, tolerance = 1e-7, iterations = 100) {
  rule <- quadrature_rule(model, points)
  examine <- function(theta, near = NULL) {
    # Far from the solution the nodes need not be exact.
    precision <- if (is.null(near)) 1e-6 else min(1e-6, max(1e-10, 1e-5 * near$size))
    posterior <- adapted_posterior(model, theta, method, rule, near$posterior, precision)
    if (is.null(posterior)) return(NULL)
    slopes <- held_derivatives(model, posterior, rule)
    if (!all(is.finite(slopes$information))) return(NULL)
    fit <- list(
      theta = theta, axes = axes, loglik = sum(posterior$loglik), posterior = posterior,
      scores = slopes$scores %*% axes, information = crossprod(axes, slopes$information %*% axes),
      full_information = slopes$information, exact = precision < 1e-9 || method != "mean-variance"
    )
    fit$gradient <- colSums(fit$scores)
    fit$white <- whitening(fit$information)
    fit$size <- vector_length(crossprod(fit$white, fit$gradient))
    fit$step <- drop(fit$white %*% crossprod(fit$white, fit$gradient))
    fit
  }
  fit <- examine(theta)
  if (is.null(fit)) stop("The likelihood has no value at the starting point.", call. = FALSE)
  nodes_move <- method != "fixed" && length(model$random) > 0
  drift <- 0 * fit$information
  best <- list(size = Inf, loglik = -Inf, iteration = 0)
  for (iteration in seq_len(iterations)) {
    if (fit$size < 0.9 * best$size || fit$loglik > best$loglik + 0.01) {
      best <- list(size = fit$size, loglik = max(fit$loglik, best$loglik), iteration = iteration)
    }
    if (iteration > best$iteration + 12) break # too few points may leave no solution to find
    is_lost <- nodes_move && method == "mean-variance" && outruns_nodes(model, fit$theta, 2 * points)
    if (is_lost) break
    at_saddle <- fit$size < 0.01 && length(model$random) > 0 &&
      !is_positive_definite(fit$information)
    if (fit$size < tolerance && fit$exact && !at_saddle) break
    # The held Hessian misses how the score drifts with the nodes. Close to the solution,
    # Broyden's secant rule learns that part.
    learning <- nodes_move && fit$size < 0.5 && is_positive_definite(fit$information)
    step <- fit$step
    # A variance of zero has no score even when the likelihood rises away from it.
    if (at_saddle) step <- step + 0.05 * eigen(fit$information, TRUE)$vectors[, ncol(axes)]
    if (learning) {
      jacobian <- crossprod(fit$white, (fit$information + drift) %*% fit$white)
      if (rcond(jacobian) > 1e-4) {
        step <- drop(fit$white %*% solve(jacobian, crossprod(fit$white, fit$gradient)))
      }
    }
    step <- step * min(1, (if (length(model$random) > 0) 1 else 5) / max(abs(step), 0))
    trial <- shorten_until_better(function(step) examine(fit$theta + drop(axes %*% step), fit),
                                  step, fit, nodes_move)
    if (is.null(trial)) {
      if (all(drift == 0)) break
      drift <- 0 * drift
      next
    }
    if (learning && trial$size > 1e-9) {
      metric <- fit$information %*% trial$taken
      mean_information <- (fit$information + trial$information) / 2
      missed <- fit$gradient - trial$gradient - (mean_information + drift) %*% trial$taken
      drift <- drift + tcrossprod(missed, metric) / sum(metric * trial$taken)
    } else {
      drift <- 0 * drift
    }
    stalled <- fit$exact && !at_saddle && fit$size < 10 * tolerance && trial$size > fit$size / 2
    fit <- trial
    if (stalled) break
  }
  fit$converged <- fit$size < 30 * tolerance && is_positive_definite(fit$information)
  fit
}

# When the nodes move, the solution is not quite the maximum of the log likelihood. A step that
# loses a little of it is then still good if it shrinks the score.
shorten_until_better <- function(examine, step, fit, nodes_move) {
  for (halving in 1:10) {
    trial <- examine(step)
    if (!is.null(trial)) {
      loss <- fit$loglik - trial$loglik
      shrinks <- vector_length(crossprod(fit$white, trial$gradient)) < fit$size
      if (loss < 1e-9 || shrinks && loss < (if (nodes_move) 1 else 1e-6)) {
        return(c(trial, list(taken = step)))
      }
    }
    step <- step / 2
  }
  NULL
}

# The information in theta, roughly, with few nodes: enough to scale a search.
rough_points <- function(model) if (ncol(model$outer$z) + ncol(model$inner$z) > 1) 3 else 7

rough_information <- function(model, theta) {
  rule <- quadrature_rule(model, rough_points(model))
  posterior <- adapted_posterior(model, theta, "mode-curvature held", rule)
  if (is.null(posterior)) stop("The modes of the random effects cannot be found.", call. = FALSE)
  held_derivatives(model, posterior, rule)$information
}

# Mode-curvature quadrature proper: the nodes move, so the derivatives are numerical.
solve_moving <- function(model, theta, axes, points, leave) {
  rule <- quadrature_rule(model, points)
  near <- NULL
  objective <- list(value = function(theta) {
    posterior <- adapted_posterior(model, theta, "mode-curvature", rule, near)
    if (is.null(posterior)) return(rep(-Inf, model$outer$count))
    near <<- posterior
    posterior$loglik
  })
  fit <- maximise_objective(
    objective, model, theta, axes, rough_information(model, theta), 5e-7, leave,
    measure = function(...) differenced_information(objective, ...)
  )
  fit$scores <- central_differences(objective$value, fit$theta, fit$axes, 5e-4)
  fit
}

# Runs `solve(theta, axes, leave)`, and again each time that it takes more effects to the boundary.
solve_with_boundary <- function(model, theta, solve, zero = boundary_sd) {
  held <- integer()
  leave <- function(theta) !all(snap_to_boundary(model, theta, zero)$held %in% held)
  repeat {
    fit <- solve(theta, free_axes(model, theta, held), leave)
    if (!leave(fit$theta)) return(fit)
    snapped <- snap_to_boundary(model, fit$theta, zero)
    theta <- snapped$theta
    held <- union(held, snapped$held)
  }
}

# A variance of exactly zero is always a stationary point, so a search must start off it.
off_the_boundary <- function(model, theta, least = 0.02) {
  places <- diagonal_places(model)
  theta[places[abs(theta[places]) < 10 * boundary_sd]] <- least
  theta
}

fit_from <- function(model, theta, method, points) {
  moving <- method == "mode-curvature" && length(model$random) > 0
  if (moving) {
    axes <- free_axes(model, theta)
    rough <- solve_held(model, theta, axes, "mode-curvature held", rough_points(model), 0.01, 12)
    theta <- off_the_boundary(model, rough$theta)
  }
  solve_with_boundary(model, theta, function(theta, axes, leave) {
    if (moving) return(solve_moving(model, theta, axes, points, leave))
    solve_held(model, theta, axes, method, points)
  })
}

# A negative binomial is first fitted as a Poisson model, and stays one unless a little
# dispersion raises the likelihood.
small_log_alpha <- function(model) log(1e-5 / max(1, mean(model$family$y)))

fit_with_dispersion <- function(model, theta, method, points) {
  fit <- fit_from(model, theta, method, points)
  if (model$family_name != "nbinomial") return(fit)
  rule <- quadrature_rule(model, points)
  loglik_at <- function(log_alpha) {
    theta <- replace(fit$theta, model$aux, log_alpha)
    posterior <- if (method == "mode-curvature") {
      adapted_posterior(model, theta, method, rule)
    } else {
      integrate_effects(model, predictor_parts(model, theta), fit$posterior$nodes, rule)
    }
    if (is.null(posterior)) -Inf else sum(posterior$loglik)
  }
  if (length(model$random) == 0) method <- "fixed"
  if (loglik_at(small_log_alpha(model)) <= fit$loglik) return(fit)
  candidates <- seq(small_log_alpha(model), 3)
  theta <- off_the_boundary(model, fit$theta, 0.1)
  theta[model$aux] <- candidates[which.max(vapply(candidates, loglik_at, 0))]
  fit_from(model, theta, method, points)
}

# Starting values without random effects, and the `flat` directions in which Newton steps go on
# although the likelihood has levelled off. Random effects change none of those: a row that is
# predicted perfectly is so whatever its group's effect. The start lies far out along them.
single_level_start <- function(model) {
  target <- model$family$start_eta - model$offset
  theta <- c(crossprod(model$x, target) / (model$n * model$unit^2), model$family$start_aux)
  ordinal <- model$family_name == "ordinal"
  if (ordinal) theta[model$aux] <- theta[model$aux] + mean(model$offset)
  axes <- free_axes(model, theta)
  fit <- solve_held(model, theta, axes, "fixed", 1, tolerance = 3e-5)
  places <- c(model$beta, if (ordinal) model$aux)
  flat_directions <- function(information) {
    spectrum <- eigen(information[places, places, drop = FALSE], symmetric = TRUE)
    spectrum$vectors[, spectrum$values < 1e-7 * model$n, drop = FALSE]
  }
  reach <- function(step) max(abs(model$x %*% step[model$beta]), abs(step[-model$beta]))
  step <- drop(axes %*% fit$step)[places]
  if (length(model$beta) == 0 || reach(step) < 0.005) return(list(theta = fit$theta))
  step <- tcrossprod(flat_directions(fit$full_information)) %*% step
  if (all(step == 0)) return(list(theta = fit$theta))
  distance <- if (model$link %in% c("logit", "log")) 15 else 8
  theta <- fit$theta
  theta[places] <- theta[places] + step * distance / reach(step)
  far <- solve_held(model, theta, axes, "fixed", 1, iterations = 0)
  list(theta = theta, flat = flat_directions(far$full_information))
}

# Returns the `model` with its flat directions, its `fit`, and the `single`-level fit.
fit_generalised_mixed <- function(model, method, points) {
  bare <- with_levels(model, list())
  start <- single_level_start(bare)
  model$flat <- bare$flat <- start$flat
  single <- fit_with_dispersion(bare, start$theta, "fixed", 1)
  if (length(model$random) == 0) {
    return(list(model = model, fit = fit_from(model, single$theta, "fixed", 1), single = single))
  }
  if (!is.null(model$flat) && abs(single$loglik) < 1e-6) {
    stop("The predictors separate the outcomes completely.", call. = FALSE)
  }
  fit_with_sd <- function(sd) {
    theta <- c(start$theta, numeric(length(model$random)))
    theta[diagonal_places(model)] <- sd
    fit_with_dispersion(model, theta, method, points)
  }
  fit <- fit_with_sd(0.5)
  # The likelihood can have a second maximum, at or near zero.
  if (!fit$converged || fit$loglik < single$loglik - 1e-6) {
    second <- fit_with_sd(0.05)
    if (second$converged && (!fit$converged || second$loglik > fit$loglik)) fit <- second
  }
  if (fit$converged) fit$converged <- determines_variances(model, fit)
  if (method == "mean-variance" && outruns_nodes(model, fit$theta, points)) fit$converged <- FALSE
  list(model = model, fit = fit, single = single)
}

# Past an SD of 4 sqrt(points), the chance of an outcome goes from 0 to 1 between two nodes. Any
# solution there belongs to the nodes, and not to the likelihood.
outruns_nodes <- function(model, theta, points) {
  variance <- function(level) sum((level$z %*% cholesky_factor(level, theta))^2) / model$n
  model$family_name %in% c("binomial", "ordinal") &&
    max(vapply(model$levels, variance, 0)) > 16 * points
}

# False if the likelihood is level along some change in the SDs, so that any value would do.
determines_variances <- function(model, fit) {
  if (ncol(fit$axes) == 0) return(TRUE)
  along <- fit$axes[model$random, , drop = FALSE] %*% whitening(fit$information)
  all(rowSums(along^2) < 1e7 / model$n)
}
