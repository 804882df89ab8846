# How a margin's factors and derivatives are laid out and named.
# needs: design.R margins_scenes.R

level_names <- function(levels, name) sprintf("%.0f.%s", levels + 0, name) # + 0 clears a -0

# Joins two vectors of names, either of which may be blank.
join_names <- function(left, right, separator = "#") {
  paste0(left, ifelse(nzchar(left) & nzchar(right), separator, ""), right)
}

# Every pairing, the right varying fastest.
cross_names <- function(left, right) {
  join_names(rep(left, each = length(right)), rep(right, length(left)))
}

base_position <- function(base, levels, name) {
  if (!base %in% levels) {
    stop(sprintf("The base level %.0f of %s is not in the model.", base, name), call. = FALSE)
  }
  match(base, levels)
}

# A factor's `weights` on its levels, a row a coefficient, and the rows' `names`.
factor_contrasts <- function(factor, levels, name) {
  count <- length(levels)
  each <- diag(count)
  if (factor$operator == "levels") return(list(weights = each, names = level_names(levels, name)))
  if (count < 2) stop(sprintf("%s has only one level to compare.", name), call. = FALSE)
  labels <- sprintf("%.0f", levels + 0)
  differences <- function(prefix, own, other) {
    list(
      weights = each[own, , drop = FALSE] - each[other, , drop = FALSE],
      names = paste0(prefix, labels[own], "vs", labels[other], ".", name)
    )
  }
  switch(factor$operator,
    reference = {
      base <- if (is.null(factor$base)) 1 else base_position(factor$base, levels, name)
      differences("r", seq_len(count)[-base], rep(base, count - 1))
    },
    adjacent = differences("a", 1:(count - 1), 2:count),
    "reverse adjacent" = differences("ar", 2:count, 1:(count - 1)),
    "grand mean" = list(weights = each - 1 / count, names = paste0("g", labels, "vsmn.", name))
  )
}

# A term's `grid` has a row for each combination of its factors' levels, and `weights` turns the
# margins at those into its coefficients. Each of these has a `comparison` and a `cell` in its
# name. `tested` names the compared factors.
margin_term <- function(factors, used, data) {
  term <- list(grid = matrix(0, 1, 0), weights = diag(1), comparison = "", cell = "", tested = "")
  for (factor in factors) {
    name <- user_name(data, factor$variable)
    levels <- factor_levels(used, factor$variable, data)
    contrasts <- factor_contrasts(factor, levels, name)
    compared <- factor$operator != "levels"
    blank <- character(length(contrasts$names))
    earlier <- term$grid[rep(seq_len(nrow(term$grid)), each = length(levels)), , drop = FALSE]
    term <- list(
      grid = cbind(earlier, matrix(levels, nrow(earlier), dimnames = list(NULL, factor$variable))),
      weights = kronecker(term$weights, contrasts$weights),
      comparison = cross_names(term$comparison, if (compared) contrasts$names else blank),
      cell = cross_names(term$cell, if (compared) blank else contrasts$names),
      tested = join_names(term$tested, if (compared) name else "")
    )
  }
  term
}

# One entry for each slope, or each `level` to be set against its `base`.
margin_changes <- function(derivatives, used, data) {
  if (length(derivatives) == 0) return(list(list(name = "")))
  unlist(recursive = FALSE, lapply(derivatives, function(derivative) {
    alias <- derivative$variable
    name <- user_name(data, alias)
    if (is.null(derivative$base)) {
      if (alias %in% setdiff(names(used$factors), used$continuous)) {
        stop(sprintf("The factor %s has no slope.", name), call. = FALSE)
      }
      return(list(list(name = name, alias = alias)))
    }
    levels <- factor_levels(used, alias, data)
    lapply(levels[-base_position(derivative$base, levels, name)], function(level) {
      list(name = level_names(level, name), alias = alias, level = level, base = derivative$base)
    })
  }))
}

# The `over` groups in order, each with its `name`, its `rows` and their weights `w`, of sum 1.
over_groups <- function(sample, over, w) {
  if (any(as.matrix(sample[over]) %% 1 != 0)) {
    stop("The groups of a margin must have whole-number values.", call. = FALSE)
  }
  lapply(unname(split(seq_len(nrow(sample)), group_index(sample, over))), function(members) {
    values <- vapply(over, function(alias) sample[[alias]][[members[[1]]]], 0)
    list(
      name = paste(level_names(values, user_name(sample, as.character(over))), collapse = "#"),
      rows = keep_rows(sample, members), w = w[members] / sum(w[members])
    )
  })
}

# "1._at", "2._at", ...; blank if there is only one.
numbered_names <- function(count, name) if (count > 1) level_names(seq_len(count), name) else ""
