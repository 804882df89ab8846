# needs: lmm_newton.R
# Fitting a linear mixed model with lme4 or nlme.
#
# The package's estimates are polished by Newton steps, because its optimiser stops short of the
# accuracy that the comparison needs. The likelihood behind those steps must first reproduce the
# package's log likelihood and coefficients.

# nlme keeps a dense matrix for each group with correlated residuals.
most_nlme_cells <- 2e7
own_likelihood <- "trialbridge's own R likelihood"

# The maximum, as from lmm_newton(), with `fitted_by` and `notes`.
lmm_fit <- function(model) {
  # A search from a neutral start guards against a local maximum, and is the fallback.
  own <- lmm_highest(model)
  package <- lmm_package(model)
  if (is.null(package)) return(c(own, list(fitted_by = own_likelihood)))
  fit <- tryCatch(
    {
      estimates <- suppressMessages(suppressWarnings(package$fit(model, own$state)))
      confirm_likelihood(model, estimates)
      lmm_maximise(model, estimates$state)
    },
    error = function(condition) {
      if (inherits(condition, "packageNotFoundError")) stop(condition)
      list(failure = gsub("\\s+", " ", trimws(conditionMessage(condition))))
    }
  )
  if (is.null(fit$failure) && own$converged) {
    if (!fit$converged) fit$failure <- "it did not converge"
    if (own$loglik > fit$loglik + 1e-4) fit$failure <- "it stopped at a lower maximum"
  }
  if (is.null(fit$failure)) return(c(fit, list(fitted_by = package$name)))
  note <- sprintf(
    "%s could not fit this model (%s), so R's figures come from %s.",
    package$name, fit$failure, own_likelihood
  )
  c(own, list(fitted_by = own_likelihood, notes = note))
}

# A variance that the data hardly determine can have a peak at zero and another inside. The search
# is then repeated with the effects all small, all large, and large one at a time.
lmm_highest <- function(model) {
  neutral <- lmm_start(model)
  best <- lmm_maximise(model, neutral)
  sizes <- vapply(model$blocks, function(block) block$size, 0)
  if (length(sizes) == 0 || variances_are_clear(best)) return(best)
  effects <- seq_len(sum(sizes))
  for (large in unique(c(list(integer(), effects), as.list(effects)))) {
    multiples <- split(ifelse(effects %in% large, 4, 0.03), rep(seq_along(sizes), sizes))
    start <- list(theta = neutral$theta, factors = Map(`*`, neutral$factors, multiples))
    other <- tryCatch(lmm_maximise(model, start), error = function(condition) NULL)
    margin <- if (best$converged) 1e-6 else -1e-6
    if (isTRUE(other$converged) && other$loglik > best$loglik + margin) best <- other
  }
  best
}

# Whether the log likelihood falls far without any one component of the random effects.
variances_are_clear <- function(fit) {
  loss <- function(b, j) {
    state <- fit$state
    state$factors[[b]][, j] <- 0
    fit$loglik - lmm_evaluate(fit$model, state)$loglik
  }
  fit$converged && all(unlist(lapply(seq_along(fit$state$factors), function(b) {
    vapply(seq_len(ncol(fit$state$factors[[b]])), loss, 0, b = b) > 5
  })))
}

lmm_package <- function(model) {
  plain <- model$residual_spec$structure == "independent" && is.null(model$residual_spec$by)
  structures <- vapply(model$blocks, function(block) block$structure, "")
  if (length(structures) == 0) {
    if (ncol(model$x) == 0) return(NULL)
    return(list(name = "nlme::gls", fit = fit_with_nlme))
  }
  if (plain && all(structures %in% c("independent", "unstructured"))) {
    return(list(name = "lme4::lmer", fit = fit_with_lmer))
  }
  list(name = "nlme::lme", fit = fit_with_nlme)
}

confirm_likelihood <- function(model, estimates) {
  point <- lmm_evaluate(model, estimates$state)
  beta <- crossprod(model$x, model$raw_x %*% estimates$coefficients) - model$least_squares
  same <- abs(point$loglik - estimates$loglik) < 1e-6 + 1e-9 * abs(point$loglik) &&
    all(abs(point$beta - beta) < 1e-4 * sqrt(diag(point$phi)))
  if (!isTRUE(same)) stop("its log likelihood and coefficients could not be reproduced")
}

effect_columns <- function(model, b) sprintf("z%d_%d", b, seq_len(model$blocks[[b]]$size))

# The outcome y, the matrix x, the groups g1, g2, ... and block b's columns zb_1, zb_2, ...
package_frame <- function(model) {
  frame <- data.frame(y = model$outcome)
  if (ncol(model$x) > 0) frame$x <- unname(model$raw_x)
  for (depth in seq_along(model$groups)) {
    frame[[paste0("g", depth)]] <- factor(model$groups[[depth]]$index)
  }
  for (b in seq_along(model$blocks)) {
    frame[effect_columns(model, b)] <- as.data.frame(model$blocks[[b]]$z)
  }
  frame
}

fixed_terms <- function(model) c("0", if (ncol(model$x) > 0) "x")

# ---- lme4 ----

fit_with_lmer <- function(model, own_state) {
  bars <- unlist(lapply(seq_along(model$blocks), function(b) {
    block <- model$blocks[[b]]
    columns <- effect_columns(model, b)
    if (block$structure == "unstructured") columns <- paste(columns, collapse = " + ")
    sprintf("(0 + %s | g%d)", columns, block$depth)
  }))
  control <- lme4::lmerControl(
    optimizer = "bobyqa", optCtrl = list(rhobeg = 0.2, rhoend = 1e-7), calc.derivs = FALSE,
    check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore", check.nlev.gtr.1 = "ignore",
    check.rankX = "ignore", check.scaleX = "ignore"
  )
  fit <- lme4::lmer(
    stats::reformulate(c(fixed_terms(model), bars), "y"), package_frame(model),
    REML = model$reml, control = control
  )
  list(
    state = list(
      theta = 2 * log(stats::sigma(fit)), factors = named_factors(model, lme4::VarCorr(fit))
    ),
    coefficients = lme4::fixef(fit), loglik = as.numeric(stats::logLik(fit))
  )
}

# Each block's factor, from covariance matrices that carry the names of effect_columns().
named_factors <- function(model, covariances) {
  lapply(seq_along(model$blocks), function(b) {
    columns <- effect_columns(model, b)
    sigma <- matrix(0, length(columns), length(columns), dimnames = list(columns, columns))
    for (covariance in covariances) {
      shared <- intersect(columns, rownames(covariance))
      sigma[shared, shared] <- covariance[shared, shared]
    }
    symmetric_root(unname(sigma))
  })
}

# ---- nlme ----

fit_with_nlme <- function(model, own_state) {
  frame <- package_frame(model)
  random <- nlme_random(model)
  # nlme wants the residuals' grouping to begin with that of the random effects.
  grouping <- paste(unique(c(names(random), paste0("g", length(model$groups)))), collapse = "/")
  residual <- nlme_residual(model, grouping, own_state$theta)
  frame[names(residual$columns)] <- residual$columns
  arguments <- list(
    stats::reformulate(fixed_terms(model), "y"), data = quote(frame),
    correlation = residual$correlation, weights = residual$weights,
    method = if (model$reml) "REML" else "ML"
  )
  brief <- isTRUE(residual$brief)
  if (length(random) == 0) {
    # gls treats a limit on the steps as an error, but optim stops by itself once they gain little.
    optimiser <- if (brief) "optim" else "nlminb"
    control <- nlme::glsControl(msMaxIter = 200, opt = optimiser, apVar = FALSE)
    fit <- do.call(nlme::gls, c(arguments, list(control = control)))
    coefficients <- stats::coef(fit)
    covariances <- list()
  } else {
    steps <- if (brief) 3 else 200
    control <- nlme::lmeControl(msMaxIter = steps, apVar = FALSE, returnObject = TRUE)
    fit <- do.call(nlme::lme, c(arguments, list(random = random, control = control)))
    coefficients <- nlme::fixef(fit)
    covariances <- lapply(nlme::pdMatrix(fit$modelStruct$reStruct), `*`, fit$sigma^2)
  }
  list(
    state = list(
      theta = unname(residual$theta(fit$modelStruct, fit$sigma^2)),
      factors = named_factors(model, covariances)
    ),
    coefficients = coefficients, loglik = as.numeric(stats::logLik(fit))
  )
}

nlme_random <- function(model) {
  matrices <- lapply(seq_along(model$blocks), function(b) {
    class <- switch(model$blocks[[b]]$structure,
      independent = nlme::pdDiag, identity = nlme::pdIdent,
      exchangeable = nlme::pdCompSymm, unstructured = nlme::pdLogChol
    )
    class(stats::reformulate(c("0", effect_columns(model, b))))
  })
  depths <- vapply(model$blocks, function(block) block$depth, 0)
  random <- lapply(split(matrices, depths), function(level) {
    if (length(level) == 1) level[[1]] else nlme::pdBlocked(level)
  })
  stats::setNames(random, sprintf("g%d", sort(unique(depths))))
}

# The residual structure in nlme's terms: `correlation`, `weights`, the `columns` they use, and
# `theta`, which reads our parameters back from the fitted structures and the residual variance.
nlme_residual <- function(model, grouping, own_theta) {
  residual <- model$residual
  structure <- model$residual_spec$structure
  if (structure == "independent") {
    if (length(own_theta) == 1) return(list(theta = function(fitted, variance) log(variance)))
    return(list(
      columns = list(stratum = factor(residual$cells$kind)),
      weights = nlme::varIdent(form = ~ 1 | stratum),
      theta = function(fitted, variance) log(variance * sd_ratios(fitted)^2)
    ))
  }
  if (sum(tabulate(model$groups[[length(model$groups)]]$index)^2) > most_nlme_cells) {
    stop("the groups are too large")
  }
  within <- function(covariate) stats::as.formula(paste("~", covariate, "|", grouping))
  if (structure == "unstructured") return(nlme_unstructured(residual, within("visit"), own_theta))
  if (structure == "exchangeable") {
    return(list(
      correlation = nlme::corCompSymm(form = within("1")),
      theta = function(fitted, variance) residual$from_correlation(variance, correlations(fitted))
    ))
  }
  time <- model$rows[[model$residual_spec$time]]
  unit <- if (structure == "ar1") 1 else residual$typical_lag
  list(
    columns = list(time = (time - min(time)) / unit + 1),
    correlation = if (structure == "ar1") {
      nlme::corARMA(0.3^(1 / residual$typical_lag), form = within("time"), p = 1)
    } else {
      nlme::corCAR1(0.3, form = within("time"))
    },
    theta = function(fitted, variance) {
      residual$from_correlation(variance, correlations(fitted), unit)
    }
  )
}

# nlme's derivatives are numerical, and from a cold start it needs many minutes for a dozen
# visits. So it starts from the covariance that R's own search found, and with many visits
# its search is `brief`.
nlme_unstructured <- function(residual, form, own_theta) {
  start <- residual$sigma(own_theta)
  below <- lower.tri(start)
  visits <- seq_len(nrow(start))
  # varIdent measures each SD against that of the first row's visit.
  first <- residual$visit[1]
  ratios <- stats::setNames(sqrt(diag(start) / start[first, first]), visits)[-first]
  list(
    columns = list(visit = residual$visit, stratum = factor(residual$visit)),
    correlation = nlme::corSymm(stats::cov2cor(start)[below], form = form),
    weights = nlme::varIdent(ratios, form = ~ 1 | stratum),
    brief = length(visits) > 6,
    theta = function(fitted, variance) {
      lower <- replace(0 * start, below, correlations(fitted))
      correlation <- diag(length(visits)) + lower + t(lower)
      residual$from_matrix(variance * correlation * tcrossprod(sd_ratios(fitted)))
    }
  )
}

correlations <- function(fitted) stats::coef(fitted$corStruct, unconstrained = FALSE)

sd_ratios <- function(fitted) {
  ratios <- stats::coef(fitted$varStruct, unconstrained = FALSE, allCoef = TRUE)
  ratios[order(as.integer(names(ratios)))]
}
