# What every multilevel model shares: its nested groups, and the variance terms that it reports.

shown_names <- function(aliases, user_names) {
  shown <- as.character(aliases)
  known <- shown %in% names(user_names)
  shown[known] <- user_names[shown[known]]
  shown
}

# One entry a level, outermost first:
#   index  each row's group, 1..count, in order of the ids from the top
#   parent each group's group in the level above (NULL at the top)
#   ids    a row a group, with its ids from the top; `path` is "school>class"
# Equal inner ids in different outer groups are different groups.
nested_groups <- function(data, levels, user_names = attr(data, "user_names")) {
  aliases <- vapply(levels, function(level) level$group, "")
  outer <- rep(1L, nrow(data))
  groups <- list()
  for (depth in seq_along(levels)) {
    id <- data[[aliases[depth]]]
    sorted <- order(outer, id)
    starts <- c(TRUE, diff(outer[sorted]) != 0 | diff(id[sorted]) != 0)
    index <- integer(nrow(data))
    index[sorted] <- cumsum(starts)
    first_rows <- sorted[starts]
    lineage <- aliases[seq_len(depth)]
    ids <- data[first_rows, lineage, drop = FALSE]
    rownames(ids) <- NULL
    groups[[depth]] <- list(
      index = index, count = length(first_rows), parent = if (depth > 1) outer[first_rows],
      ids = ids, path = paste(shown_names(lineage, user_names), collapse = ">")
    )
    outer <- index
  }
  groups
}

groups_table <- function(groups) {
  table <- t(vapply(groups, function(level) {
    sizes <- tabulate(level$index, level$count)
    c(groups = level$count, min = min(sizes), mean = mean(sizes), max = max(sizes))
  }, numeric(4)))
  rownames(table) <- vapply(groups, function(level) level$path, "")
  table
}

# Each top-level group's sandwich unit: itself, or the cluster that it lies in.
top_level_units <- function(top, cluster = NULL) {
  if (is.null(cluster)) return(seq_len(top$count))
  units <- cluster[match(seq_len(top$count), top$index)]
  if (any(units[top$index] != cluster)) {
    stop("The top-level groups are not nested within the clusters.", call. = FALSE)
  }
  units
}

# The names of a block's effects, and their columns: slopes, then the constant.
block_effects <- function(block, user_names) {
  c(shown_names(block$slopes, user_names), if (block$constant) "_cons")
}

block_columns <- function(block, data) {
  columns <- c(as.list(data)[block$slopes], if (block$constant) list(rep(1, nrow(data))))
  matrix(unlist(columns, use.names = FALSE), nrow(data))
}

# The cells (row, column) of a covariance matrix that are reported: variances, then the pairs
# (1,2), (1,3), ..., (2,3), ...
reported_cells <- function(structure, size) {
  variances <- cbind(seq_len(size), seq_len(size))
  pairs <- unname(which(lower.tri(diag(size)), arr.ind = TRUE))[, 2:1, drop = FALSE]
  switch(structure,
    independent = variances,
    identity = variances[1, , drop = FALSE],
    exchangeable = rbind(variances[1, , drop = FALSE], if (size > 1) c(1, 2)),
    unstructured = rbind(variances, pairs)
  )
}

# The reported figures of the covariance matrix `sigma`: the function for the delta method.
spread_values <- function(sigma, structure, spread) {
  cells <- reported_cells(structure, nrow(sigma))
  if (spread == "variance") return(sigma[cells])
  sd <- sqrt(diag(sigma))
  ifelse(cells[, 1] == cells[, 2], sd[cells[, 1]], sigma[cells] / sd[cells[, 1]] / sd[cells[, 2]])
}

# The terms of `sigma`, in the order of spread_values(): name, estimate, status, and the scale
# of the limits. The caller sets a variance on the boundary to exactly zero, and makes a singular
# matrix singular to rounding error. `suffix` follows the effects' names.
spread_terms <- function(sigma, structure, effects, suffix, spread) {
  cells <- reported_cells(structure, nrow(sigma))
  is_variance <- cells[, 1] == cells[, 2]
  subject <- if (structure %in% c("identity", "exchangeable")) {
    ifelse(is_variance, paste(effects, collapse = " "), paste(effects, collapse = ","))
  } else {
    first <- effects[cells[, 1]]
    ifelse(is_variance, first, paste0(first, ",", effects[cells[, 2]]))
  }
  words <- if (spread == "variance") c("var", "cov") else c("sd", "corr")
  estimate <- spread_values(sigma, structure, spread)
  boundary <- diag(sigma)[cells[, 1]] == 0 | diag(sigma)[cells[, 2]] == 0
  if (spread == "sd") {
    estimate[boundary & !is_variance] <- NA
    perfect <- !is_variance & !boundary & abs(estimate) > 1 - 1e-12
    estimate[perfect] <- sign(estimate[perfect])
    boundary <- boundary | perfect
  }
  data.frame(
    name = paste0(ifelse(is_variance, words[1], words[2]), "(", subject, suffix, ")"),
    estimate = estimate,
    status = ifelse(boundary, "boundary", "estimated"),
    scale = ifelse(is_variance, "log", if (spread == "sd") "atanh" else "normal")
  )
}

# The terms of one block of random effects, whose covariance matrix is `sigma`.
block_terms <- function(block, sigma, path, spread, user_names) {
  effects <- block_effects(block, user_names)
  spread_terms(sigma, block$covariance, effects, paste0("[", path, "]"), spread)
}

# The likelihood-ratio test against the single-level model, which has `extra` fewer parameters.
# A lone variance is tested on the edge of its range, so its p is halved.
variance_lr_test <- function(loglik, single_level_loglik, extra, lone_variance, on_boundary) {
  lone_variance <- lone_variance && extra == 1
  at_zero <- lone_variance && on_boundary
  chi2 <- if (at_zero) 0 else max(0, 2 * (loglik - single_level_loglik))
  p <- stats::pchisq(chi2, extra, lower.tail = FALSE)
  list(lr_chi2 = chi2, lr_df = extra, lr_p = if (at_zero) 1 else if (lone_variance) p / 2 else p)
}
