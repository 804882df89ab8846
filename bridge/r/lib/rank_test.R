# Rank tests of equal survivor functions.
#
# survival::survdiff gives the log-rank test. It has no late entry, no frequencies and neither
# of the other two weightings (its `rho` is Peto's), so those are summed over risk sets here.
# needs: design.R figures.R risk_sets.R

tb_rank_test <- function(data, follow_up, groups, strata = NULL, method = "log-rank",
                         weights = NULL) {
  sample <- complete_rows(data, c(unlist(follow_up), groups, strata), weights = weights)
  records <- survival_records(sample, follow_up, strata)
  require_failures(records)
  w <- row_weights(sample, weights)$w
  group <- group_index(sample, groups)
  if (max(group) < 2) stop("The test needs at least two groups.", call. = FALSE)

  sums <- rank_sums(records, group, w, method)
  table <- cbind(
    observed = sums$observed, expected = sums$expected,
    sum_of_ranks = if (method != "log-rank") sums$ranks
  )
  rownames(table) <- names(named_groups(sample, groups))
  figures_step(
    sums$fitted_by, sample, sum(w),
    statistics = rank_chi2(sums$ranks, sums$variance), tables = list(groups = table)
  )
}

rank_sums <- function(records, group, w, method) {
  is_plain <- method == "log-rank" && all(w == 1) && max(records$entry) < min(records$time)
  sums <- if (is_plain) survdiff_sums(records, group)
  if (is.null(sums)) weighted_rank_sums(records, group, w, method) else sums
}

# NULL if survdiff fails, as it does when the strata keep some groups from ever meeting.
survdiff_sums <- function(records, group) {
  response <- survival::Surv(time_ranks(records$time), records$event)
  strata <- survival::strata # survdiff knows this term by its bare name
  stratum <- records$stratum
  test <- tryCatch(
    suppressWarnings(survival::survdiff(response ~ group + strata(stratum))),
    error = function(condition) NULL
  )
  if (is.null(test)) return(NULL)
  observed <- rowSums(matrix(test$obs, max(group)))
  expected <- rowSums(matrix(test$exp, max(group)))
  list(
    observed = observed, expected = expected, ranks = observed - expected, variance = test$var,
    fitted_by = "survival::survdiff"
  )
}

weighted_rank_sums <- function(records, group, w, method) {
  runs <- risk_set_runs(records)
  members <- w * outer(group, seq_len(max(group)), "==")
  failed <- records$event == 1
  at_risk <- sums_over_records(risk_set_blocks(runs), members)
  failures <- rowsum(members[failed, , drop = FALSE], runs$last[failed])
  n <- rowSums(at_risk)
  d <- rowSums(failures)
  shares <- at_risk / n
  weight <- switch(method, "log-rank" = 1, wilcoxon = n, "tarone-ware" = sqrt(n))
  spread <- weight^2 * d * (n - d) / pmax(n - 1, 1)
  list(
    observed = colSums(failures), expected = colSums(d * shares),
    ranks = colSums(weight * (failures - d * shares)),
    variance = diag(colSums(spread * shares)) - crossprod(shares, spread * shares),
    fitted_by = "risk-set sums in R"
  )
}

# Two groups covary only if they share a risk set. Each cluster of groups so linked has ranks that
# add to zero, so dropping one group from each leaves a variance of full rank.
rank_chi2 <- function(ranks, variance) {
  linked <- variance != 0 | diag(length(ranks)) == 1
  repeat {
    wider <- linked %*% linked > 0
    if (all(wider == linked)) break
    linked <- wider
  }
  kept <- max.col(linked, ties.method = "first") < seq_along(ranks)
  chi2 <- if (any(kept)) sum(ranks[kept] * solve(variance[kept, kept], ranks[kept]))
  chi2_figures(chi2, sum(kept))
}
