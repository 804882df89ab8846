# Reading a step's data, and writing or printing its result.

# Names and JSON need a decimal point, whatever the locale or a site's profile says.
options(OutDec = ".")
invisible(suppressWarnings(Sys.setlocale("LC_NUMERIC", "C")))

# The columns carry aliases. The user's own names and text come along as attributes.
read_step <- function(name) {
  path <- file.path(data_folder, name)
  data <- utils::read.csv(paste0(path, ".csv"), colClasses = "numeric")
  legend <- jsonlite::read_json(paste0(path, ".json"))
  attr(data, "user_names") <- unlist(legend$names)
  attr(data, "text") <- legend$text
  attr(data, "title") <- legend$title
  data
}

plain_table <- function(table) {
  if (is.null(table)) return(NULL)
  list(
    rows = I(as.character(rownames(table))),
    columns = I(as.character(colnames(table))),
    values = I(as.numeric(t(table)))
  )
}

plain_result <- function(result) {
  list(
    n = result$n, loglik = result$loglik, converged = result$converged,
    terms = result$terms,
    covariance = plain_table(result$covariance),
    statistics = lapply(as.list(result$statistics), function(value) unname(as.numeric(value))),
    tables = lapply(result$tables, plain_table),
    notes = I(as.character(result$notes)),
    sample = if (!is.null(result$sample)) I(as.integer(result$sample)),
    predictions = plain_table(result$predictions)
  )
}

write_step <- function(step, path) {
  document <- list(result = plain_result(step$result), fitted_by = step$fitted_by)
  if (!is.null(step$package)) {
    document$package <- step$package
    if (!is.null(step$package$result)) document$package$result <- plain_result(step$package$result)
  }
  json <- jsonlite::toJSON(document, auto_unbox = TRUE, digits = I(17), na = "null", null = "null")
  writeLines(enc2utf8(json), path, useBytes = TRUE)
}

print_result <- function(result) {
  figures <- c(n = result$n, loglik = result$loglik, unlist(result$statistics))
  for (name in names(figures)) cat(sprintf("  %-18s %.10g\n", name, figures[[name]]))
  if (NROW(result$terms) > 0) {
    shown <- c("name", "estimate", "std_error", "p_value", "conf_low", "conf_high")
    print(result$terms[shown], digits = 7, row.names = FALSE)
  }
  for (table in result$tables) print(table, digits = 7)
  if (!isTRUE(result$converged)) cat("The fit did not converge.\n")
  for (note in result$notes) cat("Note: ", note, "\n", sep = "")
}

print_step <- function(step, data) {
  cat("\n", attr(data, "title"), "\n", sep = "")
  print_result(step$result)
  package <- step$package
  if (!is.null(package$failure)) cat(package$name, "failed:", package$failure, "\n")
  if (!is.null(package$result)) {
    cat(sprintf("%s, %s quadrature with %d point(s):\n", package$name, package$quadrature, package$points))
    print_result(package$result)
  }
}
