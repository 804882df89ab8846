# Cox and logistic models whose effects are contrast-coded and entered in blocks.
# needs: coded_columns.R cox.R glm.R wald_tables.R

# A probability this near to the cut has reached it.
cut_rounding <- 1e-7

tb_cox_block <- function(data, model, effects) {
  sample <- block_sample(data, c(unlist(model$follow_up), model$strata), model, effects)
  sample$origin <- -Inf # so that a row that ends at time 0 is at risk then
  model$follow_up$entry <- "origin"
  block <- fit_block(tb_cox, sample, model, effects)

  records <- block$full$records
  design <- block$full$design
  w <- row_weights(sample, model$weights)$w
  score <- 0
  if (ncol(design$x) > 0) {
    x <- centre_within(design$x, records$stratum)
    score <- call_coxph(records, x, design$offset, w, model$ties, 0)$score
  }
  failed <- records$event == 1
  first_failure <- stats::ave(ifelse(failed, records$time, Inf), records$stratum, FUN = min)
  early <- records$time < first_failure
  block_step(block, score, list(
    failures = sum(w[failed]), censored = sum(w[!failed & !early]), censored_early = sum(w[early])
  ))
}

tb_logistic_block <- function(data, model, effects, cut = 0.5) {
  sample <- block_sample(data, model$outcome, model, effects)
  block <- fit_block(tb_glm, sample, model, effects)
  y <- glm_response(sample, model)$y
  w <- row_weights(sample, model$weights)$w

  # U' inv(I) U is the sum of squares that the columns explain in the null fit's Pearson residuals.
  null <- fitted_link(block$null)
  spread <- sqrt(null$mu * null$rest)
  x <- block$full$design$x
  explained <- qr.qty(qr(x * sqrt(w) * spread, tol = 0), sqrt(w) * (y - null$mu) / spread)
  score <- if (ncol(x) > 1) sum(explained[seq_len(ncol(x))]^2) else 0

  r2 <- likelihood_r2(block$full$result$loglik, maximum_loglik(block$null$result), sum(w))
  predicted <- fitted_link(block$full)$mu >= cut - cut_rounding
  block_step(block, score, r2, list(classification = classification_table(y, predicted, w)))
}

block_sample <- function(data, aliases, model, effects) {
  coded <- lapply(effects$codings, function(coding) coding$variable)
  aliases <- c(aliases, unlist(effects$entered), unlist(coded), effects$also_complete)
  complete_rows(data, aliases, list(model$predictor), model$weights)
}

# Fits the `full`, `previous` and `null` models. The coded columns join the sample as continuous
# variables, and `columns` names those of each effect.
fit_block <- function(fitter, sample, model, effects) {
  matrices <- lapply(effects$entered, product_columns, sample, effects$codings)
  columns <- lapply(matrices, colnames)
  names(columns) <- vapply(effects$entered, product_name, "", sample)
  effect <- rep(seq_along(columns), lengths(columns))
  aliases <- sprintf("coded_%d", seq_along(effect))
  if (length(aliases) > 0) sample[aliases] <- as.data.frame(do.call(cbind, matrices))
  attr(sample, "user_names")[aliases] <- as.character(unlist(columns))

  sizes <- c(null = 0, previous = effects$earlier, full = length(columns))
  fits <- lapply(unique(sizes), function(size) {
    model$predictor <- with_only_terms(model$predictor, aliases[effect <= size])
    do.call(fitter, c(list(sample), model))
  })
  c(stats::setNames(fits[match(sizes, unique(sizes))], names(sizes)), list(columns = columns))
}

block_step <- function(block, score, statistics, tables = list()) {
  step <- block$full
  loglik <- step$result$loglik
  size <- function(fit) length(slope_names(fit$design))
  against <- function(name, smaller) {
    named_lr_test(name, loglik, maximum_loglik(smaller$result), size(step) - size(smaller))
  }
  step$result$statistics <- c(
    list(minus2_loglik = -2 * loglik, minus2_loglik_null = -2 * maximum_loglik(block$null$result)),
    against("model", block$null), against("block", block$previous),
    named_chi2_test("score", score, size(step)), statistics
  )
  step$result$tables <- c(list(wald = block_wald_table(step$result, block$columns)), tables)
  step
}

# The terms' rows, with a joint test ahead of each effect that has several columns.
block_wald_table <- function(result, columns) {
  table <- term_wald_table(result$terms, ratios = TRUE)
  estimates <- stats::setNames(result$terms$estimate, result$terms$name)
  with_status <- function(status) result$terms$name[result$terms$status == status]
  for (effect in which(lengths(columns) > 1)) {
    tested <- setdiff(columns[[effect]], with_status("omitted"))
    test <- wald_test(estimates, result$covariance, tested, with_status("infinite"))
    joint <- cbind(chi2_rows(test$wald_chi2, test$wald_df, names(columns)[[effect]]), NA, NA, NA)
    ahead <- seq_len(nrow(table)) < match(columns[[effect]][[1]], rownames(table))
    table <- rbind(table[ahead, , drop = FALSE], joint, table[!ahead, , drop = FALSE])
  }
  table
}

classification_table <- function(y, predicted, w) {
  groups <- list(observed_0 = y == 0, observed_1 = y == 1, overall = rep(TRUE, length(y)))
  t(vapply(groups, function(rows) {
    c(
      predicted_0 = sum(w[rows & !predicted]), predicted_1 = sum(w[rows & predicted]),
      percent_correct = 100 * sum(w[rows & predicted == y]) / sum(w[rows])
    )
  }, numeric(3)))
}
