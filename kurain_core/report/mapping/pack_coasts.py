"""Makes `coasts.npz` from Natural Earth's countries as TopoJSON. NOTICE.md says how to run it."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kurain_core.report.mapping.coasts import FILE


def _rings(topology: Any, layer: str) -> Iterator[list[int]]:
    """The arcs of each ring of a layer. A negative number `n` is the arc `~n`, backwards."""
    for geometry in topology["objects"][layer]["geometries"]:
        polygons = [geometry["arcs"]] if geometry["type"] == "Polygon" else geometry["arcs"]
        for polygon in polygons:
            yield from polygon


def pack(source: Path) -> None:
    """Write the rings of the land and the lines of the borders, as steps between points of the source's lattice."""
    topology = json.loads(source.read_bytes())
    arcs = [np.cumsum(arc, axis=0) for arc in topology["arcs"]]
    scale_deg = np.array(topology["transform"]["scale"])
    origin_deg = np.array(topology["transform"]["translate"])
    turn = round(360 / scale_deg[0])
    shores = [
        np.vstack([arcs[arc][1:] if arc >= 0 else arcs[~arc][-2::-1] for arc in ring])
        for ring in _rings(topology, "land")
    ]
    shores = [shore for shore in shores if len(np.unique(shore, axis=0)) >= 3]
    uses = Counter(max(arc, ~arc) for ring in _rings(topology, "countries") for arc in ring)
    borders = [arcs[arc] for arc, count in sorted(uses.items()) if count > 1]
    lines = []
    for number, line in enumerate([*shores, *borders]):
        line = np.column_stack([np.unwrap(line[:, 0], period=turn), line[:, 1]])
        # Antarctica's shore goes right round the Earth, so it is closed through the pole.
        if number < len(shores) and abs(line[-1, 0] - line[0, 0]) > turn / 2:
            pole = round((-90 - origin_deg[1]) / scale_deg[1])
            line = np.vstack([line, [line[-1, 0], pole], [line[0, 0], pole]])
        lines.append(line)
    np.savez_compressed(
        FILE,
        steps=np.diff(np.vstack(lines), axis=0, prepend=0).T.astype(np.int32, order="C"),
        lengths=[len(line) for line in lines],
        shore_count=len(shores),
        scale_deg=scale_deg,
        origin_deg=origin_deg,
    )


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
