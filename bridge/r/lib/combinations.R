# Combinations and tests of the terms of an earlier step.
# needs: post_inference.R

tb_linear_combinations <- function(data, model, combinations, small = FALSE, level = 95) {
  posted <- posted_estimates(model, small)
  combined <- combine_linearly(posted, combinations)
  names <- vapply(combinations, function(combination) combination$name, "")
  delta_method_step(posted, names, combined$values, combined$jacobian, level, model$fitted_by)
}

tb_wald_test <- function(data, model, combinations, small = FALSE) {
  posted <- posted_estimates(model, small)
  combined <- combine_linearly(posted, combinations)
  statistics <- joint_test(posted, combined$values, combined$jacobian)
  termless_step(posted$converged, model$fitted_by, statistics = statistics)
}

combine_linearly <- function(posted, combinations) {
  jacobian <- matrix(0, length(combinations), length(posted$estimates))
  for (row in seq_along(combinations)) {
    positions <- term_positions(posted, combinations[[row]]$terms)
    for (j in seq_along(positions)) { # a term may be listed twice
      jacobian[row, positions[j]] <- jacobian[row, positions[j]] + combinations[[row]]$weights[j]
    }
  }
  constants <- vapply(combinations, function(combination) combination$constant, 0)
  list(values = constants + drop(jacobian %*% posted$estimates), jacobian = jacobian)
}

tb_likelihood_ratio <- function(data, model, reduced) {
  fits <- list(model$result, reduced$result)
  loglik <- unlist(lapply(fits, function(fit) fit$loglik))
  if (length(loglik) < 2) stop("Both models need a log likelihood.", call. = FALSE)
  counts <- vapply(fits, function(fit) sum(!fit$terms$status %in% c("omitted", "empty")), 0)
  chi2 <- 2 * (loglik[[1]] - loglik[[2]])
  df <- counts[[1]] - counts[[2]]
  p <- if (df > 0) stats::pchisq(chi2, df, lower.tail = FALSE) else NA_real_
  converged <- fits[[1]]$converged && fits[[2]]$converged
  termless_step(converged, model$fitted_by, statistics = list(chi2 = chi2, df = df, p = p))
}

tb_nonlinear_combinations <- function(data, model, names, formulas, level = 95) {
  posted <- posted_estimates(model)
  posted[c("reference", "df_resid")] <- list(NULL) # always z tests
  # A value out of a function's range is reported by delta_method_step().
  evaluated <- suppressWarnings(lapply(formulas, evaluate_formula, posted))
  values <- vapply(evaluated, function(node) node$value, 0)
  jacobian <- do.call(rbind, lapply(evaluated, function(node) node$gradient))
  delta_method_step(posted, names, values, jacobian, level, model$fitted_by)
}

# Each gives its value, and then its derivative in each argument.
formula_operators <- list(
  "+" = function(a, b) c(a + b, 1, 1),
  "-" = function(a, b) c(a - b, 1, -1),
  "*" = function(a, b) c(a * b, b, a),
  "/" = function(a, b) c(a / b, 1 / b, -a / b^2),
  "^" = function(a, b) c(a^b, b * a^(b - 1), a^b * log(a)),
  neg = function(a) c(-a, -1),
  exp = function(a) c(exp(a), exp(a)),
  log = function(a) c(log(a), 1 / a),
  sqrt = function(a) c(sqrt(a), 0.5 / sqrt(a)),
  abs = function(a) c(abs(a), sign(a)),
  logit = function(a) c(stats::qlogis(a), 1 / (a * (1 - a))),
  invlogit = function(a) c(stats::plogis(a), stats::dlogis(a)),
  normal = function(a) c(stats::pnorm(a), stats::dnorm(a))
)

# A formula's `value`, and by the chain rule its `gradient` in the posted estimates.
evaluate_formula <- function(node, posted) {
  gradient <- numeric(length(posted$estimates))
  if (is.null(node$operator)) {
    if (is.null(node$term)) return(list(value = node$number, gradient = gradient))
    position <- term_positions(posted, node$term)
    return(list(value = posted$estimates[[position]], gradient = replace(gradient, position, 1)))
  }
  arguments <- lapply(node$arguments, evaluate_formula, posted)
  figures <- do.call(formula_operators[[node$operator]], lapply(arguments, `[[`, "value"))
  for (j in seq_along(arguments)) {
    # A constant needs no derivative, and may have none: the exponent in (-3)^2, say.
    inner <- arguments[[j]]$gradient
    if (!isTRUE(all(inner == 0))) gradient <- gradient + figures[[j + 1]] * inner
  }
  list(value = figures[[1]], gradient = gradient)
}
