# Chi-squared tests of a fitted model, as statistics and as tables of terms and of effects.
# needs: coded_columns.R result.R

largest_log_ratio <- 700

# The statistics `name_chi2`, `name_df` and `name_p`.
named_chi2_test <- function(name, chi2, df) {
  p <- if (df > 0) stats::pchisq(chi2, df, lower.tail = FALSE) else NA_real_
  stats::setNames(list(chi2, df, p), paste0(name, c("_chi2", "_df", "_p")))
}

# Nested models of one size are the same model, whatever rounding leaves between them.
named_lr_test <- function(name, loglik, loglik_smaller, df, scale = 1) {
  chi2 <- max(2 * (loglik - loglik_smaller), 0) / scale
  named_chi2_test(name, if (df > 0) chi2 else 0 * chi2, df)
}

# A log likelihood to test against is worth nothing unless it is a maximum.
maximum_loglik <- function(fit) if (fit$converged) fit$loglik else NA_real_

likelihood_r2 <- function(loglik, loglik_null, n) {
  cox_snell <- -expm1(-2 * max(loglik - loglik_null, 0) / n)
  list(cox_snell_r2 = cox_snell, nagelkerke_r2 = cox_snell / -expm1(2 * loglik_null / n))
}

chi2_rows <- function(chi2, df, names) {
  df <- ifelse(is.na(chi2), NA_real_, df)
  rows <- cbind(chi2 = chi2, df = df, p = stats::pchisq(chi2, df, lower.tail = FALSE))
  rownames(rows) <- names
  rows
}

# A row for each coefficient and cutpoint of a term table.
term_wald_table <- function(terms, ratios = FALSE) {
  terms <- terms[terms$role != "variance", ]
  table <- chi2_rows(terms$statistic^2, 1, terms$name)
  if (!ratios) return(table)
  logs <- cbind(ratio = terms$estimate, ratio_low = terms$conf_low, ratio_high = terms$conf_high)
  cbind(table, exp(replace(logs, which(logs > largest_log_ratio), NA)))
}

# Type III tests. With every margin in the model, sum-to-zero columns span the same space as the
# design's, so their coefficients are a linear function of those that were fitted.
sum_to_zero_tests <- function(design, sample, result) {
  aliases <- lapply(design$terms, function(term) vapply(term, function(part) part$alias, ""))
  names <- c("_cons", vapply(aliases, product_name, "", sample))
  terms <- result$terms[match(design$names, result$terms$name), ]
  if (any(terms$status != "estimated")) return(chi2_rows(rep(NA_real_, length(names)), NA, names))

  blocks <- c(list(matrix(1, nrow(sample))), Map(function(term, aliases) {
    codings <- lapply(part_aliases(term, TRUE), function(alias) {
      list(variable = alias, scheme = "deviation")
    })
    product_columns(aliases, sample, codings)
  }, design$terms, aliases))
  df <- vapply(blocks, ncol, 0L)
  if (!design$constant || sum(df) != ncol(design$x)) {
    stop("Type III tests need a constant and every margin of each term.", call. = FALSE)
  }
  recode <- qr.coef(qr(do.call(cbind, blocks), tol = 0), design$x)
  covariance <- result$covariance[design$names, design$names, drop = FALSE]
  chi2 <- vapply(split(seq_len(sum(df)), rep(seq_along(df), df)), function(own) {
    rows <- recode[own, , drop = FALSE]
    wald_statistic(drop(rows %*% terms$estimate), rows %*% tcrossprod(covariance, rows))
  }, 0)
  chi2_rows(chi2, df, names)
}

wald_tables <- function(design, sample, result, effect_tests, ratios) {
  c(
    list(wald = term_wald_table(result$terms, ratios)),
    if (effect_tests) list(effects = sum_to_zero_tests(design, sample, result))
  )
}
