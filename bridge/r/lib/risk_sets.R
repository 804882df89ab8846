# Survival records, and sums over their risk sets in time N log N.
# needs: design.R

# A row for each row of the sample, which `source` numbers.
survival_records <- function(sample, follow_up, strata = NULL) {
  source <- seq_len(nrow(sample))
  records <- data.frame(
    source = source,
    entry = if (is.null(follow_up$entry)) 0 else sample[[follow_up$entry]],
    time = sample[[follow_up$time]],
    event = as.numeric(sample[[follow_up$event]] == 1),
    stratum = group_index(sample, strata),
    subject = if (is.null(follow_up$subject)) source else sample[[follow_up$subject]]
  )
  if (any(records$time <= records$entry)) {
    stop("Some records end at or before their entry.", call. = FALSE)
  }
  records
}

require_failures <- function(records) {
  if (!any(records$event == 1)) stop("There are no failures.", call. = FALSE)
}

follow_up_statistics <- function(records, copies) {
  list(
    n_subjects = sum(copies[!duplicated(records$subject)]),
    failures = sum(copies * records$event),
    time_at_risk = sum(copies * (records$time - records$entry))
  )
}

# Numbers the risk sets by stratum and failure `time`. A record is then at risk in a run of them:
# those after the first `passed`, up to `last`, which is its own if it fails.
risk_set_runs <- function(records) {
  times <- sort(unique(c(records$entry, records$time)))
  position <- function(time) records$stratum * as.numeric(length(times)) + match(time, times)
  exit <- position(records$time)
  sets <- sort(unique(exit[records$event == 1]))
  list(
    time = records$time[match(sets, exit)],
    passed = findInterval(position(records$entry), sets), last = findInterval(exit, sets)
  )
}

# Cuts each run into aligned blocks of 1, 2, 4, ... risk sets. Sums built from blocks subtract
# nothing, whereas a difference of running sums loses a small risk that follows a huge one.
# Each piece has some `records`, the `block` of each, and the block of each risk set (`of_set`).
risk_set_blocks <- function(runs) {
  pieces <- list()
  of_set <- seq_along(runs$time) - 1L
  from <- runs$passed
  to <- runs$last
  while (any(open <- from < to)) {
    left <- which(open & from %% 2L == 1L)
    right <- which(open & to %% 2L == 1L)
    pieces <- c(pieces, list(
      list(records = left, block = from[left] + 1L, of_set = of_set + 1L),
      list(records = right, block = to[right], of_set = of_set + 1L)
    ))
    from <- (from + 1L) %/% 2L
    to <- to %/% 2L
    of_set <- of_set %/% 2L
  }
  Filter(function(piece) length(piece$records) > 0, pieces)
}

# The column sums of `values` for each index from 1 to `size`.
sums_by_index <- function(values, index, size) {
  sums <- matrix(0, size, NCOL(values))
  sums[sort(unique(index)), ] <- rowsum(values, index)
  sums
}

# `values` has a row for each record. Each risk set gets the sum over its records.
sums_over_records <- function(blocks, values) {
  sums <- 0
  for (piece in blocks) {
    members <- values[piece$records, , drop = FALSE]
    by_block <- sums_by_index(members, piece$block, max(piece$of_set))
    sums <- sums + by_block[piece$of_set, , drop = FALSE]
  }
  sums
}

# `values` has a row for each risk set. Each of the `n` records gets the sum over its risk sets.
sums_over_risk_sets <- function(blocks, values, n) {
  sums <- matrix(0, n, ncol(values))
  for (piece in blocks) {
    by_block <- rowsum(values, piece$of_set)
    sums[piece$records, ] <- sums[piece$records, ] + by_block[piece$block, ]
  }
  sums
}

# Packages merge times that are nearly equal. Ranks keep the order and have no near ties.
time_ranks <- function(time, among = time) match(time, sort(unique(among)))
