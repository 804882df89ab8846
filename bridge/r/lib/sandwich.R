# The one sandwich: factor * B M B. Each model supplies its bread B and its scores.

# `sandwich`  the Spec's field: list(cluster, factor)
# `bread`     the model-based covariance
# `scores`    a row for each independent unit (a data row, or a top-level group), weights included
# `cluster`   each of those units' cluster, or NULL to leave the units as they are
# `copies`    frequency weights: how many identical units each row of `scores` adds up
# `n`, `k`    the N and k of the factor (n-1)/(n-k)
# Returns `covariance`; `units`, which is G; and `statistics`, with `n_clusters` if clustered.
sandwich_covariance <- function(sandwich, bread, scores, cluster = NULL,
                                copies = rep(1, nrow(scores)), n = sum(copies), k = ncol(scores)) {
  if (is.null(cluster)) {
    sums <- scores / sqrt(copies)
    units <- sum(copies)
  } else {
    sums <- rowsum(scores, match(cluster, unique(cluster)))
    units <- nrow(sums)
  }
  if (units < 2) stop("A sandwich needs at least two clusters.", call. = FALSE)
  factor <- switch(sandwich$factor,
    "g/(g-1)" = units / (units - 1),
    "(n-1)/(n-k) * g/(g-1)" = (n - 1) / (n - k) * units / (units - 1),
    "none" = 1
  )
  list(
    covariance = structure(factor * crossprod(sums %*% bread), dimnames = dimnames(bread)),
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
