# The sample sizes and power that a plan states.
# needs: figures.R power.R reporting.R

size_rounded_up <- function(size) ceiling(size - 1e-9)

size_rounded <- function(size) floor(size + 0.5 + 1e-9)

squared_z_sum <- function(alpha, power) {
  (stats::qnorm(alpha / 2, lower.tail = FALSE) + stats::qnorm(power))^2
}

tb_two_means_size <- function(data, difference, sd, alpha, power, test = "t", correlation = 0,
                              arms = 2, dropout = 0, rounding = "up") {
  spread <- sd * sqrt(1 - correlation^2)
  per_group <- if (test == "t") {
    smallest_size(function(n) {
      stats::power.t.test(n, abs(difference), spread, alpha, strict = TRUE)$power >= power
    })
  } else {
    max(size_rounded_up(2 * squared_z_sum(alpha, power) * (spread / difference)^2), 2)
  }
  rounded <- if (rounding == "up") size_rounded_up else size_rounded
  statistics <- list(per_group = per_group, total = arms * rounded(per_group / (1 - dropout)))
  figures_step(if (test == "t") "stats::power.t.test" else "base R", statistics = statistics)
}

tb_survival_size <- function(data, control, treated, alpha, power, method = "schoenfeld",
                             dropout = 0) {
  ratio <- log(control) / log(treated)
  events <- squared_z_sum(alpha, power) * switch(method,
    schoenfeld = 4 / log(ratio)^2,
    freedman = ((ratio + 1) / (ratio - 1))^2
  )
  per_group <- size_rounded_up(events / ((1 - control) + (1 - treated)))
  figures_step("base R", statistics = list(
    hazard_ratio = ratio, events = size_rounded_up(events), per_group = per_group,
    total = 2 * size_rounded_up(per_group / (1 - dropout))
  ))
}

tb_proportion_precision <- function(data, n, proportion = 0.5, level = 95) {
  wald <- stats::qnorm(0.5 + level / 200) * sqrt(proportion * (1 - proportion) / n)
  exact <- diff(exact_binomial_limits(size_rounded(n * proportion), n, level)) / 2
  statistics <- list(margin = 100 * wald, exact_margin = 100 * exact)
  figures_step("stats::binom.test", statistics = statistics)
}

tb_stepped_wedge_power <- function(data, schedule, size, control, treated, icc, alpha) {
  schedule <- do.call(rbind, schedule)
  used <- schedule >= 0
  period <- col(schedule)[used]
  variance <- mean(c(control * (1 - control), treated * (1 - treated)))
  design <- cbind(outer(period, unique(period), "=="), schedule[used])
  # Least squares on cells that are whitened, a cluster at a time.
  for (cells in split(seq_along(period), row(schedule)[used])) {
    covariance <- variance * (icc + diag((1 - icc) / size, length(cells)))
    design[cells, ] <- backsolve(chol(covariance), design[cells, , drop = FALSE], transpose = TRUE)
  }
  exposure <- ncol(design)
  if (qr(design)$rank < exposure) {
    stop("The schedule cannot tell exposure from period.", call. = FALSE)
  }
  std_error <- 1 / sqrt(sum(qr.resid(qr(design[, -exposure]), design[, exposure])^2))
  shift <- abs(control - treated) / std_error
  power <- 100 * stats::pnorm(shift - stats::qnorm(alpha / 2, lower.tail = FALSE))
  figures_step("base R", statistics = list(std_error = std_error, power = power))
}
