# The figures behind a plan's tables.
# needs: design.R figures.R intervals.R result.R

tb_profile <- function(data, measures = NULL, indicators = NULL, by = NULL, interpolate = FALSE,
                       level = 95) {
  groups <- list()
  if (!is.null(by)) {
    values <- sort(unique(data[[by]]))
    groups <- split(seq_len(nrow(data)), match(data[[by]], values))
    names(groups) <- value_names(data, by, values)
  }
  groups$all <- seq_len(nrow(data))
  table_for <- function(aliases, rows, figures) {
    table <- do.call(rbind, lapply(aliases, function(alias) {
      x <- data[[alias]][rows]
      figures(x[!is.na(x)])
    }))
    rownames(table) <- user_name(data, aliases)
    table
  }
  measure <- function(x) measure_figures(x, if (interpolate) 6 else 2, level)
  indicator <- function(x) indicator_figures(x, level)
  tables <- list()
  for (name in names(groups)) {
    if (length(measures) > 0) {
      tables[[paste("measures", name)]] <- table_for(measures, groups[[name]], measure)
    }
    if (length(indicators) > 0) {
      tables[[paste("indicators", name)]] <- table_for(indicators, groups[[name]], indicator)
    }
  }
  figures_step("base R", data, tables = tables)
}

measure_figures <- function(x, quantile_type, level) {
  n <- length(x)
  figures <- c(
    n = n, sum = sum(x), mean = NA, sd = NA, min = NA, p25 = NA, p50 = NA, p75 = NA, max = NA,
    conf_low = NA, conf_high = NA
  )
  if (n == 0) return(figures)
  figures[c("mean", "min", "max")] <- c(mean(x), range(x))
  figures[c("p25", "p50", "p75")] <- stats::quantile(x, 1:3 / 4, type = quantile_type, names = FALSE)
  if (n == 1) return(figures)
  figures[["sd"]] <- if (figures[["min"]] == figures[["max"]]) 0 else stats::sd(x)
  # Not t.test, which refuses data that are nearly constant.
  margin <- stats::qt(0.5 + level / 200, n - 1) * figures[["sd"]] / sqrt(n)
  figures[c("conf_low", "conf_high")] <- figures[["mean"]] + c(-1, 1) * margin
  figures
}

indicator_figures <- function(x, level) {
  if (any(x != 0 & x != 1)) stop("An indicator must be 0, 1 or missing.", call. = FALSE)
  n <- length(x)
  limits <- if (n > 0) exact_binomial_limits(sum(x), n, level) else c(NA, NA)
  c(n = n, count = sum(x), proportion = mean(x), conf_low = limits[[1]], conf_high = limits[[2]])
}

# A side at a time, since the two-sided test would add up n probabilities for its p-value.
exact_binomial_limits <- function(count, n, level) {
  side <- function(alternative) {
    stats::binom.test(count, n, alternative = alternative, conf.level = 0.5 + level / 200)$conf.int
  }
  c(side("greater")[[1]], side("less")[[2]])
}

tb_correlation_interval <- function(data, first, second, level = 95) {
  sample <- complete_rows(data, c(first, second))
  n <- nrow(sample)
  if (n < 4) stop("Limits for a correlation need four or more rows.", call. = FALSE)
  for (alias in c(first, second)) {
    if (diff(range(sample[[alias]])) == 0) {
      stop(sprintf("%s does not vary.", user_name(data, alias)), call. = FALSE)
    }
  }
  test <- stats::cor.test(sample[[first]], sample[[second]], conf.level = level / 100)
  r <- unname(test$estimate)
  term <- term_table("correlation", r, (1 - r^2) / sqrt(n - 3), level, tested = FALSE)
  term[c("conf_low", "conf_high")] <- as.list(test$conf.int)
  one_term_step("stats::cor.test", term, sample, n)
}
