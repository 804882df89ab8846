# needs: design.R random_terms.R glmm_families.R
# A generalised mixed model, laid out for fitting.
#
# The parameters `theta` are the coefficients of an orthogonal copy of the model matrix, the
# family's own parameters, and the entries of each level's Cholesky factor L, which may have either
# sign. All are of order 1 whatever the units of the data. Zero is an ordinary value for an entry
# of L, so a variance can reach its boundary.
#
# There is always an `outer` and an `inner` level. One that the Spec lacks has no effects.

mixed_model <- function(sample, design, groups, spec) {
  family <- outcome_family(sample, spec)
  x <- design$x
  n <- nrow(x)
  centre <- if (spec$family == "ordinal") colMeans(x) else numeric(ncol(x))
  decomposition <- qr(sweep(x, 2, centre), tol = 0)
  residual <- family$start_eta - design$offset
  if (ncol(x) > 0) residual <- qr.resid(decomposition, residual)
  # The size of a typical effect on the linear predictor.
  unit <- if (spec$link == "identity") sqrt(mean(residual^2)) else 1
  if (spec$link == "identity") {
    if (unit <= 1e-12 * stats::sd(family$y)) stop("The model fits exactly.", call. = FALSE)
    family$start_aux <- log(unit)
  }
  to_beta <- diag(0)
  if (ncol(x) > 0) to_beta <- backsolve(qr.R(decomposition), diag(sqrt(n) * unit, ncol(x)))
  model <- list(
    family = family, family_name = spec$family, link = spec$link, n = n, unit = unit,
    x = unname(sweep(x, 2, centre) %*% to_beta), to_beta = to_beta, centre = centre,
    nonzero = x != 0, offset = design$offset,
    beta = seq_len(ncol(x)), aux = ncol(x) + seq_along(family$start_aux)
  )
  used <- length(model$beta) + length(model$aux)
  levels <- list()
  for (depth in seq_along(groups)) {
    blocks <- spec$levels[[depth]]$blocks
    levels[[depth]] <- random_level(blocks, groups[[depth]], sample, unit, used)
    used <- max(used, levels[[depth]]$pattern)
  }
  with_levels(model, levels)
}

with_levels <- function(model, levels) {
  bare <- function(index) {
    list(index = index, count = max(index), z = matrix(0, model$n, 0), pattern = diag(0))
  }
  model$levels <- levels
  model$inner <- if (length(levels) > 0) levels[[length(levels)]] else bare(seq_len(model$n))
  model$outer <- if (length(levels) == 2) levels[[1]] else bare(model$inner$index)
  model$parent <- model$outer$index[match(seq_len(model$inner$count), model$inner$index)]
  model$random <- sort(setdiff(c(model$outer$pattern, model$inner$pattern), 0))
  model$size <- length(model$beta) + length(model$aux) + length(model$random)
  model
}

# Adds to a level's groups: the effects' columns `z`, which have been multiplied by `scale`; the
# `members` (columns) of each block; and `pattern`, the place in theta of each cell of L, or 0.
random_level <- function(blocks, groups, sample, unit, used) {
  columns <- lapply(blocks, block_columns, sample)
  sizes <- vapply(columns, ncol, 0L)
  members <- unname(split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes)))
  z <- matrix(as.numeric(unlist(columns)), nrow(sample))
  squares <- colMeans(z^2)
  pattern <- matrix(0, ncol(z), ncol(z))
  for (b in seq_along(blocks)) {
    own <- members[[b]]
    places <- diag(length(own))
    switch(blocks[[b]]$covariance,
      identity = squares[own] <- mean(squares[own]),
      independent = diag(places) <- seq_along(own),
      unstructured = places[lower.tri(places, diag = TRUE)] <- seq_len(sum(seq_along(own))),
      stop("A generalised mixed model cannot have exchangeable effects.", call. = FALSE)
    )
    pattern[own, own] <- (places + used) * (places > 0)
    used <- max(pattern)
  }
  if (any(squares == 0)) stop("A random slope's variable is always zero.", call. = FALSE)
  scale <- unit / sqrt(squares)
  c(groups, list(
    blocks = blocks, members = members, z = sweep(z, 2, scale, "*"), scale = scale,
    pattern = pattern
  ))
}

cholesky_factor <- function(level, theta) array(c(0, theta)[level$pattern + 1], dim(level$pattern))

# The linear predictor is fixed + z1 v1 + z2 v2, with standard normal v1 (outer) and v2 (inner).
predictor_parts <- function(model, theta) {
  list(
    fixed = drop(model$x %*% theta[model$beta]) + model$offset, aux = theta[model$aux],
    z1 = model$outer$z %*% cholesky_factor(model$outer, theta),
    z2 = model$inner$z %*% cholesky_factor(model$inner, theta)
  )
}

diagonal_places <- function(model) unique(c(diag(model$outer$pattern), diag(model$inner$pattern)))

# Puts on the boundary each effect that the ones before it leave with an SD below `zero`.
# Returns `theta`, and the places in it that are then `held` at 0.
snap_to_boundary <- function(model, theta, zero) {
  held <- integer()
  for (level in model$levels) {
    rest <- tcrossprod(cholesky_factor(level, theta))
    vanishing <- diag(rest) < zero^2
    rest[vanishing, ] <- rest[, vanishing] <- 0
    root <- 0 * rest
    for (j in seq_len(ncol(rest))) {
      if (rest[j, j] < zero^2) next
      below <- j:ncol(rest)
      root[below, j] <- rest[below, j] / sqrt(rest[j, j])
      rest <- rest - tcrossprod(root[, j])
    }
    if (all(diag(root) > 0)) next
    theta[level$pattern[level$pattern > 0]] <- root[level$pattern > 0]
    held <- c(held, level$pattern[vanishing, ], level$pattern[, diag(root) == 0])
  }
  list(theta = theta, held = setdiff(held, 0))
}

# The directions in which theta may move, as columns: all but the `held` places, a log alpha of
# -Inf, and `model$flat`, along which coefficients are infinite. Those of L come last.
free_axes <- function(model, theta, held = NULL) {
  axes <- diag(model$size)
  involved <- seq_len(NROW(model$flat))
  if (length(involved) > 0) {
    axes[involved, involved] <- qr.Q(qr(model$flat), complete = TRUE)
    held <- c(held, seq_len(ncol(model$flat)))
  }
  axes[, setdiff(which(is.finite(theta)), held), drop = FALSE]
}
