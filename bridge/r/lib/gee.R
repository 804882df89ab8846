# Generalised estimating equations, by Fisher scoring from the fit of stats::glm.
#
# geepack estimates the scale and the correlations by other formulas, with no allowance for the
# number of coefficients, so it cannot give these figures.
# needs: gee_correlations.R glm.R wald_tables.R

most_gee_steps <- 1000

tb_gee <- function(data, model, subject, occasion, structure = "independent", adjusted = TRUE,
                   robust = TRUE, also_complete = NULL, effect_tests = TRUE, ratios = FALSE) {
  aliases <- c(glm_aliases(model), subject, occasion, also_complete)
  sample <- complete_rows(data, aliases, list(model$predictor))
  sample <- keep_rows(sample, order(sample[[subject]], sample[[occasion]]))
  panel <- panel_layout(group_index(sample, subject), sample[[occasion]])
  design <- build_design(model$predictor, sample)
  response <- glm_response(sample, model)
  start <- fit_glm(design$x, design$offset, response, rep(1, nrow(sample)), model)
  if (start$converged && ncol(start$flat) > 0) {
    stop("A coefficient is infinite when the rows are taken as independent.", call. = FALSE)
  }

  equations <- estimating_equations(
    standard_basis(design$x)$z, design$offset, response, model, panel,
    working_correlations[[structure]](panel), if (adjusted) ncol(design$x) else 0
  )
  fit <- solve_equations(equations, start$theta)
  scale <- if (is.character(model$scale)) fit$phi else model$scale
  covariance <- if (robust) {
    sandwich_covariance(list(factor = "none"), fit$bread, fit$scores)$covariance
  } else {
    scale * fit$bread
  }
  covariance <- start$back %*% tcrossprod(covariance, start$back)
  estimates <- stats::setNames(drop(start$back %*% fit$theta), colnames(design$x))
  statistics <- list(
    scale_parameter = scale, n_subjects = length(panel$sizes),
    fewest_rows = min(panel$sizes), most_rows = max(panel$sizes)
  )
  result <- model_result(
    coefficient_table(design, estimates, covariance, model$level), covariance, sample,
    statistics = statistics, converged = fit$converged
  )
  result$tables <- wald_tables(design, sample, result, effect_tests, ratios)
  if (structure != "independent") result$tables$working_correlation <- cbind(rho = fit$rho)
  list(result = result, fitted_by = "stats::glm, then estimating equations in R")
}

# A function of the coefficients of `z`. It estimates `phi` and the correlations `rho` there, and
# gives each subject's `scores` and the `bread`; or NULL if a mean is out of its range.
estimating_equations <- function(z, offset, response, model, panel, working, lost_df) {
  link <- glm_links[[model$link]]
  density <- glm_family(model$family, response$y, response$trials, model$alpha)
  if (nrow(z) <= lost_df) stop("No degrees of freedom are left for the scale.", call. = FALSE)
  if (any(working$pairs <= lost_df)) {
    stop("There are too few pairs of rows to estimate a working correlation.", call. = FALSE)
  }
  function(theta) {
    at <- link(drop(z %*% theta) + offset)
    variance <- density(at)$variance
    in_range <- is.finite(variance) & variance > 0 & (model$family == "gaussian" | at$mu > 0)
    if (!isTRUE(all(in_range))) return(NULL)
    residuals <- (response$y / response$trials - at$mu) / sqrt(variance)
    phi <- sum(residuals^2) / (nrow(z) - lost_df)
    rho <- working$products(residuals) / ((working$pairs - lost_df) * phi)
    white <- working$whiten(cbind(residuals, z * (at$slope / sqrt(variance))), rho)
    slopes <- white[, -1, drop = FALSE]
    list(
      theta = theta, phi = phi, rho = rho, scores = rowsum(slopes * white[, 1], panel$subject),
      bread = invert_information(crossprod(slopes))
    )
  }
}

solve_equations <- function(equations, start) {
  point <- equations(start)
  if (is.null(point)) stop("Some fitted means are outside their range.", call. = FALSE)
  for (iteration in seq_len(most_gee_steps)) {
    score <- colSums(point$scores)
    step <- drop(point$bread %*% score)
    # The step's squared length in standard errors. Scoring closes in only linearly, so it goes
    # on until rounding stops the steps from shrinking.
    distance <- sum(step * score) / point$phi
    stalled <- iteration > 1 && distance < 1e-16 && distance >= previous
    if (!isTRUE(distance > 1e-22) || stalled) return(c(point, converged = TRUE))
    previous <- distance
    for (halvings in 0:30) {
      following <- equations(point$theta + step / 2^halvings)
      if (!is.null(following)) break
    }
    if (is.null(following)) break
    point <- following
  }
  c(point, converged = FALSE)
}
