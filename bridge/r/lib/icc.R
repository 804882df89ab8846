# needs: result.R random_terms.R
# Intraclass correlations of a linear or generalised mixed model, from its reported variances.

latent_variances <- c(logit = pi^2 / 3, probit = 1, cloglog = pi^2 / 6)

tb_icc <- function(data, model, level = 95) {
  spec <- model$spec
  has_effects <- vapply(spec$levels, function(level) length(level$blocks) > 0, TRUE)
  if (!any(has_effects)) stop("An intraclass correlation needs random effects.", call. = FALSE)
  fitted <- model$respread("variance")
  variances <- fitted$terms[fitted$terms$role == "variance", ]

  # Each correlation is a ratio of two sums of the variance terms.
  depth <- intercept_depths(spec$levels, nrow(variances))
  in_total <- is.finite(depth)
  latent <- latent_variance(spec)
  if (latent == 0) in_total[nrow(variances)] <- TRUE
  total <- sum(variances$estimate[in_total]) + latent
  in_shared <- outer(which(has_effects), depth, ">=")
  icc <- drop(in_shared[, in_total, drop = FALSE] %*% variances$estimate[in_total]) / total

  estimated <- variances$status == "estimated"
  jacobian <- ((in_shared - icc %o% in_total) / total)[, estimated, drop = FALSE]
  used <- variances$name[estimated]
  covariance <- map_covariance(
    jacobian %*% outer(used, rownames(fitted$covariance), "=="),
    structure(fitted$covariance, noise = fitted[["noise"]])
  )
  names <- icc_names(spec$levels, attr(model$data, "user_names"))[has_effects]
  dimnames(covariance) <- list(names, names)
  terms <- term_table(
    names, icc, sqrt(diag(covariance)), level, role = "variance",
    status = ifelse(icc == 0 | icc == 1, "boundary", "estimated"),
    limit_scale = "logit", tested = FALSE
  )
  result <- model_result(terms, covariance, model$data, fitted$n, converged = fitted$converged)
  list(result = result, fitted_by = model$fitted_by)
}

# The residual variance on the latent scale; 0 if the model estimates one, as its last term.
latent_variance <- function(spec) {
  if (is.null(spec$family)) {
    if (spec$residuals$structure != "independent" || !is.null(spec$residuals$by)) {
      stop("An intraclass correlation needs one residual variance.", call. = FALSE)
    }
    return(0)
  }
  if (spec$family == "gaussian" && spec$link == "identity") return(0)
  if (!spec$family %in% c("binomial", "ordinal") || !spec$link %in% names(latent_variances)) {
    stop("This family and link have no intraclass correlation.", call. = FALSE)
  }
  latent_variances[[spec$link]]
}

# For each of the `count` variance terms, the level whose intercept variance it is, or else Inf.
intercept_depths <- function(levels, count) {
  depths <- numeric()
  for (depth in seq_along(levels)) {
    for (block in levels[[depth]]$blocks) {
      size <- length(block$slopes) + block$constant
      cells <- reported_cells(block$covariance, size)
      own <- if (block$covariance %in% c("identity", "exchangeable")) 1 else size
      is_intercept <- block$constant & cells[, 1] == own & cells[, 2] == own
      depths <- c(depths, ifelse(is_intercept, depth, Inf))
    }
  }
  c(depths, rep(Inf, count - length(depths)))
}

# "school", "class|school", ...
icc_names <- function(levels, user_names) {
  groups <- shown_names(vapply(levels, function(level) level$group, ""), user_names)
  vapply(seq_along(groups), function(depth) paste(groups[depth:1], collapse = "|"), "")
}
