# Goodness of fit over covariate patterns: the distinct combinations of some variables' values.
# needs: design.R glm_families.R

# `probabilities` has a row for each row of the sample and a column for each outcome `category`.
# Gives the number of `patterns`, the multinomial `constant`, the `deviance` and `pearson`.
pattern_fit <- function(sample, patterns, category, probabilities, w) {
  pattern <- group_index(sample, patterns)
  observed <- rowsum(w * outer(category, seq_len(ncol(probabilities)), "=="), pattern)
  expected <- rowsum(w * probabilities, pattern)
  list(
    patterns = max(pattern),
    constant = sum(lfactorial(rowSums(observed))) - sum(lfactorial(observed)),
    deviance = max(2 * sum(times_log(observed, observed / expected)), 0),
    pearson = sum(((observed - expected)^2 / expected)[expected > 0])
  )
}
