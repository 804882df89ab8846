# t tests with the figures that go beside them: both variances' tests, Levene's, and a correlation.
# needs: description.R effect_tables.R t_test.R

tb_mean_comparison <- function(data, variable, other = NULL, by = NULL, value = 0, weights = NULL,
                               level = 95) {
  sample <- complete_rows(data, c(variable, other, by), weights = weights)
  x <- repeated_values(sample, variable, weights)
  comparison <- if (!is.null(by)) {
    independent_comparison(x, repeated_values(sample, by, weights), user_name(data, by), level)
  } else if (!is.null(other)) {
    y <- repeated_values(sample, other, weights)
    list(
      test = one_sample_difference(x - y, 0), statistics = paired_correlation(x, y),
      groups = stats::setNames(list(x, y, x - y), c(user_name(data, c(variable, other)), "diff"))
    )
  } else {
    groups <- stats::setNames(list(x), user_name(data, variable))
    list(test = one_sample_difference(x, value), groups = groups)
  }
  groups <- lapply(comparison$groups, function(x) {
    c(length(x), mean(x), stats::sd(x), stats::sd(x) / sqrt(length(x)))
  })
  tables <- c(list(groups = table_of(groups, c("n", "mean", "sd", "std_error"))), comparison$tables)
  term <- difference_term(comparison$test, level)
  one_term_step("stats::t.test", term, sample, length(x), statistics = comparison$statistics,
                tables = tables)
}

difference_term <- function(test, level) {
  term_table("diff", test$estimate, test$std_error, level, df = test$df)
}

paired_correlation <- function(x, y) {
  r <- p <- NA_real_
  if (isTRUE(stats::var(x) > 0 && stats::var(y) > 0)) {
    r <- stats::cor(x, y)
    if (length(x) > 2) p <- stats::cor.test(x, y)$p.value
  }
  list(correlation = r, correlation_p = p)
}

independent_comparison <- function(x, group, name, level) {
  if (!setequal(group, 1:2)) stop("A t test needs exactly two groups.", call. = FALSE)
  groups <- stats::setNames(split(x, group == 2), paste0(1:2, ".", name))
  tests <- lapply(c(pooled = "pooled", unequal = "satterthwaite"), function(method) {
    two_sample_difference(groups[[1]], groups[[2]], method)
  })
  fields <- c(
    t = "statistic", df = "df", p = "p_value", diff = "estimate", std_error = "std_error",
    conf_low = "conf_low", conf_high = "conf_high"
  )
  rows <- lapply(tests, function(test) difference_term(test, level)[fields])
  levene <- levene_row(x - vapply(groups, mean, 0)[group], group)
  list(
    test = tests$pooled, groups = groups, tables = list(tests = table_of(rows, names(fields))),
    statistics = list(levene_F = levene[["F"]], levene_p = levene[["p"]])
  )
}
