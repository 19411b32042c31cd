"""Machine code on disk that is never stale.

numba stamps a kernel with its own file alone, though helpers, constants and records from other files are compiled in.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_PACKAGE = Path(__file__).parents[1]


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Stamped with every file that the kernel's file imports. Where it is damaged, the kernel compiles afresh."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = sources_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, code)


def would_be_kept(kernel: Any) -> bool:
    """Whether it is still to be compiled, and has a place on disk."""
    try:
        return isinstance(kernel._cache, KernelCache) and not kernel._cache._cache_file._load_index()
    except Exception:  # as in `load_overload`
        return True


@cache
def sources_digest(file: Path) -> str:
    """Of this file, and of all in the package that it imports, directly or not."""
    sources = {file}
    unread = [file]
    while unread:
        imported = _imports(unread.pop()) - sources
        sources |= imported
        unread += imported
    return hashlib.sha256(b"".join(map(_text, sorted(sources)))).hexdigest()


@cache
def _imports(file: Path) -> set[Path]:
    files: set[Path] = set()
    for name in re.findall(rb"^from tndp_abm\.([\w.]+) import", _text(file), re.MULTILINE):
        module = _PACKAGE.joinpath(*name.decode().split("."))
        files.update(module.glob("*.py") if module.is_dir() else [module.with_suffix(".py")])
    return files


@cache
def _text(file: Path) -> bytes:
    return file.read_bytes()
