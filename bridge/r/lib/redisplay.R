# Another look at a fitted model, with no new estimation.
# needs: result.R

tb_redisplay <- function(data, model, level = 95, spread = NULL) {
  if (!is.null(spread) && is.function(model$respread)) model$result <- model$respread(spread)
  model$result$terms <- with_limits(model$result$terms, level)
  model$package <- NULL # the fit's own step has made that comparison
  model
}

tb_information_criteria <- function(data, model) {
  fit <- model$result
  if (is.null(fit$loglik)) stop("The model has no log likelihood.", call. = FALSE)
  df <- sum(!fit$terms$status %in% c("omitted", "empty"))
  statistics <- list(df = df, aic = 2 * df - 2 * fit$loglik, bic = df * log(fit$n) - 2 * fit$loglik)
  list(
    result = list(
      n = fit$n, loglik = fit$loglik, converged = fit$converged,
      terms = term_table(character(), NA, NA), statistics = statistics
    ),
    fitted_by = model$fitted_by
  )
}
