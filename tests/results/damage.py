"""Seeded ways to damage a saved file, for any test of a saved folder."""

import json
import re

ODD_VALUES = [None, "", "x", -1, 0, 1e308, float("nan"), True, [], {}, [None]]
ODD_CELLS = [b"", b"x", b"-1", b"0", b"1e308", b"nan", b"inf", b"9" * 30, b'"', b"1.5"]


def emptied(data, rng):
    return b""


def cut_short(data, rng):
    return data[: rng.randrange(len(data))]


def zero_filled(data, rng):
    at = rng.randrange(len(data))
    return data[:at] + bytes(len(data) - at)


def bit_flipped(data, rng):
    at = rng.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]


def row_lost(data, rng):
    rows = data.splitlines(keepends=True)
    del rows[rng.randrange(len(rows))]
    return b"".join(rows)


def row_doubled(data, rng):
    rows = data.splitlines(keepends=True)
    return b"".join([*rows, rng.choice(rows)])


def value_changed(data, rng):
    if data.startswith(b"{"):
        return _json_value_changed(data, rng)
    cell = rng.choice(list(re.finditer(rb"[\w.:]+", re.sub(rb"#.*", lambda note: b" " * len(note[0]), data))))
    return data[: cell.start()] + rng.choice(ODD_CELLS) + data[cell.end() :]


def _json_value_changed(data, rng):
    def places(value):
        keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []
        for key in keys:
            yield value, key
            yield from places(value[key])

    whole = json.loads(data)
    holder, key = rng.choice(list(places(whole)))
    if rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = rng.choice(ODD_VALUES)
    return json.dumps(whole).encode()


def removed(data, rng):
    return None


WAYS = [emptied, cut_short, zero_filled, bit_flipped, row_lost, row_doubled, value_changed, removed]


def each_damaged(folder, rng, ways=WAYS):
    """Damage each file in each way, one at a time, and give its path and the way's name."""
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        whole = file.read_bytes()
        for way in ways:
            spoilt = way(whole, rng)
            if spoilt is None:
                file.unlink()
            else:
                file.write_bytes(spoilt)
            yield file, way.__name__
            file.write_bytes(whole)
