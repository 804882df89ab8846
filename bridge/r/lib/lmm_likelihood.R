# needs: lmm_model.R
# The likelihood of a linear mixed model, with the coefficients profiled out, and its gradient.
#
# Random effects join V one at a time, innermost first, by the Sherman-Morrison formula. Nesting
# makes each such step a set of group sums, so time and memory are linear in the rows:
#   V^-1 = R^-1 - sum over the `updates` and their groups of gain * w w'.

with_cells <- function(sparse, cells) {
  methods::slot(sparse, "x", check = FALSE) <- cells
  sparse
}

invert_v <- function(model, entries) {
  residual <- model$residual$invert(entries[model$residual_entries])
  inverse <- list(
    cells = residual$cells, residual = with_cells(model$sparse_residual, residual$cells),
    log_det = residual$log_det, updates = list()
  )
  for (carrier in lmm_carriers(model)) {
    level <- model$groups[[carrier$depth]]
    spectrum <- eigen(matrix(entries[carrier$entries], carrier$size), symmetric = TRUE)
    for (k in which(spectrum$values != 0)) {
      z <- carrier$z %*% spectrum$vectors[, k]
      w <- drop(solve_v(model, inverse, z))
      growth <- spectrum$values[k] * drop(level$sums(z * w))
      if (!isTRUE(all(growth > -1))) stop("V is not positive definite.", call. = FALSE)
      inverse$log_det <- inverse$log_det + sum(log1p(growth))
      update <- list(w = w, gain = spectrum$values[k] / (1 + growth), depth = carrier$depth)
      inverse$updates <- c(inverse$updates, list(update))
    }
  }
  inverse
}

# V^-1 x
solve_v <- function(model, inverse, x) {
  solved <- sparse_times(inverse$residual, x)
  for (update in inverse$updates) {
    level <- model$groups[[update$depth]]
    shrunk <- update$gain * level$sums(update$w * x)
    solved <- solved - update$w * shrunk[level$index, , drop = FALSE]
  }
  solved
}

# V x. V is linear in its entries, so their derivative gives dV x.
multiply_v <- function(model, entries, x) {
  residual <- with_cells(model$sparse_residual, entries[model$residual$cells$kind])
  product <- sparse_times(residual, x)
  for (carrier in lmm_carriers(model)) {
    level <- model$groups[[carrier$depth]]
    z_sigma <- carrier$z %*% matrix(entries[carrier$entries], carrier$size)
    for (k in seq_len(carrier$size)) {
      sums <- level$sums(carrier$z[, k] * x)
      product <- product + z_sigma[, k] * sums[level$index, , drop = FALSE]
    }
  }
  product
}

# `beta` and its covariance `phi` belong to the orthonormal x. `weighted_x` is V^-1 x, and
# `weighted_residuals` is V^-1 (y - x beta).
lmm_evaluate <- function(model, state) {
  entries <- lmm_entries(model, state)
  inverse <- invert_v(model, entries)
  k <- ncol(model$x)
  solved <- solve_v(model, inverse, cbind(model$x, model$y))
  weighted_x <- solved[, seq_len(k), drop = FALSE]
  phi_root <- if (k > 0) backsolve(chol(crossprod(model$x, weighted_x)), diag(k)) else diag(0)
  phi <- tcrossprod(phi_root)
  beta <- phi %*% crossprod(weighted_x, model$y)
  weighted_residuals <- drop(solved[, k + 1] - weighted_x %*% beta)
  deviance <- model$n * log(2 * pi) + inverse$log_det +
    sum((model$y - model$x %*% beta) * weighted_residuals)
  if (model$reml) {
    deviance <- deviance - k * log(2 * pi) - 2 * sum(log(diag(phi_root))) + model$log_det_x
  }
  list(
    loglik = -deviance / 2, entries = entries, inverse = inverse, beta = drop(beta), phi = phi,
    phi_root = phi_root, weighted_x = weighted_x, weighted_residuals = weighted_residuals
  )
}

single_level_loglik <- function(model) {
  df <- model$n - model$reml * ncol(model$x)
  -(df * (log(2 * pi * sum(model$y^2) / df) + 1) + model$reml * model$log_det_x) / 2
}

# V^-1 at the residual structure's cells.
inverse_cells <- function(model, inverse) {
  cells <- model$residual$cells
  values <- inverse$cells
  for (update in inverse$updates) {
    scaled <- update$w * update$gain[model$groups[[update$depth]]$index]
    values <- values - scaled[cells$i] * update$w[cells$j]
  }
  values
}

# The sum over a carrier's groups of Z' V^-1 Z, in pieces crossprod(left, right). Each row of a
# piece lies within one top-level group: that of the data row `row`.
precision_pieces <- function(model, inverse, carrier) {
  z <- carrier$z
  own <- list(left = z, right = sparse_times(inverse$residual, z), row = seq_len(model$n))
  c(list(own), lapply(inverse$updates, function(update) {
    finer <- model$groups[[max(update$depth, carrier$depth)]]
    sums <- finer$sums(update$w * z)
    gain <- update$gain[model$groups[[update$depth]]$index[finer$first_row]]
    list(left = sums, right = -gain * sums, row = finer$first_row)
  }))
}

# For each entry of V, tr(V^-1 dV).
entry_traces <- function(model, inverse) {
  traces <- numeric(model$n_entries)
  traces[model$residual_entries] <- sparse_times(model$kind_sums, inverse_cells(model, inverse))
  for (carrier in lmm_carriers(model)) {
    for (piece in precision_pieces(model, inverse, carrier)) {
      traces[carrier$entries] <- traces[carrier$entries] + crossprod(piece$left, piece$right)
    }
  }
  traces
}

# For each entry of V, tr(x' dV x).
entry_quadratics <- function(model, x) {
  cells <- model$residual$cells
  products <- numeric(length(cells$i))
  for (k in seq_len(ncol(x))) products <- products + x[cells$i, k] * x[cells$j, k]
  quadratics <- numeric(model$n_entries)
  quadratics[model$residual_entries] <- sparse_times(model$kind_sums, products)
  for (carrier in lmm_carriers(model)) {
    level <- model$groups[[carrier$depth]]
    sums <- lapply(seq_len(carrier$size), function(k) c(level$sums(carrier$z[, k] * x)))
    quadratics[carrier$entries] <- crossprod(do.call(cbind, sums))
  }
  quadratics
}

# tr(P dV), where P is V^-1 under ML, and V^-1 - V^-1 X phi X' V^-1 under REML.
projected_traces <- function(model, point) {
  traces <- entry_traces(model, point$inverse)
  if (!model$reml || ncol(model$x) == 0) return(traces)
  traces - entry_quadratics(model, point$weighted_x %*% point$phi_root)
}

entry_gradient <- function(model, point) {
  (entry_quadratics(model, cbind(point$weighted_residuals)) - projected_traces(model, point)) / 2
}

# The ML scores, a row for each of the rows' `units`: first for beta, then along each column of
# `directions`, which are changes in the entries.
unit_scores <- function(model, point, directions, units) {
  weighted <- point$weighted_residuals
  cells <- model$residual$cells
  by_cell <- (weighted[cells$i] * weighted[cells$j] - inverse_cells(model, point$inverse)) *
    (2 - (cells$i == cells$j))
  by_kind <- Matrix::sparseMatrix(
    units[cells$i], cells$kind, x = by_cell, dims = c(max(units), model$n_entries)
  )
  scores <- as.matrix(by_kind %*% directions)
  for (carrier in lmm_carriers(model)) {
    level <- model$groups[[carrier$depth]]
    sums <- level$sums(carrier$z * weighted)
    observed <- list(left = sums, right = -sums, row = level$first_row)
    first <- rep(seq_len(carrier$size), times = carrier$size)
    second <- rep(seq_len(carrier$size), each = carrier$size)
    for (piece in c(list(observed), precision_pieces(model, point$inverse, carrier))) {
      products <- piece$left[, first, drop = FALSE] * piece$right[, second, drop = FALSE]
      scores <- scores -
        rowsum(products, units[piece$row]) %*% directions[carrier$entries, , drop = FALSE]
    }
  }
  cbind(rowsum(model$x * weighted, units), scores / 2)
}
