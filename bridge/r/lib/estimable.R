# Estimable functions of a linear predictor, and its effects' Type III hypotheses.
# needs: design.R
#
# A function is a row vector with an entry for every cell of every term, reference cells too, and
# for the constant. It is estimable if it is orthogonal to each dependency among those columns.

# With the covariates scaled to size 1, anything smaller than this is rounding.
estimable_tolerance <- 1e-7

# The predictor of `design` with all its columns, on the rows `sample`:
#   cells, x       every column's cell and values; `effect` is its place in `effects`
#   effects        by name (`_cons`, `f`, `f#x`), the aliases of `factors` and `continuous` parts
#   scale          the size of each column's continuous parts
#   dependencies   a column for each combination of the scaled columns that is zero
#   estimated      where the columns of design$x are
full_design <- function(design, sample) {
  terms <- c(if (design$constant) list(list()), design$terms)
  effects <- lapply(terms, function(term) {
    list(factors = part_aliases(term, TRUE), continuous = sort(part_aliases(term, FALSE)))
  })
  names(effects) <- vapply(terms, effect_name, "", sample)
  cells <- c(if (design$constant) utils::tail(design$columns, 1), design$cells)
  x <- cell_matrix(cells, sample)
  scale <- vapply(cells, function(cell) sqrt(mean(Reduce(`*`, sample[cell$continuous], 1)^2)), 0)
  scale[scale == 0] <- 1
  list(
    cells = cells, x = x, effects = effects, scale = scale,
    effect = vapply(cells, function(cell) cell$term + design$constant, 0),
    dependencies = column_dependencies(sweep(x, 2, scale, "/"), design$constant),
    estimated = match(colnames(design$x), colnames(x))
  )
}

effect_name <- function(term, sample) {
  if (length(term) == 0) return("_cons")
  paste(user_name(sample, vapply(term, function(part) part$alias, "")), collapse = "#")
}

# Which columns are not combinations of those before them. A `constant` is the first column.
spanning_columns <- function(x, constant) {
  if (!constant) return(independent_columns(x))
  c(TRUE, independent_columns(x[, -1, drop = FALSE], rep(1, nrow(x))))
}

column_dependencies <- function(x, constant) {
  kept <- spanning_columns(x, constant)
  dependencies <- diag(ncol(x))[, !kept, drop = FALSE]
  if (any(kept) && !all(kept)) {
    dependencies[kept, ] <- -qr.coef(qr(x[, kept, drop = FALSE], tol = 0), x[, !kept, drop = FALSE])
  }
  replace(dependencies, abs(dependencies) < estimable_tolerance, 0)
}

# The rows of `functions` as combinations of the columns of design$x; NA where not estimable.
on_coefficients <- function(full, functions) {
  scaled <- sweep(functions, 2, full$scale, "/")
  size <- outer(rowSums(abs(scaled)), colSums(abs(full$dependencies)))
  estimable <- rowSums(abs(scaled %*% full$dependencies) > estimable_tolerance * size) == 0
  functions[!estimable, ] <- NA
  functions[, full$estimated, drop = FALSE]
}

# For each effect, whether it contains the effect `number`.
containing_effects <- function(full, number) {
  own <- full$effects[[number]]
  vapply(full$effects, function(other) {
    identical(other$continuous, own$continuous) &&
      all(own$factors %in% other$factors) && !all(other$factors %in% own$factors)
  }, TRUE)
}

# An orthonormal basis, in columns, of the vectors orthogonal to every column of `x`.
orthogonal_complement <- function(x) {
  if (min(dim(x)) == 0) return(diag(nrow(x)))
  decomposition <- svd(x, nu = nrow(x), nv = 0)
  rank <- sum(decomposition$d > estimable_tolerance * max(1, decomposition$d))
  decomposition$u[, seq_len(nrow(x)) > rank, drop = FALSE]
}

# By effect, the rows L of its Type III hypothesis L b = 0, for the coefficients b of design$x.
type3_hypotheses <- function(full) {
  hypotheses <- lapply(seq_along(full$effects), function(number) {
    own <- which(full$effect == number)
    above <- which(containing_effects(full, number)[full$effect])
    # All these columns have one scale, so scaling keeps right angles.
    higher <- orthogonal_complement(full$dependencies[above, , drop = FALSE])
    basis <- t(orthogonal_complement(cbind(
      full$dependencies[c(own, above), , drop = FALSE],
      rbind(matrix(0, length(own), ncol(higher)), higher)
    )))
    functions <- matrix(0, nrow(basis), ncol(full$x))
    functions[, c(own, above)] <- reduced_echelon(basis)
    functions[, full$estimated, drop = FALSE]
  })
  stats::setNames(hypotheses, names(full$effects))
}

# The reduced row echelon form of independent rows.
reduced_echelon <- function(rows) {
  if (nrow(rows) == 0) return(rows)
  significant <- replace(rows, abs(rows) < 1e-11, 0)
  pivots <- qr(significant, tol = estimable_tolerance)$pivot[seq_len(nrow(rows))]
  solve(rows[, pivots, drop = FALSE], rows)
}
