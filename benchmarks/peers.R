# Times one peer's fit: Rscript peers.R PEER DATA.csv. Prints the seconds and the estimates as JSON.

arguments <- commandArgs(TRUE)
data <- read.csv(arguments[[2]])
episodes <- function(outcome, random) {
  reformulate(c("exposed", "factor(period)", "age", "male", "severity", random), outcome)
}
nested <- "(1 | hospital) + (1 | patient)"

peers <- list(
  clmm = function() {
    fit <- ordinal::clmm(factor(Y) ~ Y0 + Tx * factor(t) + (1 | P), data = data, nAGQ = 7)
    fit$beta
  },
  glmer = function() {
    fit <- lme4::glmer(episodes("died", "(1 | hospital)"), data, family = binomial)
    lme4::fixef(fit)
  },
  glmmTMB = function() {
    glmmTMB::fixef(glmmTMB::glmmTMB(episodes("died", "(1 | hospital)"), data, binomial))$cond
  },
  glmmTMB_nested = function() {
    glmmTMB::fixef(glmmTMB::glmmTMB(episodes("died", nested), data, binomial))$cond
  },
  lmer = function() lme4::fixef(lme4::lmer(episodes("stay", nested), data, REML = FALSE)),
  coxph = function() {
    strata <- survival::strata
    formula <- survival::Surv(days, died) ~ x1 + x2 + x3 + x4 + x5 + strata(region)
    coef(survival::coxph(formula, data, ties = "breslow"))
  },
  glm_vcovCL = function() {
    fit <- glm(events ~ x1 + x2 + x3 + x4 + x5, poisson, data)
    sandwich::vcovCL(fit, cluster = data$clinic, type = "HC0")
    coef(fit)
  }
)

for (package in c("ordinal", "lme4", "glmmTMB", "survival", "sandwich")) loadNamespace(package)
seconds <- system.time(estimates <- suppressWarnings(peers[[arguments[[1]]]]()))[["elapsed"]]
cat(jsonlite::toJSON(list(seconds = seconds, estimates = as.list(estimates)), auto_unbox = TRUE, digits = NA))
