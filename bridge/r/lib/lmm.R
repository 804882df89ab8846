# needs: design.R result.R sandwich.R random_terms.R lmm_package.R lmm_small_sample.R
# Linear mixed models. Besides what every fit returns:
#   respread(spread)  the result with variances ("variance") or standard deviations ("sd")
#   small_sample(L)   for rows L of combinations of the columns of design$x, the F statistic's
#                     `scale` and denominator `df`; NULL without a df_method
#   unadjusted_covariance   the coefficients' inv(X'V^-1 X); NULL without a df_method
#   unadjusted_root   a matrix F for which that is F F'
#   random            the groups' predicted effects, as from lmm_blups()

tb_linear_mixed <- function(data, outcome, predictor, levels = NULL,
                            residuals = list(structure = "independent"), method = "ml",
                            df_method = NULL, spread = "variance", sandwich = NULL, level = 95,
                            df_information = "expected") {
  spec <- list(
    outcome = outcome, predictor = predictor, levels = levels, residuals = residuals,
    method = method, df_method = df_method, spread = spread, sandwich = sandwich, level = level,
    df_information = df_information
  )
  if (method == "reml" && !is.null(sandwich)) stop("A sandwich needs ML, not REML.", call. = FALSE)
  if (method == "ml" && !is.null(df_method) && df_information == "expected") {
    stop("Small-sample degrees of freedom need REML.", call. = FALSE)
  }
  grouping <- lapply(levels, function(level) c(level$group, lapply(level$blocks, `[[`, "slopes")))
  aliases <- list(outcome, grouping, residuals$time, residuals$by, sandwich$cluster)
  sample <- complete_rows(data, aliases, list(predictor))
  design <- build_design(predictor, sample)

  fit <- lmm_fit(lmm_model(sample, design, spec))
  if (fit$converged) fit <- lmm_polish(fit)
  inference <- lmm_inference(fit, design, spec)
  respread <- function(spread) lmm_result(fit, inference, design, sample, spread, level)
  list(
    result = respread(spread), fitted_by = fit$fitted_by, design = design, data = sample,
    spec = spec, df_resid = NULL, respread = respread, small_sample = inference$reference,
    unadjusted_covariance = inference$unadjusted, random = lmm_blups(fit),
    unadjusted_root = fit$model$to_coefficients %*% fit$point$phi_root
  )
}

join_diagonally <- function(upper, lower) {
  rbind(
    cbind(upper, matrix(0, nrow(upper), ncol(lower))),
    cbind(matrix(0, nrow(lower), ncol(upper)), lower)
  )
}

# The `coefficients`, their `df`, the `covariance` of them and the chart's coordinates, and the
# `statistics` of the model.
lmm_inference <- function(fit, design, spec) {
  model <- fit$model
  if (!is_identified(fit$information)) {
    reason <- if (fit$converged) "these data do not identify them" else "no maximum was found"
    stop("The variance parameters cannot be estimated: ", reason, ".", call. = FALSE)
  }
  names <- colnames(design$x)
  coefficients <- drop(model$to_coefficients %*% (model$least_squares + fit$point$beta))
  names(coefficients) <- names
  small <- if (!is.null(spec$df_method) && length(names) > 0) {
    small_sample_inference(fit, spec$df_method, spec$df_information)
  }
  phi <- if (is.null(small)) fit$point$phi else small$phi
  covariance <- join_diagonally(phi, invert_information(fit$information))
  robust <- if (!is.null(spec$sandwich)) lmm_sandwich(fit, covariance, spec$sandwich)
  if (!is.null(robust)) covariance <- robust$covariance
  to_coefficients <- join_diagonally(model$to_coefficients, diag(fit$chart$size))
  covariance <- map_covariance(to_coefficients, covariance)

  fixed <- covariance[seq_along(names), seq_along(names), drop = FALSE]
  dimnames(fixed) <- list(names, names)
  unadjusted <- if (!is.null(small)) {
    back <- structure(model$to_coefficients, dimnames = list(names, NULL))
    back %*% tcrossprod(fit$point$phi, back)
  }
  tested <- slope_names(design)
  tests <- if (is.null(small)) {
    list(df = NA, statistics = wald_test(coefficients, fixed, tested))
  } else {
    small_sample_tests(small$reference, coefficients, fixed, tested)
  }
  # The scores sum to zero, so a sandwich of G units has rank G - 1, whatever rounding suggests.
  if (!is.null(robust) && length(tested) >= robust$units) {
    tests$statistics[c("wald_chi2", "wald_p")] <- NA_real_
  }
  list(
    coefficients = coefficients, df = tests$df, covariance = covariance,
    reference = small$reference, unadjusted = unadjusted,
    statistics = c(
      tests$statistics,
      if (length(model$groups) > 0) list(n_groups = model$groups[[1]]$count),
      if (is.null(robust)) lmm_lr_test(fit) else robust$statistics
    )
  )
}

lmm_sandwich <- function(fit, bread, sandwich) {
  model <- fit$model
  units <- seq_len(model$n)
  cluster <- if (!is.null(sandwich$cluster)) model$rows[[sandwich$cluster]]
  if (length(model$groups) > 0) {
    units <- model$groups[[1]]$index
    cluster <- top_level_units(model$groups[[1]], cluster)
  }
  scores <- unit_scores(model, fit$point, entry_directions(model, fit$chart), units)
  sandwich_covariance(
    sandwich, bread, scores, cluster,
    n = model$n, k = ncol(model$x), grouped = length(model$groups) > 0
  )
}

lmm_lr_test <- function(fit) {
  terms <- lmm_variance_terms(fit, "variance")
  if (nrow(terms) == 1) return(NULL)
  variance_lr_test(
    fit$loglik, single_level_loglik(fit$model), extra = nrow(terms) - 1,
    lone_variance = length(fit$model$blocks) == 1, on_boundary = terms$status[1] == "boundary"
  )
}

lmm_variance_terms <- function(fit, spread) {
  model <- fit$model
  blocks <- Map(function(block, factor) {
    path <- model$groups[[block$depth]]$path
    block_terms(block$spec, block_sigma(block, factor), path, spread, model$user_names)
  }, model$blocks, fit$state$factors)
  theta <- replace(fit$state$theta, fit$chart$faded, -Inf)
  do.call(rbind, c(blocks, list(model$residual$terms(theta, spread))))
}

# The derivatives of the variance terms with respect to the chart's coordinates.
lmm_variance_slopes <- function(fit, spread) {
  figures <- function(step) {
    state <- fit$chart$move(step)
    blocks <- Map(function(block, factor) {
      spread_values(block_sigma(block, factor), block$spec$covariance, spread)
    }, fit$model$blocks, state$factors)
    c(unlist(blocks), fit$model$residual$figures(state$theta, spread))
  }
  complex_step_jacobian(figures, numeric(fit$chart$size))
}

lmm_result <- function(fit, inference, design, sample, spread, level) {
  variances <- lmm_variance_terms(fit, spread)
  slopes <- lmm_variance_slopes(fit, spread)
  slopes[variances$status != "estimated", ] <- 0
  k <- length(inference$coefficients)
  jacobian <- join_diagonally(diag(k), slopes)
  covariance <- map_covariance(jacobian, inference$covariance)
  dimnames(covariance) <- rep(list(c(names(inference$coefficients), variances$name)), 2)
  terms <- rbind(
    coefficient_table(design, inference$coefficients, covariance, level, inference$df),
    term_table(
      variances$name, variances$estimate, sqrt(diag(covariance))[k + seq_len(nrow(variances))],
      level, "variance", variances$status, limit_scale = variances$scale, tested = FALSE
    )
  )
  groups <- fit$model$groups
  model_result(
    terms, covariance, sample, loglik = fit$loglik, statistics = inference$statistics,
    tables = if (length(groups) > 0) list(groups = groups_table(groups)) else list(),
    converged = fit$converged, notes = fit$notes
  )
}

# The best linear unbiased predictions Sigma Z' V^-1 (y - X b). One entry a level: its `path`, the
# groups' `ids`, their `effects` (a row a group, a column an effect, block after block), and each
# column's variable in `slopes` (NA for the constant).
lmm_blups <- function(fit) {
  model <- fit$model
  random <- lapply(model$groups, function(level) {
    list(path = level$path, ids = level$ids, effects = matrix(0, level$count, 0), slopes = NULL)
  })
  for (b in seq_along(model$blocks)) {
    block <- model$blocks[[b]]
    sums <- model$groups[[block$depth]]$sums(block$z * fit$point$weighted_residuals)
    effects <- sums %*% tcrossprod(fit$state$factors[[b]]) %*% t(block$basis)
    colnames(effects) <- block_effects(block$spec, model$user_names)
    level <- random[[block$depth]]
    level$effects <- cbind(level$effects, effects)
    level$slopes <- c(level$slopes, block$spec$slopes, if (block$spec$constant) NA_character_)
    random[[block$depth]] <- level
  }
  random
}
