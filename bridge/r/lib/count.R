# Negative binomial and zero-inflated models: MASS::glm.nb or pscl::zeroinfl, finished by Newton
# steps on the joint information. glm.nb's own standard errors treat alpha as known.
# needs: design.R result.R newton.R count_likelihood.R

tb_count <- function(data, outcome, predictor, family, inflation = NULL, inflation_link = "logit",
                     weights = NULL, sandwich = NULL, level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  sample <- complete_rows(data, c(outcome, sandwich$cluster), list(predictor, inflation), weights)
  weighting <- row_weights(sample, weights)
  y <- sample[[outcome]]
  inflated <- !is.null(inflation)
  if (any(y < 0) || all(y == 0)) {
    stop("The outcome must not be negative, or zero throughout.", call. = FALSE)
  }
  if (inflated && all(y > 0)) stop("The outcome has no zeros to inflate.", call. = FALSE)
  design <- build_design(predictor, sample, copies = weighting$copies)
  zero_design <- build_design(inflation, sample, prefix = "inflate:", copies = weighting$copies)

  fit_with <- function(x) {
    fit_count(family, list(
      y = y, w = weighting$w, main = standard_basis(x), offset = design$offset,
      zero = standard_basis(zero_design$x), zero_offset = zero_design$offset,
      zero_x = zero_design$x, n = weighting$n,
      link = if (inflated) inflation_link
    ))
  }
  fit <- fit_with(design$x)
  null <- if (design$constant) fit_with(design$x[, ncol(design$x), drop = FALSE])
  inference <- likelihood_inference(fit, fit$back, sandwich, sample, weighting)
  terms <- rbind(
    inference_table(design, inference, level),
    inference_table(zero_design, inference, level, "auxiliary")
  )
  statistics <- c(inference$statistics, likelihood_summary(fit, null, design, inference, sandwich))
  if (inflated) statistics$pseudo_r2 <- NULL
  if (family == "nbinomial") {
    terms <- rbind(terms, if (fit$dispersed) {
      auxiliary_table("/lnalpha", inference, level)
    } else {
      term_table("/lnalpha", NA, NA, level, "auxiliary", "boundary")
    })
    statistics$alpha <- if (fit$dispersed) exp(inference$estimates[["/lnalpha"]]) else 0
    if (!inflated && is.null(sandwich)) statistics <- c(statistics, alpha_test(fit))
  }
  list(
    result = model_result(
      terms, inference$covariance, sample, weighting$n, fit$loglik, statistics,
      converged = fit$converged
    ),
    fitted_by = fit$fitted_by, design = design, data = sample, spec = spec, df_resid = NULL,
    coefficients = inference$estimates, inflation_design = if (inflated) zero_design
  )
}

# Zero is the edge of alpha's range, so half of the null distribution sits there.
alpha_test <- function(fit) {
  if (!fit$dispersed) return(list(alpha_chi2 = 0, alpha_p = 1))
  test <- lr_test(fit$loglik, fit$loglik_poisson, 1)
  list(alpha_chi2 = test$lr_chi2, alpha_p = test$lr_p / 2)
}

# The Poisson fit, unless the family is negative binomial and some alpha > 0 does better.
fit_count <- function(family, model) {
  poisson <- maximise_count(model, FALSE, plain_count_starts(model))
  if (family == "poisson") return(poisson)

  # One scoring step from alpha = 0. If it is positive, so is the estimate.
  share <- model$w * poisson$counted
  alpha <- sum(share * ((model$y - poisson$mu)^2 - model$y)) / sum(share * poisson$mu^2)
  rising <- isTRUE(alpha > 1e-9)
  starts <- if (rising) list(c(poisson$theta, log(alpha)))
  # A second peak can lie further out, and dispersion can explain zeros that inflation took.
  starts <- c(starts, lapply(plain_count_starts(model), c, 0))
  dispersed <- maximise_count(model, TRUE, starts)
  if (!rising && dispersed$loglik < poisson$loglik + 1e-7 * mean(model$w)) return(poisson)
  dispersed$loglik_poisson <- poisson$loglik
  dispersed
}

# Every row at the mean rate; under inflation, with few excess zeros and with many.
plain_count_starts <- function(model) {
  log_rate <- log(sum(model$w * model$y) / sum(model$w * exp(model$offset)))
  lapply(if (is.null(model$link)) 0 else c(-1.5, 0.5), function(inflation) {
    c(colMeans(model$main$z) * log_rate, colMeans(model$zero$z) * inflation)
  })
}

# Whether some combination of the inflation's coefficients has a standard error above 0.25.
inflation_is_weak <- function(fit, model) {
  own <- ncol(model$main$z) + seq_len(ncol(model$zero$z))
  if (!fit$converged || any(abs(fit$flat[own, ]) > 1e-3)) return(TRUE)
  information <- crossprod(fit$curved, fit$information %*% fit$curved) * model$n / sum(model$w)
  axes <- fit$curved[own, , drop = FALSE]
  sum(diag(axes %*% solve(information, t(axes), tol = 0))) > 0.25^2
}

# Starts at which the excess zeros gather at one end of a covariate: more or less steeply, or as a
# step just beyond the last positive count, where the likelihood may rise for ever.
one_sided_starts <- function(model) {
  main <- plain_count_starts(model)[[1]][seq_len(ncol(model$main$z))]
  varying <- Filter(function(x) stats::sd(x) > 0, asplit(model$zero_x, 2))
  predictors <- lapply(c(varying, lapply(varying, `-`)), function(x) {
    past <- as.vector(x) - max(x[model$y > 0])
    c(
      lapply(c(1, 3, 10), function(slope) slope * past / stats::sd(x) - 1),
      if (any(past > 0)) list(20 * past / min(past[past > 0]) - 10)
    )
  })
  lapply(unlist(predictors, recursive = FALSE), function(eta) c(main, colMeans(model$zero$z * eta)))
}

maximise_count <- function(model, dispersed, starts) {
  inflated <- !is.null(model$link)
  starts <- c(list(package_estimates(packaged_count(model, dispersed))), starts)
  # Only the plain Poisson likelihood is concave; the others can have several peaks.
  likelihood <- count_likelihood(model, dispersed)
  fit <- maximise(likelihood, starts, mean(model$w), every = dispersed || inflated)
  if (inflated && inflation_is_weak(fit, model)) {
    starts <- lapply(one_sided_starts(model), c, if (dispersed) 0)
    fit <- maximise(likelihood, c(list(fit$theta), starts), mean(model$w), every = TRUE)
  }
  lnalpha <- if (dispersed) matrix(1, dimnames = list("/lnalpha", NULL))
  fit$back <- join_transforms(model$main$back, model$zero$back, lnalpha)
  fit$dispersed <- dispersed
  fit$fitted_by <- if (dispersed) "MASS::glm.nb" else "stats::glm"
  if (inflated) fit$fitted_by <- "pscl::zeroinfl"
  fit
}

# The package's estimates: the main coefficients, the inflation's, then log alpha.
packaged_count <- function(model, dispersed) {
  frame <- data.frame(y = model$y, shift = model$offset, zero_shift = model$zero_offset)
  frame$main <- model$main$z
  frame$zero <- model$zero$z
  w <- model$w / mean(model$w)
  fit <- if (!is.null(model$link)) {
    pscl::zeroinfl(
      y ~ 0 + main + offset(shift) | 0 + zero + offset(zero_shift), frame,
      weights = w, dist = if (dispersed) "negbin" else "poisson", link = model$link
    )
  } else if (dispersed) {
    MASS::glm.nb(y ~ 0 + main + offset(shift), frame, weights = w)
  } else {
    stats::glm(y ~ 0 + main + offset(shift), stats::quasipoisson(), frame, weights = w)
  }
  c(stats::coef(fit), if (dispersed) -log(fit$theta))
}
