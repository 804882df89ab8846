# Confidence intervals for a mean, a proportion, a variance and a standard deviation.
# needs: design.R figures.R result.R summaries.R

tb_interval <- function(data, of, variable = NULL, n = NULL, mean = NULL, variance = NULL,
                        method = "exact", weights = NULL, level = 95) {
  sample <- NULL
  name <- of
  if (!is.null(variable)) {
    sample <- complete_rows(data, variable, weights = weights)
    name <- user_name(data, variable)
    if (of == "proportion" && !all(sample[[variable]] %in% c(0, 1))) {
      stop(sprintf("A proportion needs %s to be 0 or 1.", name), call. = FALSE)
    }
    weighting <- row_weights(sample, weights)
    moments <- weighted_moments(sample[[variable]], weighting)
    n <- weighting$n
    mean <- moments$mean
    variance <- moments$variance
  }
  if (of == "mean") {
    one_term_step("base R", mean_term(name, n, mean, variance, level), sample, n)
  } else if (of == "proportion") {
    one_term_step("base R", proportion_term(name, n, mean, method, level), sample, n)
  } else {
    quantiles <- stats::qchisq(0.5 + c(1, -1) * level / 200, n - 1)
    figures <- c(variance, variance * (n - 1) / quantiles)
    if (of == "sd") figures <- sqrt(figures)
    names(figures) <- c(of, "conf_low", "conf_high")
    figures_step("base R", sample, n, statistics = as.list(figures))
  }
}

one_term_step <- function(fitted_by, term, sample, n, ...) {
  covariance <- matrix(term$std_error^2, dimnames = list(term$name, term$name))
  step <- figures_step(fitted_by, sample, n, terms = term, covariance = covariance, ...)
  c(step, list(df_resid = if (!is.na(term$df)) term$df))
}

mean_term <- function(name, n, mean, variance, level) {
  # The warning is that one row has no t distribution; its limits are rightly missing.
  suppressWarnings(term_table(name, mean, sqrt(variance / n), level, df = n - 1, tested = FALSE))
}

proportion_term <- function(name, n, p, method, level) {
  term <- term_table(name, p, sqrt(p * (1 - p) / n), level, tested = FALSE)
  upper <- 0.5 + level / 200
  z <- stats::qnorm(upper)
  wald <- function(p, n) p + c(-1, 1) * z * sqrt(p * (1 - p) / n)
  # A side at a time, since the two-sided test would add up n probabilities for its p-value.
  exact <- function(side) stats::binom.test(n * p, n, alternative = side, conf.level = upper)
  limits <- switch(method,
    exact = c(exact("greater")$conf.int[[1]], exact("less")$conf.int[[2]]),
    wald = wald(p, n),
    wilson = suppressWarnings( # about small counts
      stats::prop.test(n * p, n, conf.level = level / 100, correct = FALSE)$conf.int
    ),
    agresti = wald((n * p + z^2 / 2) / (n + z^2), n + z^2),
    jeffreys = stats::qbeta(c(1 - upper, upper), n * p + 0.5, n * (1 - p) + 0.5)
  )
  term[c("conf_low", "conf_high")] <- as.list(pmin(pmax(limits, 0), 1))
  term
}
