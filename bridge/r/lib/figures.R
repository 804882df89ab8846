# What the analyses that fit no model share: the names of groups, and the step that they return.
# needs: design.R

value_names <- function(data, alias, values) {
  sprintf("%.15g.%s", values + 0, user_name(data, alias)) # + 0 clears a -0
}

# The positions of each group's rows, in order of value, named `1.arm`, `1.arm#2.site` or `all`.
named_groups <- function(sample, by) {
  groups <- split(seq_len(nrow(sample)), group_index(sample, by))
  firsts <- vapply(groups, function(rows) rows[[1]], 0L)
  parts <- lapply(by, function(alias) value_names(sample, alias, sample[[alias]][firsts]))
  names(groups) <- if (length(by) == 0) "all" else do.call(paste, c(unname(parts), sep = "#"))
  groups
}

numbered_table <- function(columns) {
  table <- do.call(cbind, as.list(columns))
  rownames(table) <- seq_len(nrow(table))
  table
}

# A test on no degrees of freedom has no statistic.
chi2_figures <- function(chi2, df, prefix = "") {
  if (!isTRUE(df > 0)) chi2 <- NA_real_
  figures <- list(chi2, df, stats::pchisq(chi2, df, lower.tail = FALSE))
  stats::setNames(figures, paste0(prefix, c("chi2", "df", "p")))
}

# `sample` is the sample's data frame, if there is one, and `...` are fields of the result.
figures_step <- function(fitted_by, sample = NULL, n = nrow(sample), ..., converged = TRUE) {
  rows <- if (!is.null(sample)) sort(sample$row)
  list(result = list(n = n, sample = rows, converged = converged, ...), fitted_by = fitted_by)
}
