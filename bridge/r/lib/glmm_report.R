# needs: result.R sandwich.R random_terms.R glmm_fit.R
# From a fit in theta to the terms that the Spec lists, by the delta method.

# A level's covariance matrix on the scale of the user's variables.
level_covariance <- function(level, theta) {
  factor <- level$scale * cholesky_factor(level, theta)
  factor %*% t(factor)
}

for_each_block <- function(model, theta, f) {
  unlist(recursive = FALSE, lapply(model$levels, function(level) {
    sigma <- level_covariance(level, theta)
    Map(function(block, own) f(block, sigma[own, own, drop = FALSE], level$path),
        level$blocks, level$members)
  }))
}

# Every reported figure, in order. It takes a complex theta too.
reported_values <- function(model, theta, spread) {
  beta <- drop(model$to_beta %*% theta[model$beta])
  aux <- theta[model$aux]
  variances <- unlist(for_each_block(model, theta, function(block, sigma, path) {
    spread_values(sigma, block$covariance, spread)
  }))
  switch(model$family_name,
    gaussian = c(beta, variances, exp(2 * aux)),
    ordinal = c(beta, aux + sum(model$centre * beta), variances),
    c(beta, aux, variances)
  )
}

# A complex step gives the derivatives without the rounding error of a difference.
reported_jacobian <- function(model, theta, spread) {
  theta[!is.finite(theta)] <- 0
  count <- length(reported_values(model, theta, spread))
  columns <- lapply(seq_along(theta), function(j) {
    Im(reported_values(model, theta + 1e-30i * (seq_along(theta) == j), spread)) * 1e30
  })
  matrix(as.numeric(unlist(columns)), count)
}

# The rows that follow the coefficients: name, estimate, status, scale and role.
other_terms <- function(model, theta, spread, values, sample, spec) {
  user_names <- attr(sample, "user_names")
  own_rows <- function(name, estimate, scale) {
    data.frame(
      name = name, estimate = replace(estimate, !is.finite(estimate), NA),
      status = ifelse(is.finite(estimate), "estimated", "boundary"), scale = scale
    )
  }
  names <- model$family$aux_names
  rows <- c(
    if (!is.null(names)) list(own_rows(names, values[model$aux], "normal")),
    for_each_block(model, theta, function(block, sigma, path) {
      block_terms(block, sigma, path, spread, user_names)
    }),
    if (model$family_name == "gaussian") {
      name <- paste0("var(e.", user_name(sample, spec$outcome), ")")
      list(own_rows(name, values[length(values)], "log"))
    }
  )
  rows <- do.call(rbind, rows)
  if (!is.null(rows)) rows$role <- ifelse(rows$name %in% names, "auxiliary", "variance")
  rows
}

# The covariance along the fit's axes; NA if the fit stopped where there is none.
model_covariance <- function(fit) {
  size <- ncol(fit$axes)
  if (is.null(fit$information) || !is_positive_definite(fit$information)) {
    return(matrix(NA_real_, size, size))
  }
  invert_information(fit$information)
}

# The result's terms and covariance, with the Wald test as its statistics. `covariance` is along
# the fit's axes.
mixed_result <- function(model, fit, covariance, spread, design, sample, spec) {
  values <- reported_values(model, fit$theta, spread)
  jacobian <- reported_jacobian(model, fit$theta, spread)
  others <- other_terms(model, fit$theta, spread, values, sample, spec)
  names(values) <- c(colnames(design$x), others$name)
  infinite <- NULL
  if (!is.null(model$flat)) {
    places <- seq_len(nrow(model$flat))
    slopes <- jacobian[places, places, drop = FALSE]
    moving <- rowSums((slopes %*% model$flat)^2) > 1e-12 * rowSums(slopes^2)
    infinite <- names(values)[places][moving]
  }
  jacobian[!is.finite(jacobian)] <- 0 # the correlations of a variance at zero
  along <- jacobian %*% fit$axes
  covariance <- map_covariance(along, covariance)
  dimnames(covariance) <- list(names(values), names(values))
  terms <- coefficient_table(design, values, covariance, spec$level, infinite = infinite)
  if (!is.null(others)) {
    std_errors <- sqrt(pmax(diag(covariance), 0))[length(model$beta) + seq_len(nrow(others))]
    terms <- rbind(terms, term_table(
      others$name, others$estimate, std_errors, spec$level, others$role,
      replace(others$status, others$name %in% infinite, "infinite"),
      limit_scale = others$scale, tested = others$role == "auxiliary"
    ))
  }
  model_result(
    terms, covariance, sample, loglik = fit$loglik, converged = fit$converged,
    statistics = wald_test(values, covariance, slope_names(design), infinite)
  )
}

# What later steps need of each level: its `path`, `effects` and groups' `ids`; its `covariance`
# matrix; `covariance_of(estimates)`, the same from named estimates under spread = "variance"; and
# `means()`, the groups' posterior means of u, a row a group.
random_summary <- function(model, fit, points, user_names) {
  posterior_means <- function(depth) {
    rule <- quadrature_rule(model, if (points < 3) 7 else points)
    posterior <- adapted_posterior(model, fit$theta, "mean-variance", rule)
    if (is.null(posterior)) stop("The posterior means cannot be found.", call. = FALSE)
    flatten_stack(posterior$nodes[[if (depth == length(model$levels)) "m2" else "m1"]])
  }
  Map(function(level, depth) {
    effects <- unlist(lapply(level$blocks, block_effects, user_names))
    named <- function(sigma) structure(sigma, dimnames = list(effects, effects))
    list(
      path = level$path, effects = effects, ids = level$ids, index = level$index,
      covariance = named(level_covariance(level, fit$theta)),
      covariance_of = function(estimates) {
        named(covariance_from_terms(level, estimates, user_names))
      },
      means = function() {
        factor <- level$scale * cholesky_factor(level, fit$theta)
        structure(tcrossprod(posterior_means(depth), factor), dimnames = list(NULL, effects))
      }
    )
  }, model$levels, seq_along(model$levels))
}

covariance_from_terms <- function(level, estimates, user_names) {
  sigma <- 0 * level$pattern
  for (b in seq_along(level$blocks)) {
    block <- level$blocks[[b]]
    own <- level$members[[b]]
    terms <- block_terms(block, diag(length(own)), level$path, "variance", user_names)
    cells <- reported_cells(sub("identity", "independent", block$covariance), length(own))
    cells[] <- own[cells]
    sigma[cells] <- sigma[cells[, 2:1, drop = FALSE]] <- estimates[terms$name]
  }
  sigma
}
