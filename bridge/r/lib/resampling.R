# Summaries of many fits: Rubin's rules, and the bootstrap. The data have a row a fit.
# needs: figures.R result.R

tb_rubin_pooling <- function(data, names, estimates, std_errors, complete_dfs, level = 95) {
  m <- nrow(data)
  if (m < 2) stop("Pooling needs two or more imputed data sets.", call. = FALSE)
  within <- over_columns(data, std_errors, function(x) mean(x^2))
  between <- (1 + 1 / m) * over_columns(data, estimates, stats::var)
  total <- within + between
  share <- between / total
  complete <- over_columns(data, complete_dfs, mean)
  large_sample <- (m - 1) / share^2
  observed <- (complete + 1) / (complete + 3) * complete * (1 - share)
  df <- ifelse(
    is.na(complete), ifelse(share < 1e-6, NA, large_sample), 1 / (1 / large_sample + 1 / observed)
  )
  terms <- term_table(names, over_columns(data, estimates, mean), sqrt(total), level, df = df)
  many_fits_step(terms, "imputation", cbind(m = m, r2_missing = share))
}

tb_bootstrap_summary <- function(data, names, estimates, level = 95) {
  over_resamples <- function(figure) {
    over_columns(data, estimates, function(x) figure(as.numeric(stats::na.omit(x[-1]))))
  }
  observed <- over_columns(data, estimates, function(x) x[[1]])
  terms <- term_table(names, observed, over_resamples(stats::sd), level)
  terms$conf_low <- over_resamples(function(x) resample_percentile(x, 0.5 - level / 200))
  terms$conf_high <- over_resamples(function(x) resample_percentile(x, 0.5 + level / 200))
  many_fits_step(terms, "bootstrap", cbind(resamples = over_resamples(length)))
}

# Type 2 is the mean of type 1 just below and just above the share.
resample_percentile <- function(x, share) {
  if (length(x) == 0) return(NA_real_)
  shares <- pmin(pmax(share + c(-1e-9, 1e-9) / length(x), 0), 1)
  mean(stats::quantile(x, shares, type = 1))
}

over_columns <- function(data, aliases, figure) {
  vapply(aliases, function(alias) as.numeric(figure(data[[alias]])), 0, USE.NAMES = FALSE)
}

many_fits_step <- function(terms, table_name, table) {
  covariance <- diag(terms$std_error^2, nrow(terms))
  dimnames(covariance) <- list(terms$name, terms$name)
  rownames(table) <- terms$name
  tables <- stats::setNames(list(table), table_name)
  figures_step("base R", terms = terms, covariance = covariance, tables = tables)
}
