# Links and families with the second derivatives that the observed information needs.
# R's own family objects lack those, and clamp the mean, which hides separation.

# Each link gives the mean `mu`, `rest` = 1 - mu without cancellation, and mu's first two
# derivatives in eta.
glm_links <- list(
  identity = function(eta) list(mu = eta, rest = 1 - eta, slope = 1, bend = 0),
  log = function(eta) list(mu = exp(eta), rest = -expm1(eta), slope = exp(eta), bend = exp(eta)),
  logc = function(eta) list(mu = -expm1(eta), rest = exp(eta), slope = -exp(eta), bend = -exp(eta)),
  inverse = function(eta) {
    list(mu = 1 / eta, rest = 1 - 1 / eta, slope = -1 / eta^2, bend = 2 / eta^3)
  },
  logit = function(eta) {
    mu <- stats::plogis(eta)
    rest <- stats::plogis(-eta)
    list(mu = mu, rest = rest, slope = mu * rest, bend = mu * rest * (rest - mu))
  },
  probit = function(eta) {
    slope <- stats::dnorm(eta)
    list(mu = stats::pnorm(eta), rest = stats::pnorm(-eta), slope = slope, bend = -eta * slope)
  },
  cloglog = function(eta) {
    hazard <- exp(pmin(eta, 700))
    slope <- exp(eta - hazard)
    list(mu = -expm1(-hazard), rest = exp(-hazard), slope = slope, bend = slope * (1 - hazard))
  }
)

# a / b and a log b, both zero where a is zero. The log of a negative number is -Inf here.
ratio_or_zero <- function(a, b) replace(a / b, a == 0, 0)
times_log <- function(a, b) replace(a * log(pmax(b, 0)), a == 0, 0)

# Neither needs whole numbers, and neither loses digits to large counts or a small alpha.
poisson_log_density <- function(y, mu) {
  ifelse(y == 0, -mu, stats::dgamma(mu, shape = y + 1, log = TRUE))
}

nbinomial_log_density <- function(y, mu, alpha) {
  size <- 1 / alpha
  times_log(y, mu / (size + mu)) - size * log1p(pmax(alpha * mu, -1)) -
    lbeta(size, y + 1) - log(size + y)
}

# A function of the link's value `at`, giving each row's log likelihood, its `first` and `second`
# derivatives in mu, and the `variance` of y / trials. The Gaussian variance is 1 here.
glm_family <- function(family, y, trials, alpha) {
  switch(family,
    gaussian = function(at) {
      list(loglik = -(y - at$mu)^2 / 2, first = y - at$mu, second = -1, variance = 1)
    },
    binomial = function(at) {
      failures <- trials - y
      list(
        loglik = times_log(y, at$mu) + times_log(failures, at$rest) -
          lbeta(y + 1, failures + 1) - log(trials + 1),
        first = ratio_or_zero(y, at$mu) - ratio_or_zero(failures, at$rest),
        second = -ratio_or_zero(y, at$mu^2) - ratio_or_zero(failures, at$rest^2),
        variance = at$mu * at$rest / trials
      )
    },
    poisson = function(at) {
      list(
        loglik = poisson_log_density(y, at$mu), first = ratio_or_zero(y, at$mu) - 1,
        second = -ratio_or_zero(y, at$mu^2), variance = at$mu
      )
    },
    gamma = function(at) {
      list(
        loglik = -y / at$mu - log(pmax(at$mu, 0)), first = (y - at$mu) / at$mu^2,
        second = (at$mu - 2 * y) / at$mu^3, variance = at$mu^2
      )
    },
    nbinomial = function(at) {
      pull <- (1 + alpha * y) / (1 + alpha * at$mu)
      list(
        loglik = nbinomial_log_density(y, at$mu, alpha), first = ratio_or_zero(y, at$mu) - pull,
        second = alpha * pull / (1 + alpha * at$mu) - ratio_or_zero(y, at$mu^2),
        variance = at$mu * (1 + alpha * at$mu)
      )
    }
  )
}

# The same model as a family object for stats::glm.
stats_family <- function(family, link, alpha) {
  link <- if (link != "logc") stats::make.link(link) else structure(
    list(
      linkfun = function(mu) log1p(-mu), linkinv = function(eta) -expm1(eta),
      mu.eta = function(eta) -exp(eta), valideta = function(eta) TRUE, name = "logc"
    ),
    class = "link-glm"
  )
  switch(family,
    gaussian = stats::gaussian(link),
    binomial = stats::binomial(link),
    poisson = stats::quasipoisson(link),
    gamma = stats::Gamma(link),
    nbinomial = MASS::negative.binomial(1 / alpha, link)
  )
}
