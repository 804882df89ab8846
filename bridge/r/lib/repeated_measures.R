# Repeated-measures analysis of variance, with stats::anova.mlm and stats::mauchly.test.
# needs: linear_hypotheses.R marginal_means.R

multivariate_tests <- c(
  pillai = "Pillai", wilks = "Wilks", hotelling = "Hotelling-Lawley", roy = "Roy"
)
sphericity_columns <- c("w", "chi2", "df", "p", "greenhouse_geisser", "huynh_feldt", "lower_bound")

tb_repeated_measures <- function(data, outcomes, within, predictor, means = NULL, cells = NULL,
                                 describe = FALSE, parameters = FALSE, level = 95) {
  sample <- complete_rows(data, list(outcomes, cells, means_aliases(means)), list(predictor))
  design <- build_design(predictor, sample)
  y <- unname(as.matrix(sample[outcomes]))
  fit <- c(outcomes_fit(design$x, y), list(x = design$x, y = y))
  sizes <- vapply(within, function(factor) factor$levels, 0)
  layout <- means_layout(design, sample, fit$w, sizes)
  hypotheses <- type3_hypotheses(layout$full)
  inference <- least_squares_inference(fit, level)

  average <- within_matrix(within, integer())
  between <- effect_rows(fit, hypotheses, average, names(hypotheses), "(error)")
  tables <- c(
    list(between = table_of(between, anova_columns)),
    within_tables(fit, hypotheses, within), means_tables(layout, inference, means)
  )
  prefixes <- paste0(user_name(data, outcomes), ": ")
  if (parameters) tables$parameters <- parameters_table(fit, inference, prefixes)
  if (describe) {
    tables$descriptives <- do.call(rbind, lapply(seq_along(outcomes), function(j) {
      cell_descriptions(y[, j], fit$w, sample, cells, prefixes[[j]])
    }))
  }
  figures_step("stats::lm and stats::anova.mlm", sample, tables = tables)
}

# The matrix M of the within effect of the factors numbered `set`.
within_matrix <- function(within, set) {
  pieces <- lapply(seq_along(within), function(i) {
    k <- within[[i]]$levels
    if (i %in% set) return(level_contrasts(within[[i]]$coding, k))
    matrix(if (within[[i]]$coding$kind == "polynomial") 1 / sqrt(k) else 1 / k, k)
  })
  Reduce(kronecker, pieces, diag(1))
}

# The analysis of variance of Y m, pooled over the columns of m, with its df times `epsilon`.
effect_rows <- function(fit, hypotheses, m, names, error_name, epsilon = 1) {
  error <- error_row(sum(error_squares(fit, m)), epsilon * ncol(m) * fit$df)
  rows <- lapply(hypotheses, function(hypothesis) {
    df <- if (nrow(hypothesis) > 0) epsilon * ncol(m) * nrow(hypothesis) else 0
    anova_row(sum(hypothesis_squares(fit, hypothesis, m)), df, error)
  })
  stats::setNames(c(rows, list(error)), c(names, error_name))
}

within_tables <- function(fit, hypotheses, within) {
  sets <- unlist(lapply(seq_along(within), function(size) {
    utils::combn(length(within), size, simplify = FALSE)
  }), recursive = FALSE)
  effects <- lapply(sets, within_effect_rows, fit, hypotheses, within)
  columns <- list(
    sphericity = sphericity_columns, within = anova_columns, "within contrasts" = anova_columns,
    multivariate = c("value", test_columns)
  )
  Map(function(name, columns) {
    table_of(do.call(c, lapply(effects, `[[`, name)), columns)
  }, names(columns), columns)
}

# One within effect's rows of each table.
within_effect_rows <- function(set, fit, hypotheses, within) {
  name <- paste0("<", set, ">", collapse = "#")
  crossed <- ifelse(names(hypotheses) == "_cons", name, paste0(name, "#", names(hypotheses)))
  labelled_rows <- function(label, m, epsilon = 1) {
    error_name <- sprintf("error(%s): %s", name, label)
    effect_rows(fit, hypotheses, m, paste0(crossed, ": ", label), error_name, epsilon)
  }
  joined <- function(lists) do.call(c, unname(lists))

  m <- within_matrix(within, set)
  basis <- qr.Q(qr(m))
  sphericity <- sphericity_row(fit, basis)
  epsilons <- c(sphericity = 1, utils::tail(sphericity, 3))
  numbers <- level_grid(vapply(within[set], function(factor) factor$levels - 1, 0))
  contrasts <- lapply(seq_len(ncol(m)), function(j) {
    rows <- labelled_rows(paste(numbers[j, ], collapse = ","), m[, j, drop = FALSE])
    # A contrast that is the same in every subject leaves only rounding to test against.
    varies <- error_squares(fit, m[, j, drop = FALSE]) >= 1e-24 * sum(fit$y^2)
    if (varies) rows else lapply(rows, utils::head, 3)
  })
  list(
    sphericity = stats::setNames(list(sphericity), name),
    within = joined(Map(labelled_rows, names(epsilons), list(basis), epsilons)),
    "within contrasts" = joined(contrasts),
    multivariate = joined(Map(multivariate_rows, list(fit), hypotheses, list(basis), crossed))
  )
}

has_regular_errors <- function(fit, basis) {
  spectrum <- eigen(error_products(fit, basis), symmetric = TRUE, only.values = TRUE)$values
  fit$df >= ncol(basis) && min(spectrum) > 1e-13 * max(spectrum)
}

sphericity_row <- function(fit, basis) {
  d <- ncol(basis)
  v <- fit$df
  if (d == 1) return(stats::setNames(c(1, 0, 0, NA, 1, 1, 1), sphericity_columns))
  mauchly <- c(0, NA, d * (d + 1) / 2 - 1, NA)
  if (has_regular_errors(fit, basis)) {
    test <- stats::mauchly.test(stats::lm(fit$y %*% basis ~ 0 + fit$x, tol = 0))
    chi2 <- -(v - (2 * d^2 + d + 2) / (6 * d)) * log(test$statistic)
    mauchly[-3] <- c(test$statistic, chi2, min(test$p.value, 1))
  }
  errors <- error_products(fit, basis)
  g <- sum(diag(errors))^2 / (d * sum(errors^2))
  # Huynh and Feldt's original formula. stats::anova.mlm has v + 1 in place of N.
  huynh_feldt <- ifelse(v <= d * g + 1e-9, 1, min(1, (nrow(fit$y) * d * g - 2) / (d * (v - d * g))))
  stats::setNames(c(mauchly, g, huynh_feldt, 1 / d), sphericity_columns)
}

# Compares the model with the one that the hypothesis leaves.
multivariate_rows <- function(fit, hypothesis, basis, name) {
  rows <- rep(list(NA_real_), length(multivariate_tests))
  q <- nrow(hypothesis)
  is_testable <- q > 0 && has_regular_errors(fit, basis)
  if (is_testable && ncol(basis) == 1) {
    # stats::anova.mlm needs two columns. With one, all four tests are the same exact F test.
    root <- hypothesis_squares(fit, hypothesis, basis) / error_squares(fit, basis)
    test <- test_row(root * fit$df / q, q, fit$df)
    rows <- lapply(c(root / (1 + root), 1 / (1 + root), root, root), c, test)
  } else if (is_testable) {
    # Orthonormal columns for the model, of which the hypothesis removes the first q.
    x <- fit$x %*% fit$root %*% qr.Q(qr(t(hypothesis %*% fit$root), tol = 0), complete = TRUE)
    y <- fit$y
    whole <- stats::lm(y ~ 0 + x)
    reduced <- if (q < ncol(x)) stats::lm(y ~ 0 + x[, -seq_len(q)]) else stats::lm(y ~ 0)
    rows <- lapply(multivariate_tests, function(test) {
      # With few subjects an approximation can have no df, which warns and leaves its p null.
      table <- suppressWarnings(stats::anova(reduced, whole, T = t(basis), test = test, tol = 0))
      unlist(table[2, c(test, "approx F", "num Df", "den Df", "Pr(>F)")])
    })
  }
  stats::setNames(rows, paste0(name, ": ", names(multivariate_tests)))
}

parameters_table <- function(fit, inference, prefixes) {
  grid <- level_grid(c(ncol(fit$y), ncol(fit$x)))
  rows <- Map(function(outcome, column) {
    figures <- inference$estimate(diag(ncol(fit$x))[column, ], diag(ncol(fit$y))[outcome, ])
    estimate_row(figures[[1]], figures[[2]], figures[[3]], inference$level)
  }, grid[, 1], grid[, 2])
  names(rows) <- paste0(prefixes[grid[, 1]], colnames(fit$x)[grid[, 2]])
  table_of(rows, estimate_columns)
}
