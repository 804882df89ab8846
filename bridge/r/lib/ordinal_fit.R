# An ordinal model on its expected information, with tests of fit and of parallel lines.
# needs: ordinal.R patterns.R wald_tables.R

# The general model is of no use once its cutpoints touch or cross in some row.
least_general_probability <- 1e-8

tb_ordinal_fit <- function(data, model, patterns = NULL, kernel = FALSE, parallel = FALSE) {
  sample <- complete_rows(data, c(model$outcome, patterns), list(model$predictor), model$weights)
  weighting <- row_weights(sample, model$weights)
  w <- weighting$w
  design <- build_design(model$predictor, sample, TRUE, copies = weighting$copies)
  category <- group_index(sample, model$outcome)
  if (max(category) < 2) stop("The outcome does not vary.", call. = FALSE)
  k <- ncol(design$x)
  n_cuts <- max(category) - 1
  latent <- latent_distributions[[model$link]]

  fit <- fit_cumulative_link(design$x, design$offset, category, w, model$link)
  null <- fit_cumulative_link(design$x[, 0], design$offset, category, w, model$link)
  slopes <- fit$theta[seq_len(k)]
  cuts <- fit$theta[k + seq_len(n_cuts)]
  limits <- outer(-drop(fit$z %*% slopes) - design$offset, cuts, "+")
  probabilities <- category_probabilities(latent, limits)
  expected <- ordinal_expected_information(fit$z, latent$density(limits), probabilities, w)
  inference <- likelihood_inference(fit, fit$back, NULL, sample, weighting, expected)
  terms <- rbind(
    inference_table(design, inference, model$level),
    auxiliary_table(fit$cut_names, inference, model$level)
  )

  cells <- pattern_fit(sample, patterns, category, probabilities, w)
  minus_twice <- function(loglik) -2 * (loglik + if (kernel) 0 else cells$constant)
  loglik_null <- maximum_loglik(null)
  df_resid <- (cells$patterns - 1) * n_cuts - k
  statistics <- c(
    list(minus2_loglik = minus_twice(fit$loglik), minus2_loglik_null = minus_twice(loglik_null)),
    likelihood_r2(fit$loglik, loglik_null, weighting$n),
    list(mcfadden_r2 = 1 - fit$loglik / loglik_null),
    named_lr_test("model", fit$loglik, loglik_null, k),
    named_chi2_test("pearson", cells$pearson, df_resid),
    named_chi2_test("deviance", cells$deviance, df_resid)
  )
  if (parallel && n_cuts > 1) {
    general <- general_loglik(fit$z, category, w, model$link, c(cuts, rep(-slopes, each = n_cuts)))
    statistics <- c(
      statistics, list(minus2_loglik_general = minus_twice(general)),
      named_lr_test("parallel", general, fit$loglik, k * (n_cuts - 1))
    )
  }
  list(
    result = model_result(
      terms, inference$covariance, sample, weighting$n, fit$loglik, statistics,
      list(wald = term_wald_table(terms)), fit$converged
    ),
    fitted_by = "ordinal::clm"
  )
}

# `limits` has a column for each cutpoint: the argument of F in each row.
category_probabilities <- function(latent, limits) {
  latent_probability(latent, cbind(-Inf, limits), cbind(limits, Inf))
}

# The sum over outcomes of (dp)(dp)' / p, in the slopes of `z` and then the cutpoints.
ordinal_expected_information <- function(z, densities, probabilities, w) {
  cuts <- seq_len(ncol(densities))
  information <- 0
  for (j in seq_len(ncol(probabilities))) {
    by_cut <- sweep(densities, 2, (cuts == j) - (cuts == j - 1), "*")
    derivatives <- cbind(-z * rowSums(by_cut), by_cut)
    precision <- ifelse(probabilities[, j] > 1e-300, w / probabilities[, j], 0)
    information <- information + crossprod(derivatives, derivatives * precision)
  }
  information
}

# The maximum when each cutpoint has its own coefficients, or NA if there is no proper one.
# The parameters are in clm's order: the cutpoints, then each column's effect on them.
general_loglik <- function(z, category, w, link, parallel_start) {
  latent <- latent_distributions[[link]]
  x <- cbind(1, z)
  cuts <- seq_len(max(category) - 1)
  for_cut <- function(cut) {
    x[, rep(seq_len(ncol(x)), each = length(cuts)), drop = FALSE] *
      outer(cut, rep(cuts, ncol(x)), "==")
  }
  likelihood <- interval_likelihood(
    for_cut(category), for_cut(category - 1), 0, category, w, latent
  )
  packaged <- if (ncol(z) > 0) package_estimates({
    y <- factor(category)
    ordinal::clm(y ~ 1, nominal = ~z, weights = w / mean(w), link = link)$alpha
  })
  fit <- maximise(likelihood, list(packaged, parallel_start), mean(w))
  probabilities <- category_probabilities(latent, tcrossprod(x, matrix(fit$theta, length(cuts))))
  is_proper <- ncol(fit$flat) == 0 && min(probabilities) > least_general_probability
  if (is_proper) maximum_loglik(fit) else NA_real_
}
