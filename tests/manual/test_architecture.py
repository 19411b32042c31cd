"""docs/architecture.md names real files, and the packages in the order that import-linter holds them to."""

import re
import tomllib

from tests.manual.pages import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def test_each_file_that_a_change_goes_to_exists():
    section = PAGE.partition("## Where a change goes")[2].partition("\n## ")[0]
    named = re.findall(r"`(\w+/[\w/.]*)`", section)
    assert len(named) > 15
    assert [name for name in named if not (ROOT / "tndp_abm" / name).exists()] == []


def test_the_packages_are_in_import_order():
    section = PAGE.partition("## Packages")[2].partition("\n## ")[0]
    listed = [name for cell in re.findall(r"^\| (`.*?) \|", section, re.M) for name in re.findall(r"\w+", cell)]
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    assert listed == contract["layers"][::-1]
