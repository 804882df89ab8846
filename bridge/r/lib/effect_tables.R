# The rows that analyses of variance are made of: sums of squares, tests, estimates, descriptions.
# needs: design.R figures.R summaries.R

anova_columns <- c("ss", "df", "ms", "F", "p", "partial_eta2")
test_columns <- c("F", "df1", "df2", "p")
estimate_columns <- c("estimate", "std_error", "df", "t", "p", "conf_low", "conf_high")

# A table from a named list of rows, which may be empty. Short rows end in nulls.
table_of <- function(rows, columns) {
  padded <- lapply(rows, function(row) as.numeric(row)[seq_along(columns)])
  values <- as.numeric(unlist(padded))
  matrix(values, length(rows), length(columns), byrow = TRUE, list(names(rows), columns))
}

error_row <- function(ss, df) c(ss = ss, df = df, ms = ss / df)

anova_row <- function(ss, df, error) {
  if (isTRUE(df == 0)) return(c(0, 0))
  test <- test_row(ss / df / error[["ms"]], df, error[["df"]])
  c(ss, df, ss / df, test[c("F", "p")], ss / (ss + error[["ss"]]))
}

test_row <- function(f, df1, df2) {
  if (!is.finite(f)) f <- NA_real_
  stats::setNames(c(f, df1, df2, stats::pf(f, df1, df2, lower.tail = FALSE)), test_columns)
}

untestable_row <- c(NA_real_, 0)

# `adjust` allows for this many `comparisons`.
estimate_row <- function(estimate, std_error, df, level, adjust = "none", comparisons = 1) {
  t <- if (isTRUE(std_error > 0)) estimate / std_error else NA_real_
  p <- 2 * stats::pt(-abs(t), df)
  alpha <- 1 - level / 100
  if (adjust == "bonferroni") {
    p <- min(1, comparisons * p)
    alpha <- alpha / comparisons
  } else if (adjust == "sidak") {
    p <- -expm1(comparisons * log1p(-p))
    alpha <- -expm1(log1p(-alpha) / comparisons)
  }
  margin <- stats::qt(alpha / 2, df, lower.tail = FALSE) * std_error
  stats::setNames(
    c(estimate, std_error, df, t, p, estimate - margin, estimate + margin), estimate_columns
  )
}

description_columns <- c("mean", "sd", "n")

description_row <- function(x, w) {
  moments <- weighted_moments(x, list(w = w, n = sum(w)))
  c(moments$mean, sqrt(moments$variance), sum(w))
}

# Describes `x` in each combination of the factors `cells`, and as a whole.
cell_descriptions <- function(x, w, sample, cells, prefix = "") {
  groups <- c(if (length(cells) > 0) named_groups(sample, cells), list("(total)" = seq_along(x)))
  rows <- lapply(groups, function(rows) description_row(x[rows], w[rows]))
  table_of(stats::setNames(rows, paste0(prefix, names(groups))), description_columns)
}

# The one-way analysis of variance of the absolute `deviations` between `groups` 1, 2, ...
levene_row <- function(deviations, groups, w = rep(1, length(groups))) {
  size <- abs(deviations)
  means <- drop(rowsum(w * size, groups) / rowsum(w, groups))[groups]
  within <- sum(w * (size - means)^2)
  between <- sum(w * (means - stats::weighted.mean(size, w))^2)
  df <- c(max(groups) - 1, sum(w) - max(groups))
  # In groups of two the deviations are equal in size, and what is left within is rounding.
  varies <- all(df > 0) && within > 1e-20 * sum(w * size^2)
  test_row(if (varies) between / df[[1]] / (within / df[[2]]) else NA_real_, df[[1]], df[[2]])
}
