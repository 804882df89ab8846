# Means, spreads, percentiles and correlations.
# needs: design.R figures.R

summary_percents <- c(1, 5, 10, 25, 50, 75, 90, 95, 99)

tb_summary <- function(data, variables, detail = FALSE, weights = NULL) {
  weighed <- if (is.null(weights)) TRUE else data[[weights$variable]] > 0
  rows <- list()
  for (alias in variables) {
    sample <- keep_rows(data, which(weighed & !is.na(data[[alias]])))
    x <- sample[[alias]]
    weighting <- row_weights(sample, weights, rescale = c("analytic", "sampling"))
    given <- row_weights(sample, weights, rescale = NULL)$w
    moments <- weighted_moments(x, weighting)
    extremes <- if (length(x) > 0) range(x) else c(NA, NA)
    rows <- c(rows, list(c(
      n = weighting$n, mean = moments$mean, sd = sqrt(moments$variance),
      min = extremes[[1]], max = extremes[[2]], variance = moments$variance, sum = sum(given * x),
      if (detail) c(unlist(moments[c("skewness", "kurtosis")]), summary_percentiles(x, given))
    )))
  }
  table <- do.call(rbind, stats::setNames(rows, user_name(data, variables)))
  figures_step("base R", sample, weighting$n, tables = list(summary = table))
}

# The second pass makes the mean of a constant exact, so that its variance is 0.
two_pass_mean <- function(x, w) {
  rough <- stats::weighted.mean(x, w)
  rough + stats::weighted.mean(x - rough, w)
}

weighted_moments <- function(x, weighting) {
  mean <- two_pass_mean(x, weighting$w)
  moment <- function(power) stats::weighted.mean((x - mean)^power, weighting$w)
  n <- weighting$n
  list(
    mean = mean, variance = if (n > 1) moment(2) * n / (n - 1) else NA_real_,
    skewness = moment(3) / moment(2)^1.5, kurtosis = moment(4) / moment(2)^2
  )
}

summary_percentiles <- function(x, w) {
  shares <- summary_percents / 100
  values <- if (all(w == 1)) {
    stats::quantile(x, shares, type = 2)
  } else {
    sorted <- order(x)
    reached <- cumsum(w[sorted]) / sum(w)
    first_past <- function(shares) x[sorted][findInterval(shares, reached) + 1]
    # The two differ only where the weights meet the share, to within their rounding.
    (first_past(shares - 1e-13) + first_past(shares + 1e-13)) / 2
  }
  stats::setNames(values, paste0("p", summary_percents))
}

tb_correlation <- function(data, variables, covariance = FALSE, weights = NULL) {
  sample <- complete_rows(data, variables, weights = weights)
  weighting <- row_weights(sample, weights)
  x <- as.matrix(sample[variables])
  means <- apply(x, 2, two_pass_mean, weighting$w)
  moments <- stats::cov.wt(x, weighting$w, cor = TRUE, center = means, method = "ML")
  table <- if (covariance) moments$cov * weighting$n / (weighting$n - 1) else moments$cor
  dimnames(table) <- rep(list(user_name(data, variables)), 2)
  tables <- stats::setNames(list(table), if (covariance) "covariance" else "correlation")
  figures_step("stats::cov.wt", sample, weighting$n, tables = tables)
}
