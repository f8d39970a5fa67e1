"""Two catchments for a simulated network."""

import json
from pathlib import Path

from kurain_core.simulate.network import Scenario
from kurain_core.simulate.weather import CLIMATES

# The corners, in hundredths of a degree east and north of the network's centre.
CATCHMENTS = {
    "Upper river": [(-6, 1), (-1, -1), (3, 1), (4, 5), (0, 7), (-5, 5)],
    "Lower river": [(-1, -1), (-2, -5), (2, -7), (7, -4), (6, 0), (3, 1)],
}


def add_catchments(folder: Path, scenario: Scenario) -> None:
    """Write the catchments as a campaign's areas.geojson."""
    centre = CLIMATES[scenario.climate]
    features = []
    for name, corners in CATCHMENTS.items():
        ring = [
            [round(centre.longitude + east / 100, 4), round(centre.latitude + north / 100, 4)]
            for east, north in corners
        ]
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
