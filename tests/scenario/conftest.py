import shutil

import pytest

from tndp_abm.scenario.folder import builtin_folder


@pytest.fixture
def folder(tmp_path):
    """A copy of Sioux Falls to spoil."""
    return shutil.copytree(builtin_folder() / "sioux-falls", tmp_path / "copy")


@pytest.fixture
def edit(folder):
    def replace(name, old, new):
        text = (folder / name).read_text() if (folder / name).exists() else ""
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    return replace
