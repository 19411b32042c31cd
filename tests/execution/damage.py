"""Ways in which a saved file goes bad."""

import json
import re


def damaged_copies(data, rng):
    """Pairs of a name and the file's new bytes. None means that it is deleted."""
    lines = data.splitlines(keepends=True)
    row = rng.integers(len(lines))
    place = rng.integers(len(data))
    yield "deleted", None
    yield "emptied", b""
    yield "zeroed", bytes(len(data))
    yield "noise", rng.bytes(200)
    yield "only null", b"null\n"
    yield "cut short", data[:place]
    yield "a bit flipped", data[:place] + bytes([data[place] ^ 1 << rng.integers(8)]) + data[place + 1 :]
    yield "first line lost", b"".join(lines[1:])
    yield "a line lost", b"".join(lines[:row] + lines[row + 1 :])
    yield "a line doubled", b"".join([*lines, lines[row]])
    yield "lines shuffled", b"".join(lines[i] for i in rng.permutation(len(lines)))
    digits = [match.start() for match in re.finditer(rb"\d", data)]
    for place in rng.choice(digits, 3) if digits else ():
        yield "a digit changed", data[:place] + b"%d" % ((data[place] - ord("0") + 1) % 10) + data[place + 1 :]
    values = list(re.finditer(rb'(?<=": )("[^"]*"|[-\d.e]+|\[[^\[\]]*\]|\{[^{}]*\})', data))
    for wrong in (None, None, "text", [], {}, -1) if values else ():
        match = values[rng.integers(len(values))]
        yield f"a value made {wrong!r}", data[: match.start()] + json.dumps(wrong).encode() + data[match.end() :]


def put(file, data):
    if data is None:
        file.unlink()
    else:
        file.write_bytes(data)
