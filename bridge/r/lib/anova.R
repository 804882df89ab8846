# A linear model's analysis of variance, and a regression that is entered in blocks.
# needs: linear.R linear_hypotheses.R marginal_means.R

# The step of the Linear `model` on the rows that also have `aliases`, with its outcome `y`, its
# weights `w`, its `fit` for hypotheses, and the `error` row.
analysed_linear <- function(data, model, aliases = NULL) {
  step <- do.call(tb_linear, c(list(complete_rows(data, aliases)), model))
  y <- step$data[[model$outcome]] - step$design$offset
  w <- row_weights(step$data, model$weights)$w
  fit <- outcomes_fit(step$design$x, y, w)
  error <- error_row(step$result$statistics$rss, fit$df)
  c(step, list(y = y, w = w, fit = fit, error = error))
}

model_row <- function(step) {
  anova_row(step$result$statistics$mss, length(slope_names(step$design)), step$error)
}

tb_anova <- function(data, model, sums = "III", means = NULL, contrasts = NULL, cells = NULL,
                     describe = FALSE, levene = FALSE) {
  aliases <- list(cells, means_aliases(means), lapply(contrasts, `[[`, "variable"))
  step <- analysed_linear(data, model, aliases)
  layout <- means_layout(step$design, step$data, step$w)
  inference <- least_squares_inference(step$fit, model$level)
  tables <- c(
    list(anova = anova_table(step, layout$full, sums)),
    means_tables(layout, inference, means), contrast_tables(layout, inference, contrasts)
  )
  if (describe) {
    tables$descriptives <- cell_descriptions(step$data[[model$outcome]], step$w, step$data, cells)
  }
  if (levene) {
    test <- levene_row(drop(step$fit$residuals), group_index(step$data, cells), step$w)
    tables$levene <- table_of(list(mean = test), test_columns)
  }
  step$result$statistics <- step$result$statistics[c("r2", "r2_adjusted")]
  step$result$tables <- tables
  step
}

anova_table <- function(step, full, sums) {
  n <- step$result$n
  constant <- step$design$constant
  effects <- if (sums == "III") {
    lapply(type3_hypotheses(full), function(hypothesis) {
      c(hypothesis_squares(step$fit, hypothesis, diag(1)), nrow(hypothesis))
    })
  } else {
    numbers <- stats::setNames(seq_along(full$effects), names(full$effects))
    lapply(numbers, function(number) {
      before <- numbers < number
      if (sums == "II") before <- numbers != number & !containing_effects(full, number)
      after <- before | numbers == number
      added_squares(step, full$x, before[full$effect], after[full$effect], constant)
    })
  }
  rows <- c(
    list("(model)" = model_row(step)),
    lapply(effects, function(effect) anova_row(effect[[1]], effect[[2]], step$error)),
    list("(error)" = step$error, "(total)" = c(sum(step$w * step$y^2), n))
  )
  corrected <- step$result$statistics$mss + step$error[["ss"]]
  if (constant) rows[["(corrected total)"]] <- c(corrected, n - 1)
  table_of(rows, anova_columns)
}

# The fall in rss, and the rise in rank, from the columns `before` of x to the columns `after`.
# If there is a `constant`, it is the first column of x.
added_squares <- function(step, x, before, after, constant) {
  fits <- lapply(list(before, after), function(chosen) {
    columns <- x[, chosen, drop = FALSE]
    columns <- columns[, spanning_columns(columns, constant && chosen[[1]]), drop = FALSE]
    residuals <- if (ncol(columns) == 0) step$y else outcomes_fit(columns, step$y, step$w)$residuals
    list(rank = ncol(columns), residuals = drop(residuals))
  })
  rise <- fits[[2]]$rank - fits[[1]]$rank
  c(if (rise > 0) sum(step$w * (fits[[1]]$residuals - fits[[2]]$residuals)^2) else 0, rise)
}

tb_block_regression <- function(data, model, earlier = 0, describe = FALSE, durbin_watson = FALSE) {
  step <- analysed_linear(data, model)
  design <- step$design
  own <- step$result$statistics
  total <- own$mss + own$rss

  full <- full_design(design, step$data)
  before <- full$effect <= earlier + design$constant
  change <- added_squares(step, full$x, before, rep(TRUE, ncol(full$x)), design$constant)
  test <- test_row(change[[1]] / change[[2]] / step$error[["ms"]], change[[2]], step$fit$df)
  statistics <- c(
    own[c("r2", "r2_adjusted", "rmse")],
    list(r = sqrt(max(own$r2, 0)), r2_change = change[[1]] / total),
    stats::setNames(as.list(test), paste0("F_change", c("", "_df1", "_df2", "_p")))
  )
  if (durbin_watson) {
    statistics$durbin_watson <- sum(diff(step$fit$residuals[order(step$data$row)])^2) / own$rss
  }

  rows <- list(
    "(model)" = model_row(step), "(error)" = step$error,
    "(total)" = c(total, step$result$n - design$constant)
  )
  tables <- list(
    anova = table_of(rows, setdiff(anova_columns, "partial_eta2")),
    standardised = standardised_table(step)
  )
  if (describe) {
    aliases <- unique(c(model$outcome, all.vars(model$predictor)))
    rows <- lapply(step$data[aliases], description_row, step$w)
    names(rows) <- user_name(data, aliases)
    tables$descriptives <- table_of(rows, description_columns)
  }
  step$result[c("statistics", "tables")] <- list(statistics, tables)
  step
}

standardised_table <- function(step) {
  design <- step$design
  fit <- step$fit
  centred <- function(x) x - design$constant * two_pass_mean(x, step$w)
  products <- function(a, b = a) sum(step$w * centred(a) * centred(b))
  y <- step$y
  rows <- lapply(stats::setNames(nm = slope_names(design)), function(name) {
    j <- match(name, colnames(design$x))
    x <- design$x[, j]
    b <- step$coefficients[[name]]
    # What the other terms leave of x has this sum of squares.
    unexplained <- 1 / sum(fit$root[j, ]^2)
    gain <- b * sqrt(unexplained)
    c(
      b * sqrt(products(x) / products(y)), products(x, y) / sqrt(products(x) * products(y)),
      gain / sqrt(gain^2 + step$error[["ss"]]), gain / sqrt(products(y)),
      unexplained / products(x), products(x) / unexplained
    )
  })
  table_of(rows, c("beta", "zero_order", "partial", "part", "tolerance", "vif"))
}
