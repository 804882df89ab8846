# Aalen and Johansen's cumulative incidence, from survival::survfit's all-cause curve.
# The variance is the delta method's; cmprsk::cuminc gives Aalen's, which differs.
# needs: design.R figures.R survival_curves.R

incidence_columns <- c("incidence", "std_error", "conf_low", "conf_high")

tb_cumulative_incidence <- function(data, time, cause, by = NULL, level = 95) {
  sample <- complete_rows(data, c(time, cause, by))
  records <- data.frame(entry = -Inf, time = sample[[time]], cause = sample[[cause]])
  records$event <- as.numeric(records$cause != 0)
  z <- stats::qnorm(0.5 + level / 200)
  groups <- named_groups(sample, by)
  predictions <- matrix(NA_real_, nrow(sample), length(incidence_columns))
  dimnames(predictions) <- list(sprintf("%.0f", sample$row), incidence_columns)

  curves <- vector("list", length(groups))
  for (g in seq_along(groups)) {
    members <- records[groups[[g]], ]
    all_causes <- survivor_curve(members)
    for (code in setdiff(c(1, members$cause), 0)) {
      own <- members$cause == code
      curve <- incidence_curve(all_causes, members$time[own], z)
      at_own_time <- curve[match(members$time[own], curve$time), incidence_columns]
      predictions[groups[[g]][own], ] <- as.matrix(at_own_time)
      if (code == 1) curves[[g]] <- curve
    }
  }
  tables <- stats::setNames(lapply(curves, numbered_table), names(groups))
  if (length(groups) == 2) {
    end <- min(vapply(groups, function(rows) max(records$time[rows]), 0))
    tables$difference <- numbered_table(incidence_difference(curves[[1]], curves[[2]], end, z))
  }
  figures_step("survival::survfit", sample, tables = tables, predictions = predictions)
}

# A row for each distinct time among `event_times`, the times of one cause's events.
incidence_curve <- function(all_causes, event_times, z) {
  n <- all_causes$at_risk
  d <- all_causes$failures
  e <- tabulate(match(event_times, all_causes$time), length(n))
  previous <- function(values, first = 0) c(first, values[-length(values)])
  surviving <- previous(all_causes$survivor, 1)
  rise <- surviving * e / n
  incidence <- cumsum(rise)

  # The sums over earlier times of a * (I(t) - I(t_j)) and of a * (I(t) - I(t_j))^2 grow by positive
  # steps, which keeps the digits that expanding the square would lose.
  linear_sum <- function(a) cumsum(rise * previous(cumsum(a)))
  square_sum <- function(a) {
    cumsum(rise * (2 * previous(linear_sum(a)) + rise * previous(cumsum(a))))
  }
  variance <- square_sum(ifelse(n > d, d / (n * (n - d)), 0)) +
    cumsum(surviving^2 * e * (n - e) / n^3) - 2 * linear_sum(surviving * e / n^2)

  # Where this cause has taken everyone, rounding must not leave the curve short of 1.
  certain <- all_causes$survivor == 0 & cumsum(d - e) == 0
  incidence[certain] <- 1
  std_error <- ifelse(certain, 0, sqrt(pmax(variance, 0)))
  power <- exp(z * std_error / (incidence * -log(incidence)))
  curve <- data.frame(
    time = all_causes$time, at_risk = n, incidence = incidence, std_error = std_error,
    conf_low = incidence^power, conf_high = incidence^(1 / power)
  )
  curve[certain, c("conf_low", "conf_high")] <- NA_real_
  curve[e > 0, ]
}

incidence_difference <- function(first, second, end, z) {
  time <- sort(unique(c(first$time, second$time)))
  time <- time[time <= end]
  value <- function(curve, column) c(0, curve[[column]])[findInterval(time, curve$time) + 1]
  difference <- value(second, "incidence") - value(first, "incidence")
  std_error <- sqrt(value(first, "std_error")^2 + value(second, "std_error")^2)
  list(
    time = time, difference = difference, std_error = std_error,
    conf_low = difference - z * std_error, conf_high = difference + z * std_error
  )
}
