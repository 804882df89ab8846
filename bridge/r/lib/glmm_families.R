# The distribution of one row's outcome, given its linear predictor `eta` and the family's own
# parameters `aux`: the cutpoints, log alpha, or the log of the residual SD. A family has
#   log_density(eta, aux)  with all constants; `eta` may be a matrix with a column a node
#   slopes(eta, aux)       its `first` and `second` derivatives in eta
#   aux_slopes(eta, aux)   `first`, in aux; `cross`, in aux and eta (both a column a parameter);
#                          and `second(weight)`, the weighted sum of the rows' Hessians in aux
#   start_eta, start_aux, aux_names

log_one_minus_exp <- function(x) log(-expm1(pmin(x, 0)))

# Beyond 30 the extreme-value distribution is 1 to any precision, and exp() would soon overflow.
capped_exp <- function(x) exp(pmin(x, 30))

# `bend` is the derivative of the log density.
link_distributions <- list(
  logit = list(
    log_below = function(x) stats::plogis(x, log.p = TRUE),
    log_above = function(x) stats::plogis(-x, log.p = TRUE),
    log_density = function(x) stats::dlogis(x, log = TRUE),
    bend = function(x) -tanh(x / 2), quantile = stats::qlogis
  ),
  probit = list(
    log_below = function(x) stats::pnorm(x, log.p = TRUE),
    log_above = function(x) stats::pnorm(-x, log.p = TRUE),
    log_density = function(x) stats::dnorm(x, log = TRUE),
    bend = function(x) -x, quantile = stats::qnorm
  ),
  cloglog = list(
    log_below = function(x) log_one_minus_exp(-capped_exp(pmax(x, -40))) + pmin(x + 40, 0),
    log_above = function(x) -capped_exp(x),
    log_density = function(x) pmin(x, 30) - capped_exp(x),
    bend = function(x) 1 - capped_exp(x), quantile = function(p) log(-log1p(-p))
  )
)

binomial_outcome <- function(y, trials, link) {
  if (any(y < 0 | y > trials)) stop("The outcome must lie between 0 and the trials.", call. = FALSE)
  if (all(y == 0) || all(y == trials)) stop("The outcome does not vary.", call. = FALSE)
  latent <- link_distributions[[link]]
  failures <- trials - y
  constant <- lgamma(trials + 1) - lgamma(y + 1) - lgamma(failures + 1)
  list(
    y = y, trials = trials, start_eta = latent$quantile((y + 0.5) / (trials + 1)),
    log_density = function(eta, aux) {
      if (link == "logit") return(constant + y * eta + trials * latent$log_above(eta))
      constant + y * latent$log_below(eta) + failures * latent$log_above(eta)
    },
    slopes = function(eta, aux) {
      density <- latent$log_density(eta)
      up <- exp(density - latent$log_below(eta))
      down <- exp(density - latent$log_above(eta))
      bend <- latent$bend(eta)
      list(
        first = y * up - failures * down,
        second = y * up * (bend - up) - failures * down * (bend + down)
      )
    }
  )
}

# log(F(upper) - F(lower)), from the upper tail where the lower one would round to 1.
log_interval <- function(latent, lower, upper) {
  below <- latent$log_below(upper)
  value <- below + log_one_minus_exp(latent$log_below(lower) - below)
  far <- which(lower > 3)
  above <- latent$log_above(lower[far])
  value[far] <- above + log_one_minus_exp(latent$log_above(upper[far]) - above)
  value
}

ordinal_outcome <- function(y, link) {
  y <- match(y, sort(unique(y)))
  cuts <- seq_len(max(y) - 1)
  if (length(cuts) == 0) stop("The outcome does not vary.", call. = FALSE)
  latent <- link_distributions[[link]]
  is_upper <- outer(y, cuts, "==") + 0
  is_lower <- outer(y - 1, cuts, "==") + 0
  # Derivatives in the row's upper and lower limit.
  limit_slopes <- function(eta, aux) {
    lower <- c(-Inf, aux)[y] - eta
    upper <- c(aux, Inf)[y] - eta
    log_p <- log_interval(latent, lower, upper)
    at <- function(limit, sign) {
      open <- is.infinite(limit)
      limit[open] <- 0
      first <- replace(sign * exp(latent$log_density(limit) - log_p), open, 0)
      list(first = first, second = first * (latent$bend(limit) - first))
    }
    slopes <- list(upper = at(upper, 1), lower = at(lower, -1))
    c(slopes, list(both = -slopes$upper$first * slopes$lower$first))
  }
  list(
    y = y, start_eta = numeric(length(y)), aux_names = paste0("/cut", cuts),
    start_aux = latent$quantile(cumsum(tabulate(y))[cuts] / length(y)),
    log_density = function(eta, aux) {
      log_interval(latent, c(-Inf, aux)[y] - eta, c(aux, Inf)[y] - eta)
    },
    slopes = function(eta, aux) {
      d <- limit_slopes(eta, aux)
      list(
        first = -d$upper$first - d$lower$first,
        second = d$upper$second + d$lower$second + 2 * d$both
      )
    },
    aux_slopes = function(eta, aux) {
      d <- limit_slopes(eta, aux)
      list(
        first = is_upper * d$upper$first + is_lower * d$lower$first,
        cross = -is_upper * (d$upper$second + d$both) - is_lower * (d$lower$second + d$both),
        second = function(weight) {
          sums <- group_sums(weighted(cbind(d$upper$second, d$lower$second, d$both), weight), y)
          hessian <- diag(sums[cuts, 1] + sums[cuts + 1, 2], length(cuts))
          inner <- cuts[-1]
          hessian[cbind(inner, inner - 1)] <- hessian[cbind(inner - 1, inner)] <- sums[inner, 3]
          hessian
        }
      )
    }
  )
}

# A node of no weight counts for nothing, even where its derivatives have overflowed.
weighted <- function(x, weight) {
  x <- x * weight
  x[weight == 0] <- 0
  x
}

# Poisson, or negative binomial if `dispersed`. A log alpha of -Inf is the Poisson again.
count_outcome <- function(y, dispersed) {
  if (any(y < 0)) stop("A count outcome cannot be negative.", call. = FALSE)
  if (all(y == 0)) stop("The outcome is always zero.", call. = FALSE)
  positive <- y > 0
  log_y <- ifelse(positive, log(y), 0)
  saturated <- stats::dgamma(y, shape = y + 1, log = TRUE)
  alpha_of <- function(aux) if (dispersed) exp(aux) else 0
  list(
    y = y, start_eta = log(y + 0.5),
    start_aux = if (dispersed) -Inf, aux_names = if (dispersed) "/lnalpha",
    log_density = function(eta, aux) {
      alpha <- alpha_of(aux)
      if (alpha == 0) {
        # Measured from the saturated fit, so that large counts lose no digits.
        gap <- eta - log_y
        return(saturated + y * gap - (y + !positive) * expm1(gap) - !positive)
      }
      constant <- numeric(length(y))
      constant[positive] <- -lbeta(y[positive], 1 / alpha) - log_y[positive]
      constant + y * (eta + aux) - (y + 1 / alpha) * log1p(alpha * exp(eta))
    },
    slopes = function(eta, aux) {
      alpha <- alpha_of(aux)
      mu <- exp(eta)
      list(first = (y - mu) / (1 + alpha * mu), second = -mu * (1 + alpha * y) / (1 + alpha * mu)^2)
    },
    aux_slopes = if (dispersed) function(eta, aux) log_alpha_slopes(y, exp(eta), exp(aux))
  )
}

log_alpha_slopes <- function(y, mu, alpha) {
  if (alpha == 0) return(list(first = 0 * mu, cross = 0 * mu, second = function(weight) 0))
  size <- 1 / alpha
  inflation <- 1 + alpha * mu
  leading <- size * (log1p(alpha * mu) - digamma(y + size) + digamma(size))
  cross <- -alpha * mu * (y - mu) / inflation^2
  second <- mu / inflation - leading + size^2 * (trigamma(y + size) - trigamma(size)) + cross
  list(
    first = leading + (y - mu) / inflation, cross = cross,
    second = function(weight) sum(weighted(second, weight))
  )
}

gaussian_outcome <- function(y, link) {
  if (all(y == y[1])) stop("The outcome does not vary.", call. = FALSE)
  logged <- link == "log"
  mean_of <- if (logged) exp else identity
  list(
    y = y, start_eta = if (logged) log(pmax(y, mean(abs(y)) / 10)) else y, mean_of = mean_of,
    start_aux = log(stats::sd(y)),
    log_density = function(eta, aux) -((y - mean_of(eta)) / exp(aux))^2 / 2 - aux - log(2 * pi) / 2,
    slopes = function(eta, aux) {
      mu <- mean_of(eta)
      if (logged) return(list(first = (y - mu) * mu / exp(2 * aux),
                              second = (y - 2 * mu) * mu / exp(2 * aux)))
      list(first = (y - mu) / exp(2 * aux), second = rep(-exp(-2 * aux), length(y)))
    },
    aux_slopes = function(eta, aux) {
      mu <- mean_of(eta)
      squares <- (y - mu)^2 / exp(2 * aux)
      list(
        first = squares - 1, cross = -2 * (y - mu) * (if (logged) mu else 1) / exp(2 * aux),
        second = function(weight) -2 * sum(weighted(squares, weight))
      )
    }
  )
}

outcome_family <- function(sample, spec) {
  links <- switch(spec$family,
    gaussian = c("identity", "log"), poisson = , nbinomial = "log", names(link_distributions)
  )
  if (!spec$link %in% links) {
    stop(sprintf("A %s mixed model has no %s link.", spec$family, spec$link), call. = FALSE)
  }
  y <- sample[[spec$outcome]]
  trials <- if (is.character(spec$trials)) sample[[spec$trials]] else spec$trials
  if (spec$family == "binomial" && is.null(trials)) {
    y <- as.numeric(y != 0)
    trials <- 1
  }
  switch(spec$family,
    gaussian = gaussian_outcome(y, spec$link),
    binomial = binomial_outcome(y, rep_len(trials, length(y)), spec$link),
    ordinal = ordinal_outcome(y, spec$link),
    count_outcome(y, dispersed = spec$family == "nbinomial")
  )
}
