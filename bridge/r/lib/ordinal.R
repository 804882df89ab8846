# Ordinal regression: ordinal::clm, finished by Newton steps. clm gives no scores for a sandwich.
# needs: design.R result.R newton.R

# Beyond this the extreme-value density is zero to the last bit; the cap keeps Inf out of it.
capped_extreme <- function(t) pmin(pmax(t, -750), 10)
extreme_density <- function(t) exp(capped_extreme(t) - exp(capped_extreme(t)))
extreme_bend <- function(t) -extreme_density(t) * expm1(capped_extreme(t))

# The latent distribution's `cdf`, upper `tail`, `quantile`, `density` and the density's derivative.
latent_distributions <- list(
  logit = list(
    cdf = stats::plogis, tail = function(t) stats::plogis(-t), quantile = stats::qlogis,
    density = stats::dlogis, bend = function(t) -stats::dlogis(t) * tanh(t / 2)
  ),
  probit = list(
    cdf = stats::pnorm, tail = function(t) stats::pnorm(-t), quantile = stats::qnorm,
    density = stats::dnorm, bend = function(t) ifelse(is.finite(t), -t * stats::dnorm(t), 0)
  ),
  cloglog = list(
    cdf = function(t) -expm1(-exp(t)), tail = function(t) exp(-exp(t)),
    quantile = function(p) log(-log1p(-p)), density = extreme_density, bend = extreme_bend
  ),
  loglog = list(
    cdf = function(t) exp(-exp(-t)), tail = function(t) -expm1(-exp(-t)),
    quantile = function(p) -log(-log(p)), density = function(t) extreme_density(-t),
    bend = function(t) -extreme_bend(-t)
  )
)

tb_ordinal <- function(data, outcome, predictor, link, weights = NULL, sandwich = NULL,
                       level = 95) {
  spec <- mget(setdiff(names(formals()), "data"))
  sample <- complete_rows(data, c(outcome, sandwich$cluster), list(predictor), weights)
  weighting <- row_weights(sample, weights)
  design <- build_design(predictor, sample, implicit_constant = TRUE, copies = weighting$copies)
  category <- group_index(sample, outcome)
  if (max(category) < 2) stop("The outcome does not vary.", call. = FALSE)

  fit <- fit_cumulative_link(design$x, design$offset, category, weighting$w, link)
  null <- fit_cumulative_link(design$x[, 0], design$offset, category, weighting$w, link)
  inference <- likelihood_inference(fit, fit$back, sandwich, sample, weighting)
  terms <- rbind(
    inference_table(design, inference, level), auxiliary_table(fit$cut_names, inference, level)
  )
  statistics <- c(inference$statistics, likelihood_summary(fit, null, design, inference, sandwich))
  list(
    result = model_result(
      terms, inference$covariance, sample, weighting$n, fit$loglik, statistics,
      converged = fit$converged
    ),
    fitted_by = "ordinal::clm", design = design, data = sample, spec = spec, df_resid = NULL,
    coefficients = inference$estimates, categories = sort(unique(sample[[outcome]]))
  )
}

# The parameters are the coefficients of a centred standard basis, then the cutpoints.
fit_cumulative_link <- function(x, offset, category, w, link) {
  latent <- latent_distributions[[link]]
  slopes <- seq_len(ncol(x))
  n_cuts <- max(category) - 1
  cuts <- ncol(x) + seq_len(n_cuts)
  basis <- standard_basis(sweep(x, 2, colMeans(x)))
  z <- basis$z

  shares <- cumsum(rowsum(w, category))[seq_len(n_cuts)] / sum(w)
  plain <- c(numeric(ncol(x)), latent$quantile(shares) + mean(offset))
  packaged <- package_estimates({
    formula <- if (ncol(x) > 0) y ~ z + offset(offset) else y ~ offset(offset)
    y <- factor(category)
    clm <- ordinal::clm(formula, weights = w / mean(w), link = link)
    c(clm$beta, clm$alpha)
  })
  likelihood <- cumulative_link_likelihood(z, offset, category, w, latent)
  fit <- maximise(likelihood, list(packaged, plain), mean(w))

  fit$z <- z
  fit$cut_names <- paste0("/cut", seq_len(n_cuts))
  cut_back <- structure(diag(n_cuts), dimnames = list(fit$cut_names))
  fit$back <- join_transforms(basis$back, cut_back)
  fit$back[cuts, slopes] <- rep(colMeans(x) %*% basis$back, each = n_cuts) # undoes the centring
  fit
}

cumulative_link_likelihood <- function(z, offset, category, w, latent) {
  cuts <- seq_len(max(category) - 1)
  upper_x <- cbind(-z, outer(category, cuts, "=="))
  lower_x <- cbind(-z, outer(category - 1, cuts, "=="))
  interval_likelihood(upper_x, lower_x, offset, category, w, latent)
}

# F(upper) - F(lower), from the smaller tail, which keeps its digits.
latent_probability <- function(latent, lower, upper) {
  ifelse(lower > 0, latent$tail(lower) - latent$tail(upper), latent$cdf(upper) - latent$cdf(lower))
}

# A row's probability is F(upper) - F(lower), and both limits are linear in the parameters.
interval_likelihood <- function(upper_x, lower_x, offset, category, w, latent) {
  function(theta) {
    upper <- replace(drop(upper_x %*% theta) - offset, category == max(category), Inf)
    lower <- replace(drop(lower_x %*% theta) - offset, category == 1, -Inf)
    p <- latent_probability(latent, lower, upper)
    scores <- (upper_x * latent$density(upper) - lower_x * latent$density(lower)) / p
    list(
      loglik = sum(w * log(pmax(p, 0))), scores = w * scores,
      information = crossprod(scores, w * scores) -
        crossprod(upper_x, upper_x * (w * latent$bend(upper) / p)) +
        crossprod(lower_x, lower_x * (w * latent$bend(lower) / p))
    )
  }
}
