# Averages of predictions, their contrasts and their slopes, by the delta method.
# needs: design.R post_inference.R prediction.R margins_scenes.R margins_terms.R
#
# A margin is held as one vector of figures that are all averaged and contrasted alike: its value,
# a constant, its gradient in the posted estimates, and the row of the main model matrix.

# f(x + ih) = f(x) + ih f'(x) for so small an h, with no difference taken and so no digits lost.
imaginary_step <- 1e-100

tb_margins <- function(data, model, variables, predictions, terms = NULL, derivatives = NULL,
                       at = NULL, over = NULL, covariates = "observed", balanced = FALSE,
                       weights = NULL, small = FALSE, level = 95) {
  posted <- prediction_estimates(model, small)
  used <- model_variables(model)
  sample <- complete_rows(data, c(variables, over), weights = weights)
  for (alias in intersect(used$exposures, variables)) {
    sample <- keep_rows(sample, sample[[alias]] > 0)
  }
  if (nrow(sample) == 0) stop("No rows are complete.", call. = FALSE)
  weighting <- row_weights(sample, weights)
  groups <- over_groups(sample, over, weighting$w)
  predictors <- lapply(predictions, row_predictor, model, posted, predicted_random_part(model))
  cases <- margin_cases(predictors, at, groups, function(group, settings) {
    scenario_scene(group$rows, group$w, used, settings, covariates, balanced)
  })
  terms <- lapply(if (length(terms) > 0) terms else list(NULL), margin_term, used, sample)

  blocks <- list()
  for (change in margin_changes(derivatives, used, sample)) {
    blocks <- c(blocks, lapply(terms, margin_block, change, cases, posted, model))
  }
  if (length(blocks) == 0) stop("There is no margin to estimate.", call. = FALSE)
  joined <- function(field, join = c) do.call(join, lapply(blocks, `[[`, field))
  step <- delta_method_step(
    posted, joined("names"), joined("values"), joined("jacobian", rbind), level, model$fitted_by,
    estimable = joined("estimable")
  )
  step$result$n <- weighting$n
  step$result$sample <- sort(sample$row)
  tests <- do.call(rbind, lapply(blocks, margin_tests, posted))
  if (!is.null(tests)) step$result$tables <- list(tests = tests)
  step
}

# One entry for each prediction, scenario and group, in that order.
margin_cases <- function(predictors, at, groups, scene_of) {
  if (length(at) == 0) at <- list(NULL)
  prediction_names <- numbered_names(length(predictors), "_predict")
  scenario_names <- numbered_names(length(at), "_at")
  grid <- expand.grid(g = seq_along(groups), s = seq_along(at), p = seq_along(predictors))
  Map(function(p, s, g) {
    list(
      name = Reduce(join_names, c(prediction_names[[p]], scenario_names[[s]], groups[[g]]$name)),
      predictor = predictors[[p]], scene = scene_of(groups[[g]], at[[s]]), w = groups[[g]]$w
    )
  }, grid$p, grid$s, grid$g)
}

average_figures <- function(case, scene, posted, part = Re) {
  rows <- case$predictor(scene)
  average <- function(x) colSums(case$w * part(x))
  gradient <- in_posted_order(rbind(average(rows$gradient)), posted)
  unname(c(average(cbind(rows$value)), part(1), gradient, average(rows$x)))
}

# weights %*% figures, where whatever cancels but for rounding is exactly zero. A contrast that the
# model rules out then has no estimate or standard error made of noise.
contrast_figures <- function(weights, figures) {
  contrasts <- weights %*% figures
  sizes <- abs(weights) %*% abs(figures)
  contrasts[which(abs(contrasts) < 1e-14 * sizes)] <- 0
  # The value holds the rounding of every term of x b, which can be far larger than their sum.
  ruled_out <- rowSums(contrasts[, -1, drop = FALSE] != 0) == 0
  contrasts[which(ruled_out & abs(contrasts[, 1]) < 1e-8 * sizes[, 1]), 1] <- 0
  contrasts
}

# One row of figures, or for a factor's change two: at its level and at its base.
changed_figures <- function(case, scene, change, posted) {
  alias <- change$alias
  if (is.null(alias)) return(average_figures(case, scene, posted))
  if (is.null(change$base)) {
    scene$rows[[alias]] <- scene_values(scene, alias) + 1i * imaginary_step
    return(average_figures(case, scene, posted, Im) / imaginary_step)
  }
  at_level <- function(level) average_figures(case, fix_variable(scene, alias, level), posted)
  rbind(at_level(change$level), at_level(change$base))
}

# The coefficients of one term under one change.
margin_block <- function(term, change, cases, posted, model) {
  weights <- if (is.null(change$base)) term$weights else kronecker(term$weights, cbind(1, -1))
  figures <- do.call(rbind, lapply(cases, function(case) {
    at_levels <- lapply(seq_len(nrow(term$grid)), function(row) {
      scene <- case$scene
      for (alias in colnames(term$grid)) {
        scene <- fix_variable(scene, alias, term$grid[[row, alias]])
      }
      changed_figures(case, scene, change, posted)
    })
    contrast_figures(weights, do.call(rbind, at_levels))
  }))
  if (!all(is.finite(figures))) stop("Some rows have no finite prediction.", call. = FALSE)
  cells <- cross_names(vapply(cases, function(case) case$name, ""), term$cell)
  names <- join_names(change$name, join_names(rep(term$comparison, length(cases)), cells, "@"), ":")
  in_gradient <- 2 + seq_along(posted$estimates)
  list(
    names = replace(names, !nzchar(names), "_cons"), cells = cells,
    values = figures[, 1], jacobian = figures[, in_gradient, drop = FALSE],
    estimable = in_row_space(figures[, -c(1, 2, in_gradient), drop = FALSE], figures[, 2], model),
    test_name = if (nzchar(term$tested)) join_names(change$name, term$tested, ":")
  )
}

# A block's rows of the table of tests: each cell if there are several, and then all together.
margin_tests <- function(block, posted) {
  if (is.null(block$test_name)) return(NULL)
  everything <- seq_along(block$cells)
  sets <- split(everything, factor(block$cells, unique(block$cells)))
  names(sets) <- paste0(block$test_name, "@", names(sets))
  sets <- c(if (length(sets) > 1) sets, stats::setNames(list(everything), block$test_name))
  do.call(rbind, lapply(sets, function(rows) {
    test <- unlist(joint_test(posted, block$values[rows], block$jacobian[rows, , drop = FALSE]))
    if (all(block$estimable[rows])) test else test * NA
  }))
}
