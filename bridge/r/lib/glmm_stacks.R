# Small matrices, one for each group, held as a "stack": an array of groups x rows x columns.
# The loops run over the few rows and columns, and are vectorised over the many groups.
# Any dimension may be zero.

zero_stack <- function(groups, rows, columns) array(0, c(groups, rows, columns))

identity_stack <- function(groups, size) {
  array(rep(diag(size), each = groups), c(groups, size, size))
}

as_stack <- function(x, rows, columns = 1) array(x, c(NROW(x), rows, columns))

# A row a group, and a column for each cell of its matrix.
flatten_stack <- function(x) matrix(x, dim(x)[1], prod(dim(x)[-1]))

transpose_stack <- function(x) aperm(x, c(1, 3, 2))

pick_groups <- function(x, index) x[index, , , drop = FALSE]

# Sums the rows of a matrix by `index`, which takes every value from 1 to its largest.
# R hashes doubles faster than integers.
group_sums <- function(x, index) unname(rowsum(x, as.numeric(index)))

sum_stack <- function(x, index) as_stack(group_sums(flatten_stack(x), index), dim(x)[2], dim(x)[3])

`%each%` <- function(left, right) {
  product <- zero_stack(dim(left)[1], dim(left)[2], dim(right)[3])
  for (j in seq_len(dim(right)[3])) {
    for (k in seq_len(dim(left)[3])) product[, , j] <- product[, , j] + left[, , k] * right[, k, j]
  }
  product
}

# Row by row, the cells of the outer product of two matrices' rows.
row_products <- function(left, right) {
  left[, rep(seq_len(ncol(left)), ncol(right)), drop = FALSE] *
    right[, rep(seq_len(ncol(right)), each = ncol(left)), drop = FALSE]
}

# Lower Cholesky factors; NaN where a matrix is not positive definite.
cholesky_stack <- function(x) {
  root <- array(0, dim(x))
  for (j in seq_len(dim(x)[2])) {
    for (i in j:dim(x)[2]) {
      rest <- x[, i, j]
      for (k in seq_len(j - 1)) rest <- rest - root[, i, k] * root[, j, k]
      root[, i, j] <- if (i == j) sqrt(replace(rest, rest <= 0, NaN)) else rest / root[, j, j]
    }
  }
  root
}

invert_lower_stack <- function(root) {
  inverse <- array(0, dim(root))
  for (i in seq_len(dim(root)[2])) {
    inverse[, i, i] <- 1
    for (k in seq_len(i - 1)) inverse[, i, ] <- inverse[, i, ] - root[, i, k] * inverse[, k, ]
    inverse[, i, ] <- inverse[, i, ] / root[, i, i]
  }
  inverse
}

invert_stack <- function(x) {
  half <- invert_lower_stack(cholesky_stack(x))
  transpose_stack(half) %each% half
}

# The log determinants of triangular matrices; -Inf unless the diagonal is positive.
log_determinants <- function(root) {
  total <- numeric(dim(root)[1])
  for (j in seq_len(dim(root)[2])) total <- total + log(pmax(root[, j, j], 0))
  total
}

# The orthogonal Q that makes x Q upper triangular: Gram-Schmidt on the rows, from the last.
upper_rotation <- function(x) {
  size <- dim(x)[2]
  row_of <- function(i) matrix(x[, i, ], ncol = size)
  for (i in rev(seq_len(size))) {
    row <- row_of(i)
    for (k in seq_len(size - i) + i) row <- row - rowSums(row * row_of(k)) * row_of(k)
    x[, i, ] <- row / sqrt(rowSums(row^2))
  }
  transpose_stack(x)
}
