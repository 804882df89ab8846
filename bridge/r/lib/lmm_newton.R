# needs: lmm_likelihood.R
# Newton's method for the variance parameters, and their observed information.
#
# With Sigma = F F' and F unconstrained, a variance at zero or a singular block is an ordinary
# maximum, which Newton's method reaches as fast as any other.

# A random effect is on the boundary if its SD is below this share of the noise in one group's
# estimate of it. Its variance is then some 1e-5 of a standard error from zero.
boundary_share <- 1e-3
# V^-1 is built on R^-1, so a residual variance cannot be exactly zero. Below this share of the
# noise it no longer moves any figure, and is held there.
faded_share <- 2e-7
longest_step <- 2
most_newton_steps <- 100

# Exact to rounding, since no difference is taken. A row a value of f, a column an argument.
complex_step_jacobian <- function(f, at) {
  columns <- lapply(seq_along(at), function(j) {
    Im(f(at + replace(complex(length(at)), j, 1e-20i))) * 1e20
  })
  do.call(cbind, columns)
}

# The derivative of f at the chart's origin. A faded variance adds rounding error to f.
central_jacobian <- function(f, chart, stretch = 1) {
  width <- stretch * if (any(chart$faded)) 2e-3 else 2e-4
  do.call(cbind, lapply(seq_len(chart$size), function(j) {
    step <- replace(numeric(chart$size), j, width)
    (f(step) - f(-step)) / (2 * width)
  }))
}

# Apart from unstructured blocks, F is a combination of these projections.
block_projections <- function(block) {
  size <- block$size
  average <- matrix(1 / size, size, size)
  switch(block$structure,
    independent = lapply(seq_len(size), function(k) diag(as.numeric(seq_len(size) == k), size)),
    identity = list(diag(size)),
    exchangeable = list(diag(size) - average, average)
  )
}

# A block's factor as `origin`, and the `directions` in which it may move. `precision` is the
# average group's Z' V^-1 Z, which sets their length. With `hold`, negligible components become
# exactly zero and stay so.
block_chart <- function(block, factor, precision, hold) {
  chart <- list(origin = 0 * factor, directions = list())
  if (block$structure == "unstructured") {
    # Along the principal axes, F is diagonal with any zeros last.
    root <- chol(precision)
    principal <- svd(root %*% factor)
    axes <- backsolve(root, principal$u)
    for (j in which(!hold | principal$d >= boundary_share)) {
      chart$origin[, j] <- axes[, j] * principal$d[j]
      column <- seq_len(block$size) == j
      directions <- lapply(j:block$size, function(i) axes[, i] %o% column)
      chart$directions <- c(chart$directions, directions)
    }
    return(chart)
  }
  for (projection in block_projections(block)) {
    rank <- sum(diag(projection))
    unit <- sqrt(rank / sum(projection * precision))
    sd <- abs(sum(projection * factor)) / rank
    if (hold && sd < boundary_share * unit) next
    chart$origin <- chart$origin + sd * projection
    chart$directions <- c(chart$directions, list(unit * projection))
  }
  chart
}

# Coordinates around `state` in which 1 is a large step: `move` takes them to a state. `faded`
# marks the residual parameters that have reached their boundary, and have no coordinate.
lmm_chart <- function(model, state, hold) {
  point <- lmm_evaluate(model, state)
  traces <- entry_traces(model, point$inverse)
  slopes <- complex_step_jacobian(model$residual$values, state$theta)
  along_theta <- function(by_entry) drop(crossprod(slopes, by_entry[model$residual_entries]))
  shares <- model$residual$shares(state$theta, along_theta(traces))
  faded <- shares < faded_share
  if (any(faded)) faded <- faded & along_theta(entry_gradient(model, point)) <= 0
  # A variance must stay large enough to invert; a correlation can be taken to nothing.
  held <- ifelse(seq_along(shares) %in% model$residual$correlations, 1e-14, faded_share / 2)
  state$theta[faded] <- state$theta[faded] + log(held / pmax(shares, 1e-14))[faded]
  charts <- Map(function(block, factor) {
    precision <- matrix(traces[block$entries], block$size) / model$groups[[block$depth]]$count
    block_chart(block, factor, precision, hold)
  }, model$blocks, state$factors)
  sizes <- vapply(charts, function(chart) length(chart$directions), 0L)
  owner <- rep(c(0, seq_along(charts)), c(sum(!faded), sizes))
  move <- function(step) {
    theta <- state$theta
    theta[!faded] <- theta[!faded] + step[owner == 0]
    factors <- lapply(seq_along(charts), function(b) {
      Reduce(`+`, Map(`*`, charts[[b]]$directions, step[owner == b]), charts[[b]]$origin)
    })
    list(theta = theta, factors = factors)
  }
  list(size = length(owner), move = move, faded = faded)
}

# The derivatives of V's entries with respect to the chart's coordinates.
entry_directions <- function(model, chart, step = numeric(chart$size)) {
  complex_step_jacobian(function(step) lmm_entries(model, chart$move(step)), step)
}

chart_gradient <- function(model, chart, step, point = lmm_evaluate(model, chart$move(step))) {
  drop(crossprod(entry_directions(model, chart, step), entry_gradient(model, point)))
}

# The log likelihood, gradient and observed information at the chart's origin.
lmm_expansion <- function(model, chart) {
  origin <- numeric(chart$size)
  state <- chart$move(origin)
  point <- lmm_evaluate(model, state)
  hessian <- central_jacobian(function(step) chart_gradient(model, chart, step), chart)
  list(
    chart = chart, state = state, point = point, loglik = point$loglik,
    gradient = chart_gradient(model, chart, origin, point),
    information = -(hessian + t(hessian)) / 2
  )
}

# The `position` and `point` after the longest of step, step / 2, ... whose log likelihood
# exceeds `least`, or NULL.
lmm_line_search <- function(model, chart, from, step, least) {
  step <- step / max(1, abs(step) / longest_step)
  for (halvings in 0:20) {
    position <- from + step / 2^halvings
    # A step that makes V singular is simply too long.
    point <- tryCatch(lmm_evaluate(model, chart$move(position)), error = function(condition) NULL)
    if (isTRUE(is.finite(point$loglik) && point$loglik > least)) {
      return(list(position = position, point = point))
    }
  }
  NULL
}

# The next `state`, or NULL if there is no better one, and the `distance` that was left to the
# maximum, in standard errors.
lmm_climb <- function(model, here) {
  chart <- here$chart
  spectrum <- eigen(here$information, symmetric = TRUE)
  inverse <- spectrum$vectors %*% (t(spectrum$vectors) / pmax(abs(spectrum$values), 1e-9))
  distance_left <- function(gradient) sqrt(abs(sum(gradient * inverse %*% gradient)))
  gradient <- here$gradient
  best <- list(position = numeric(chart$size), point = here$point)
  # The information costs two gradients a parameter, so it serves for several steps.
  for (repeated in seq_len(chart$size)) {
    distance <- distance_left(gradient)
    if (distance < (if (repeated == 1) 1e-6 else 1e-7) || any(abs(best$position) > 1)) break
    # Close to the maximum, rounding can hide the gain of a good step.
    least <- best$point$loglik - if (distance < 1e-2) 1e-5 else 0
    found <- lmm_line_search(model, chart, best$position, drop(inverse %*% gradient), least)
    if (is.null(found)) break
    best <- found
    gradient <- chart_gradient(model, chart, best$position, best$point)
    if (distance_left(gradient) > distance) break
  }
  if (all(best$position == 0)) {
    # At a saddle, typically a variance at zero that should not be, there is still a way up.
    uphill <- spectrum$vectors[, chart$size]
    best <- if (min(spectrum$values) < -1e-6) {
      lmm_line_search(model, chart, best$position, uphill, here$loglik + 1e-9)
    }
  }
  list(
    state = if (!is.null(best)) chart$move(best$position), distance = distance_left(here$gradient)
  )
}

# The expansion at the maximum, and whether it `converged`.
lmm_newton <- function(model, state, hold) {
  previous <- Inf
  for (iteration in seq_len(most_newton_steps)) {
    here <- lmm_expansion(model, lmm_chart(model, state, hold))
    step <- lmm_climb(model, here)
    at_rounding_error <- step$distance < 2e-5 && step$distance >= previous
    if (is.null(step$state) || at_rounding_error) break
    state <- step$state
    previous <- step$distance
  }
  c(here, list(model = model, converged = step$distance < 2e-5))
}

# One more full step, since convergence was judged in the model's standard errors. A sandwich of
# few clusters can give far smaller ones, and an SD close to zero is itself far smaller.
lmm_polish <- function(fit) {
  if (!is_identified(fit$information)) return(fit)
  step <- solve(fit$information, fit$gradient)
  if (sum(step * fit$gradient) > 1e-20) {
    polished <- lmm_expansion(fit$model, lmm_chart(fit$model, fit$chart$move(step), hold = TRUE))
    if (polished$chart$size == fit$chart$size) fit[names(polished)] <- polished
  }
  # Close to zero an SD has so little curvature that the error of a difference shows. Doubling the
  # width measures that error.
  if (length(fit$model$blocks) > 0 && min(diag(fit$information)) < 0.01 * fit$model$n) {
    gradient <- function(step) chart_gradient(fit$model, fit$chart, step)
    wide <- -central_jacobian(gradient, fit$chart, stretch = 2)
    fit$information <- fit$information + (fit$information - (wide + t(wide)) / 2) / 3
  }
  fit
}

# Maximises freely, then holds whatever has reached a boundary.
lmm_maximise <- function(model, state) {
  fit <- lmm_newton(model, state, hold = FALSE)
  if (lmm_chart(model, fit$state, hold = TRUE)$size == fit$chart$size) return(fit)
  without_null_effects(lmm_newton(model, fit$state, hold = TRUE))
}

# A singular unstructured block may be singular because one of its variances is zero. That effect
# then leaves the block, so that it is held at zero.
without_null_effects <- function(fit) {
  model <- fit$model
  state <- fit$state
  traces <- entry_traces(model, fit$point$inverse)
  for (b in seq_along(model$blocks)) {
    block <- model$blocks[[b]]
    if (block$structure != "unstructured") next
    root <- block$basis %*% state$factors[[b]]
    precision <- matrix(traces[block$entries], block$size) / model$groups[[block$depth]]$count
    to_working <- solve(block$basis, tol = 0)
    kept <- rowSums(root^2) * colSums(to_working * precision %*% to_working) > 1e-11
    if (all(kept) || !any(kept)) next
    reduced <- random_block(block$spec, block$columns, block$depth, block$entries[1] - 1, kept)
    factor <- solve(reduced$basis[kept, , drop = FALSE], root[kept, , drop = FALSE], tol = 0)
    model$blocks[[b]] <- reduced
    state$factors[[b]] <- symmetric_root(tcrossprod(factor))
  }
  if (identical(state, fit$state)) fit else lmm_newton(model, state, hold = TRUE)
}

symmetric_root <- function(sigma) {
  spectrum <- eigen(sigma, symmetric = TRUE)
  spectrum$vectors %*% (sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors))
}

# False if the likelihood is flat in some direction, to the accuracy of the information.
is_identified <- function(information) {
  all(diag(information) > 1e-7) &&
    min(eigen(stats::cov2cor(information), symmetric = TRUE, only.values = TRUE)$values) > 1e-6
}
