"""What the R engine needs, and how to get it."""

import os
import shutil
from pathlib import Path

PACKAGES = (
    "jsonlite", "sandwich", "survival", "lme4", "nlme", "ordinal", "glmmTMB",
    "Matrix", "MASS", "pscl", "cmprsk", "foreign", "HSAUR3",
)  # fmt: skip


def find_rscript() -> str | None:
    """R_HOME wins over the PATH, as it does for rpy2."""
    if home := os.environ.get("R_HOME"):
        return shutil.which("Rscript", path=str(Path(home) / "bin"))
    return shutil.which("Rscript")


def how_to_install(*packages: str) -> str:
    """The commands that install these R packages; with none given, R and all of them."""
    wanted = packages or PACKAGES
    debian = " ".join(f"r-cran-{name.lower()}" for name in wanted)
    quoted = ", ".join(f'"{name}"' for name in wanted)
    first = "" if packages else "install R from the R Project's site, then "
    return (
        f"On Debian or Ubuntu: sudo apt-get install {debian}\n"
        f"Elsewhere: {first}in R, install.packages(c({quoted}))"
    )
