# Tests, measures and residuals of a two-way table, with stats::chisq.test and stats::fisher.test.
# needs: crosstab.R effect_tables.R

tb_association <- function(data, table, chi_square = FALSE, scores = TRUE, phi = FALSE,
                           risk = FALSE, residuals = NULL) {
  step <- do.call(tb_crosstab, c(list(data), table))
  tables <- step$result$tables
  counts <- tables$counts[-nrow(tables$counts), -ncol(tables$counts), drop = FALSE]
  if (min(dim(counts)) < 2) return(step)
  is_fourfold <- all(dim(counts) == 2)
  # The warning is about small expected counts, which do not change the figures.
  pearson <- suppressWarnings(stats::chisq.test(counts, correct = FALSE))
  statistics <- list()
  if (chi_square) {
    rows <- list(
      pearson = independence_test("pearson", counts),
      continuity = if (is_fourfold) {
        chi2_figures(suppressWarnings(stats::chisq.test(counts, correct = TRUE))$statistic, 1)
      },
      likelihood = independence_test("likelihood", counts),
      linear = if (scores) linear_association(data, table)
    )
    tables$tests <- table_of(Filter(Negate(is.null), rows), c("chi2", "df", "p"))
    # From whole-number products, so that an expected count of exactly 5 is not below 5.
    below_5 <- outer(rowSums(counts), colSums(counts)) < 5 * sum(counts)
    statistics <- c(
      list(min_expected = min(pearson$expected), cells_below_5 = sum(below_5)),
      if (is_fourfold) fisher_figures(counts)
    )
  }
  if (phi) {
    size <- sqrt(unname(pearson$statistic) / sum(counts))
    is_negative <- is_fourfold && counts[1, 1] < pearson$expected[1, 1]
    statistics$phi <- if (is_negative) -size else size
    statistics$cramers_v <- size / sqrt(min(dim(counts)) - 1)
  }
  if (risk && is_fourfold) tables$risk <- risk_table(counts)
  tables[residuals] <- list(
    "residual" = counts - pearson$expected, "standardized residual" = pearson$residuals,
    "adjusted residual" = pearson$stdres
  )[residuals]
  step$result[c("statistics", "tables")] <- list(statistics, tables)
  step
}

linear_association <- function(data, table) {
  aliases <- c(table$row, table$column)
  sample <- complete_rows(data, aliases, weights = table$weights)
  weighting <- row_weights(sample, table$weights)
  r <- stats::cov.wt(as.matrix(sample[aliases]), weighting$w, cor = TRUE)$cor[1, 2]
  chi2_figures((weighting$n - 1) * r^2, 1)
}

risk_table <- function(counts) {
  ratio_row <- function(estimate, log_variance) {
    if (estimate == 0 || !is.finite(estimate)) return(NA_real_)
    estimate * exp(c(0, -1, 1) * stats::qnorm(0.975) * sqrt(log_variance))
  }
  risk_ratio <- function(column) {
    risks <- counts[, column] / rowSums(counts)
    ratio_row(risks[[1]] / risks[[2]], sum((1 - risks) / counts[, column]))
  }
  odds_ratio <- counts[1, 1] * counts[2, 2] / (counts[1, 2] * counts[2, 1])
  rows <- list(
    odds_ratio = ratio_row(odds_ratio, sum(1 / counts)),
    first = risk_ratio(1), second = risk_ratio(2)
  )
  table_of(rows, c("estimate", "conf_low", "conf_high"))
}
