"""Analysis of variance: tests of effects, marginal means and repeated measures."""
