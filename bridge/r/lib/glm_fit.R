# A generalised linear model with its scale or dispersion, measures of fit and tests of effects.
# needs: count.R glm.R patterns.R wald_tables.R

tb_glm_fit <- function(data, model, ml_scale = FALSE, patterns = NULL, by_pattern = FALSE,
                       effect_tests = TRUE, ratios = FALSE) {
  aliases <- c(glm_aliases(model), patterns)
  sample <- complete_rows(data, aliases, list(model$predictor), model$weights)
  step <- fit_with_scale(sample, model, ml_scale)
  result <- step$result
  k <- ncol(step$design$x)
  figures <- result$statistics[c("scale_parameter", "deviance", "pearson", "df_resid")]
  loglik <- result$loglik
  if (by_pattern) {
    at <- fitted_link(step)
    category <- glm_response(sample, model)$y + 1
    w <- row_weights(sample, model$weights)$w
    cells <- pattern_fit(sample, patterns, category, cbind(at$rest, at$mu), w)
    figures[c("deviance", "pearson")] <- cells[c("deviance", "pearson")]
    figures$df_resid <- cells$patterns - k
    figures$pattern_loglik <- loglik <- loglik + cells$constant
  }
  parameters <- k + sum(result$terms$role == "variance")
  step$result$statistics <- c(
    figures, likelihood_criteria(loglik, parameters, result$n),
    if (step$design$constant) constant_only_test(step, sample, model, ml_scale)
  )
  step$result$tables <- wald_tables(step$design, sample, result, effect_tests, ratios)
  step
}

has_scale_in_likelihood <- function(model) model$family %in% c("gaussian", "gamma")

# The step of tb_glm, with the log likelihood at the scale used, and any `/scale` or `/alpha`.
fit_with_scale <- function(sample, model, ml_scale) {
  model$summary <- "deviance"
  if (model$family == "nbinomial" && is.null(model$alpha)) return(fit_with_alpha(sample, model))
  step <- do.call(tb_glm, c(list(sample), model))
  if (!has_scale_in_likelihood(model)) return(step)

  y <- sample[[model$outcome]]
  if (model$family == "gamma" && any(y <= 0)) {
    stop("A gamma outcome must be positive.", call. = FALSE)
  }
  n <- step$result$n
  deviance <- step$result$statistics$deviance
  if (ml_scale) step$result <- with_ml_scale(step, model)
  scale <- step$result$statistics$scale_parameter
  step$result$loglik <- if (is.character(model$scale)) {
    NA_real_
  } else if (model$family == "gaussian") {
    -(deviance / scale + n * log(2 * pi * scale)) / 2
  } else {
    log_densities <- stats::dgamma(y, 1 / scale, scale = scale * fitted_link(step)$mu, log = TRUE)
    sum(row_weights(sample, model$weights)$w * log_densities)
  }
  step
}

with_ml_scale <- function(step, model) {
  result <- step$result
  n <- result$n
  scale <- result$statistics$deviance / n
  if (!scale > 0) stop("The model fits exactly, so the scale has no estimate.", call. = FALSE)
  variance <- 2 * scale^2 / n
  if (model$family == "gamma") {
    # log v - digamma(v) lies between 1 / (2 v) and 1 / v, which brackets the root.
    gap <- function(log_scale) -digamma_gap(exp(-log_scale)) - scale / 2
    scale <- exp(stats::uniroot(gap, log(scale * c(0.25, 2)), tol = 1e-14)$root)
    variance <- scale^4 / (n * trigamma_gap(1 / scale))
  }
  covariance <- result$covariance * if (is.null(model$sandwich)) scale else 1
  infinite <- result$terms$name[result$terms$status == "infinite"]
  result$terms <- rbind(
    coefficient_table(step$design, step$coefficients, covariance, model$level, infinite = infinite),
    dispersion_term("/scale", scale, sqrt(variance), model$level)
  )
  result$covariance <- join_transforms(covariance, matrix(variance, dimnames = list("/scale")))
  colnames(result$covariance) <- rownames(result$covariance)
  result$statistics$scale_parameter <- scale
  result
}

dispersion_term <- function(name, estimate, std_error, level, status = "estimated") {
  term_table(name, estimate, std_error, level, "variance", status, NA, "log", tested = FALSE)
}

# The joint fit of tb_count, with the deviance and Pearson's statistic at its alpha.
fit_with_alpha <- function(sample, model) {
  shared <- c("outcome", "predictor", "family", "weights", "sandwich", "level")
  step <- do.call(tb_count, c(list(sample), model[shared]))
  result <- step$result
  alpha <- result$statistics$alpha
  last <- nrow(result$terms)
  logged <- result$terms[last, ]
  result$terms[last, ] <- dispersion_term(
    "/alpha", alpha, alpha * logged$std_error, model$level, logged$status
  )
  is_alpha <- rownames(result$covariance) == "/lnalpha"
  names <- replace(rownames(result$covariance), is_alpha, "/alpha")
  result$covariance <- result$covariance * tcrossprod(ifelse(is_alpha, alpha, 1))
  dimnames(result$covariance) <- list(names, names)

  if (alpha > 0) model$alpha <- alpha else model$family <- "poisson"
  result$statistics <- do.call(tb_glm, c(list(sample), model))$result$statistics
  result$statistics$df_resid <- result$statistics$df_resid - 1
  step$result <- result
  step
}

likelihood_criteria <- function(loglik, parameters, n) {
  spare <- n - parameters - 1
  bic <- -2 * loglik + parameters * log(n)
  list(
    aic = -2 * loglik + 2 * parameters,
    finite_aic = if (spare > 0) -2 * loglik + 2 * parameters * n / spare else NA_real_,
    bic = bic, consistent_aic = bic + parameters
  )
}

constant_only_test <- function(step, sample, model, ml_scale) {
  model$predictor <- with_only_terms(model$predictor)
  null <- fit_with_scale(sample, model, ml_scale)$result
  scale <- if (has_scale_in_likelihood(model)) 1 else step$result$statistics$scale_parameter
  named_lr_test("model", step$result$loglik, maximum_loglik(null), ncol(step$design$x) - 1, scale)
}
