# The likelihood of a count model, with its exact first and second derivatives.
#
# A row depends on up to three indices: the log mean, the inflation's predictor and log alpha.
# Derivatives in those are held as `first` (rows by 3) and `second` (rows by 3 by 3).
# needs: glm_families.R

# digamma(x) - log(x) and its derivative. The series spare the subtraction, which would leave no
# digits when alpha is small.
digamma_gap <- function(x) {
  series <- -1 / (2 * x) - 1 / (12 * x^2) + 1 / (120 * x^4) - 1 / (252 * x^6)
  ifelse(x > 50, series, digamma(x) - log(x))
}

trigamma_gap <- function(x) {
  series <- 1 / (2 * x^2) + 1 / (6 * x^3) - 1 / (30 * x^5) + 1 / (42 * x^7)
  ifelse(x > 50, series, trigamma(x) - 1 / x)
}

# Poisson rows if `lnalpha` is NULL, and otherwise negative binomial ones.
count_rows <- function(y, mu, lnalpha) {
  first <- matrix(0, length(y), 3)
  second <- array(0, c(length(y), 3, 3))
  if (is.null(lnalpha)) {
    first[, 1] <- y - mu
    second[, 1, 1] <- -mu
    return(list(loglik = poisson_log_density(y, mu), first = first, second = second))
  }
  size <- exp(-lnalpha)
  excess <- (y - mu) / (size + mu)
  by_size <- digamma_gap(y + size) - digamma_gap(size) + log1p(excess) - excess
  by_size_twice <- trigamma_gap(y + size) - trigamma_gap(size) + excess^2 / (size + y)
  first[, 1] <- size * excess
  first[, 3] <- -size * by_size
  second[, 1, 1] <- -size * mu * (size + y) / (size + mu)^2
  second[, 1, 3] <- second[, 3, 1] <- -size * excess * mu / (size + mu)
  second[, 3, 3] <- size * by_size + size^2 * by_size_twice
  list(loglik = nbinomial_log_density(y, mu, 1 / size), first = first, second = second)
}

# log F(t), with its first two derivatives.
log_cdf <- function(t, link) {
  if (link == "logit") {
    value <- stats::plogis(t, log.p = TRUE)
    return(list(value = value, first = stats::plogis(-t), second = -stats::dlogis(t)))
  }
  value <- stats::pnorm(t, log.p = TRUE)
  first <- exp(stats::dnorm(t, log = TRUE) - value)
  list(value = value, first = first, second = -first * (t + first))
}

# Mixes the counts with excess zeros; `counted` is the chance that a row came from the counts.
# A mixture's score is its parts' mean score. Its Hessian is their mean Hessian plus the variance
# of their scores.
inflate_rows <- function(rows, y, eta, link) {
  excess <- log_cdf(eta, link)
  ordinary <- log_cdf(-eta, link)
  as_excess <- ifelse(y == 0, excess$value, -Inf)
  as_count <- ordinary$value + rows$loglik
  counted <- stats::plogis(as_count - as_excess)
  uncounted <- stats::plogis(as_excess - as_count)

  gap <- rows$first
  gap[, 2] <- -ordinary$first - excess$first
  first <- counted * rows$first
  first[, 2] <- uncounted * excess$first - counted * ordinary$first
  second <- counted * rows$second
  second[, 2, 2] <- uncounted * excess$second + counted * ordinary$second
  for (j in 1:3) second[, , j] <- second[, , j] + counted * uncounted * gap * gap[, j]
  loglik <- pmax(as_excess, as_count) + log1p(exp(-abs(as_excess - as_count)))
  list(loglik = loglik, first = first, second = second, counted = counted)
}

count_likelihood <- function(model, dispersed) {
  x <- cbind(model$main$z, model$zero$z, if (dispersed) 1)
  index <- rep(1:3, c(ncol(model$main$z), ncol(model$zero$z), dispersed))
  columns <- lapply(1:3, function(j) x[, index == j, drop = FALSE])
  function(theta) {
    lnalpha <- if (dispersed) theta[index == 3]
    if (dispersed && abs(lnalpha) > 100) return(list(loglik = -Inf))
    mu <- exp(drop(columns[[1]] %*% theta[index == 1]) + model$offset)
    rows <- c(count_rows(model$y, mu, lnalpha), list(counted = 1))
    if (!is.null(model$link)) {
      eta <- drop(columns[[2]] %*% theta[index == 2]) + model$zero_offset
      rows <- inflate_rows(rows, model$y, eta, model$link)
    }
    information <- matrix(0, length(index), length(index))
    for (i in unique(index)) {
      for (j in unique(index)) {
        information[index == i, index == j] <-
          -crossprod(columns[[i]], columns[[j]] * (model$w * rows$second[, i, j]))
      }
    }
    list(
      loglik = sum(model$w * rows$loglik), scores = x * (model$w * rows$first[, index]),
      information = information, mu = mu, counted = rows$counted
    )
  }
}
