# The worker's side of a step: run the generated code, and report by file.

# A function that has not changed since an earlier check is kept, and with it the byte code that R
# took longer to compile than most models take to fit.
load_library <- function(path) {
  before <- Filter(is.function, as.list(globalenv()))
  sys.source(path, globalenv(), keep.source = FALSE)
  after <- mget(names(before), globalenv())
  list2env(before[mapply(identical, before, after)], globalenv())
}

serve_step <- function(folder, name) {
  path <- file.path(folder, name)
  # Each check has its own folder, and its fits live until the next check starts.
  if (!identical(get0("data_folder", globalenv()), folder)) {
    assign("data_folder", folder, globalenv())
    assign("steps", new.env(parent = globalenv()), globalenv())
  }
  fail <- function(condition) {
    package <- if (inherits(condition, "packageNotFoundError")) condition$package else ""
    writeLines(enc2utf8(c(package, conditionMessage(condition))), paste0(path, ".error"), useBytes = TRUE)
  }
  tryCatch(
    {
      load_library(paste0(path, ".library.R"))
      sys.source(paste0(path, ".R"), steps, keep.source = FALSE)
      write_step(get(name, steps), paste0(path, ".result"))
    },
    error = fail
  )
  # Renaming makes the signal appear all at once.
  writeLines(c(R.version.string, loaded_versions()), paste0(path, ".part"))
  invisible(file.rename(paste0(path, ".part"), paste0(path, ".done")))
}

loaded_versions <- function() {
  names <- sort(loadedNamespaces())
  paste(names, vapply(names, function(name) unname(getNamespaceVersion(name)), ""))
}

serve_stdin <- function() {
  input <- file("stdin", "r")
  while (length(request <- readLines(input, 2, encoding = "UTF-8")) == 2) {
    serve_step(request[[1]], request[[2]])
  }
}
