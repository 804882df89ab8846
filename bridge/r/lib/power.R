# Power and sample size for two means. stats::power.t.test is the case of equal sizes and SDs.
# needs: figures.R

largest_group_size <- 1e12

tb_power_two_means <- function(data, difference, sd1 = 1, sd2 = 1, alpha = 0.05, power = 0.8,
                               n1 = NULL, n2 = NULL, ratio = 1, sides = 2, known_sds = FALSE) {
  # 1.1 * 50 is a little over 55 in floating point, and must not be raised to 56.
  partner <- function(n1) ceiling(ratio * n1 * (1 - 1e-14))
  power_at <- function(n1, n2 = partner(n1), known = known_sds) {
    two_means_power(abs(difference), sd1, sd2, n1, n2, alpha, sides, known)
  }
  if (is.null(n1)) {
    # The z test's power rises with n1 and bounds the t test's, which can dip as its df change.
    n1 <- smallest_size(function(n1) power_at(n1, known = TRUE) >= power)
    while (!isTRUE(power_at(n1) >= power)) n1 <- n1 + 1
  }
  if (is.null(n2)) n2 <- partner(n1)
  statistics <- list(N = n1 + n2, N1 = n1, N2 = n2, power = power_at(n1, n2))
  figures_step("base R", statistics = statistics)
}

two_means_power <- function(distance, sd1, sd2, n1, n2, alpha, sides, known_sds) {
  parts <- c(sd1^2 / n1, sd2^2 / n2)
  shift <- distance / sqrt(sum(parts))
  if (known_sds) {
    critical <- stats::qnorm(alpha / sides, lower.tail = FALSE)
    return(stats::pnorm(shift - critical) + (sides == 2) * stats::pnorm(-shift - critical))
  }
  df <- if (sd1 == sd2) n1 + n2 - 2 else sum(parts)^2 / sum(parts^2 / (c(n1, n2) - 1))
  if (df <= 0) return(NA_real_)
  critical <- stats::qt(alpha / sides, df, lower.tail = FALSE)
  stats::pt(critical, df, shift, lower.tail = FALSE) +
    (sides == 2) * stats::pt(-critical, df, shift)
}

# The smallest whole number from 2 up that is enough, given that all larger ones are.
smallest_size <- function(is_enough) {
  low <- 1
  high <- largest_group_size
  if (!is_enough(high)) stop("No sample size reaches that power.", call. = FALSE)
  while (high - low > 1) {
    middle <- floor((low + high) / 2)
    if (is_enough(middle)) high <- middle else low <- middle
  }
  high
}
