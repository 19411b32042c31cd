"""Zip files from elsewhere. They are only ever read as streams, so nothing in one can reach the disk."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO

from tndp_abm.core.errors import InputError

MAX_UNPACKED_MB = 1000
#: What reading a damaged member raises.
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError)

_ENCRYPTED = 1
_READABLE_FILE = 0o644 << 16


def write_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """A stream of any size. It has a fixed date, so that equal contents give equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = _READABLE_FILE
    return archive.open(member, "w", force_zip64=True)


def zipped(members: Mapping[str, Iterable[bytes]], comment: bytes = b"") -> bytes:
    """Each member's contents come in blocks."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.comment = comment
        for name, blocks in members.items():
            with write_member(archive, name) as member:
                member.writelines(blocks)
    return data.getvalue()


def has_password(archive: zipfile.ZipFile) -> bool:
    return any(member.flag_bits & _ENCRYPTED for member in archive.infolist())


def open_zip(path: Path, most_mb: float, remedy: str) -> zipfile.ZipFile:
    """Open a zip whose members unpack to at most `most_mb`. A member never yields more than its stated size."""
    try:
        archive = zipfile.ZipFile(path)
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Check the name.") from None
    except (*DAMAGE, ValueError):
        raise InputError(f"{path} is not a zip file, or is cut short. Download or save it again.") from None
    members = archive.infolist()
    size_mb = sum(member.file_size for member in members) / 1e6
    if size_mb > most_mb:
        problem = f"unpacks to {size_mb:,.1f} MB, and the limit is {most_mb:,g} MB. {remedy}"
    elif has_password(archive):
        problem = "has a password. Save it without one."
    elif any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        problem = "is packed by a method other than deflate. Unpack it yourself, or zip it again."
    else:
        return archive
    archive.close()
    raise InputError(f"{path} {problem}")
