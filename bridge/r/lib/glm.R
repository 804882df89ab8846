# Generalised linear models: stats::glm, finished by Newton steps on the observed information.
# needs: design.R result.R newton.R glm_families.R

tb_glm <- function(data, outcome, predictor, family, link, trials = NULL, alpha = NULL,
                   information = "observed", scale = 1, drop_perfect = FALSE,
                   summary = "deviance", weights = NULL, sandwich = NULL, level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  sample <- complete_rows(data, glm_aliases(spec), list(predictor), weights)
  design <- build_design(predictor, sample, copies = row_weights(sample, weights)$copies)
  statistics <- list()
  if (drop_perfect) {
    dropped <- perfectly_predicted(design, sample, glm_response(sample, spec))
    statistics$n_dropped <- sum(row_weights(sample, weights)$copies[dropped])
    sample <- keep_rows(sample, !dropped)
    design <- settle_design(design, sample)
  }
  weighting <- row_weights(sample, weights)
  response <- glm_response(sample, spec)
  fit <- fit_glm(design$x, design$offset, response, weighting$w, spec)

  n <- weighting$n
  k <- ncol(design$x)
  if (is.character(scale)) {
    if (n <= k) stop("No degrees of freedom are left to estimate the scale.", call. = FALSE)
    scale <- fit[[scale]] / (n - k)
  }
  bread_information <- if (information == "observed") fit$information else fit$expected
  inference <- likelihood_inference(
    fit, fit$back, sandwich, sample, weighting, bread_information, scale
  )
  statistics <- c(statistics, inference$statistics, if (summary == "deviance") {
    c(slopes_wald_test(design, inference), list(
      deviance = fit$deviance, pearson = fit$pearson, df_resid = n - k, scale_parameter = scale,
      aic = (2 * k - 2 * fit$loglik) / n, bic = fit$deviance - (n - k) * log(n)
    ))
  } else {
    null <- if (design$constant) {
      fit_glm(design$x[, k, drop = FALSE], design$offset, response, weighting$w, spec)
    }
    likelihood_summary(fit, null, design, inference, sandwich)
  })
  list(
    result = model_result(
      inference_table(design, inference, level), inference$covariance, sample, n, fit$loglik,
      statistics,
      converged = fit$converged, notes = fit$notes
    ),
    fitted_by = "stats::glm", design = design, data = sample, spec = spec, df_resid = NULL,
    coefficients = inference$estimates
  )
}

glm_aliases <- function(spec) {
  c(spec$outcome, if (is.character(spec$trials)) spec$trials, spec$sandwich$cluster)
}

# The link's value in each row of a step that tb_glm returned.
fitted_link <- function(step) {
  glm_links[[step$spec$link]](drop(step$design$x %*% step$coefficients) + step$design$offset)
}

# The outcome `y` and its `trials`, which are 1 outside the binomial family.
glm_response <- function(sample, spec) {
  y <- sample[[spec$outcome]]
  trials <- rep(1, length(y))
  if (spec$family == "binomial") {
    if (is.null(spec$trials)) y <- as.numeric(y != 0)
    if (is.numeric(spec$trials)) trials[] <- spec$trials
    if (is.character(spec$trials)) trials <- sample[[spec$trials]]
    if (any(trials <= 0 | y > trials)) {
      stop("Trials must be positive, and no fewer than the successes.", call. = FALSE)
    }
    if (all(y == 0) || all(y == trials)) stop("The outcome does not vary.", call. = FALSE)
  }
  if (spec$family != "gaussian" && (any(y < 0) || all(y == 0))) {
    stop("The outcome must not be negative, or zero throughout.", call. = FALSE)
  }
  list(y = y, trials = trials)
}

# Which rows a single cell or column predicts perfectly. Removing some can expose others.
perfectly_predicted <- function(design, sample, response) {
  factor_cells <- Filter(function(cell) length(cell$continuous) == 0, design$cells)
  cells <- lapply(factor_cells, in_cell, data = sample)
  x <- cell_matrix(Filter(function(cell) cell$term > 0, design$columns), sample)
  left <- rep(TRUE, nrow(sample))
  drop_if_uniform <- function(left, rows) {
    y <- response$y[left & rows]
    if (all(y == 0) || all(y == response$trials[left & rows])) left & !rows else left
  }
  repeat {
    before <- sum(left)
    for (rows in cells) left <- drop_if_uniform(left, rows)
    for (j in seq_len(ncol(x))) {
      values <- unique(x[left, j])
      if (length(values) == 2) for (value in values) left <- drop_if_uniform(left, x[, j] == value)
      if (all(values >= 0) || all(values <= 0)) left <- drop_if_uniform(left, x[, j] != 0)
    }
    if (!any(left)) stop("The predictors determine the outcome in every row.", call. = FALSE)
    if (sum(left) == before) return(!left)
  }
}

fit_glm <- function(x, offset, response, w, spec) {
  basis <- standard_basis(x)
  z <- basis$z
  link <- glm_links[[spec$link]]
  density <- glm_family(spec$family, response$y, response$trials, spec$alpha)
  # Means out of range are let through where the row's own term allows it (a risk above 1 in a
  # row with the event). The steps then cannot jam against that edge on their way to a maximum.
  likelihood <- function(theta) {
    at <- link(drop(z %*% theta) + offset)
    rows <- density(at)
    list(
      loglik = sum(w * rows$loglik), scores = z * (w * rows$first * at$slope),
      information = -crossprod(z, z * (w * (rows$second * at$slope^2 + rows$first * at$bend)))
    )
  }
  observed <- response$y / response$trials
  family <- stats_family(spec$family, spec$link, spec$alpha)
  plain <- level_start(z, offset, family, stats::weighted.mean(observed, w * response$trials))
  packaged <- function(start) {
    package_estimates(stats::coef(stats::glm(
      observed ~ 0 + z, family,
      weights = w * response$trials / mean(w), offset = offset, start = start,
      control = list(epsilon = 1e-10, maxit = 50)
    )))
  }
  # glm's own start often leaves the range under a log or identity link.
  first <- packaged(NULL)
  if (is.null(first)) first <- packaged(plain)

  unit <- mean(w)
  if (spec$family == "gaussian") unit <- unit * gaussian_unit(observed, z, offset, link, first)
  can_separate <- spec$family != "gaussian" && !spec$link %in% c("identity", "inverse")
  fit <- maximise(likelihood, list(first, plain), unit, if (can_separate) unit else 0)
  fit$back <- basis$back
  describe_glm(fit, z, link(drop(z %*% fit$theta) + offset), density, observed, w, spec$family)
}

# Every row at the overall mean, with the offsets moved to the side where the mean stays in range.
level_start <- function(z, offset, family, mean) {
  bounded_above <- family$family == "binomial" && family$link %in% c("log", "logc")
  shift <- if (bounded_above) max(offset) else mean(offset)
  if (family$link %in% c("identity", "inverse")) shift <- min(offset)
  colMeans(z) * (suppressWarnings(family$linkfun(mean)) - shift)
}

# Roughly the residual variance, kept above what rounding leaves of a perfect fit.
gaussian_unit <- function(y, z, offset, link, theta) {
  fitted <- if (is.null(theta)) mean(y) else link(drop(z %*% theta) + offset)$mu
  mean((y - fitted)^2) + 1e-10 * mean(y^2)
}

# Adds the deviance, Pearson's statistic and the expected information.
describe_glm <- function(fit, z, at, density, observed, w, family) {
  rows <- density(at)
  saturated <- density(list(mu = observed, rest = 1 - observed))
  fit$deviance <- max(2 * sum(w * (saturated$loglik - rows$loglik)), 0)
  # A variance that has underflowed belongs to a row that is fitted exactly.
  precision <- ifelse(rows$variance > 1e-300, 1 / rows$variance, 0)
  fit$pearson <- sum(w * (observed - at$mu)^2 * precision)
  fit$expected <- crossprod(z, z * (w * at$slope^2 * precision))
  if (family == "gaussian") {
    fit$loglik <- -sum(w) / 2 * (1 + log(2 * pi * fit$deviance / sum(w)))
  } else if (any(rows$variance < 0)) {
    fit$converged <- FALSE
    fit$notes <- "The likelihood has no maximum with every fitted mean inside its range."
  }
  fit
}
