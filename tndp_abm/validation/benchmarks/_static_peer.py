"""A script: the CPU seconds of AequilibraE's static assignment on a scenario folder's lines and demand.

That method, optimal strategies, has no clock and no capacity. The script imports nothing of this package, so that
another environment's Python can run it.
"""

import importlib
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

_PLATFORM_WALK_S = 21.0
_WALKING_M_S = 1.4
_IDS = dict.fromkeys(["stop_id", "line_id", "origin", "destination", "from_stop", "to_stop"], "str")


def arcs_of(folder: Path, stops: "pd.Index[str]") -> pd.DataFrame:
    """Stops are the first vertices, and each line's calls follow. Only a boarding has a wait."""
    calls = _read(folder, "line_stops").sort_values(["line_id", "direction", "sequence"], ignore_index=True)
    per_s = calls["line_id"].map(_read(folder, "lines").set_index("line_id")["frequency"]) / 3600
    stop = stops.get_indexer(pd.Index(calls["stop_id"]))
    call = len(stops) + np.arange(len(calls))
    follows = calls.duplicated(["line_id", "direction"]).to_numpy()
    kinds: list[tuple[object, ...]] = [
        (stop, call, _PLATFORM_WALK_S, per_s),
        (call, stop, _PLATFORM_WALK_S, np.inf),
        (call[follows] - 1, call[follows], calls["run_s"][follows].astype(float), np.inf),
    ]
    if (folder / "walks.csv").exists():
        walks = _read(folder, "walks").dropna(subset="length_m")
        ends = [stops.get_indexer(pd.Index(walks[end])) for end in ("from_stop", "to_stop")]
        kinds += [(*way, walks["length_m"] / _WALKING_M_S, np.inf) for way in (ends, ends[::-1])]
    columns = "tail", "head", "trav_time", "freq"
    return pd.concat([pd.DataFrame(dict(zip(columns, kind, strict=True))) for kind in kinds], ignore_index=True)


def cpu_seconds(folder: Path) -> float:
    """Of the assignment alone, on one thread."""
    matrices = importlib.import_module("aequilibrae.matrix.cython.dense_matrix")
    routing = importlib.import_module("aequilibrae.routing.cython.public_transport")
    stops = pd.Index(_read(folder, "stops")["stop_id"])
    demand = _read(folder, "demand")
    trips = np.zeros((len(stops), len(stops)))
    destination, origin = (stops.get_indexer(pd.Index(demand[end])) for end in ("destination", "origin"))
    np.add.at(trips, (destination, origin), demand["passengers"].to_numpy())

    arcs = arcs_of(folder, stops)
    zones = np.arange(len(stops))
    vertices = np.arange(arcs["head"].max() + 1)
    graph = routing.HyperpathGenerating(arcs, o_vert_ids=zones, d_vert_ids=zones, nodes_to_indices=vertices)
    matrix = matrices.DenseMatrix.from_dict({"trips": trips})
    started = time.process_time()
    graph.assign(matrix, threads=1)
    return time.process_time() - started


def _read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", dtype=_IDS)


if __name__ == "__main__":
    print(cpu_seconds(Path(sys.argv[1])))
