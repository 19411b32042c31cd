"""The examples in the package's docstrings run, and give what they show."""

import doctest
import importlib
from pathlib import Path

import numpy as np
import pytest

import tndp_abm as tndp

PACKAGE = Path(tndp.__file__).parent
MODULES = sorted(
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in PACKAGE.rglob("*.py")
    if ">>> " in file.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(name), extraglobs={"tndp": tndp, "np": np}, optionflags=flags)
    assert outcome.attempted > 0
    assert outcome.failed == 0
