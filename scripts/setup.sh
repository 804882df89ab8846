#!/usr/bin/env bash
# Installs what is missing: R and its packages, .venv, and an rpy2 that suits this R.
# `setup.sh tests` installs only the tests' tools: GNU PSPP, an outside reference, and Chromium.
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
# The one list of R packages is in bridge/r/install.py.
read -r -a r_packages <<<"$(sed -n '/^PACKAGES = (/,/^)/p' bridge/r/install.py |
  grep -o '"[A-Za-z0-9.]*"' | tr -d '"' | tr '\n' ' ')"

absent_r_packages() {
  if command -v Rscript >/dev/null; then
    Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' \
      "${r_packages[@]}"
  else
    echo "${r_packages[@]}"
  fi
}

install_r_with_apt() {
  local wanted=(r-base-core) name
  for name in $(absent_r_packages); do wanted+=("r-cran-$(echo "$name" | tr '[:upper:]' '[:lower:]')"); done
  # These build rpy2 and .venv, so they matter only until rpy2 is there.
  if ! .venv/bin/python -c 'import rpy2' 2>/dev/null; then
    wanted+=(r-base-dev libffi-dev libtirpc-dev libzstd-dev python3-dev python3-venv)
  fi
  install_with_apt "${wanted[@]}"
}

install_with_apt() {
  local absent=() name
  for name in "$@"; do
    dpkg-query -W -f '${Status}' "$name" 2>/dev/null | grep -q 'ok installed' || absent+=("$name")
  done
  [ ${#absent[@]} -gt 0 ] || return 0
  local as_root=()
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "Ask an administrator to run this, then run make again:" >&2
      echo "  apt-get install ${absent[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with apt: ${absent[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${absent[@]}" >/dev/null
}

if [ "${1:-}" = tests ]; then
  tools=()
  command -v pspp >/dev/null || tools+=(pspp)
  command -v chromium >/dev/null || tools+=(chromium)
  command -v chromedriver >/dev/null || tools+=(chromium-driver)
  [ ${#tools[@]} -gt 0 ] || exit 0
  if ! command -v apt-get >/dev/null; then
    echo "The tests need these. Install them, then run make again: ${tools[*]}" >&2
    exit 1
  fi
  install_with_apt "${tools[@]}"
  exit 0
fi

if command -v apt-get >/dev/null; then install_r_with_apt; fi
absent=$(absent_r_packages)
if [ -n "$absent" ]; then
  cat >&2 <<TEXT
R and some of its packages are needed. Install them, then run make again.
  1. R, if you lack it.  macOS: brew install r   Fedora: sudo dnf install R   Arch: sudo pacman -S r
  2. In R:  install.packages(c("${absent// /\", \"}"))
TEXT
  exit 1
fi

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
  echo "Python 3.11 or later is needed. Name it with: make PYTHON=python3.12 setup" >&2
  exit 1
fi

# rpy2 3.6 calls R_getVar, which R has only from 4.5. With an older R it installs and cannot load.
rpy2=$(Rscript -e 'cat(if (getRversion() >= "4.5") "rpy2==3.6.9" else "rpy2==3.5.17")')
stamp=$( (cat pyproject.toml constraints.txt; pwd; Rscript -e 'cat(R.version.string)') | cksum)
if [ "$(cat .venv/.stamp 2>/dev/null)" != "$stamp" ]; then
  echo "Installing the Python packages into .venv"
  .venv/bin/python -m pip --version >/dev/null 2>&1 || "$python" -m venv --clear .venv
  .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
  # No cache: a wheel built for another R would not load.
  .venv/bin/python -m pip install --quiet --no-cache-dir --constraint constraints.txt "$rpy2" ||
    echo "rpy2 could not be built, so R will run under Rscript." >&2
  echo "$stamp" >.venv/.stamp
fi
