"""Where the sensors and gauges stand, and the ground beneath each path."""

import numpy as np

from kurain_core.fields.tracks import Sight, Track
from kurain_core.report import atlas, instruments
from kurain_core.report.mapping.framing import MOST_REGIONS
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import Row, table_of_rows
from kurain_core.report.wording import satellite_label

# Gauges and areas this near the paths are taken into the view.
NEAR_KM = 30.0
LEAST_MARGIN_KM = 1.5


def _row(sight: Sight, track: Track) -> Row:
    about_sight = {name: value for name, value in vars(sight).items() if name != "far_end"}
    return about_sight | vars(track) | {"track_km": track.length_km}


def build(context: Context) -> ReportSection | None:
    """The section, if any path was in service."""
    if context.brief:
        return None
    paths = instruments.paths(context)
    if not paths.tracks:
        return None
    regions = atlas.network_regions(context)
    rows = list(map(_row, paths.sights, paths.tracks))
    known_levels_m = paths.freezing_levels_m[np.isfinite(paths.freezing_levels_m)]
    satellites = {
        round(sight.satellite_longitude, 1) for sight in paths.sights if sight.satellite_longitude is not None
    }
    values = {
        "maps": [
            atlas.region_overlay(context, region, NEAR_KM, LEAST_MARGIN_KM, named=True)
            for region in regions[:MOST_REGIONS]
        ],
        "satellites": [satellite_label(longitude) for longitude in sorted(satellites)],
        "regions": len(regions),
        "freezing_level_m": float(np.median(known_levels_m)) if len(known_levels_m) else None,
        "dish_tracks_km": sorted(round(row["track_km"], 1) for row in rows if row["satellite_longitude"] is not None),
        "link_lengths_km": sorted(round(row["track_km"], 1) for row in rows if row["satellite_longitude"] is None),
    }
    title = f"{'Sensors' if context.campaign.has_terrestrial else 'Dishes'}, paths and gauges"
    return ReportSection(title, values, {"paths": table_of_rows(rows)})
