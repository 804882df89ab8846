# One-sample, paired and two-sample t tests with stats::t.test.
# needs: design.R figures.R intervals.R result.R

tb_t_test <- function(data, variable, by = NULL, other = NULL, value = 0, method = "pooled",
                      level = 95) {
  is_paired <- !is.null(other) && method == "paired"
  if (!is.null(by)) {
    sample <- complete_rows(data, c(variable, by))
    groups <- lapply(named_groups(sample, by), function(rows) sample[[variable]][rows])
    if (length(groups) != 2) stop("A t test needs exactly two groups.", call. = FALSE)
  } else {
    aliases <- c(variable, other)
    present <- rowSums(!is.na(data[aliases]))
    sample <- keep_rows(data, if (is_paired) present == 2 else present > 0)
    groups <- lapply(sample[aliases], function(x) x[!is.na(x)])
    names(groups) <- user_name(data, aliases)
    if (any(lengths(groups) == 0)) stop("No rows are complete.", call. = FALSE)
  }
  test <- if (is_paired) {
    one_sample_difference(groups[[1]] - groups[[2]], 0)
  } else if (length(groups) == 1) {
    one_sample_difference(groups[[1]], value)
  } else {
    two_sample_difference(groups[[1]], groups[[2]], method)
  }
  term <- term_table("diff", test$estimate, test$std_error, level, df = test$df)
  tail <- function(lower) stats::pt(term$statistic, test$df, lower.tail = lower)
  one_term_step(
    "stats::t.test", term, sample, if (is_paired) nrow(sample) else sum(lengths(groups)),
    statistics = list(lower_p = tail(TRUE), upper_p = tail(FALSE)),
    tables = list(groups = do.call(rbind, lapply(groups, t_test_group, level)))
  )
}

# t.test refuses a single row and constant data, whose means can still be reported.
one_sample_difference <- function(x, value) {
  std_error <- if (isTRUE(stats::var(x) > 0)) stats::t.test(x - x[[1]])$stderr else stats::sd(x)
  list(estimate = mean(x) - value, std_error = std_error, df = length(x) - 1)
}

two_sample_difference <- function(x, y, method) {
  n <- c(length(x), length(y))
  parts <- c(stats::var(x), stats::var(y)) / n
  is_pooled <- method == "pooled"
  df <- if (is_pooled) sum(n) - 2 else NA_real_
  std_error <- if (if (is_pooled) df > 0 else all(n > 1)) 0 else NA_real_
  if (!is.na(std_error) && any(parts > 0, na.rm = TRUE)) {
    test <- stats::t.test(x - x[[1]], y - y[[1]], var.equal = is_pooled)
    std_error <- test$stderr
    # What R calls Welch's test has Satterthwaite's degrees of freedom.
    df <- if (method == "welch") sum(parts)^2 / sum(parts^2 / (n + 1)) - 2 else test$parameter
  }
  list(estimate = mean(x) - mean(y), std_error = std_error, df = unname(df))
}

t_test_group <- function(x, level) {
  term <- mean_term("mean", length(x), mean(x), stats::var(x), level)
  c(
    n = length(x), mean = term$estimate, std_error = term$std_error, sd = stats::sd(x),
    conf_low = term$conf_low, conf_high = term$conf_high
  )
}
