# Kaplan-Meier curves with survival::survfit, and the survival times read from them.
# needs: design.R figures.R risk_sets.R

# A curve that is this near to a share has reached it: a product such as 9/10 * 5/9 rounds.
curve_rounding <- 1e-10

tb_kaplan_meier <- function(data, follow_up, by = NULL, at = NULL, failure = FALSE,
                            weights = NULL, level = 95) {
  sample <- complete_rows(data, c(unlist(follow_up), by), weights = weights)
  records <- survival_records(sample, follow_up)
  w <- row_weights(sample, weights)$w
  tables <- lapply(named_groups(sample, by), function(rows) {
    table <- survivor_curve(records[rows, ], w[rows], level)
    if (!is.null(at)) table <- listed_times(table, records[rows, ], w[rows], at)
    numbered_table(if (failure) failure_curve(table) else table)
  })
  figures_step("survival::survfit", sample, sum(w), tables = tables)
}

# The total of `w` over the rows whose value is at most (or, `strictly`, below) each limit.
weight_up_to <- function(limits, values, w, strictly = FALSE) {
  sorted <- order(values)
  c(0, cumsum(w[sorted]))[findInterval(limits, values[sorted], left.open = strictly) + 1]
}

number_at_risk <- function(times, records, w) {
  weight_up_to(times, records$entry, w, TRUE) - weight_up_to(times, records$time, w, TRUE)
}

# A row for each time at which records end. `w` are frequencies.
survivor_curve <- function(records, w = rep(1, nrow(records)), level = 95) {
  all_times <- c(records$entry, records$time)
  entry <- time_ranks(records$entry, all_times)
  exit <- time_ranks(records$time, all_times)
  fit <- survival::survfit(
    survival::Surv(entry, exit, records$event) ~ 1,
    weights = w, robust = FALSE, conf.type = "log-log", conf.int = level / 100
  )
  time <- sort(unique(records$time))
  row <- findInterval(sort(unique(exit)), fit$time)
  weight_at <- function(values, w) {
    weight_up_to(time, values, w) - weight_up_to(time, values, w, strictly = TRUE)
  }
  curve <- data.frame(
    time = time, at_risk = number_at_risk(time, records, w),
    failures = weight_at(records$time, w * records$event),
    censored = weight_at(records$time, w * (1 - records$event)) - weight_at(records$entry, w),
    survivor = fit$surv[row], std_error = (fit$surv * fit$std.err)[row],
    conf_low = fit$lower[row], conf_high = fit$upper[row]
  )
  curve[curve$survivor %in% c(0, 1), c("std_error", "conf_low", "conf_high")] <- NA_real_
  curve
}

curve_at <- function(curve, times) {
  start <- data.frame(survivor = 1, std_error = NA_real_, conf_low = NA_real_, conf_high = NA_real_)
  values <- rbind(start, curve[names(start)])[findInterval(times, curve$time) + 1, ]
  values[times > max(curve$time), ] <- NA_real_
  values
}

listed_times <- function(curve, records, w, times) {
  data.frame(
    time = times, at_risk = number_at_risk(times, records, w),
    failures = diff(c(0, weight_up_to(times, curve$time, curve$failures))),
    curve_at(curve, times)
  )
}

failure_curve <- function(curve) {
  curve[c("survivor", "conf_low", "conf_high")] <- 1 - curve[c("survivor", "conf_high", "conf_low")]
  names(curve)[names(curve) == "survivor"] <- "failure"
  curve
}

tb_survival_time <- function(data, follow_up, by = NULL, percent = 50, level = 95) {
  sample <- complete_rows(data, c(unlist(follow_up), by))
  records <- survival_records(sample, follow_up)
  groups <- c(if (!is.null(by)) named_groups(sample, by), list(total = records$source))
  times <- lapply(groups, function(rows) {
    curve <- survivor_curve(records[rows, ], level = level)
    c(
      n_subjects = length(unique(records$subject[rows])),
      if (is.null(percent)) restricted_mean(curve, level) else curve_percentile(curve, percent)
    )
  })
  figures_step("survival::survfit", sample, tables = list(times = do.call(rbind, times)))
}

# quantile.survfit() differs: it takes the middle of a flat stretch, and has no standard error.
curve_percentile <- function(curve, percent) {
  share <- 1 - percent / 100
  first_down_to <- function(values, share) which(values <= share + curve_rounding)[1]
  at <- first_down_to(curve$survivor, share)
  before <- rev(which(curve$survivor >= share + 0.05 - curve_rounding))[1]
  after <- first_down_to(curve$survivor, share - 0.05)
  slope <- -diff(curve$survivor[c(before, after)]) / diff(curve$time[c(before, after)])
  c(
    estimate = curve$time[at], std_error = curve$std_error[at] / slope,
    conf_low = curve$time[first_down_to(curve$conf_low, share)],
    conf_high = curve$time[first_down_to(curve$conf_high, share)]
  )
}

restricted_mean <- function(curve, level) {
  strips <- curve$survivor * c(diff(curve$time), 0)
  to_the_right <- rev(cumsum(rev(strips)))
  estimate <- curve$time[[1]] + to_the_right[[1]]
  parts <- to_the_right^2 * curve$failures / (curve$at_risk * (curve$at_risk - curve$failures))
  std_error <- sqrt(sum(parts[to_the_right > 0]))
  margin <- stats::qnorm(0.5 + level / 200) * std_error
  c(
    estimate = estimate, std_error = std_error,
    conf_low = estimate - margin, conf_high = estimate + margin
  )
}
