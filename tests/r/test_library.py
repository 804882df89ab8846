"""The R sources share one environment, and the script generator must find them all."""

import re
from collections import Counter

import pytest

from bridge.native.engine import OF_DATA, OF_FITS
from bridge.r.script import LIBRARY, function_name, library_code


def test_no_name_is_defined_twice():
    code = "\n".join(path.read_text() for path in LIBRARY.iterdir())
    names = Counter(re.findall(r"^([\w.]+) <- ", code, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("spec", OF_DATA | OF_FITS, ids=lambda spec: spec.__name__)
def test_every_spec_has_an_r_function_with_every_field_and_all_that_it_calls(spec):
    function = function_name(object.__new__(spec))
    code = library_code([function])
    signature = re.search(rf"^{function} <- function\((.*?)\) \{{", code, re.MULTILINE | re.DOTALL)[
        1
    ]
    assert [
        field for field in spec.__dataclass_fields__ if not re.search(rf"\b{field}\b", signature)
    ] == []
    everything = "\n".join(path.read_text() for path in LIBRARY.iterdir())
    defined = set(re.findall(r"^([\w.]+) <- function", everything, re.MULTILINE))
    called = set(re.findall(r"(?<![\w$:.])([\w.]+)\(", re.sub("#.*", "", code)))
    assert called & defined <= set(re.findall(r"([\w.]+) (?:<-|=) function", code))
