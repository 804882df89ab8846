# needs: glmm_report.R glmm_package.R
# Generalised linear mixed models, fitted twice. No R package has every quadrature or a sandwich,
# so `result` comes from a likelihood of our own. `package` is the nearest fit that an established
# package can make.

tb_generalised_mixed <- function(data, outcome, predictor, levels, family, link, trials = NULL,
                                 quadrature = "mean-variance", points = 7, spread = "variance",
                                 sandwich = NULL, level = 95) {
  spec <- list(
    outcome = outcome, predictor = predictor, levels = levels, family = family, link = link,
    trials = trials, quadrature = quadrature, points = points, spread = spread,
    sandwich = sandwich, level = level
  )
  if (length(levels) > 2) stop("A generalised mixed model has at most two levels.", call. = FALSE)
  if (length(levels) > 0 && quadrature == "mean-variance" && points < 3) {
    stop("Fewer than three points cannot find a posterior mean and variance.", call. = FALSE)
  }
  level_aliases <- lapply(levels, function(one) c(one$group, lapply(one$blocks, `[[`, "slopes")))
  aliases <- list(outcome, if (is.character(trials)) trials, level_aliases, sandwich$cluster)
  sample <- complete_rows(data, aliases, list(predictor))
  design <- build_design(predictor, sample, implicit_constant = family == "ordinal")
  groups <- nested_groups(sample, levels)
  model <- mixed_model(sample, design, groups, spec)
  if (model$size == 0) stop("The model has nothing to estimate.", call. = FALSE)
  cluster <- if (!is.null(sandwich$cluster)) sample[[sandwich$cluster]]
  units <- if (length(groups) > 0) top_level_units(groups[[1]], cluster) else cluster

  fitted <- fit_generalised_mixed(model, quadrature, points)
  model <- fitted$model
  fit <- fitted$fit
  variance <- list(covariance = model_covariance(fit))
  if (!is.null(sandwich)) {
    variance <- sandwich_covariance(
      sandwich, variance$covariance, fit$scores, units,
      n = model$n, k = ncol(design$x), grouped = length(groups) > 0
    )
  }
  statistics <- c(variance$statistics, if (length(groups) > 0) list(n_groups = groups[[1]]$count))
  if (is.null(sandwich) && length(model$random) > 0) {
    statistics <- c(statistics, variance_lr_test(
      fit$loglik, fitted$single$loglik, length(model$random),
      lone_variance = TRUE, on_boundary = all(fit$theta[model$random] == 0)
    ))
  }
  respread <- function(spread) {
    result <- mixed_result(model, fit, variance$covariance, spread, design, sample, spec)
    result$statistics <- c(result$statistics, statistics)
    if (length(groups) > 0) result$tables <- list(groups = groups_table(groups))
    result
  }
  list(
    result = respread(spread), fitted_by = "trialbridge's own quadrature in R",
    package = if (fit$converged && getOption("trialbridge.package", TRUE)) {
      package_comparison(model, fit, design, sample, spec)
    },
    design = design, data = sample, spec = spec, df_resid = NULL, respread = respread,
    random = random_summary(model, fit, points, attr(sample, "user_names"))
  )
}
