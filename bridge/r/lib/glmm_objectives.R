# needs: glmm_model.R glmm_maximise.R
# The log likelihoods of lme4 and glmmTMB as functions of theta; see glmm_maximise.R.

# The model as the packages take it: a data `frame` with the outcome y, the matrix x, groups g1 and
# g2 and effects z1_1, z1_2, ...; and one of `terms` for each set of correlated effects, with its
# formula `text`, its `group` and the `pattern` of its Cholesky factor, named by its first column.
package_layout <- function(model) {
  frame <- data.frame(y = model$family$y, shift = model$offset)
  if (model$family_name == "binomial") frame$y <- cbind(frame$y, model$family$trials - frame$y)
  if (ncol(model$x) > 0) frame$x <- model$x
  terms <- list()
  for (depth in seq_along(model$levels)) {
    level <- model$levels[[depth]]
    frame[[paste0("g", depth)]] <- factor(level$index)
    columns <- sprintf("z%d_%d", depth, seq_len(ncol(level$z)))
    frame[columns] <- as.data.frame(level$z)
    for (b in seq_along(level$blocks)) {
      own <- level$members[[b]]
      for (set in if (level$blocks[[b]]$covariance == "unstructured") list(own) else own) {
        terms[[columns[set[1]]]] <- list(
          text = sprintf("(0 + %s | g%d)", paste(columns[set], collapse = " + "), depth),
          group = paste0("g", depth), pattern = level$pattern[set, set, drop = FALSE]
        )
      }
    }
  }
  list(frame = frame, terms = terms)
}

package_formula <- function(layout, constant, random = lapply(layout$terms, `[[`, "text")) {
  fixed <- c(constant, if (!is.null(layout$frame[["x"]])) "x", "offset(shift)")
  stats::reformulate(c(fixed, unlist(random)), "y", env = asNamespace("stats"))
}

# The signs that give a term's Cholesky factor the positive diagonal which the packages expect.
positive_factor <- function(term, theta) {
  factor <- cholesky_factor(term, theta)
  sweep(factor, 2, ifelse(diag(factor) < 0, -1, 1), "*")
}

# Where a package needs the log of an SD, this much stands in for zero.
nearly_zero_sd <- 1e-6

# The derivatives of a package's parameters, `convert(theta)`, in theta.
conversion_jacobian <- function(convert, theta) {
  central_differences(convert, theta, diag(length(theta)), 1e-7)
}

glmer_objective <- function(model, start, points) {
  layout <- package_layout(model)
  family <- if (model$family_name == "poisson") stats::poisson() else stats::binomial()
  control <- lme4::glmerControl(
    tolPwrss = 1e-12, check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore",
    check.scaleX = "ignore"
  )
  parsed <- lme4::glFormula(
    package_formula(layout, "0"), layout$frame, family = family, control = control
  )
  terms <- layout$terms[vapply(parsed$reTrms$cnms, `[`, "", 1)] # lme4 reorders them
  deviance <- lme4::mkGlmerDevfun(parsed$fr, parsed$X, parsed$reTrms, family, control = control)
  deviance <- lme4::updateGlmerDevfun(deviance, parsed$reTrms, nAGQ = points)
  state <- environment(deviance)
  loglik <- function(theta) {
    factors <- lapply(terms, function(term) positive_factor(term, theta)[term$pattern > 0])
    parameters <- c(unlist(factors), theta[model$beta])
    # lme4 keeps the curvature from before its last inner step. Starting again from the mode that
    # it has just found makes that the curvature at the mode.
    for (pass in 1:2) {
      value <- -deviance(parameters) / 2
      state$lp0 <- state$resp$eta - state$resp$offset
    }
    value
  }
  # With quadrature, some versions leave out a constant. It shows when the variance is zero.
  constant <- 0
  if (points > 1) {
    mu <- family$linkinv(predictor_parts(model, start)$fixed)
    y <- model$family$y
    exact <- if (model$family_name == "poisson") {
      stats::dgamma(mu, shape = y + 1, log = TRUE)
    } else {
      stats::dbinom(y, model$family$trials, mu, log = TRUE)
    }
    constant <- sum(exact) - loglik(replace(start, model$random, 0))
  }
  list(value = function(theta) loglik(theta) + constant)
}

# glmmTMB's Gaussian parameter is log(SD) times this: 2 in older versions and 1 in newer ones.
glmmtmb_sd_power <- function() {
  round(glmmTMB::glmmTMB(y ~ 1, data.frame(y = exp(1) * c(-1, 1, -1, 1)))$fit$par[[2]])
}

glmmtmb_objective <- function(model, start, points) {
  layout <- package_layout(model)
  dispersed <- model$family_name == "nbinomial" && is.finite(start[model$aux])
  family <- switch(model$family_name,
    gaussian = stats::gaussian(model$link),
    binomial = stats::binomial(model$link),
    if (dispersed) glmmTMB::nbinom2() else stats::poisson()
  )
  aux_multiple <- if (model$family_name == "gaussian") glmmtmb_sd_power() else if (dispersed) -1
  # Log SDs, then the Cholesky factor with each row divided by its diagonal, row by row.
  term_parameters <- function(term, theta) {
    factor <- positive_factor(term, theta)
    diag(factor) <- sqrt(diag(factor)^2 + nearly_zero_sd^2)
    c(log(rowSums(factor^2)) / 2, t(factor / diag(factor))[upper.tri(factor)])
  }
  convert <- function(theta) {
    spreads <- unlist(lapply(layout$terms, term_parameters, theta), use.names = FALSE)
    c(theta[model$beta], aux_multiple * theta[model$aux], spreads)
  }
  tmb <- glmmTMB::glmmTMB(
    package_formula(layout, "0"), layout$frame, family = family, se = FALSE,
    start = list(beta = start[model$beta]),
    control = glmmTMB::glmmTMBControl(optCtrl = list(iter.max = 0, eval.max = 1))
  )$obj
  stopifnot(length(tmb$par) == length(convert(start)))
  list(
    value = function(theta) -as.numeric(tmb$fn(convert(theta))),
    gradient = function(theta) {
      -drop(as.numeric(tmb$gr(convert(theta))) %*% conversion_jacobian(convert, theta))
    }
  )
}
