# Estimated marginal means, their comparisons, and contrasts among a factor's levels.
# needs: design.R effect_tables.R estimable.R
#
# A mean is l' B m: l combines the coefficients, and m the outcomes, of which there may be only
# one. The model supplies its `inference`, a list of:
#   estimate(l, m)   the estimate, its standard error and its df
#   test(L, M)       a test row for L B M' = 0, where L or M has one row
#   level

# The variables that requests for means name.
means_aliases <- function(requests) {
  lapply(requests, function(request) c(request$factors, lapply(request$at, `[[`, "variable")))
}

# `w` weights the covariates' means, and `within` counts each within-subject factor's levels.
means_layout <- function(design, sample, w, within = NULL) {
  parts <- as.list(unlist(design$terms, recursive = FALSE))
  names(parts) <- vapply(parts, function(part) part$alias, "")
  categorical <- vapply(parts, function(part) part$categorical, TRUE)
  list(
    full = full_design(design, sample), sample = sample, within = within,
    levels = lapply(parts[categorical], function(part) part$levels),
    values = vapply(parts[!categorical], function(part) two_pass_mean(sample[[part$alias]], w), 0)
  )
}

# Every combination of the levels 1, ..., `sizes`, a row each, the last column fastest.
level_grid <- function(sizes) {
  if (length(sizes) == 0) return(matrix(0L, 1, 0))
  unname(as.matrix(rev(expand.grid(lapply(rev(unname(sizes)), seq_len)))))
}

# A row for each mean of a request: its levels' `positions` and `labels`, its `functions` of all
# the columns, and its weights on the `outcomes`.
means_grid <- function(layout, request) {
  factors <- request$factors
  if (!all(factors %in% names(layout$levels))) {
    stop("Marginal means need factors that are in the model.", call. = FALSE)
  }
  levels <- c(layout$levels[factors], lapply(layout$within[request$within], seq_len))
  names <- c(user_name(layout$sample, as.character(factors)), sprintf("<%.0f>", request$within))
  positions <- level_grid(lengths(levels))
  chosen <- positions
  for (j in seq_along(levels)) chosen[, j] <- levels[[j]][positions[, j]]
  values <- layout$values
  for (held in request$at) values[[held$variable]] <- held$value

  cell_weight <- function(cell) {
    weight <- rep(prod(values[cell$continuous]), nrow(chosen))
    for (alias in names(cell$levels)) {
      j <- match(alias, factors)
      share <- 1 / length(layout$levels[[alias]])
      weight <- weight * if (is.na(j)) share else chosen[, j] == cell$levels[[alias]]
    }
    weight
  }
  occasions <- level_grid(layout$within)[, request$within, drop = FALSE]
  outcomes <- matrix(TRUE, nrow(chosen), nrow(occasions))
  for (j in seq_along(request$within)) {
    outcomes <- outcomes & outer(chosen[, length(factors) + j], occasions[, j], "==")
  }
  list(
    positions = positions, outcomes = outcomes / rowSums(outcomes),
    labels = matrix(sprintf("%.0f.%s", chosen + 0, names[col(chosen)]), nrow(chosen)),
    functions = do.call(cbind, lapply(layout$full$cells, cell_weight))
  )
}

joined_labels <- function(labels, otherwise) {
  if (ncol(labels) == 0) rep(otherwise, nrow(labels)) else apply(labels, 1, paste, collapse = "#")
}

# A row of estimates for each row of `functions` and of `outcomes`. `...` go to estimate_row().
estimates_table <- function(full, inference, functions, outcomes, names, ...) {
  combinations <- on_coefficients(full, functions)
  rows <- lapply(seq_along(names), function(i) {
    if (anyNA(combinations[i, ])) return(NA_real_)
    figures <- inference$estimate(combinations[i, ], outcomes[i, ])
    estimate_row(figures[[1]], figures[[2]], figures[[3]], inference$level, ...)
  })
  table_of(stats::setNames(rows, names), estimate_columns)
}

means_tables <- function(layout, inference, requests) {
  tables <- list()
  for (i in seq_along(requests)) {
    grid <- means_grid(layout, requests[[i]])
    names <- joined_labels(grid$labels, "_cons")
    means <- estimates_table(layout$full, inference, grid$functions, grid$outcomes, names)
    own <- list(means = means[, !colnames(means) %in% c("t", "p"), drop = FALSE])
    if (!is.null(requests[[i]]$compare)) {
      own <- c(own, comparison_tables(layout$full, inference, grid, requests[[i]]))
    }
    tables[paste(names(own), i)] <- own
  }
  tables
}

comparison_tables <- function(full, inference, grid, request) {
  names <- joined_labels(grid$labels, "_cons")
  others <- joined_labels(grid$labels[, -request$compare, drop = FALSE], "all")
  families <- split(seq_along(others), factor(others, unique(others)))
  # The means of a family share their l if the factor is within subjects, and else their m.
  is_between <- request$compare <= length(request$factors)
  differences <- function(first, second) {
    less <- function(x, differs) x[first, , drop = FALSE] - differs * x[second, , drop = FALSE]
    list(functions = less(grid$functions, is_between), outcomes = less(grid$outcomes, !is_between))
  }

  k <- length(families[[1]])
  pairs <- level_grid(c(k, k))
  pairs <- pairs[pairs[, 1] != pairs[, 2], , drop = FALSE]
  first <- unlist(lapply(families, `[`, pairs[, 1]))
  second <- unlist(lapply(families, `[`, pairs[, 2]))
  paired <- differences(first, second)

  equality <- lapply(families, function(family) {
    if (k == 1) return(untestable_row)
    tested <- differences(family[-k], rep(family[[k]], k - 1))
    combinations <- on_coefficients(full, tested$functions)
    if (anyNA(combinations)) return(NA_real_)
    if (is_between) return(inference$test(combinations, tested$outcomes[1, , drop = FALSE]))
    inference$test(combinations[1, , drop = FALSE], tested$outcomes)
  })
  list(
    pairs = estimates_table(
      full, inference, paired$functions, paired$outcomes,
      sprintf("%s - %s", names[first], names[second]), request$adjust, choose(k, 2)
    ),
    equality = table_of(equality, test_columns)
  )
}

# The contrasts of a Coding among k levels, a column each.
level_contrasts <- function(coding, k) {
  if (k == 1) return(matrix(0, 1, 0))
  reference <- if (is.null(coding$reference)) k else coding$reference
  if (reference > k) stop("A contrast's reference level does not exist.", call. = FALSE)
  level <- row(matrix(0, k, k - 1))
  j <- col(level)
  unname(switch(coding$kind,
    simple = stats::contr.treatment(k, reference) - (level == reference),
    deviation = stats::contr.treatment(k, reference) - 1 / k,
    difference = stats::contr.helmert(k) / j,
    helmert = (level == j) - (level > j) / (k - j),
    repeated = (level == j) - (level == j + 1),
    polynomial = stats::contr.poly(k, if (is.null(coding$spacing)) seq_len(k) else coding$spacing)
  ))
}

contrast_tables <- function(layout, inference, contrasts) {
  tables <- lapply(contrasts, function(contrast) {
    means <- means_grid(layout, list(factors = contrast$variable))$functions
    functions <- crossprod(level_contrasts(contrast$coding, nrow(means)), means)
    # Contrasts sum to zero, but for rounding, over the columns that every mean shares.
    functions[, apply(means, 2, function(column) all(column == column[[1]]))] <- 0
    rows <- seq_len(nrow(functions))
    estimates_table(layout$full, inference, functions, matrix(1, length(rows)), rows)
  })
  stats::setNames(tables, sprintf("contrast %d", seq_along(tables)))
}
