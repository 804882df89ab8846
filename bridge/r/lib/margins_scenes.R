# Where the variables stand in a margin, and whether the fit can estimate it.
# needs: design.R prediction_rows.R

# Ten times collinearity_tolerance, so that what rounding hid from the fit is hidden here too.
estimability_tolerance <- 1e-5

# The aliases that a model's predictions use: `factors` (a list of each one's levels),
# `continuous` and `exposures`. One variable can be several of these.
model_variables <- function(model) {
  designs <- list(model$design, model$inflation_design)
  from_designs <- function(field) unlist(lapply(designs, `[[`, field), recursive = FALSE)
  factors <- list()
  continuous <- from_designs("offset_alias")
  for (part in unlist(from_designs("terms"), recursive = FALSE)) {
    if (part$categorical) {
      # A lone indicator does not list the levels that it stands against.
      levels <- if (is.null(part$only)) part$levels else model$data[[part$alias]]
      factors[[part$alias]] <- sort(unique(c(factors[[part$alias]], levels)))
    } else {
      continuous <- c(continuous, part$alias)
    }
  }
  slopes <- lapply(model$spec[["levels"]], function(level) lapply(level$blocks, `[[`, "slopes"))
  trials <- model$spec[["trials"]]
  list(
    factors = factors, exposures = from_designs("exposure_alias"),
    continuous = unique(c(continuous, unlist(slopes), if (is.character(trials)) trials))
  )
}

factor_levels <- function(used, alias, data) {
  if (is.null(used$factors[[alias]])) {
    stop(sprintf("%s is not a factor of the model.", user_name(data, alias)), call. = FALSE)
  }
  used$factors[[alias]]
}

# Puts every row at `value`, or spreads a factor over levels with that mean.
fix_variable <- function(scene, alias, value, spread = NULL) {
  scene$rows[[alias]] <- value
  scene$shares[[alias]] <- spread
  scene$offsets[[alias]] <- NULL
  scene
}

# The scene of one `over` group in one scenario. The weights `w` sum to 1.
scenario_scene <- function(rows, w, used, settings, covariates, balanced) {
  observed <- new_scene(rows)
  at_mean <- function(scene, alias) {
    values <- scene_values(observed, alias)
    spread <- if (alias %in% names(used$factors)) {
      list(levels = sort(unique(values)), shares = drop(rowsum(w, values)))
    }
    # Taken about one of the values, the mean of a constant is that constant exactly.
    fix_variable(scene, alias, values[[1]] + sum(w * (values - values[[1]])), spread)
  }
  scene <- observed
  if (covariates != "observed") {
    for (alias in intersect(c(used$continuous, names(used$factors)), names(rows))) {
      scene <- if (covariates == "means") at_mean(scene, alias) else fix_variable(scene, alias, 0)
    }
    for (alias in intersect(used$exposures, names(rows))) {
      scene$offsets[[alias]] <- if (covariates == "means") sum(w * log(rows[[alias]])) else 0
    }
  }
  for (alias in if (balanced) names(used$factors)) {
    levels <- used$factors[[alias]]
    spread <- list(levels = levels, shares = rep(1 / length(levels), length(levels)))
    scene <- fix_variable(scene, alias, mean(levels), spread)
  }
  for (setting in settings) {
    alias <- setting$variable
    value <- setting[["value"]]
    scene <- if (is.null(value)) at_mean(scene, alias) else fix_variable(scene, alias, value)
  }
  scene
}

# Which rows of `averages` lie in the row space of the fit's model matrix. Their columns are all
# the design's, and `constant` is the same average of a column of ones.
in_row_space <- function(averages, constant, model) {
  design <- model$design
  if (all(design$status == "estimated")) return(rep(TRUE, nrow(averages)))
  x <- design_matrix(design, model$data, all = TRUE)
  has_constant <- design$constant || design$implicit_constant
  kept <- independent_columns(x, if (has_constant) rep(1, nrow(x)))
  size <- sqrt(colMeans(x^2))
  outside <- rowSums(averages[, size == 0, drop = FALSE] != 0) > 0

  # On centred columns of equal length, the decision is free of origins and units.
  centres <- colMeans(x) * has_constant
  x <- sweep(x, 2, centres)
  spread <- sqrt(colMeans(x^2))
  units <- ifelse(spread > 1e-11 * size, spread, replace(size, size == 0, 1))
  x <- sweep(x, 2, units, "/")
  averages <- sweep(averages - constant %o% centres, 2, units, "/")

  # Each dependent column's average must be the combination that it is of the others'.
  relations <- diag(ncol(x))[, !kept, drop = FALSE]
  if (any(kept) && !all(kept)) {
    relations[kept, ] <- -qr.coef(qr(x[, kept, drop = FALSE], tol = 0), x[, !kept, drop = FALSE])
  }
  lengths <- sqrt(rowSums(averages^2) + constant^2) %o% sqrt(colSums(relations^2))
  !outside & rowSums(abs(averages %*% relations) > estimability_tolerance * lengths) == 0
}
