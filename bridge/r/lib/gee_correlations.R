# The working correlations of generalised estimating equations.
#
# Each structure is a function of the panel, and gives:
#   pairs      the number of pairs of rows behind each correlation
#   products   a function of the residuals: the sum of their products over those pairs, by name
#   whiten     a function of a matrix and the correlations. It multiplies each subject's rows by a
#              root of the inverse of that subject's working matrix.

# The rows are in order of `subject` (numbered from 1) and then of `occasion`. `gap` is the time
# since the subject's last row, and NA for a first row.
panel_layout <- function(subject, occasion) {
  gap <- replace(c(NA, diff(occasion)), !duplicated(subject), NA)
  if (any(gap == 0, na.rm = TRUE)) stop("A subject has an occasion twice.", call. = FALSE)
  list(subject = subject, occasion = occasion, gap = gap, sizes = tabulate(subject))
}

require_definite <- function(is_definite) {
  if (!isTRUE(all(is_definite))) {
    stop("The working correlation matrix is not positive definite.", call. = FALSE)
  }
}

independent_working <- function(panel) {
  list(pairs = numeric(), products = function(r) numeric(), whiten = function(values, rho) values)
}

# The matrix has one eigenvalue for a subject's mean, and another for departures from it.
exchangeable_working <- function(panel) {
  list(
    pairs = sum(choose(panel$sizes, 2)),
    products = function(r) c(alpha = (sum(rowsum(r, panel$subject)^2) - sum(r^2)) / 2),
    whiten = function(values, rho) {
      of_mean <- 1 + (panel$sizes[panel$subject] - 1) * rho
      require_definite(c(rho < 1, of_mean > 0))
      means <- (rowsum(values, panel$subject) / panel$sizes)[panel$subject, , drop = FALSE]
      (values - means) / sqrt(1 - rho) + means / sqrt(of_mean)
    }
  )
}

# Given the row before it, a row is independent of all earlier ones.
autoregressive_working <- function(panel) {
  adjacent <- which(panel$gap == 1)
  later <- which(!is.na(panel$gap))
  list(
    pairs = length(adjacent),
    products = function(r) c(alpha = sum(r[adjacent] * r[adjacent - 1])),
    whiten = function(values, rho) {
      require_definite(abs(rho) < 1)
      carried <- rho^panel$gap[later]
      values[later, ] <- (values[later, ] - carried * values[later - 1, ]) / sqrt(1 - carried^2)
      values
    }
  )
}

# Subjects seen on the same occasions share one factorisation.
unstructured_working <- function(panel) {
  occasions <- sort(unique(panel$occasion))
  position <- match(panel$occasion, occasions)
  below <- lower.tri(diag(length(occasions)))
  names <- sprintf("%.0f,%.0f", occasions[col(below)[below]], occasions[row(below)[below]])
  pair_sums <- function(values) {
    wide <- matrix(0, length(panel$sizes), length(occasions))
    wide[cbind(panel$subject, position)] <- values
    stats::setNames(crossprod(wide)[below], names)
  }
  schedules <- vapply(split(position, panel$subject), paste, "", collapse = " ")
  alike <- split(seq_along(position), schedules[panel$subject])
  list(
    pairs = pair_sums(1), products = pair_sums,
    whiten = function(values, rho) {
      lower <- replace(0 * below, below, rho)
      correlation <- lower + t(lower) + diag(length(occasions))
      for (rows in alike) {
        seen <- unique(position[rows])
        root <- tryCatch(chol(correlation[seen, seen]), error = function(condition) NULL)
        require_definite(!is.null(root))
        values[rows, ] <- c(backsolve(root, matrix(values[rows, ], length(seen)), transpose = TRUE))
      }
      values
    }
  )
}

working_correlations <- list(
  independent = independent_working, exchangeable = exchangeable_working,
  ar1 = autoregressive_working, unstructured = unstructured_working
)
