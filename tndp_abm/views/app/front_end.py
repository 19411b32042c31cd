"""The JavaScript and fonts that Solara's page needs. They are fetched once, and then the page runs offline."""

import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import urllib.request
from collections.abc import Iterator
from http.client import HTTPException
from importlib.metadata import distribution, version
from pathlib import Path, PurePosixPath

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import whole_file

FOLDER_VARIABLE = "TNDP_FRONT_END"
_NPM_TIMEOUT_S = 180
_FILE_TIMEOUT_S = 15


def folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get(FOLDER_VARIABLE) or cache / "tndp_abm" / "front-end").expanduser().resolve()


def missing() -> list[str]:
    """The files that are still to fetch, such as 'requirejs@2.3.6/require.js'."""
    return [name for name in _needed() if not (folder() / name).is_file()]


def fetch() -> None:
    """Get what is missing through the user's npm, or else from where Solara itself would. Or raise InputError."""
    failures = []
    for source, get in (("npm", _from_npm), ("Solara's file server", _from_solara)):
        if not missing():
            break
        try:
            get()
        except (OSError, HTTPException, subprocess.SubprocessError, tarfile.TarError) as error:
            failures.append(f"  {source}: {error}")
    if missing():
        raise InputError(
            f"The live page needs front-end files that are not in {folder()}, and they could not be fetched.\n"
            + "".join(f"{failure}\n" for failure in failures)
            + "Connect to the internet and run `tndp app --fetch` once. Or run that on another machine with the same "
            f"version of Solara ({version('solara-server')}) and copy its folder here; {FOLDER_VARIABLE} names another."
        )


def _needed() -> Iterator[str]:
    """What the installed Solara's page links to, and the fonts that those style sheets name."""
    template = Path(str(distribution("solara-server").locate_file("solara/server/templates/solara.html.j2")))
    text = template.read_text(encoding="utf-8").replace("{{ipywidget_major_version}}", version("ipywidgets")[0])
    for name in dict.fromkeys(re.findall(r'"\{\{cdn\}\}/([^"{]+)"', text)):
        if "vuetify3" in name or re.search(r"app\d\.js$", name):  # for other versions, and for debugging
            continue
        yield name
        if name.endswith(".css") and (folder() / name).is_file():
            fonts = re.findall(r"url\(['\"]?(?:\./)?([\w.-]+\.woff2)", (folder() / name).read_text(encoding="utf-8"))
            yield from (str(PurePosixPath(name).with_name(font)) for font in dict.fromkeys(fonts))


def _from_npm() -> None:
    npm = shutil.which("npm")
    if npm is None:
        raise OSError("it is not installed")
    for package in {re.split(r"(?<=\d)/", name, maxsplit=1)[0] for name in missing()}:
        with tempfile.TemporaryDirectory() as scratch:
            command = [npm, "pack", "--ignore-scripts", "--fetch-retries=0", "--pack-destination", scratch, package]
            done = subprocess.run(command, capture_output=True, text=True, timeout=_NPM_TIMEOUT_S, check=False)
            packed = list(Path(scratch).glob("*.tgz"))
            if done.returncode or not packed:
                raise OSError(done.stderr.strip().partition("\n")[0] or f"it did not find {package}")
            with tarfile.open(packed[0]) as archive:
                members = {f"{package}/{member.name.partition('/')[2]}": member for member in archive}
                while set(missing()) & set(members):  # a style sheet names further files
                    for name in sorted(set(missing()) & set(members), key=lambda name: members[name].offset):
                        file = archive.extractfile(members.pop(name))
                        _save(name, file.read() if file else b"")


def _from_solara() -> None:
    import solara.settings

    while missing():  # a style sheet names further files
        for name in missing():
            address = f"{solara.settings.assets.cdn.rstrip('/')}/{name}"
            with urllib.request.urlopen(address, timeout=_FILE_TIMEOUT_S) as response:
                if response.headers.get_content_type() == "text/html":
                    raise OSError("it answered with a web page; this network may want you to sign in first")
                _save(name, response.read())


def _save(name: str, content: bytes) -> None:
    with whole_file(folder() / name) as draft:
        draft.write_bytes(content)
