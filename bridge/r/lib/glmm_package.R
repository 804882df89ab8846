# needs: glmm_report.R glmm_objectives.R glmm_clmm.R
# The same model by an established package, with the nearest method that it has.
#
# The packages' own optimisers and Hessians stop short of the accuracy that a comparison needs. So
# each supplies its log likelihood, which is maximised and differentiated here. Our own fit gives
# only the starting point and the scale of the steps.

# The ways to fit the model, best first: the package's `name`, its `points` and its `objective`.
package_candidates <- function(model, spec) {
  candidate <- function(name, objective, points = 1) {
    list(name = name, objective = objective, points = points)
  }
  effects <- ncol(model$outer$z) + ncol(model$inner$z)
  by_tmb <- list(candidate("glmmTMB::glmmTMB", glmmtmb_objective))
  if (spec$family == "ordinal") {
    if (effects == 0) return(list(candidate("ordinal::clm", clm_objective)))
    points <- unique(c(if (clmm_has_quadrature(model)) spec$points, 1))
    return(lapply(points, candidate, name = "ordinal::clmm", objective = clmm_objective))
  }
  # glmer uses the expected curvature, which is the observed one for these links only.
  canonical <- spec$family == "poisson" || spec$family == "binomial" && spec$link == "logit"
  if (effects == 0 || !canonical) return(by_tmb)
  by_glmer <- function(points) list(candidate("lme4::glmer", glmer_objective, points))
  # The two have the same Laplace approximation, and glmmTMB's gradient is faster on large models.
  large <- model$n * model$size^2 > 1e6 || (effects > 1 && model$n > 5000)
  c(
    if (effects == 1 && spec$points > 1) by_glmer(spec$points),
    if (large) c(by_tmb, by_glmer(1)) else c(by_glmer(1), by_tmb)
  )
}

# Whether `information` predicts the change in the objective's gradient, at a step that did not go
# into it. Noise from the package's inner iterations shows up as a mismatch.
information_is_accurate <- function(objective, theta, axes, information) {
  if (!all(is.finite(information))) return(FALSE)
  white <- whitening(information)
  axes <- axes %*% white
  information <- crossprod(white, information %*% white)
  gradient <- function(theta) gradient_along(objective, theta, axes)
  # Every axis has about full weight, so an error in any one cell shows at its own size.
  signs <- sign(cos(seq_len(ncol(axes))^2))
  direction <- signs * (1 + cos(seq_len(ncol(axes))) / 4)
  matches <- function(change) isTRUE(max(abs(change + information %*% direction)) < 3e-4)
  change <- function(step) central_differences(gradient, theta, axes %*% direction, step)
  matches(change(0.004)) || matches(extrapolated(change, 0.015))
}

package_information <- function(objective, theta, axes, curved) {
  if (!is.null(objective$hessian)) {
    information <- -crossprod(axes, objective$hessian(theta) %*% axes)
    if (information_is_accurate(objective, theta, axes, information)) return(information)
  }
  information <- differenced_information(objective, theta, axes, curved, step = 0.02)
  if (information_is_accurate(objective, theta, axes, information)) return(information)
  stop("its likelihood is too rough for an accurate Hessian", call. = FALSE)
}

package_fit <- function(model, start, candidate) {
  start <- off_the_boundary(model, start)
  objective <- candidate$objective(model, start, candidate$points)
  if (!is.finite(objective$value(start))) stop("its likelihood is not finite", call. = FALSE)
  zero <- max(boundary_sd, objective$zero)
  fit <- solve_with_boundary(model, start, zero = zero, function(theta, axes, leave) {
    maximise_objective(
      objective, model, theta, axes, rough_information(model, theta), 1e-5, leave,
      measure = function(...) package_information(objective, ...)
    )
  })
  if (!fit$converged) stop("it did not converge closely enough", call. = FALSE)
  if (model$family_name == "nbinomial" && !is.finite(fit$theta[model$aux])) {
    # The Poisson fit stands only if the package, too, gains nothing from a little dispersion.
    dispersed <- replace(fit$theta, model$aux, small_log_alpha(model) + log(10))
    if (!isTRUE(candidate$objective(model, dispersed, 1)$value(dispersed) <= fit$loglik)) {
      stop("its approximation moves alpha off the boundary", call. = FALSE)
    }
  }
  fit
}

package_comparison <- function(model, own_fit, design, sample, spec) {
  failure <- NULL
  for (candidate in package_candidates(model, spec)) {
    fit <- tryCatch(
      suppressMessages(suppressWarnings(package_fit(model, own_fit$theta, candidate))),
      error = function(condition) {
        if (inherits(condition, "packageNotFoundError")) stop(condition)
        condition
      }
    )
    if (inherits(fit, "error")) {
      reason <- sub("[.]$", "", gsub("\\s+", " ", trimws(conditionMessage(fit))))
      sentence <- sprintf("The package could not fit the model: %s.", reason)
      failure <- list(name = candidate$name, failure = sentence)
      next
    }
    result <- mixed_result(model, fit, model_covariance(fit), "variance", design, sample, spec)
    result$statistics <- list()
    quadrature <- if (length(model$random) > 0) "mode-curvature" else "fixed"
    return(list(
      name = candidate$name, quadrature = quadrature, points = candidate$points, result = result
    ))
  }
  failure
}
