"""Reports of small runs, and their text in each format."""

import io
import re
from dataclasses import replace
from html import unescape

import docx

import bridge
from bridge.compare import tolerances
from bridge.compare.comparison import compare
from bridge.compare.verdict import judge
from bridge.report import pages
from bridge.report.pages import content
from cross_checks.support import simulated_trial

HOSTILE = '=1+1 "q" `b\' </script><img src=x onerror=alert(1)> $x^$ & Ωж 治療'


def checked(script, dialect=None, change=lambda result: result, data=None):
    """A run whose second engine is a copy of the first, with any change planted in it."""
    outcome = bridge.run(script, simulated_trial() if data is None else data, dialect=dialect)
    for step in outcome._steps:
        step.verdict = step.shortfall
        if python := step.results.get("python"):
            step.results["r"] = change(python)
            step.comparison = compare(python, step.results["r"], tolerances.SINGLE_LEVEL)
            step.verdict = judge(step.comparison)
    return replace(outcome, _checked=True)


def blocks(outcome, **settings):
    run = outcome.verdict, outcome._provenance, outcome._events, outcome._error
    return content.build(*run, **settings).blocks


def rendered(outcome, **settings):
    run = outcome.verdict, outcome._provenance, outcome._events, outcome._error
    return pages.render(*run, **settings)


def texts(report):
    """Of the page, and of the Word document."""
    page = re.search("<main>(.*)</main>", report.html.decode(), re.DOTALL)[1]
    body = docx.Document(io.BytesIO(report.word)).element.body
    return unescape(re.sub("<[^>]*>", " ", page)), " ".join(body.xpath(".//w:t/text()"))
