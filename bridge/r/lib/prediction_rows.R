# The rows that predictions are made for, and what is built from them.
# needs: design.R random_terms.R
#
# A `scene` is a list of
#   rows     a data frame of the variables' values, which may be complex (see margins.R)
#   shares   by alias, for each factor that is spread over its levels: `levels` and their `shares`
#   offsets  by alias, a value that replaces the log of an exposure

new_scene <- function(rows) list(rows = rows, shares = list(), offsets = list())

scene_values <- function(scene, alias) {
  if (is.null(scene$rows[[alias]])) {
    stop(sprintf("The prediction needs %s.", user_name(scene$rows, alias)), call. = FALSE)
  }
  scene$rows[[alias]]
}

scene_indicator <- function(scene, alias, level) {
  spread <- scene$shares[[alias]]
  if (is.null(spread)) return(as.numeric(Re(scene_values(scene, alias)) == level))
  sum(spread$shares[spread$levels == level])
}

# Every column of the design, omitted and empty ones too.
scene_matrix <- function(scene, design) {
  n <- nrow(scene$rows)
  columns <- lapply(design$columns, function(cell) {
    indicators <- lapply(seq_along(cell$levels), function(j) {
      scene_indicator(scene, names(cell$levels)[[j]], cell$levels[[j]])
    })
    Reduce(`*`, c(indicators, lapply(cell$continuous, scene_values, scene = scene)), rep(1, n))
  })
  matrix(c(numeric(), unlist(columns)), n, length(columns), dimnames = list(NULL, design$names))
}

scene_offset <- function(scene, design) {
  offset <- if (is.null(design$offset_alias)) 0 else scene_values(scene, design$offset_alias)
  alias <- design$exposure_alias
  if (is.null(alias)) return(offset)
  if (!is.null(scene$offsets[[alias]])) return(offset + scene$offsets[[alias]])
  exposure <- scene_values(scene, alias)
  offset + log(replace(exposure, which(Re(exposure) <= 0), NA))
}

# ---- Random effects ----

# The levels of a mixed model that have effects, each with its `blocks`.
levels_with_effects <- function(model) {
  levels <- Map(function(level, asked) c(level, asked["blocks"]), model$random, model$spec$levels)
  has_effects <- function(level) length(unlist(lapply(level$blocks, block_effects, NULL))) > 0
  Filter(has_effects, levels)
}

# A list with the values that multiply each of a level's effects.
effect_multipliers <- function(scene, level) {
  unlist(recursive = FALSE, lapply(level$blocks, function(block) {
    c(lapply(block$slopes, scene_values, scene = scene), if (block$constant) list(1))
  }))
}

# For each level, a function that gives every row of a scene its group's predicted effects.
effect_lookups <- function(model) {
  lapply(levels_with_effects(model), function(level) {
    effects <- if (is.function(level$means)) level$means() else level$effects
    known <- seq_len(nrow(level$ids))
    function(scene) {
      ids <- Map(function(fitted, alias) c(fitted, Re(scene_values(scene, alias))),
                 level$ids, names(level$ids))
      index <- group_index(as.data.frame(ids), names(ids))
      effects[match(index[-known], index[known]), , drop = FALSE]
    }
  })
}

# A function of a scene, giving each row's z u at the predicted effects u.
predicted_random_part <- function(model) {
  levels <- levels_with_effects(model)
  lookups <- effect_lookups(model)
  function(scene) {
    total <- 0
    for (depth in seq_along(levels)) {
      effects <- lookups[[depth]](scene)
      z <- effect_multipliers(scene, levels[[depth]])
      for (j in seq_along(z)) total <- total + z[[j]] * effects[, j]
    }
    total
  }
}

# The variance of a row's z u is linear in the variance `terms` of a generalised mixed model. This
# gives a function of a scene, which gives the matrix of that linear map.
random_variance_matrix <- function(model, terms) {
  levels <- levels_with_effects(model)
  patterns <- lapply(levels, function(level) {
    lapply(terms, function(term) level$covariance_of(stats::setNames(1 * (terms == term), terms)))
  })
  function(scene) {
    x <- matrix(0, nrow(scene$rows), length(terms), dimnames = list(NULL, terms))
    for (depth in seq_along(levels)) {
      z <- effect_multipliers(scene, levels[[depth]])
      for (term in seq_along(terms)) {
        pattern <- patterns[[depth]][[term]]
        for (cell in which(pattern != 0)) {
          x[, term] <- x[, term] + z[[row(pattern)[cell]]] * z[[col(pattern)[cell]]]
        }
      }
    }
    x
  }
}
