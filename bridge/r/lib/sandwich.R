# The one sandwich: factor * B M B. Each model supplies its bread B and its scores.

# A robust variance under this share of the model-based one comes from scores that cancel.
cancelled_share <- 1e-10

# The sandwich package takes any object with an estfun method. Multiplying by the bread first
# keeps digits when covariates are badly scaled.
as_influence <- function(values) structure(list(values = values), class = "trialbridge_influence")
estfun.trialbridge_influence <- function(x, ...) x$values

# `sandwich`  the Spec's field: list(cluster, factor)
# `bread`     the model-based covariance
# `scores`    a row for each independent unit (a data row, or a top-level group), weights included
# `cluster`   each of those units' cluster, or NULL to leave the units as they are
# `copies`    frequency weights: how many identical units each row of `scores` adds up
# `n`, `k`    the N and k of the factor (n-1)/(n-k)
# `grouped`   whether the units are groups of rows
# Returns `covariance`, with the "noise" that map_covariance() uses;
# `units`, which is G; and `statistics`, with `n_clusters` if clustered.
sandwich_covariance <- function(sandwich, bread, scores, cluster = NULL,
                                copies = rep(1, nrow(scores)), n = sum(copies), k = ncol(scores),
                                grouped = FALSE) {
  if (ncol(scores) == 0) return(list(
    covariance = bread, statistics = if (!is.null(cluster)) list(n_clusters = length(unique(cluster)))
  ))
  # The bread of a model of rows may lack its dispersion, which their scores show.
  dispersion <- if (grouped) 1 else sum(bread * crossprod(scores / sqrt(copies))) / ncol(scores)
  # At the exact maximum the scores have a mean of zero, so G sums have rank G - 1.
  if (grouped || !is.null(cluster)) {
    sums <- if (is.null(cluster)) seq_len(nrow(scores)) else match(cluster, unique(cluster))
    scores <- scores - (1 / (max(sums) * tabulate(sums)[sums])) %o% colSums(scores)
  }
  if (is.null(cluster)) {
    influence <- as_influence((scores / sqrt(copies)) %*% bread)
    meat <- sandwich::meat(influence, adjust = FALSE)
    units <- sum(copies)
  } else {
    ids <- match(cluster, unique(cluster))
    influence <- as_influence(scores %*% bread)
    meat <- sandwich::meatCL(influence, cluster = ids, type = "HC0", cadjust = FALSE)
    units <- max(ids)
  }
  if (units < 2) stop("A sandwich needs at least two clusters.", call. = FALSE)
  factor <- switch(sandwich$factor,
    "g/(g-1)" = units / (units - 1),
    "(n-1)/(n-k) * g/(g-1)" = (n - 1) / (n - k) * units / (units - 1),
    "none" = 1
  )
  list(
    covariance = structure(
      factor * nrow(scores) * meat,
      dimnames = dimnames(bread), noise = cancelled_share * dispersion * bread
    ),
    units = units,
    statistics = if (!is.null(cluster)) list(n_clusters = units)
  )
}

# The covariance that a Spec asks for, when the units are the rows of `sample`.
# `weighting` comes from row_weights().
row_covariance <- function(sandwich, bread, scores, sample, weighting, k = ncol(scores)) {
  if (is.null(sandwich)) return(list(covariance = bread))
  cluster <- if (!is.null(sandwich$cluster)) sample[[sandwich$cluster]]
  sandwich_covariance(sandwich, bread, scores, cluster, weighting$copies, k = k)
}
