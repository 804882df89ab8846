"""Python against R over the multilevel commands and their options, on a simulated trial."""

import pytest

from cross_checks.support import assert_agrees, simulated_trial

GENERALISED = """
    meglm score i.arm x || id:
    meglm cost i.arm || site:, link(log)
    meglm cured i.arm x || id:, family(bernoulli) link(cloglog) eform
    meglm successes i.arm x || site:, family(binomial trials) link(probit) vce(robust)
    meglm grade i.arm x || site:, family(ordinal) link(cloglog)
    meglm count i.arm || site:, family(nbinomial) exposure(years) irr
    meglm grade i.arm x, family(ordinal) vce(cluster site)
    meglm score i.arm x, vce(robust)
    melogit cured i.arm##c.x || site: || id:, vce(robust) or
    melogit cured i.arm x || site: || id:, intmethod(ghermite) intpoints(9)
    melogit cured i.arm x || site: || id:, intmethod(mcaghermite) intpoints(5)
    melogit cured i.arm x || site: || id:, intmethod(laplace) vce(cluster region)
    melogit successes i.arm x || site: x, binomial(trials) covariance(unstructured)
    melogit successes i.arm x || site: x || id:, binomial(trials) intpoints(3)
    melogit successes i.arm x || site: x, binomial(trials) covariance(identity)
    meprobit cured ibn.arm x, noconstant offset(log_years) || id:
    meologit grade i.arm x || site: || id:, intpoints(5) level(90)
    meoprobit grade i.arm x || site:, intmethod(laplace)
    mepoisson count i.arm x, exposure(years) || site: x, vce(robust) irr
    menbreg count i.arm x, offset(log_years) || site:, intmethod(laplace)
    xtmelogit successes i.arm x || site: x, binomial(trials) covariance(unstructured) intpoints(4)
    xtmepoisson count i.arm || site: || id:, intpoints(3) variance
    meqrlogit cured i.arm x || id:, laplace stddeviations
    meqrpoisson count i.arm x || site: x, noconstant || site:
"""
LINEAR = """
    mixed score i.arm##i.visit || id:
    mixed score i.arm x || region: || site: || id:, reml stddeviations
    mixed score i.arm x || site: x || id:, vce(robust)
    mixed score i.arm x || site: x, covariance(unstructured) || id:, reml dfmethod(kroger)
    mixed score i.arm x || site: x, covariance(exchangeable) vce(cluster region)
    mixed score i.arm x || site: x z, covariance(identity) noconstant || site:
    mixed score ibn.arm x, noconstant || site: || id:, reml dfmethod(satterthwaite)
    xtmixed score i.arm visit || id: visit, covariance(unstructured)
    mixed score arm##visit || id:, nocons residuals(unstructured, t(visit)) reml dfmethod(kroger)
    mixed score i.arm || site: || id:, nocons residuals(un, t(visit)) vce(robust) stddev
    mixed score i.arm x || site: || id:, residuals(ar 1, t(visit)) reml dfmethod(satterthwaite)
    mixed score i.arm x || site: || id:, noconstant residuals(exchangeable)
    mixed score i.arm x || id:, noconstant residuals(exponential, t(week)) vce(robust)
    mixed score i.arm x || id:, residuals(independent, by(arm)) reml dfmethod(kroger)
    mixed score i.arm x, residuals(independent, by(visit))
    mixed score i.arm x, reml
"""


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


@pytest.mark.parametrize("command", lines(GENERALISED) + lines(LINEAR))
def test_model(command):
    criteria = "" if "vce(" in command else "estat ic"  # refused when clusters are few
    assert_agrees(f"{command}\n{criteria}", simulated_trial())


@pytest.mark.parametrize(
    "script",
    [
        "mixed score i.arm || site: x || id:, reml\nestat icc, level(90)\nmixed, stddeviations",
        "meglm score i.arm || site:\nestat icc",
        "meprobit cured i.arm || site: || id:, intpoints(3)\nestat icc",
        "meglm grade i.arm || site:, family(ordinal) vce(robust)\nestat icc\nmeglm, or level(99)",
    ],
)
def test_intraclass_correlation_and_redisplay(script):
    assert len(assert_agrees(script, simulated_trial())) == len(script.splitlines())
