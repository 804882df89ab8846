# Least squares in one stage or two, with stats::lm's fitting routine.
# needs: design.R result.R sandwich.R

tb_linear <- function(data, outcome, predictor, omit = "later", weights = NULL, sandwich = NULL,
                      level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  sample <- complete_rows(data, c(outcome, sandwich$cluster), list(predictor), weights)
  weighting <- row_weights(sample, weights, rescale = c("analytic", "sampling"))
  design <- build_design(predictor, sample, copies = weighting$copies)
  if (omit == "smaller") {
    design <- settle_design(design, sample, search = largest_first(design, sample, weighting$w))
  }
  fit <- least_squares(design, design$x, sample, weighting, spec, small = TRUE)
  n <- weighting$n
  statistics <- c(fit$statistics, list(
    mss = fit$tss - fit$rss,
    r2_adjusted = 1 - fit$rss / fit$tss * (n - design$constant) / (n - ncol(design$x))
  ))
  loglik <- -n / 2 * (1 + log(2 * pi * fit$rss / n))
  list(
    result = model_result(fit$terms, fit$covariance, sample, n, loglik, statistics),
    fitted_by = "stats::lm", design = design, data = sample, spec = spec,
    df_resid = fit$df_resid, coefficients = fit$estimates
  )
}

tb_two_stage <- function(data, outcome, predictor, endogenous, instruments, small = FALSE,
                         weights = NULL, sandwich = NULL, level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  formulas <- list(predictor, endogenous, instruments)
  sample <- complete_rows(data, c(outcome, sandwich$cluster), formulas, weights)
  weighting <- row_weights(sample, weights, rescale = c("analytic", "sampling"))
  second <- first <- read_predictor(predictor)
  second$terms <- c(read_predictor(endogenous)$terms, second$terms)
  first$terms <- c(first$terms, read_predictor(instruments)$terms)
  design <- build_design(second, sample, copies = weighting$copies)
  z <- build_design(first, sample, copies = weighting$copies)$x

  projected <- design$x
  if (ncol(z) > 0) projected[] <- stats::lm.wfit(z, design$x, weighting$w, tol = 0)$fitted.values
  slopes <- projected[, slope_names(design), drop = FALSE]
  identified <- independent_columns(slopes, if (design$constant) rep(1, nrow(sample)))
  if (ncol(z) < ncol(projected) || !all(identified)) {
    stop("The instruments do not identify the model.", call. = FALSE)
  }
  fit <- least_squares(design, projected, sample, weighting, spec, small)
  list(
    result = model_result(fit$terms, fit$covariance, sample, weighting$n, NULL, fit$statistics),
    fitted_by = "stats::lm, in two stages", design = design, data = sample, spec = spec,
    df_resid = fit$df_resid, coefficients = fit$estimates
  )
}

# The order of the columns once the plain continuous ones have swapped places by variance.
largest_first <- function(design, sample, w) {
  is_plain <- function(cell) length(cell$continuous) == 1 && length(cell$levels) == 0
  plain <- which(vapply(design$columns, is_plain, TRUE))
  spread <- vapply(design$columns[plain], function(cell) {
    x <- sample[[cell$continuous]]
    sum(w * (x - stats::weighted.mean(x, w))^2)
  }, 0)
  # Variances that differ only by rounding are tied.
  n_larger <- vapply(spread, function(own) sum(spread > own * (1 + 1e-10)), 0)
  replace(seq_along(design$columns), plain, plain[order(n_larger)])
}

# Regresses the outcome on `regressors`: the design's columns, or their first-stage fitted values.
# Residuals always come from the columns themselves. `small` asks for N - k and t tests.
least_squares <- function(design, regressors, sample, weighting, spec, small) {
  w <- weighting$w
  n <- weighting$n
  k <- ncol(regressors)
  if (k == 0) stop("The model has no coefficient to estimate.", call. = FALSE)
  if (n <= k) stop("There are no more rows than coefficients.", call. = FALSE)
  y <- sample[[spec$outcome]] - design$offset

  # With the constant's column fitted to centred data, large means cost no digits.
  means <- function(x) colSums(w * as.matrix(x)) / sum(w) * design$constant
  centres <- replace(means(design$x), k, 0)
  centred <- sweep(regressors, 2, centres)
  fit <- stats::lm.wfit(centred, y - means(y), w, tol = 0)
  residuals <- y - means(y) - drop(sweep(design$x, 2, centres) %*% fit$coefficients)
  back <- diag(k)
  back[k, ] <- back[k, ] - centres
  rownames(back) <- colnames(design$x)
  estimates <- drop(back %*% fit$coefficients) + c(numeric(k - 1), means(y))

  rss <- sum(w * residuals^2)
  tss <- sum(w * (y - means(y))^2)
  residual_variance <- rss / (if (small) n - k else n)
  bread <- chol2inv(qr.R(fit$qr)) * (if (is.null(spec$sandwich)) residual_variance else 1)
  variance <- row_covariance(spec$sandwich, bread, centred * (w * residuals), sample, weighting)
  covariance <- map_covariance(back, variance$covariance)

  df_resid <- if (small) (if (is.null(spec$sandwich$cluster)) n - k else variance$units - 1)
  test <- if (small) {
    c(f_test(estimates, covariance, slope_names(design), df_resid), list(df_resid = df_resid))
  } else {
    wald_test(estimates, covariance, slope_names(design))
  }
  list(
    terms = coefficient_table(design, estimates, covariance, spec$level, df_resid),
    estimates = estimates, covariance = covariance, df_resid = df_resid, rss = rss, tss = tss,
    statistics = c(
      test, variance$statistics, list(rss = rss, r2 = 1 - rss / tss, rmse = sqrt(residual_variance))
    )
  )
}
