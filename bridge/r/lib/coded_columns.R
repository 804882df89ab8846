# Model columns made from contrast-coded factors, and predictors rebuilt around them.
# needs: design.R

# A row for each of `size` levels and a column for each coefficient.
coding_matrix <- function(scheme, size, reference = size) {
  indicators <- diag(size)[, -reference, drop = FALSE]
  # The columns that sum to zero and whose coefficients are the contrasts `weight(j, level)`.
  estimating <- function(weight) {
    contrasts <- outer(seq_len(size - 1), seq_len(size), weight)
    t(solve(tcrossprod(contrasts), contrasts))
  }
  switch(scheme,
    indicator = indicators,
    deviation = indicators - (seq_len(size) == reference),
    simple = indicators - 1 / size,
    polynomial = unname(stats::contr.poly(size)),
    difference = estimating(function(j, level) (level == j + 1) - (level <= j) / j),
    helmert = estimating(function(j, level) (level == j) - (level > j) / (size - j)),
    repeated = estimating(function(j, level) (level == j) - (level == j + 1))
  )
}

# A factor's columns, named `1.f`, `2.f`, ... `reference` is a position; NULL means the last.
factor_columns <- function(sample, alias, scheme, reference = NULL) {
  name <- user_name(sample, alias)
  position <- group_index(sample, alias)
  size <- max(position)
  if (is.null(reference)) reference <- size
  if (size < 2) stop(sprintf("%s has only one value.", name), call. = FALSE)
  if (reference > size) stop(sprintf("%s has no category %d.", name, reference), call. = FALSE)
  columns <- coding_matrix(scheme, size, reference)[position, , drop = FALSE]
  colnames(columns) <- paste0(seq_len(size - 1), ".", name)
  columns
}

# All the products of the variables' columns, the last variable's fastest. `codings` is a list of
# list(variable, scheme, reference); a variable without one is continuous.
product_columns <- function(aliases, sample, codings) {
  coded <- vapply(codings, function(coding) coding$variable, "")
  own_columns <- function(alias) {
    if (alias %in% coded) {
      coding <- codings[[match(alias, coded)]]
      return(factor_columns(sample, alias, coding$scheme, coding$reference))
    }
    label <- paste0(if (length(aliases) > 1) "c.", user_name(sample, alias))
    matrix(sample[[alias]], dimnames = list(NULL, label))
  }
  multiply <- function(left, right) {
    slow <- left[, rep(seq_len(ncol(left)), each = ncol(right)), drop = FALSE]
    fast <- right[, rep(seq_len(ncol(right)), ncol(left)), drop = FALSE]
    structure(slow * fast, dimnames = list(NULL, paste(colnames(slow), colnames(fast), sep = "#")))
  }
  Reduce(multiply, lapply(aliases, own_columns))
}

product_name <- function(aliases, sample) paste(user_name(sample, aliases), collapse = "#")

# The predictor with its constant and offsets, and these continuous variables as its only terms.
with_only_terms <- function(formula, aliases = NULL) {
  is_kept <- function(piece) {
    is.numeric(piece) || (is.call(piece) && identical(piece[[1]], as.name("offset")))
  }
  pieces <- c(Filter(is_kept, operands(formula[[2]], "+")), lapply(aliases, as.name))
  formula[[2]] <- Reduce(function(left, right) call("+", left, right), pieces)
  formula
}
