# The estimation sample and the model matrix.
#
# A predictor arrives as a formula such as ~ 1 + x1 + i(x2, base = "first"):x1 + offset(offset1).
# It is read, never evaluated: terms() would merge x1:x1 and choose its own reference cells.

# A column is collinear if the columns before it leave less than this share of its length. That
# is just above the rounding in a combination that was stored in single precision.
collinearity_tolerance <- 1e-6

user_name <- function(data, alias) {
  names <- attr(data, "user_names")
  known <- alias %in% names(names)
  alias[known] <- names[alias[known]]
  unname(alias)
}

keep_rows <- function(data, rows) {
  kept <- data[rows, , drop = FALSE]
  attr(kept, "user_names") <- attr(data, "user_names")
  kept
}

# The sample, as a data frame: the rows with no missing value in `aliases`, `formulas` (a list;
# NULLs are skipped) or `weights`, and with a positive weight and exposure.
complete_rows <- function(data, aliases = NULL, formulas = list(), weights = NULL) {
  formulas <- Filter(Negate(is.null), c(formulas))
  needed <- unique(c(unlist(aliases), unlist(lapply(formulas, all.vars)), weights$variable))
  exposures <- unlist(lapply(formulas, function(formula) read_predictor(formula)$exposure))
  usable <- rep(TRUE, nrow(data))
  for (alias in needed) usable <- usable & !is.na(data[[alias]])
  for (alias in c(weights$variable, exposures)) usable <- usable & data[[alias]] > 0
  if (!any(usable)) stop("No rows are complete.", call. = FALSE)
  keep_rows(data, usable)
}

# `w` multiplies each row's log likelihood, `copies` is the number of rows that it stands for,
# and `n` is their total. `rescale` lists the kinds of weight that are brought to mean 1.
row_weights <- function(sample, weights, rescale = "analytic") {
  w <- copies <- rep(1, nrow(sample))
  if (!is.null(weights)) {
    w <- sample[[weights$variable]]
    if (weights$kind %in% rescale) w <- w / mean(w)
    if (weights$kind == "frequency") copies <- w
  }
  list(w = w, copies = copies, n = sum(copies))
}

# Numbers the distinct combinations of these columns 1, 2, ... Values are compared exactly,
# which factor() and interaction() do not do.
group_index <- function(data, aliases) {
  index <- rep(1L, nrow(data))
  for (alias in aliases) {
    values <- sort(unique(data[[alias]]))
    pair <- (index - 1) * as.numeric(length(values)) + match(data[[alias]], values)
    index <- match(pair, sort(unique(pair)))
  }
  index
}

# ---- Reading a formula ----

operands <- function(expression, operator) {
  found <- list()
  while (is.call(expression) && identical(expression[[1]], as.name(operator))) {
    found <- c(list(expression[[3]]), found)
    expression <- expression[[2]]
  }
  c(list(expression), found)
}

read_part <- function(expression) {
  if (is.name(expression)) return(list(alias = as.character(expression), categorical = FALSE))
  list(
    alias = as.character(expression[[2]]), categorical = TRUE,
    base = eval(expression$base, baseenv()), only = eval(expression$only, baseenv())
  )
}

# Gives `constant`, `terms` (each a list of parts), and the aliases `offset` and `exposure`.
read_predictor <- function(formula) {
  predictor <- list(constant = FALSE, terms = list(), offset = NULL, exposure = NULL)
  if (is.null(formula)) return(predictor)
  for (piece in operands(formula[[2]], "+")) {
    if (is.numeric(piece)) {
      predictor$constant <- piece == 1
    } else if (is.call(piece) && identical(piece[[1]], as.name("offset"))) {
      predictor[[if (is.call(piece[[2]])) "exposure" else "offset"]] <- all.vars(piece)
    } else {
      predictor$terms <- c(predictor$terms, list(lapply(operands(piece, ":"), read_part)))
    }
  }
  predictor
}

# ---- From terms to columns ----

# Adds a factor's `levels` and its `reference` level (NA for none).
find_levels <- function(part, data, copies) {
  if (!part$categorical) return(part)
  values <- data[[part$alias]]
  name <- user_name(data, part$alias)
  if (any(values != round(values))) {
    stop(sprintf("The factor %s has values that are not whole numbers.", name), call. = FALSE)
  }
  levels <- if (is.null(part$only)) sort(unique(values)) else part$only
  reference <- if (is.null(part$base)) NA_real_ else part$base
  if (is.character(reference)) {
    reference <- switch(reference,
      first = levels[[1]],
      last = levels[[length(levels)]],
      frequent = levels[[which.max(rowsum(copies, match(values, levels)))]]
    )
  }
  if (!is.na(reference) && !reference %in% levels) {
    stop(sprintf("The base level %.0f of %s is not in the sample.", reference, name), call. = FALSE)
  }
  c(part, list(levels = levels, reference = reference))
}

part_aliases <- function(term, categorical) {
  chosen <- Filter(function(part) part$categorical == categorical, term)
  vapply(chosen, function(part) part$alias, "")
}

# The factors of each of the term's margins.
term_margins <- function(term, terms) {
  factors <- part_aliases(term, TRUE)
  continuous <- sort(part_aliases(term, FALSE))
  is_margin <- function(other) {
    others <- part_aliases(other, TRUE)
    identical(sort(part_aliases(other, FALSE)), continuous) &&
      all(others %in% factors) && !all(factors %in% others)
  }
  margins <- lapply(Filter(is_margin, terms), part_aliases, categorical = TRUE)
  if (length(continuous) == 0) c(margins, list(character())) else margins
}

# Every cell of a term: its `name`, the `levels` of its factors (named by alias), the aliases of
# its `continuous` parts, whether it is a `reference` cell, and the number of its `term`.
term_cells <- function(number, terms, data) {
  term <- terms[[number]]
  categorical <- vapply(term, function(part) part$categorical, TRUE)
  aliases <- vapply(term, function(part) part$alias, "")
  names <- user_name(data, aliases)
  references <- vapply(term[categorical], function(part) as.numeric(part$reference), 0)
  margins <- term_margins(term, terms)
  choices <- lapply(term, function(part) if (part$categorical) part$levels else NA_real_)
  grid <- as.matrix(rev(expand.grid(rev(choices))))
  lapply(seq_len(nrow(grid)), function(row) {
    levels <- stats::setNames(grid[row, categorical], aliases[categorical])
    at_base <- !is.na(references) & levels == references
    labels <- if (length(term) == 1) names else paste0("c.", names)
    labels[categorical] <- sprintf("%.0f.%s", levels + 0, names[categorical]) # + 0 clears a -0
    lacks_only_bases <- function(margin) all(at_base[!names(levels) %in% margin])
    list(
      name = paste(labels, collapse = "#"), levels = levels, continuous = aliases[!categorical],
      reference = any(vapply(margins, lacks_only_bases, TRUE)), term = number
    )
  })
}

in_cell <- function(cell, data) {
  inside <- rep(TRUE, nrow(data))
  for (j in seq_along(cell$levels)) {
    inside <- inside & data[[names(cell$levels)[[j]]]] == cell$levels[[j]]
  }
  inside
}

cell_matrix <- function(cells, data) {
  x <- matrix(0, nrow(data), length(cells))
  for (j in seq_along(cells)) {
    x[, j] <- Reduce(`*`, data[cells[[j]]$continuous], as.numeric(in_cell(cells[[j]], data)))
  }
  colnames(x) <- vapply(cells, function(cell) cell$name, "")
  x
}

centre_within <- function(x, groups) {
  groups <- match(groups, unique(groups))
  x - (rowsum(x, groups) / tabulate(groups))[groups, , drop = FALSE]
}

# Which columns are not combinations of those before them and of a constant for each of `groups`.
independent_columns <- function(x, groups = NULL) {
  if (ncol(x) == 0) return(logical())
  if (!is.null(groups)) {
    size <- colSums(x^2)
    x <- centre_within(x, groups)
    x[, colSums(x^2) <= 1e-22 * size] <- 0 # what rounding leaves of a constant
  }
  decomposition <- qr(x, tol = collinearity_tolerance)
  seq_len(ncol(x)) %in% decomposition$pivot[seq_len(decomposition$rank)]
}

# The design of `formula` (or of a list from read_predictor) on the sample `data`:
#   x        the estimated columns, under the user's names, with `_cons` last
#   offset   the sum of the offsets; zeros if there is none
#   names, status, columns   every column's name, status and cell
#   cells    every cell, reference cells too
#   terms    the terms, with each factor's `levels` and `reference`
# Models with cutpoints or a baseline hazard set `implicit_constant`; `strata` (an index) gives
# each stratum a constant. `copies` are frequency weights, which count towards a "frequent" base.
build_design <- function(formula, data, implicit_constant = FALSE, strata = NULL, prefix = "",
                         copies = rep(1, nrow(data))) {
  predictor <- if (is.list(formula)) formula else read_predictor(formula)
  terms <- lapply(predictor$terms, lapply, find_levels, data = data, copies = copies)
  cells <- unlist(lapply(seq_along(terms), term_cells, terms, data), recursive = FALSE)
  columns <- Filter(function(cell) !cell$reference, as.list(cells))
  if (predictor$constant) {
    columns <- c(columns, list(list(name = "_cons", continuous = character(), term = 0L)))
  }
  for (j in seq_along(columns)) columns[[j]]$name <- paste0(prefix, columns[[j]]$name)
  design <- list(
    names = vapply(columns, function(cell) cell$name, ""), columns = columns, cells = cells,
    terms = terms, constant = predictor$constant, implicit_constant = implicit_constant,
    offset_alias = predictor$offset, exposure_alias = predictor$exposure,
    empty = !vapply(columns, function(cell) any(in_cell(cell, data)), TRUE)
  )
  settle_design(design, data, strata)
}

# Decides on these rows which columns are estimated; levels and bases stay as they are.
# Collinear columns are sought in the order `search`.
settle_design <- function(design, data, strata = NULL, search = seq_along(design$columns)) {
  x <- cell_matrix(design$columns, data)
  if (!all(is.finite(x))) stop("A predictor has infinite values.", call. = FALSE)
  if (is.null(strata) && (design$constant || design$implicit_constant)) strata <- rep(1, nrow(x))
  if (design$constant) search <- setdiff(search, ncol(x))
  kept <- rep(TRUE, ncol(x))
  kept[search] <- independent_columns(x[, search, drop = FALSE], strata)
  design$status <- rep("estimated", ncol(x))
  design$status[!kept] <- "omitted"
  design$status[design$empty] <- "empty"
  design$x <- x[, kept, drop = FALSE]
  design$offset <- design_offset(design, data)
  design
}

# The columns of `design$x` for other rows; with `all`, the omitted and empty columns too.
design_matrix <- function(design, newdata, all = FALSE) {
  cell_matrix(design$columns[all | design$status == "estimated"], newdata)
}

design_offset <- function(design, newdata) {
  offset <- numeric(nrow(newdata))
  if (!is.null(design$offset_alias)) offset <- offset + newdata[[design$offset_alias]]
  if (!is.null(design$exposure_alias)) offset <- offset + log(newdata[[design$exposure_alias]])
  offset
}

# The names that the Wald test covers: the columns of `design$x` bar the constant.
slope_names <- function(design) {
  is_slope <- vapply(design$columns, function(cell) cell$term > 0, TRUE)
  design$names[is_slope & design$status == "estimated"]
}
