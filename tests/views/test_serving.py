"""Starting `tndp app`, with a folder on this machine standing in for Solara's file server."""

import socket

import pytest
import solara.settings

from tndp_abm.views.app import front_end


@pytest.fixture
def file_server(tmp_path, monkeypatch):
    """Empty at first. There is no npm, and nothing has been fetched."""
    monkeypatch.setenv("TNDP_FRONT_END", str(tmp_path / "front-end"))
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(solara.settings.assets, "cdn", (tmp_path / "server").as_uri())
    return tmp_path / "server"


def test_offline_without_the_front_end_it_says_what_to_do(cli, file_server):
    stopped = cli("app", "--port", 0, "--no-open")
    assert stopped.code == 2
    assert "tndp app --fetch" in stopped.err
    assert "npm: it is not installed" in stopped.err


def test_fetch_brings_the_files_and_the_fonts_that_they_name(cli, file_server):
    for name in front_end.missing():
        (file_server / name).parent.mkdir(parents=True, exist_ok=True)
        (file_server / name).write_text("src: url(icons.woff2)")
        (file_server / name).with_name("icons.woff2").write_text("font")
    assert cli("app", "--fetch").code == 0
    assert front_end.missing() == []
    assert [font.read_text() for font in front_end.folder().rglob("*.woff2")] == ["font"]


def test_a_port_in_use_is_bad_input(cli, file_server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        stopped = cli("app", "--port", taken.getsockname()[1], "--no-open")
    assert stopped.code == 2
    assert "give another --port" in stopped.err
