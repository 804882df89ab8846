# Descriptive statistics and frequency tables.
# needs: design.R effect_tables.R figures.R

most_repeated_rows <- 5e7

# Base R's summaries and tests take no frequencies, so each value is repeated as its weight says.
repeated_values <- function(sample, alias, weights) {
  weighting <- row_weights(sample, weights)
  if (weighting$n > most_repeated_rows || any(weighting$w != round(weighting$w))) {
    stop("R needs whole-number weights that total no more than 50 million.", call. = FALSE)
  }
  rep(sample[[alias]], weighting$w)
}

tb_description <- function(data, variables, figures = NULL, percentiles = NULL, counted = NULL,
                           weights = NULL) {
  sample <- complete_rows(data, weights = weights)
  weighting <- row_weights(sample, weights)
  tables <- list()
  if (length(variables) > 0) {
    rows <- lapply(variables, function(alias) {
      describe_values(repeated_values(sample, alias, weights), figures, percentiles)
    })
    columns <- c("n", "missing", figures, sprintf("p%.15g", percentiles))
    tables$statistics <- table_of(stats::setNames(rows, user_name(data, variables)), columns)
  }
  for (alias in counted) {
    name <- paste("frequencies", user_name(data, alias))
    tables[[name]] <- frequency_table(sample, alias, weighting$w)
  }
  complete <- rowSums(is.na(sample[c("row", variables, counted)])) == 0
  statistics <- list(n_complete = sum(weighting$w[complete]))
  figures_step("base R", sample, weighting$n, statistics = statistics, tables = tables)
}

describe_values <- function(values, figures, percentiles) {
  x <- sort(values)
  n <- as.numeric(length(x))
  counts <- c(n, length(values) - n)
  if (n == 0) return(counts)
  s <- stats::sd(x)
  runs <- rle(x)
  available <- c(
    mean = mean(x), se_mean = s / sqrt(n), median = stats::median(x),
    mode = runs$values[[which.max(runs$lengths)]], sd = s, variance = stats::var(x),
    shape_figures((x - mean(x)) / s, n), range = x[[n]] - x[[1]], min = x[[1]], max = x[[n]],
    sum = sum(x)
  )
  c(counts, available[figures], stats::quantile(x, percentiles / 100, type = 6))
}

# `z` is the standardised values, which are NaN for a constant.
shape_figures <- function(z, n) {
  shape <- c(skewness = NA, se_skewness = NA, kurtosis = NA, se_kurtosis = NA)
  if (n < 3) return(shape)
  se_skewness <- sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
  shape[1:2] <- c(n * sum(z^3) / ((n - 1) * (n - 2)), se_skewness)
  if (n < 4) return(shape)
  shape[3:4] <- c(
    (n * (n + 1) * sum(z^4) / (n - 1) - 3 * (n - 1)^2) / ((n - 2) * (n - 3)),
    2 * se_skewness * sqrt((n^2 - 1) / ((n - 3) * (n + 5)))
  )
  shape
}

frequency_table <- function(sample, alias, w) {
  x <- sample[[alias]]
  present <- !is.na(x)
  values <- sort(unique(x))
  counts <- c(rowsum(w[present], match(x[present], values)))
  valid <- sum(counts)
  count <- c(counts, valid, sum(w) - valid, sum(w))
  table <- cbind(
    count = count, percent = 100 * count / sum(w),
    valid_percent = c(100 * c(counts, valid) / valid, NA, NA),
    cumulative = c(100 * cumsum(counts) / valid, NA, NA, NA)
  )
  rownames(table) <- c(value_names(sample, alias, values), "valid", "missing", "total")
  table
}
