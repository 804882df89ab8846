# needs: design.R random_terms.R lmm_residuals.R
# A linear mixed model laid out for computing: y ~ N(X b, V), V = R + the blocks' Z Sigma Z'.
#
# V is linear in one vector of `entries`: the residual structure's values, then each block's Sigma.
# A `state` holds the parameters behind them: the residual `theta`, and for each block one of the
# `factors` F with Sigma = F F'.

lmm_model <- function(sample, design, spec) {
  user_names <- attr(sample, "user_names")
  keys <- c(lapply(spec$levels, function(level) level$group), spec$residuals$time, "row")
  sorted <- do.call(order, unname(as.list(sample)[unlist(keys)]))
  rows <- keep_rows(sample, sorted)
  groups <- lapply(nested_groups(rows, spec$levels, user_names), with_group_sums)
  innermost <- if (length(groups) > 0) groups[[length(groups)]]$index
  model <- c(
    fixed_part(design$x[sorted, , drop = FALSE], rows[[spec$outcome]] - design$offset[sorted]),
    list(
      n = nrow(rows), rows = rows, reml = spec$method == "reml", groups = groups,
      user_names = user_names, residual_spec = spec$residuals,
      residual = residual_structure(spec$residuals, rows, innermost), blocks = list()
    )
  )
  cells <- model$residual$cells
  model$sparse_residual <- Matrix::sparseMatrix(cells$i, cells$j, x = 1, symmetric = TRUE)

  used <- length(model$residual$values(model$residual$start(model$y)))
  model$residual_entries <- seq_len(used)
  model$kind_sums <- Matrix::sparseMatrix(
    cells$kind, seq_along(cells$kind), x = 2 - (cells$i == cells$j), dims = c(used, length(cells$i))
  )
  for (depth in seq_along(spec$levels)) {
    for (block in spec$levels[[depth]]$blocks) {
      if (length(block_effects(block, user_names)) == 0) next
      block <- random_block(block, block_columns(block, rows), depth, used)
      model$blocks <- c(model$blocks, list(block))
      used <- max(block$entries)
    }
  }
  model$n_entries <- used
  model
}

# The product as a base matrix. as.matrix() would take longer than the multiplication.
sparse_times <- function(sparse, x) matrix((sparse %*% x)@x, sparse@Dim[1])

with_group_sums <- function(level) {
  indicators <- Matrix::sparseMatrix(level$index, seq_along(level$index), x = 1)
  level$sums <- function(x) sparse_times(indicators, x)
  level$first_row <- match(seq_len(level$count), level$index)
  level
}

# The computing is done with an orthonormal `x`, and `y` is what least squares leaves of the
# outcome, so that covariates such as dates cost no accuracy.
# The coefficients are to_coefficients %*% (least_squares + those of y on x).
fixed_part <- function(x, outcome) {
  k <- ncol(x)
  if (nrow(x) <= k) stop("There are too few rows for this many coefficients.", call. = FALSE)
  if (!all(is.finite(outcome))) stop("The outcome has infinite values.", call. = FALSE)
  decomposition <- qr(x, tol = 0)
  basis <- qr.Q(decomposition)
  triangle <- crossprod(basis, x)
  least_squares <- drop(crossprod(basis, outcome))
  y <- outcome - drop(basis %*% least_squares)
  if (sum(y^2) <= 1e-26 * sum(outcome^2)) {
    stop("The predictors fit the outcome exactly, so there is no variance.", call. = FALSE)
  }
  list(
    x = basis, y = y, raw_x = x, outcome = outcome, least_squares = least_squares,
    to_coefficients = if (k > 0) backsolve(triangle, diag(k)) else triangle,
    log_det_x = 2 * sum(log(abs(diag(triangle))))
  )
}

# A block works with the columns z = `columns` %*% basis, which are as well conditioned as its
# structure allows. Its Sigma in the user's terms is basis F F' basis'. Effects that are not `kept`
# have no variance. The block's entries follow the first `offset`.
random_block <- function(spec, columns, depth, offset, kept = rep(TRUE, ncol(columns))) {
  size <- ncol(columns)
  structure <- if (size == 1) "independent" else spec$covariance
  lengths <- sqrt(colMeans(columns^2))
  if (any(lengths == 0)) stop("A random slope's variable is always zero.", call. = FALSE)
  basis <- diag(1 / if (structure == "independent") lengths else sqrt(mean(lengths^2)), size)
  if (structure == "unstructured") {
    decomposition <- qr(columns[, kept, drop = FALSE], tol = 1e-9)
    if (decomposition$rank < sum(kept)) stop("The random effects are collinear.", call. = FALSE)
    basis <- matrix(0, size, sum(kept))
    basis[kept, ] <- backsolve(qr.R(decomposition), diag(sqrt(nrow(columns)), sum(kept)))
  }
  list(
    spec = spec, structure = structure, depth = depth, columns = columns, basis = basis,
    z = columns %*% basis, size = ncol(basis), entries = offset + seq_len(ncol(basis)^2)
  )
}

# Everything that adds a Z Sigma Z' to V, innermost first.
lmm_carriers <- function(model) {
  shared <- if (isTRUE(model$residual$shared_covariance)) {
    list(list(z = matrix(1, model$n), size = 1, depth = length(model$groups), entries = 2))
  }
  c(shared, rev(model$blocks))
}

lmm_entries <- function(model, state) {
  entries <- numeric(model$n_entries)
  entries[model$residual_entries] <- model$residual$values(state$theta)
  for (b in seq_along(model$blocks)) {
    entries[model$blocks[[b]]$entries] <- state$factors[[b]] %*% t(state$factors[[b]])
  }
  entries
}

block_sigma <- function(block, factor) {
  root <- block$basis %*% factor
  root %*% t(root)
}

# Every effect starts with an equal share of the variance that least squares leaves.
lmm_start <- function(model) {
  shares <- 1 + sum(vapply(model$blocks, function(block) block$size, 0))
  sd <- sqrt(mean(model$y^2) / shares)
  list(
    theta = model$residual$start(model$y / sqrt(shares)),
    factors = lapply(model$blocks, function(block) diag(sd, block$size))
  )
}
