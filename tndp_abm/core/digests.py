"""SHA-256 digests, by which any change to a saved result is noticed. They guard against damage, not forgery."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_BLOCK_BYTES = 1 << 20


def file_digest(file: Path) -> str:
    """Line ends count as LF, so that a result survives git on Windows."""
    digest = hashlib.sha256()
    with file.open("rb") as opened:
        for block in iter(lambda: opened.read(_BLOCK_BYTES) + opened.readline(), b""):
            digest.update(block.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def data_digest(data: Mapping[str, Any]) -> str:
    """Of the values as JSON reads them back, however the file is laid out."""
    return hashlib.sha256(json.dumps(json.loads(json.dumps(data))).encode()).hexdigest()


def summary_digest(summary: Mapping[str, Any]) -> str:
    """Of all that a result's summary holds besides this digest."""
    return data_digest({key: value for key, value in summary.items() if key != "summary_digest"})
