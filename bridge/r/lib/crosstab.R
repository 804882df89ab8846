# One-way and two-way tables of counts, with stats::chisq.test and stats::fisher.test.
# needs: design.R figures.R

# In units of four bytes. fisher.test's default fails on tables of a few hundred subjects.
fisher_workspace <- 5e7

tb_crosstab <- function(data, row, column = NULL, tests = NULL, percentages = NULL,
                        keep_missing = FALSE, weights = NULL) {
  sample <- complete_rows(data, if (!keep_missing) c(row, column), weights = weights)
  weighting <- row_weights(sample, weights)
  categories <- lapply(c(row, column), table_categories, sample = sample)
  counts <- as.matrix(tapply(weighting$w, categories, sum, default = 0))
  tables <- if (is.null(column)) one_way_tables(counts) else two_way_tables(counts, percentages)
  statistics <- do.call(c, lapply(unique(tests), independence_test, counts = counts))
  figures_step("base R", sample, weighting$n, statistics = statistics, tables = tables)
}

# factor() alone would merge values that agree to 15 digits.
table_categories <- function(alias, sample) {
  values <- sort(unique(sample[[alias]]), na.last = TRUE)
  names <- ifelse(is.na(values), "missing", value_names(sample, alias, values))
  structure(match(sample[[alias]], values), levels = names, class = "factor")
}

one_way_tables <- function(counts) {
  percent <- 100 * counts[, 1] / sum(counts)
  table <- cbind(count = counts[, 1], percent = percent, cumulative = cumsum(percent))
  rownames(table) <- rownames(counts)
  list(counts = rbind(table, total = c(sum(counts), 100, NA)))
}

two_way_tables <- function(counts, percentages) {
  total <- sum(counts)
  table <- cbind(counts, total = rowSums(counts))
  table <- rbind(table, total = colSums(table))
  tables <- list(counts = table)
  for (kind in percentages) {
    name <- if (kind == "expected") kind else paste(kind, "percent")
    tables[[name]] <- switch(kind,
      row = 100 * table / table[, "total"],
      column = 100 * sweep(table, 2, table["total", ], "/"),
      cell = 100 * table / total,
      expected = outer(table[, "total"], table["total", ]) / total
    )
  }
  tables
}

independence_test <- function(test, counts) {
  if (test == "exact") return(fisher_figures(counts))
  prefix <- if (test == "likelihood") "lr_" else ""
  if (min(dim(counts)) < 2) return(chi2_figures(NA_real_, NA_real_, prefix))
  # The warning is about small expected counts, which do not change the figures.
  pearson <- suppressWarnings(stats::chisq.test(counts, correct = FALSE))
  chi2 <- switch(test,
    pearson = pearson$statistic,
    likelihood = max(2 * sum((counts * log(counts / pearson$expected))[counts > 0]), 0)
  )
  chi2_figures(unname(chi2), unname(pearson$parameter), prefix)
}

fisher_figures <- function(counts) {
  if (min(dim(counts)) < 2) return(list(exact_p = NA_real_))
  p_value <- function(...) stats::fisher.test(counts, conf.int = FALSE, ...)$p.value
  if (all(dim(counts) == 2)) {
    tails <- c(p_value(alternative = "less"), p_value(alternative = "greater"))
    return(list(exact_p = p_value(), one_sided_p = min(tails)))
  }
  too_large <- function(condition) {
    stop("The table is too large for stats::fisher.test.", call. = FALSE)
  }
  with_room <- function(condition) {
    tryCatch(p_value(workspace = fisher_workspace), error = too_large)
  }
  list(exact_p = tryCatch(p_value(), error = with_room))
}
