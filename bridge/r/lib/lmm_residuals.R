# needs: random_terms.R
# The residual covariance R of a linear mixed model. Rows are sorted by group, then time.
#
# Each structure has unconstrained parameters `theta`, and gives:
#   cells    the upper triangle of R's nonzero cells, column by column: rows `i`, `j`, and the
#            `kind` that says which of the `values` each holds
#   values   theta -> the distinct entries of R
#   invert   values -> the same `cells` of R's inverse, and `log_det`
#   start    residuals -> theta
#   figures  theta, spread -> the reported numbers;  terms: the same with names and limit scales
#   shares   theta, tr(V^-1 dV/dtheta) -> for parameters with a boundary at -Inf, the variance's
#            share of the noise, or the correlation; 1 for the others
# `values` and `figures` also take complex arguments, for complex-step derivatives.

most_residual_cells <- 1e7

residual_structure <- function(residuals, sample, group) {
  if (residuals$structure == "independent") return(independent_residuals(residuals$by, sample))
  if (!is.null(residuals$by)) stop("Only independent residuals can vary by group.", call. = FALSE)
  if (is.null(group)) stop("Correlated residuals need a grouping variable.", call. = FALSE)
  if (!anyDuplicated(group)) {
    stop("Correlated residuals need a group with more than one row.", call. = FALSE)
  }
  if (residuals$structure == "exchangeable") return(exchangeable_residuals(group))
  if (is.null(residuals$time)) stop("This residual structure needs a time variable.", call. = FALSE)
  time <- sample[[residuals$time]]
  if (any(diff(group) == 0 & diff(time) == 0)) stop("Times repeat within a group.", call. = FALSE)
  if (residuals$structure != "exponential" && any(time != round(time))) {
    stop("This residual structure needs whole-number times.", call. = FALSE)
  }
  if (residuals$structure == "unstructured") return(unstructured_residuals(group, time))
  serial_residuals(group, time, positive = residuals$structure == "exponential")
}

diagonal_cells <- function(kind) list(i = seq_along(kind), j = seq_along(kind), kind = kind)

within_group_cells <- function(group) {
  position <- sequence(tabulate(group))
  if (sum(as.numeric(position)) > most_residual_cells) {
    stop("The groups are too large for this residual structure.", call. = FALSE)
  }
  j <- rep(seq_along(group), position)
  list(i = j - position[j] + sequence(position), j = j)
}

invert_diagonal <- function(variances) list(cells = 1 / variances, log_det = sum(log(variances)))

no_boundary <- function(theta, traces) rep(1, length(theta))

as_spread <- function(variance, spread) if (spread == "sd") sqrt(variance) else variance

independent_residuals <- function(by, sample) {
  stratum <- if (is.null(by)) rep(0, nrow(sample)) else sample[[by]]
  if (any(stratum != round(stratum))) {
    stop("The variable that groups the residual variances must hold whole numbers.", call. = FALSE)
  }
  strata <- sort(unique(stratum))
  kind <- match(stratum, strata)
  list(
    cells = diagonal_cells(kind),
    values = exp,
    invert = function(values) invert_diagonal(values[kind]),
    start = function(residuals) rep(log(mean(residuals^2)), length(strata)),
    figures = function(theta, spread) as_spread(exp(theta), spread),
    terms = function(theta, spread) {
      effects <- rep(if (is.null(by)) "Residual" else "e", length(strata))
      terms <- spread_terms(diag(exp(theta), length(theta)), "independent", effects, "", spread)
      if (!is.null(by)) terms$name <- sprintf("%.0f:%s", strata + 0, terms$name)
      terms
    },
    shares = function(theta, traces) traces / tabulate(kind)
  )
}

# R = (variance - covariance) I + covariance 11'. The second part is carried like a random
# intercept whose variance may be negative, so large groups cost nothing. theta is the log of the
# two eigenvalues of the largest group's R.
exchangeable_residuals <- function(group) {
  largest <- max(tabulate(group))
  values <- function(theta) c(exp(theta[1]), (exp(theta[2]) - exp(theta[1])) / largest)
  sigma <- function(theta) matrix(values(theta)[2], 2, 2) + values(theta)[1] * diag(2)
  list(
    cells = diagonal_cells(rep(1L, length(group))), shared_covariance = TRUE,
    values = values,
    invert = function(values) invert_diagonal(rep(values[1], length(group))),
    start = function(residuals) rep(log(mean(residuals^2)), 2),
    from_correlation = function(variance, rho) log(variance * c(1 - rho, 1 + (largest - 1) * rho)),
    figures = function(theta, spread) spread_values(sigma(theta), "exchangeable", spread),
    terms = function(theta, spread) spread_terms(sigma(theta), "exchangeable", "e", "", spread),
    shares = no_boundary
  )
}

# Correlation rho^lag. theta is atanh(rho), or, if rho must be `positive`, the logit of the
# correlation at the shortest lag, which is free of the unit of time; then the log variance.
serial_residuals <- function(group, time, positive) {
  cells <- within_group_cells(group)
  lag <- time[cells$j] - time[cells$i]
  lags <- sort(unique(lag))
  cells$kind <- match(lag, lags)
  diagonal <- which(cells$i == cells$j)
  adjacent <- which(cells$j == cells$i + 1)
  typical_lag <- stats::median(lag[adjacent])
  correlation <- function(theta, lag) {
    if (positive) return(exp(-lag / lags[2] * log(1 + exp(-theta[1]))))
    direction <- if (Re(theta[1]) < 0) -1 else 1
    direction^lag * (direction * tanh(theta[1]))^lag
  }
  from_correlation <- function(variance, rho, lag) {
    c(if (positive) stats::qlogis(rho^(lags[2] / lag)) else atanh(rho^(1 / lag)), log(variance))
  }
  figures <- function(theta, spread) c(correlation(theta, 1), as_spread(exp(theta[2]), spread))
  list(
    cells = cells, typical_lag = typical_lag, from_correlation = from_correlation,
    correlations = 1,
    values = function(theta) exp(theta[2]) * correlation(theta, lags),
    invert = function(values) {
      # A Markov process: the inverse is tridiagonal.
      rho <- values[cells$kind[adjacent]] / values[1]
      odds <- rho^2 / (1 - rho^2)
      inverse <- numeric(length(lag))
      inverse[diagonal] <- 1
      for (rows in list(cells$i[adjacent], cells$j[adjacent])) {
        inverse[diagonal[rows]] <- inverse[diagonal[rows]] + odds
      }
      inverse[adjacent] <- -rho / (1 - rho^2)
      list(cells = inverse / values[1], log_det = length(time) * log(values[1]) - sum(log1p(odds)))
    },
    start = function(residuals) from_correlation(mean(residuals^2), 0.3, typical_lag),
    figures = figures,
    terms = function(theta, spread) {
      rho <- data.frame(
        name = "rho", estimate = correlation(theta, 1),
        status = if (theta[1] == -Inf) "boundary" else "estimated",
        scale = if (positive) "logit" else "atanh"
      )
      rbind(rho, spread_terms(matrix(exp(theta[2])), "independent", "e", "", spread))
    },
    shares = function(theta, traces) {
      c(if (positive) stats::plogis(theta[1]) else 1, traces[2] / length(time))
    }
  )
}

# R = D T T' D. theta is the log of the diagonal D, then the lower part of the unit triangle T.
unstructured_residuals <- function(group, time) {
  times <- sort(unique(time))
  size <- length(times)
  visit <- match(time, times)
  cells <- within_group_cells(group)
  cells$kind <- visit[cells$i] + size * (visit[cells$j] - 1L)
  together <- matrix(tabulate(cells$kind, size^2), size)
  if (any(together[upper.tri(together)] == 0)) {
    stop("Two times never occur in one group, so their covariance is unknown.", call. = FALSE)
  }
  # Groups seen at the same visits share one inverse.
  visits <- split(visit, group)
  key <- vapply(visits, paste, "", collapse = " ")
  patterns <- visits[!duplicated(key)]
  pattern <- match(key, unique(key))
  upper <- lapply(patterns, function(seen) which(upper.tri(diag(length(seen)), diag = TRUE)))
  below <- lower.tri(diag(size))

  sigma <- function(theta) {
    root <- exp(theta[seq_len(size)]) * replace(diag(size), below, theta[-seq_len(size)])
    root %*% t(root)
  }
  from_matrix <- function(sigma) {
    root <- t(chol(sigma))
    c(log(diag(root)), (root / diag(root))[below])
  }
  list(
    cells = cells, visit = visit, sigma = sigma, from_matrix = from_matrix,
    values = function(theta) c(sigma(theta)),
    invert = function(values) {
      full <- matrix(values, size)
      roots <- lapply(patterns, function(seen) chol.default(full[seen, seen, drop = FALSE]))
      inverses <- Map(function(root, kept) chol2inv(root)[kept], roots, upper)
      log_dets <- vapply(roots, function(root) 2 * sum(log(diag(root, names = FALSE))), 0)
      list(cells = unlist(inverses[pattern], use.names = FALSE), log_det = sum(log_dets[pattern]))
    },
    start = function(residuals) {
      wide <- matrix(0, max(group), size)
      wide[cbind(group, visit)] <- residuals
      moments <- crossprod(wide) / pmax(together, t(together))
      diag(moments) <- pmax(diag(moments), 1e-6 * mean(residuals^2))
      # Pairwise moments need not be positive definite.
      spectrum <- eigen(stats::cov2cor(moments), symmetric = TRUE)
      least <- max(1e-3, -2 * min(spectrum$values))
      mended <- spectrum$vectors %*% (pmax(spectrum$values, least) * t(spectrum$vectors))
      from_matrix(mended * tcrossprod(sqrt(diag(moments))))
    },
    figures = function(theta, spread) spread_values(sigma(theta), "unstructured", spread),
    terms = function(theta, spread) {
      spread_terms(sigma(theta), "unstructured", sprintf("e%.0f", times + 0), "", spread)
    },
    shares = no_boundary
  )
}
