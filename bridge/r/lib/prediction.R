# What a fitted model predicts for each row, with the exact derivatives in its estimates.
# needs: post_inference.R prediction_rows.R glm_families.R glmm_nodes.R

integration_points <- 61

# A fit's posted estimates, with any random effects' spread as variances.
prediction_estimates <- function(model, small = FALSE) {
  if (is.null(model$design)) stop("Predictions need a fitted model.", call. = FALSE)
  result <- if (is.function(model$respread)) model$respread("variance") else model$result
  if (any(result$terms$status == "infinite")) {
    stop("A model with an infinite coefficient gives no predictions.", call. = FALSE)
  }
  posted <- posted_estimates(model, small, result)
  posted$variance_terms <- result$terms$name[result$terms$role == "variance"]
  posted
}

# x b, where a term that was not estimated counts as zero.
times_estimates <- function(x, posted) {
  estimates <- posted$estimates[match(colnames(x), names(posted$estimates))]
  drop(x %*% replace(estimates, is.na(estimates), 0))
}

# The inverse link `mu`, 1 - mu and its `slope`. A complex `eta` has an infinitesimal imaginary
# part, which is carried through by the next derivative: pnorm() takes no complex numbers.
inverse_link_at <- function(link, eta) {
  at <- glm_links[[link]](Re(eta))
  if (!is.complex(eta)) return(at)
  step <- 1i * Im(eta)
  list(
    mu = at$mu + step * at$slope, rest = at$rest - step * at$slope,
    slope = at$slope + step * at$bend
  )
}

# ---- Responses: functions of the linear predictor ----
# Each gives the rows' `value` and its `slope`, and for an ordinal model its slopes in the `cuts`.

link_response <- function(link) {
  function(eta) {
    at <- inverse_link_at(link, eta)
    list(value = at$mu, slope = at$slope)
  }
}

# The expectation of `scores`, one a category: the last, plus F(cut - eta) times each step down.
ordinal_response <- function(link, cuts, scores) {
  steps <- -diff(scores)
  used <- which(steps != 0)
  function(eta) {
    whole <- scores[[length(scores)]]
    tails <- 0
    slopes <- matrix(0, length(eta), length(used), dimnames = list(NULL, names(cuts)[used]))
    for (j in used) {
      at <- inverse_link_at(link, cuts[[j]] - eta)
      # Summing the smaller tails apart keeps the digits of a small probability.
      upper <- Re(at$mu) > 0.5
      whole <- whole + steps[[j]] * upper
      tails <- tails + steps[[j]] * (at$mu * (1 - upper) - at$rest * upper)
      slopes[, names(cuts)[[j]]] <- steps[[j]] * at$slope
    }
    list(value = whole + tails, slope = -rowSums(slopes), cuts = slopes)
  }
}

outcome_kind <- function(model) {
  if (!is.null(model$spec[["follow_up"]])) return("hazard")
  if (!is.null(model[["categories"]])) return("ordinal")
  if (is.null(model$spec[["family"]])) "gaussian" else model$spec[["family"]]
}

prediction_link <- function(model, prediction) {
  kind <- outcome_kind(model)
  if (prediction$kind == "probability" && !kind %in% c("binomial", "ordinal")) {
    stop("This model predicts no probability.", call. = FALSE)
  }
  if (prediction$kind == "linear") return("identity")
  if (!is.null(model$spec[["link"]])) return(model$spec[["link"]])
  if (kind == "gaussian") "identity" else "log"
}

model_response <- function(model, posted, prediction) {
  link <- prediction_link(model, prediction)
  if (prediction$kind == "linear" || outcome_kind(model) != "ordinal") return(link_response(link))
  scores <- sort(unique(model$data[[model$spec$outcome]]))
  if (prediction$kind == "probability") {
    if (!isTRUE(prediction$outcome %in% scores)) {
      stop("The outcome to predict is not one of the model's categories.", call. = FALSE)
    }
    scores <- as.numeric(scores == prediction$outcome)
  }
  cuts <- posted$estimates[term_positions(posted, paste0("/cut", seq_along(scores[-1])))]
  ordinal_response(link, cuts, scores)
}

# The response averaged over a normal addition to eta, with its derivative `in_variance` too.
integrated_response <- function(response, eta, variance, rule) {
  varies <- Re(variance) > 0
  sd <- sqrt(variance * varies)
  nodes <- drop(rule$a)
  weights <- exp(rule$log_weight - nodes^2 / 2)
  total <- NULL
  for (k in seq_along(nodes)) {
    at <- response(eta + sd * nodes[[k]])
    at$in_variance <- at$slope * nodes[[k]]
    at <- lapply(at, `*`, weights[[k]])
    total <- if (is.null(total)) at else Map(`+`, total, at)
  }
  total$in_variance <- ifelse(varies, total$in_variance / (2 * sd), 0)
  total
}

# ---- A whole prediction ----

# A function of a scene. It gives each row's `value`; its `gradient`, with a column for each term
# that it depends on; and the main model matrix `x`. `random_part` is predicted_random_part(model),
# an argument so that several predictions can share it, and evaluated only if one needs it.
row_predictor <- function(prediction, model, posted, random_part) {
  response <- model_response(model, posted, prediction)
  effects <- if (length(levels_with_effects(model)) > 0) prediction$random_effects else "zero"
  # Effects of mean zero integrate out of a linear function.
  if (effects == "integrated" && prediction_link(model, prediction) == "identity") effects <- "zero"
  if (effects == "integrated") {
    variance_matrix <- random_variance_matrix(model, posted$variance_terms)
    rule <- hermite_rule(integration_points, 1)
  }
  function(scene) {
    x <- scene_matrix(scene, model$design)
    eta <- times_estimates(x, posted)
    if (prediction$offset) eta <- eta + scene_offset(scene, model$design)
    if (effects == "predicted") eta <- eta + random_part(scene)
    if (effects == "integrated") {
      squares <- variance_matrix(scene)
      at <- integrated_response(response, eta, times_estimates(squares, posted), rule)
      gradient <- cbind(x * at$slope, at$cuts, squares * at$in_variance)
    } else {
      at <- response(eta)
      gradient <- cbind(x * at$slope, at$cuts)
    }
    rows <- list(value = at$value, gradient = gradient, x = x)
    if (prediction$kind == "mean") expected_count(rows, scene, model, posted) else rows
  }
}

# Allows for a binomial's trials, and for excess zeros.
expected_count <- function(rows, scene, model, posted) {
  trials <- model$spec[["trials"]]
  if (!is.null(trials) && outcome_kind(model) == "binomial") {
    if (is.character(trials)) trials <- scene_values(scene, trials)
    rows$value <- rows$value * trials
    rows$gradient <- rows$gradient * trials
  }
  inflation <- model$inflation_design
  if (!is.null(inflation)) {
    z <- scene_matrix(scene, inflation)
    eta <- times_estimates(z, posted) + scene_offset(scene, inflation)
    excess <- inverse_link_at(model$spec$inflation_link, eta)
    rows$gradient <- cbind(rows$gradient * excess$rest, -z * (rows$value * excess$slope))
    rows$value <- rows$value * excess$rest
  }
  rows
}

# Rearranges a matrix with named columns to have one for each posted estimate.
in_posted_order <- function(gradient, posted) {
  positions <- match(names(posted$estimates), colnames(gradient))
  ordered <- matrix(0, nrow(gradient), length(positions))
  ordered[, !is.na(positions)] <- gradient[, positions[!is.na(positions)]]
  ordered
}

# ---- Predictions for single rows ----

tb_predict <- function(data, model, variables, predictions, quantity = "value") {
  posted <- prediction_estimates(model)
  scene <- new_scene(data)
  columns <- switch(quantity,
    value = predicted_values(scene, model, posted, predictions),
    residual = modelled_outcome(scene, model) - predicted_values(scene, model, posted, predictions),
    std_error = linear_std_errors(scene, model, posted),
    effects = do.call(cbind, lapply(effect_lookups(model), function(lookup) lookup(scene)))
  )
  if (is.null(columns)) stop("The model has no random effects.", call. = FALSE)
  columns[!is.finite(columns)] <- NA
  # A group's effects need only its ids.
  if (quantity != "effects") for (alias in variables) columns[is.na(data[[alias]]), ] <- NA
  dimnames(columns) <- list(sprintf("%.0f", data$row), seq_len(ncol(columns)))
  n <- sum(!is.na(columns[, 1]))
  termless_step(posted$converged, model$fitted_by, n = n, predictions = columns)
}

predicted_values <- function(scene, model, posted, predictions) {
  predictors <- lapply(predictions, row_predictor, model, posted, predicted_random_part(model))
  do.call(cbind, lapply(predictors, function(predictor) predictor(scene)$value))
}

linear_std_errors <- function(scene, model, posted) {
  x <- scene_matrix(scene, model$design)
  std_errors <- sqrt(rowSums((in_posted_order(x, posted) %*% posted$root)^2))
  cbind(replace(std_errors, is.na(rowSums(x)), NA))
}

modelled_outcome <- function(scene, model) {
  if (outcome_kind(model) == "hazard") stop("A hazard model has no such residual.", call. = FALSE)
  y <- scene_values(scene, model$spec$outcome)
  is_binary <- outcome_kind(model) == "binomial" && is.null(model$spec[["trials"]])
  if (is_binary) as.numeric(y != 0) else y
}
