# needs: glmm_nodes.R
# The likelihood by nested Gauss-Hermite quadrature, and its derivatives with the nodes held.

# Turns log terms into each row's `log_total` and its `share`s of that total.
normalise_rows <- function(log_terms) {
  largest <- log_terms[cbind(seq_len(nrow(log_terms)), max.col(log_terms, "first"))]
  largest[largest == -Inf] <- 0
  terms <- exp(log_terms - largest)
  total <- rowSums(terms)
  list(log_total = largest + log(total), share = terms / pmax(total, 1))
}

# The stack `root` times one node `a`: a row a group.
at_node <- function(root, a) {
  size <- dim(root)
  matrix(matrix(root, size[1] * size[2], size[3]) %*% a, size[1], size[2])
}

# Each top-level group's `loglik`, the posterior weights of its `outer` nodes, and for each outer
# node the weights of the `inner` groups' nodes given it.
integrate_effects <- function(model, parts, nodes, rule) {
  rows <- model$inner$index
  a2 <- rule$inner$a
  log_c1 <- if (is.null(nodes$log_c1)) log_determinants(nodes$c1) else nodes$log_c1
  log_c2 <- if (is.null(nodes$log_c2)) log_determinants(nodes$c2) else nodes$log_c2
  # What the inner nodes add to v2 and to eta is the same at every outer node.
  v2_spread <- lapply(seq_len(ncol(a2)), function(j) {
    tcrossprod(matrix(nodes$c2[, j, ], ncol = ncol(a2)), a2)
  })
  eta_spread <- matrix(0, model$n, nrow(a2))
  for (j in seq_along(v2_spread)) {
    eta_spread <- eta_spread + parts$z2[, j] * v2_spread[[j]][rows, , drop = FALSE]
  }
  inner_weight <- outer(log_c2, rule$inner$log_weight, "+")
  outer_terms <- outer(log_c1, rule$outer$log_weight, "+")
  inner <- vector("list", ncol(outer_terms))
  for (k in seq_along(inner)) {
    v1 <- flatten_stack(nodes$m1) + at_node(nodes$c1, rule$outer$a[k, ])
    v2 <- flatten_stack(nodes$m2) + at_node(nodes$lean, rule$outer$a[k, ])
    eta <- parts$fixed + effect_on_rows(parts$z1, v1, model$outer$index) +
      effect_on_rows(parts$z2, v2, rows)
    terms <- group_sums(model$family$log_density(eta + eta_spread, parts$aux), rows) + inner_weight
    for (j in seq_along(v2_spread)) terms <- terms - (v2[, j] + v2_spread[[j]])^2 / 2
    given <- normalise_rows(terms)
    inner[[k]] <- given$share
    outer_terms[, k] <- outer_terms[, k] + group_sums(given$log_total, model$parent) -
      rowSums(v1^2) / 2
  }
  top <- normalise_rows(outer_terms)
  list(loglik = top$log_total, outer = top$share, inner = inner, nodes = nodes)
}

# Moves the nodes to the posterior's mean and covariance until they stay put; NULL if they do not.
mean_variance_posterior <- function(model, parts, nodes, rule, tolerance) {
  prior <- prior_nodes(model)
  share <- 1
  last <- NULL
  for (iteration in 1:150) {
    posterior <- integrate_effects(model, parts, nodes, rule)
    gap <- Map(`-`, posterior_moments(model, rule, posterior), prior)
    residual <- unlist(gap, use.names = FALSE)
    if (!all(is.finite(residual))) return(NULL)
    size <- max(abs(residual))
    if (size < tolerance) return(posterior)
    if (!is.null(last)) {
      if (size < 1e-7 && size >= max(abs(last))) return(posterior) # rounding error is reached
      # Skewed posteriors make the plain iteration overshoot; Aitken's rule damps it.
      share <- min(1, max(0.2, -share * sum(last * (residual - last)) / sum((residual - last)^2)))
    }
    last <- residual
    nodes <- compose_nodes(model, nodes, Map(function(p, g) p + share * g, prior, gap))
  }
  NULL
}

# integrate_effects() at the nodes that `method` gives for `theta`, or NULL if there are none.
# `near` is the same at a nearby theta, and only saves time.
adapted_posterior <- function(model, theta, method, rule, near = NULL, tolerance = 1e-10) {
  parts <- predictor_parts(model, theta)
  modes <- NULL
  if (method == "fixed" || length(model$random) == 0) {
    posterior <- integrate_effects(model, parts, prior_nodes(model), rule)
  } else {
    if (!is.null(near)) modes <- mode_nodes(model, parts, near$modes)
    if (is.null(modes)) modes <- mode_nodes(model, parts, prior_nodes(model))
    if (is.null(modes)) return(NULL)
    posterior <- switch(method,
      "mode-curvature held" = integrate_effects(model, parts, modes, rule),
      "mode-curvature" = integrate_effects(model, parts, turn_nodes(model, theta, modes), rule),
      "mean-variance" = {
        close <- !is.null(near) && max(abs(theta - near$theta), na.rm = TRUE) < 0.05
        start <- modes
        if (close) start <- Map(function(m, old, n) n + m - old, modes, near$modes, near$nodes)
        mean_variance_posterior(model, parts, start, rule, tolerance)
      }
    )
  }
  if (is.null(posterior) || !all(is.finite(posterior$loglik))) return(NULL)
  c(posterior, list(theta = theta, modes = modes))
}

# The derivatives of eta in theta: x, nothing for the family's parameters, and z_i v_j for L[i, j].
eta_slopes <- function(model, v1, v2) {
  slopes <- cbind(model$x, matrix(0, model$n, model$size - ncol(model$x)))
  for (pair in list(list(level = model$outer, v = v1), list(level = model$inner, v = v2))) {
    pattern <- pair$level$pattern
    for (cell in which(pattern > 0)) {
      slopes[, pattern[cell]] <- slopes[, pattern[cell]] +
        pair$level$z[, row(pattern)[cell]] * pair$v[pair$level$index, col(pattern)[cell]]
    }
  }
  slopes
}

# With the effects known: each row's `scores`, and the `weight`ed sum of the rows' Hessians.
conditional_derivatives <- function(model, parts, v1, v2, weight) {
  eta <- parts$fixed + effect_on_rows(parts$z1, v1, model$outer$index) +
    effect_on_rows(parts$z2, v2, model$inner$index)
  design <- eta_slopes(model, v1, v2)
  slopes <- model$family$slopes(eta, parts$aux)
  scores <- design * slopes$first
  hessian <- crossprod(design, design * weighted(slopes$second, weight))
  if (length(model$aux) > 0) {
    own <- model$family$aux_slopes(eta, parts$aux)
    scores[, model$aux] <- own$first
    cross <- crossprod(design, weighted(own$cross, weight))
    hessian[, model$aux] <- cross
    hessian[model$aux, ] <- t(cross)
    hessian[model$aux, model$aux] <- own$second(weight)
  }
  scores[weight == 0, ] <- 0
  list(scores = scores, hessian = hessian)
}

# The top-level groups' `scores` and the `information`, with the nodes in v held. The Hessian is
# the posterior mean of the conditional one plus the posterior variance of the conditional score,
# which splits into a part between the outer nodes and a part within them.
held_derivatives <- function(model, posterior, rule) {
  parts <- predictor_parts(model, posterior$theta)
  nodes <- posterior$nodes
  hessian <- scores <- 0
  for (k in seq_len(nrow(rule$outer$a))) {
    v1 <- flatten_stack(nodes$m1) + at_node(nodes$c1, rule$outer$a[k, ])
    centre <- flatten_stack(nodes$m2) + at_node(nodes$lean, rule$outer$a[k, ])
    outer_weight <- posterior$outer[model$parent, k]
    inner_mean <- 0
    for (l in seq_len(nrow(rule$inner$a))) {
      weight <- outer_weight * posterior$inner[[k]][, l]
      v2 <- centre + at_node(nodes$c2, rule$inner$a[l, ])
      given <- conditional_derivatives(model, parts, v1, v2, weight[model$inner$index])
      inner_scores <- group_sums(given$scores, model$inner$index)
      inner_mean <- inner_mean + inner_scores * posterior$inner[[k]][, l]
      hessian <- hessian + given$hessian + crossprod(inner_scores * sqrt(weight))
    }
    outer_scores <- group_sums(inner_mean, model$parent)
    scores <- scores + outer_scores * posterior$outer[, k]
    hessian <- hessian + (crossprod(outer_scores * sqrt(posterior$outer[, k])) -
      crossprod(inner_mean * sqrt(outer_weight)))
  }
  list(scores = scores, information = crossprod(scores) - hessian)
}
