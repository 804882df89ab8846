# A linear mixed model's Type III tests, marginal means and information criteria.
# needs: lmm.R marginal_means.R

tb_mixed_anova <- function(data, model, means = NULL, variance_tests = FALSE) {
  step <- do.call(tb_linear_mixed, c(list(complete_rows(data, means_aliases(means))), model))
  layout <- means_layout(step$design, step$data, rep(1, nrow(step$data)))
  inference <- satterthwaite_inference(step)
  tests <- lapply(type3_hypotheses(layout$full), inference$test)
  tables <- c(list(tests = table_of(tests, test_columns)), means_tables(layout, inference, means))
  if (variance_tests) tables$variances <- variance_z_tests(step)
  step$result[c("statistics", "tables")] <- list(information_criteria(step), tables)
  step
}

# The `inference` that marginal_means.R asks for.
satterthwaite_inference <- function(step) {
  terms <- step$result$terms
  b <- terms$estimate[match(colnames(step$design$x), terms$name)]
  root <- step$unadjusted_root
  estimate <- function(l, m) c(sum(l * b), sqrt(sum((l %*% root)^2)), step$small_sample(l)$df)
  test <- function(hypothesis, outcomes) {
    q <- nrow(hypothesis)
    if (q == 0) return(untestable_row)
    triangle <- qr.R(qr(t(hypothesis %*% root), tol = 0))
    wald <- sum(backsolve(triangle, hypothesis %*% b, transpose = TRUE)^2)
    test_row(wald / q, q, step$small_sample(hypothesis)$df)
  }
  list(estimate = estimate, test = test, level = step$spec$level)
}

information_criteria <- function(step) {
  k <- ncol(step$design$x)
  is_reml <- step$spec$method == "reml"
  d <- sum(step$result$terms$role == "variance") + if (is_reml) 0 else k
  n <- step$result$n - if (is_reml) k else 0
  deviance <- -2 * step$result$loglik
  list(
    deviance = deviance, aic = deviance + 2 * d,
    aicc = if (n > d + 1) deviance + 2 * d * n / (n - d - 1) else NA_real_,
    caic = deviance + d * (log(n) + 1), bic = deviance + d * log(n)
  )
}

variance_z_tests <- function(step) {
  terms <- step$result$terms
  terms <- terms[terms$role == "variance" & terms$status == "estimated", ]
  z_row <- function(names, signs = 1) {
    estimate <- sum(signs * terms$estimate[match(names, terms$name)])
    std_error <- sqrt(sum(outer(signs, signs) * step$result$covariance[names, names]))
    c(estimate, std_error, estimate / std_error, 2 * stats::pnorm(-abs(estimate / std_error)))
  }
  rows <- lapply(stats::setNames(nm = terms$name), z_row)
  for (pair in exchangeable_pairs(step)) {
    if (all(pair %in% terms$name)) rows[[sub("^var", "offset", pair[[1]])]] <- z_row(pair, c(1, -1))
  }
  table_of(rows, c("estimate", "std_error", "z", "p"))
}

# The names of the variance and the covariance of each exchangeable structure.
exchangeable_pairs <- function(step) {
  pairs <- if (step$spec$residuals$structure == "exchangeable") list(c("var(e)", "cov(e)"))
  user_names <- attr(step$data, "user_names")
  for (depth in seq_along(step$spec$levels)) {
    for (block in step$spec$levels[[depth]]$blocks) {
      size <- length(block_effects(block, user_names))
      if (block$covariance != "exchangeable" || size < 2) next
      terms <- block_terms(block, diag(size), step$random[[depth]]$path, "variance", user_names)
      pairs <- c(pairs, list(terms$name))
    }
  }
  pairs
}
