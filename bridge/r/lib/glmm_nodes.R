# needs: glmm_stacks.R glmm_model.R
# Where each group's quadrature nodes lie. A set of `nodes` is five stacks:
#   v1 = m1 + c1 a1   and   v2 = m2 + lean a1 + c2 a2,
# for Gauss-Hermite nodes a1 and a2. In the Spec's terms, lean = B C1.

# The product rule for a standard normal in `dimensions`. The nodes are the eigenvalues of the
# Hermite recurrence; the weights come from the recurrence too, which keeps the tiny ones accurate.
# `log_weight` is divided by the normal kernel, which the integrand brings back.
hermite_rule <- function(points, dimensions) {
  if (dimensions == 0) return(list(a = matrix(0, 1, 0), log_weight = 0))
  recurrence <- matrix(0, points, points)
  recurrence[row(recurrence) == col(recurrence) + 1] <- sqrt(seq_len(points - 1))
  a <- eigen(recurrence, symmetric = TRUE, only.values = TRUE)$values
  a <- (a - rev(a)) / 2
  previous <- 0
  polynomial <- rep(1, points)
  for (degree in seq_len(points - 1)) {
    following <- (a * polynomial - sqrt(degree - 1) * previous) / sqrt(degree)
    previous <- polynomial
    polynomial <- following
  }
  log_weight <- a^2 / 2 - log(points) - 2 * log(abs(polynomial))
  grid <- as.matrix(expand.grid(rep(list(seq_len(points)), dimensions)))
  list(a = array(a[grid], dim(grid)), log_weight = rowSums(array(log_weight[grid], dim(grid))))
}

quadrature_rule <- function(model, points) {
  lapply(model[c("outer", "inner")], function(level) hermite_rule(points, ncol(level$z)))
}

prior_nodes <- function(model) {
  d1 <- ncol(model$outer$z)
  d2 <- ncol(model$inner$z)
  list(
    m1 = zero_stack(model$outer$count, d1, 1), c1 = identity_stack(model$outer$count, d1),
    m2 = zero_stack(model$inner$count, d2, 1), c2 = identity_stack(model$inner$count, d2),
    lean = zero_stack(model$inner$count, d2, d1)
  )
}

# Each row's z v, for a stack `v` with one vector a group.
effect_on_rows <- function(z, v, index) rowSums(z * flatten_stack(v)[index, , drop = FALSE])

# One Newton step towards the joint mode, from the rows' `first` derivatives and `weight`s (minus
# the second). The inner groups are eliminated first, which leaves the outer Schur complement.
mode_step <- function(model, parts, nodes, first, weight) {
  gradient <- function(z, level, v) as_stack(group_sums(z * first, level$index), ncol(z)) - v
  curvature <- function(left, right, level) {
    as_stack(group_sums(row_products(left, right) * weight, level$index), ncol(left), ncol(right))
  }
  own_curvature <- function(z, level) curvature(z, z, level) + identity_stack(level$count, ncol(z))
  g2 <- gradient(parts$z2, model$inner, nodes$m2)
  spread2 <- invert_stack(own_curvature(parts$z2, model$inner))
  step <- list(v1 = nodes$m1, v2 = spread2 %each% g2, spread2 = spread2)
  step$gain <- group_sums(rowSums(g2 * step$v2), model$parent)[, 1]
  if (ncol(parts$z1) == 0) return(step)
  coupling <- curvature(parts$z2, parts$z1, model$inner)
  step$b <- -(spread2 %each% coupling)
  through_inner <- function(x) sum_stack(transpose_stack(step$b) %each% x, model$parent)
  g1 <- gradient(parts$z1, model$outer, nodes$m1) + through_inner(g2)
  step$spread1 <- invert_stack(own_curvature(parts$z1, model$outer) + through_inner(coupling))
  step$v1 <- step$spread1 %each% g1
  step$v2 <- step$v2 + step$b %each% pick_groups(step$v1, model$parent)
  step$gain <- step$gain + rowSums(g1 * step$v1)
  step
}

# Nodes that reproduce each top-level group's joint mode and the observed curvature there, or NULL
# if that is not found. The search starts from the means of `nodes`.
mode_nodes <- function(model, parts, nodes) {
  eta_at <- function(nodes) {
    parts$fixed + effect_on_rows(parts$z1, nodes$m1, model$outer$index) +
      effect_on_rows(parts$z2, nodes$m2, model$inner$index)
  }
  height <- function(nodes) {
    inner <- group_sums(model$family$log_density(eta_at(nodes), parts$aux), model$inner$index)
    group_sums(inner - rowSums(nodes$m2^2) / 2, model$parent)[, 1] - rowSums(nodes$m1^2) / 2
  }
  moved <- function(step, share) {
    nodes$m1 <- nodes$m1 + share * step$v1
    nodes$m2 <- nodes$m2 + share[model$parent] * step$v2
    nodes
  }
  last_gain <- Inf
  for (iteration in 1:200) {
    slopes <- model$family$slopes(eta_at(nodes), parts$aux)
    step <- mode_step(model, parts, nodes, slopes$first, -slopes$second)
    concave <- all(is.finite(step$gain))
    if (!concave) step <- mode_step(model, parts, nodes, slopes$first, abs(slopes$second))
    gain <- max(step$gain)
    if (!is.finite(gain)) return(NULL)
    # After a step this short, Newton's method has reached rounding error.
    if (concave && min(gain * 1e10, last_gain) < 1e-14) {
      nodes$c2 <- cholesky_stack(step$spread2)
      if (!is.null(step$b)) {
        nodes$c1 <- cholesky_stack(step$spread1)
        nodes$lean <- step$b %each% pick_groups(nodes$c1, model$parent)
      }
      return(nodes)
    }
    share <- rep(1, model$outer$count)
    if (gain > 0.01) {
      floor <- height(nodes) - 1e-6
      for (halving in 1:50) {
        worse <- !((height(moved(step, share)) >= floor) %in% TRUE)
        if (!any(worse)) break
        share[worse] <- share[worse] / 2
      }
    }
    nodes <- moved(step, share)
    last_gain <- gain
  }
  NULL
}

# The same normal approximation, with the nodes turned so that their factor is upper triangular
# on the scale of u = L v. That factor is inv(R), for the curvature R'R.
turn_nodes <- function(model, theta, nodes) {
  rotation <- function(level, root) {
    factor <- cholesky_factor(level, theta)
    # A singular L takes the limit of its neighbours.
    diag(factor)[diag(factor) == 0] <- 1e-7
    upper_rotation(array(rep(factor, each = level$count), dim(root)) %each% root)
  }
  nodes$log_c1 <- log_determinants(nodes$c1)
  nodes$log_c2 <- log_determinants(nodes$c2)
  if (ncol(model$inner$z) > 1) nodes$c2 <- nodes$c2 %each% rotation(model$inner, nodes$c2)
  if (ncol(model$outer$z) > 1) {
    turn <- rotation(model$outer, nodes$c1)
    nodes$c1 <- nodes$c1 %each% turn
    nodes$lean <- nodes$lean %each% pick_groups(turn, model$parent)
  }
  nodes
}

# The posterior means and Cholesky factor of (a1, a2), in the form of a set of nodes.
# At the mean-variance fixed point they are those of the prior.
posterior_moments <- function(model, rule, posterior) {
  a1 <- rule$outer$a
  a2 <- rule$inner$a
  inner_mean <- inner_square <- cross <- 0
  for (k in seq_len(nrow(a1))) {
    weight <- posterior$inner[[k]] * posterior$outer[model$parent, k]
    mean_here <- weight %*% a2
    inner_mean <- inner_mean + mean_here
    inner_square <- inner_square + weight %*% row_products(a2, a2)
    cross <- cross + outer(mean_here, a1[k, ])
  }
  m1 <- as_stack(posterior$outer %*% a1, ncol(a1))
  m2 <- as_stack(inner_mean, ncol(a2))
  square <- function(x) x %each% transpose_stack(x)
  outer_square <- as_stack(posterior$outer %*% row_products(a1, a1), ncol(a1), ncol(a1))
  c1 <- cholesky_stack(outer_square - square(m1))
  cross <- cross - m2 %each% transpose_stack(pick_groups(m1, model$parent))
  lean <- cross %each% transpose_stack(pick_groups(invert_lower_stack(c1), model$parent))
  c2 <- cholesky_stack(as_stack(inner_square, ncol(a2), ncol(a2)) - square(m2) - square(lean))
  list(m1 = m1, c1 = c1, m2 = m2, c2 = c2, lean = lean)
}

# Carries `moments` from the scale of the nodes a to that of v.
compose_nodes <- function(model, nodes, moments) {
  list(
    m1 = nodes$m1 + nodes$c1 %each% moments$m1,
    c1 = nodes$c1 %each% moments$c1,
    m2 = nodes$m2 + nodes$lean %each% pick_groups(moments$m1, model$parent) +
      nodes$c2 %each% moments$m2,
    c2 = nodes$c2 %each% moments$c2,
    lean = nodes$lean %each% pick_groups(moments$c1, model$parent) + nodes$c2 %each% moments$lean
  )
}
