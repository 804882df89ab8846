# Kaplan-Meier curves of several groups, with their summaries and rank tests.
# needs: rank_test.R survival_curves.R

# These limits are defined by the rounded normal quantile.
summary_quantile <- 1.96

tb_survival_summary <- function(data, follow_up, factor = NULL, stratum = NULL, means = TRUE,
                                surviving = NULL, curves = FALSE, tests = NULL,
                                each_stratum = FALSE, pairwise = FALSE, weights = NULL) {
  by <- c(stratum, factor)
  sample <- complete_rows(data, c(unlist(follow_up), by), weights = weights)
  sample$origin <- -Inf # so that a row that ends at time 0 is at risk then
  follow_up$entry <- "origin"
  records <- survival_records(sample, follow_up, stratum)
  w <- row_weights(sample, weights)$w

  found <- if (length(by) > 0) named_groups(sample, by)
  strata <- if (length(by) == 2) named_groups(sample, stratum)
  groups <- c(found, strata, list(total = records$source))
  fitted <- lapply(groups, function(rows) survivor_curve(records[rows, ], w[rows]))
  by_group <- function(summarise, ...) do.call(rbind, lapply(fitted, summarise, ...))

  tables <- list(cases = by_group(case_counts))
  if (means) {
    tables$means <- with_rounded_limits(by_group(restricted_mean, level = 95))
    tables$medians <- with_rounded_limits(by_group(time_surviving, 50))
  }
  for (percent in surviving) {
    tables[[sprintf("percentile_%d", percent)]] <- by_group(time_surviving, percent)
  }
  if (curves) {
    shown <- c("time", "at_risk", "failures", "censored", "survivor", "std_error")
    listed <- fitted[seq_len(max(length(found), 1))]
    tables <- c(tables, lapply(listed, function(curve) numbered_table(curve[shown])))
  }
  if (!is.null(tests)) {
    subsets <- tested_subsets(sample, if (each_stratum) stratum, if (pairwise) factor)
    tables$tests <- rank_test_table(records, group_index(sample, factor), w, subsets, tests)
  }
  figures_step("survival::survfit", sample, sum(w), tables = tables)
}

case_counts <- function(curve) {
  failures <- sum(curve$failures)
  censored <- sum(curve$censored)
  n <- failures + censored
  c(n = n, failures = failures, censored = censored, percent_censored = 100 * censored / n)
}

# Only failure times can be the ends of the slope behind the standard error.
time_surviving <- function(curve, percent) {
  curve_percentile(curve[curve$failures > 0, ], 100 - percent)[c("estimate", "std_error")]
}

with_rounded_limits <- function(table) {
  margin <- summary_quantile * table[, "std_error"]
  cbind(
    table[, c("estimate", "std_error"), drop = FALSE],
    conf_low = table[, "estimate"] - margin, conf_high = table[, "estimate"] + margin
  )
}

# The `rows` of each test and the words of its `label`: each value of `stratum` alone, and each
# pair of values of `factor` alone. Either may be NULL, to leave the sample whole.
tested_subsets <- function(sample, stratum, factor) {
  strata <- named_groups(sample, stratum)
  subsets <- lapply(names(strata), function(name) {
    list(label = if (!is.null(stratum)) name, rows = strata[[name]])
  })
  if (is.null(factor)) return(subsets)
  values <- named_groups(sample, factor)
  pairs <- if (length(values) > 1) utils::combn(names(values), 2, simplify = FALSE)
  unlist(recursive = FALSE, lapply(subsets, function(subset) {
    lapply(pairs, function(pair) {
      list(label = c(subset$label, pair), rows = intersect(subset$rows, unlist(values[pair])))
    })
  }))
}

rank_test_table <- function(records, group, w, subsets, methods) {
  table <- matrix(0, 0, 3, dimnames = list(NULL, c("chi2", "df", "p")))
  for (subset in subsets) {
    rows <- subset$rows
    present <- match(group[rows], sort(unique(group[rows])))
    for (method in methods) {
      test <- chi2_figures(NA_real_, 0)
      if (any(present > 1) && any(records$event[rows] == 1)) {
        sums <- rank_sums(records[rows, ], present, w[rows], method)
        test <- rank_chi2(sums$ranks, sums$variance)
      }
      label <- paste(c(subset$label, method), collapse = " ")
      table <- rbind(table, matrix(unlist(test), 1, dimnames = list(label)))
    }
  }
  table
}
