"""What the result rests on, and the place to sign."""

from collections.abc import Iterator, Sequence

from bridge.compare.verdict import Verdict
from bridge.report.blocks import Block, Facts, Grid, Heading, Paragraph, Signatures
from bridge.report.document import Json
from bridge.report.pages.text import scientific
from bridge.report.pages.view import View
from bridge.report.provenance import SHARED
from bridge.report.wording import shared_by

_TOLERANCES = (
    "Estimates and standard errors are compared as a fraction of the standard error, and "
    "covariances of the product of two. Limits, tests and other statistics are compared "
    "relatively, and log likelihoods absolutely."
)
_R_CODE = (
    "R is given raw columns and a formula, and never a Python estimate. Each step shows the call"
    " that R ran; variables appear in it under aliases, and any other text as text[[i]]. The"
    " command trialbridge translate writes the same calls as a standalone script, with the whole"
    " library that they use."
)


def _tolerances(provenance: Json, views: Sequence[View]) -> Grid:
    """Those that the run used, or all of them if it used none."""
    used = {found.tolerance.name for view in views for _, found in view.comparisons}
    rows = tuple(
        (
            each["name"].capitalize(),
            each["reason"],
            *(scientific(each[kind]) for kind in ("estimate", "derived", "loglik")),
        )
        for each in provenance["tolerances"]
        if each["name"] in used or not used
    )
    header = "Kind", "Reason", "Estimates", "Statistics", "Log likelihood"
    return Grid(header, rows, notes=(_TOLERANCES,), text_columns=2)


def record(provenance: Json, views: Sequence[View], document_sha256: str) -> Iterator[Block]:
    yield Heading("Record of the run", anchor="record")
    files = [(entry["name"], entry["sha256"]) for entry in provenance["inputs"]]
    files += [("result.json (written)", document_sha256)] * bool(document_sha256)
    if files:
        yield Heading("Files", 3)
        yield Grid(("File", "SHA-256"), tuple(files), text_columns=2)
    yield Heading("Versions", 3)
    versions = [f"{name}\N{NO-BREAK SPACE}{v}" for name, v in provenance["versions"].items()]
    names = list(provenance["versions"])
    r = names.index("R") if "R" in names else len(names)
    facts = (
        ("Python and libraries", ", ".join(versions[:r])),
        ("R and packages", ", ".join(versions[r:])),
        ("R ran under", provenance["r_host"]),
    )
    yield Facts(tuple(fact for fact in facts if fact[1]))
    yield Heading("Tolerances", 3)
    yield _tolerances(provenance, views)
    yield Heading("What the engines share", 3)
    steps, shared = [view.step for view in views], provenance["shared"]
    yield Paragraph(shared_by(steps) if shared == SHARED else shared)
    if any(view.step.r_code for view in views):
        yield Paragraph(_R_CODE)


def sign_off(verdict: Verdict | None, made: str) -> Iterator[Block]:
    yield Heading("Sign-off", anchor="sign-off")
    yield Signatures(
        f"I have read this report of {made}, whose verdict is “{verdict or 'none'}”, with its"
        " problems and caveats. I have checked that the files above are the intended ones, and"
        " that each step is the analysis intended.",
        ("Prepared by", "Reviewed by"),
    )
