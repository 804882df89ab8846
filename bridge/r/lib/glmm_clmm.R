# needs: glmm_objectives.R
# The log likelihoods of the package ordinal as functions of theta; see glmm_maximise.R.
# It has no function for them, but a fit that is allowed no iterations reports the value, the
# gradient and the Hessian at its starting point.

# clmm has quadrature only in its code for a lone random intercept. That code takes cloglog for
# its mirror image, loglog, so this link goes to the general code.
clmm_has_quadrature <- function(model) {
  z <- cbind(model$outer$z, model$inner$z)
  ncol(z) == 1 && all(z == 1) && model$link != "cloglog"
}

# `evaluate(parameters, with_hessian)` gives the `loglik` and the `gradient` and `hessian` of its
# negative, in the package's parameters `convert(theta)`.
reported_objective <- function(evaluate, convert) {
  last <- NULL
  at <- function(theta) {
    if (!identical(theta, last$theta)) {
      last <<- c(evaluate(convert(theta), FALSE), list(theta = theta))
    }
    last
  }
  list(
    value = function(theta) at(theta)$loglik,
    gradient = function(theta) -drop(at(theta)$gradient %*% conversion_jacobian(convert, theta)),
    hessian = function(theta) {
      jacobian <- conversion_jacobian(convert, theta)
      -crossprod(jacobian, evaluate(convert(theta), TRUE)$hessian %*% jacobian)
    }
  )
}

ordinal_layout <- function(model) {
  layout <- package_layout(model)
  layout$frame$y <- factor(layout$frame$y, ordered = TRUE)
  layout$frame$weight <- 1
  layout
}

must_stay_put <- function(reached, start) {
  if (length(reached) != length(start) || max(abs(reached - start)) > 1e-12) {
    stop("it cannot be held at given values", call. = FALSE)
  }
}

clm_objective <- function(model, start, points) {
  layout <- ordinal_layout(model)
  control <- ordinal::clm.control(gradTol = 1e100, relTol = 1e100, convergence = "silent")
  evaluate <- function(parameters, with_hessian) {
    fit <- ordinal::clm(
      package_formula(layout, "1"), data = layout$frame, link = model$link, start = parameters,
      control = control
    )
    must_stay_put(fit$coefficients, parameters)
    list(loglik = fit$logLik, gradient = fit$gradient, hessian = fit$Hessian)
  }
  reported_objective(evaluate, function(theta) theta[c(model$aux, model$beta)])
}

clmm_at <- function(formula, frame, link, start, points, with_hessian) {
  # Any tighter, and rounding error decides where the inner line search stops, which is noisier.
  control <- ordinal::clmm.control(
    gradTol = 2e-6, maxIter = 100, innerCtrl = "noWarn", iter.max = 0, eval.max = 1
  )
  do.call(ordinal::clmm, list(
    formula, data = frame, weights = quote(weight), link = link, start = start, nAGQ = points,
    Hess = with_hessian, control = control, model = FALSE
  ))
}

# With one random intercept, clmm's time grows as rows times groups, and as the square of the
# coefficients. The groups are independent, so their log likelihood is added up over small batches.
# Groups that use the same columns (one arm of a trial, say) go together, and need fewer of them.
clmm_batches <- function(model, frame, group) {
  groups <- as.integer(frame[[group]])
  used <- rowsum(cbind(1, model$nonzero), groups) > 0
  place <- order(do.call(order, unname(as.data.frame(used))))
  count <- max(1, min(max(groups) %/% 20, nrow(frame) %/% 200))
  batches <- split(frame, ceiling(place[groups] * count / max(groups)))
  lapply(batches, function(batch) {
    batch <- with_own_columns(model, batch)
    batch$frame <- with_every_outcome(batch$frame, group)
    batch$formula <- package_formula(batch, "1", sprintf("(1 | %s)", group))
    batch
  })
}

# Replaces x by the independent columns that these rows support. `map` takes the model's cutpoints,
# coefficients and log SD to those of the batch.
with_own_columns <- function(model, frame) {
  map <- diag(model$size)
  if (length(model$beta) == 0) return(list(frame = frame, map = map))
  cuts <- seq_along(model$aux)
  beta <- length(cuts) + model$beta
  centre <- colMeans(frame$x)
  centred <- sweep(frame$x, 2, centre)
  parts <- svd(centred, nu = 0)
  directions <- parts$v[, parts$d > 1e-6, drop = FALSE]
  frame$x <- if (ncol(directions) > 0) centred %*% directions
  map[cuts, beta] <- rep(-centre, each = length(cuts))
  list(frame = frame, map = rbind(map[cuts, ], crossprod(directions, map[beta, , drop = FALSE]),
                                  map[model$size, ]))
}

# clmm drops an outcome that it does not see, and needs three groups. Rows of negligible weight
# supply them.
with_every_outcome <- function(frame, group) {
  groups <- as.integer(frame[[group]])
  if (any(table(frame$y) == 0) || length(unique(groups)) < 3) {
    filler <- frame[rep(1, nlevels(frame$y)), ]
    filler$y[] <- levels(frame$y)
    filler$weight <- 1e-30
    frame <- rbind(frame, filler)
    groups <- c(groups, -rep_len(1:2, nrow(filler)))
  }
  frame[[group]] <- factor(groups)
  frame
}

clmm_intercept_objective <- function(model, layout, points) {
  batches <- clmm_batches(model, layout$frame, layout$terms[[1]]$group)
  evaluate <- function(parameters, with_hessian) {
    total <- list(loglik = 0, gradient = 0, hessian = 0)
    for (batch in batches) {
      start <- drop(batch$map %*% parameters)
      fit <- clmm_at(batch$formula, batch$frame, model$link, start, points, with_hessian)
      must_stay_put(fit$optRes$par, start)
      hessian <- if (with_hessian) crossprod(batch$map, fit$Hessian %*% batch$map)
      total <- Map(`+`, total, list(fit$logLik, drop(fit$gradient %*% batch$map), hessian))
    }
    total
  }
  reported_objective(evaluate, function(theta) {
    c(theta[c(model$aux, model$beta)], log(theta[model$random]^2 + nearly_zero_sd^2) / 2)
  })
}

clmm_objective <- function(model, start, points) {
  layout <- ordinal_layout(model)
  if (clmm_has_quadrature(model)) return(clmm_intercept_objective(model, layout, points))
  formula <- package_formula(layout, "1")
  prepared <- do.call(ordinal::clmm, list(formula, data = layout$frame, doFit = FALSE))
  terms <- layout$terms[vapply(prepared$ST, function(factor) colnames(factor)[1], "")]
  fixed <- seq_len(length(model$aux) + length(model$beta))
  evaluate <- function(parameters, with_hessian) {
    start <- list(parameters[fixed], parameters[-fixed])
    fit <- clmm_at(formula, layout$frame, model$link, start, 1, with_hessian)
    must_stay_put(fit$optRes$par, parameters)
    # Derivatives are left out for an SD below 0.001, which clmm takes to be on the boundary.
    spreads <- paste0("ST", seq_along(start[[2]])) %in% names(fit$gradient)
    kept <- diag(length(parameters))[, c(fixed, length(fixed) + which(spreads)), drop = FALSE]
    list(
      loglik = fit$logLik, gradient = drop(kept %*% fit$gradient),
      hessian = if (with_hessian) kept %*% fit$Hessian %*% t(kept)
    )
  }
  convert <- function(theta) {
    factors <- lapply(terms, positive_factor, theta)
    cells <- lapply(factors, function(factor) c(diag(factor), factor[lower.tri(factor)]))
    c(theta[c(model$aux, model$beta)], unlist(cells, use.names = FALSE))
  }
  c(reported_objective(evaluate, convert), zero = 1e-3)
}
