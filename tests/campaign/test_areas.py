import json

import numpy as np
import pytest

from kurain_core.campaign.areas import read_areas

GENOA = np.array([[44.4, 8.96]])
SQUARE = [[9, 44], [9.2, 44], [9.2, 44.2], [9, 44.2], [9, 44]]
HOLE = [[9.05, 44.05], [9.15, 44.05], [9.15, 44.15], [9.05, 44.15], [9.05, 44.05]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def moved(ring, east):
    return [[x + east, y] for x, y in ring]


def read(folder, *features, encoding="utf-8"):
    document = features[0] if len(features) == 1 else {"type": "FeatureCollection", "features": features}
    (folder / "areas.geojson").write_text(json.dumps(document, ensure_ascii=False), encoding)
    return read_areas(folder, GENOA)


@pytest.mark.parametrize(
    ("geometry", "square_degrees"),
    [
        (polygon(SQUARE[::-1]), 0.04),
        (polygon(SQUARE, HOLE), 0.03),
        (polygon([[*point, 250] for point in SQUARE]), 0.04),
        ({"type": "MultiPolygon", "coordinates": [[SQUARE], [moved(SQUARE, 1)]]}, 0.08),
        ({"type": "MultiPolygon", "coordinates": [[SQUARE], [moved(SQUARE, 0.1)]]}, 0.06),
        (polygon([[179.9, 0], [-179.9, 0], [-179.9, 1], [179.9, 1], [179.9, 0]]), 0.2),
        # Two cells of a raster that meet at a corner.
        (polygon([[9, 44], [10, 44], [10, 45], [11, 45], [11, 46], [10, 46], [10, 45], [9, 45], [9, 44]]), 2),
    ],
)
def test_a_sound_geometry_covers_its_ground_once(tmp_path, geometry, square_degrees):
    for document in (geometry, feature(geometry)):
        (area,) = read(tmp_path, document).areas
        assert area.shape.is_valid
        assert area.shape.area == pytest.approx(square_degrees)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_come_from_the_usual_places(tmp_path, encoding):
    square = polygon(SQUARE)
    features = [feature(square, id=1, NAME=" Göta "), feature(square, HYBAS_ID=2.0), feature(square) | {"id": "c"}]
    found = read(tmp_path, *features, feature(square, name=None), encoding=encoding)
    assert [area.area_id for area in found.areas] == ["Göta", "2", "c", "area 4"]


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (polygon([[9, 44], [9.2, 44.2], [9.2, 44], [9, 44.2], [9, 44]]), "crosses itself.*9.10000.*44.10000"),
        (polygon(SQUARE[:-1]), "not closed"),
        (polygon([[x * 5e4, y * 1e5] for x, y in SQUARE]), "projected"),
        (polygon([[y, x] for x, y in SQUARE]), "swapped"),
        (polygon([[y, x + 130] for x, y in SQUARE]), "swapped"),
        (polygon(SQUARE, moved(HOLE, 1)), "hole"),
        (polygon([[9, 44], [10, 44], [11, 44], [9, 44]]), "no ground"),
        (polygon([[9, 44], [9, None], [10, 45], [9, 44]]), "numbers"),
        (polygon(*SQUARE), "numbers"),
        (polygon(), "no coordinates"),
        ({"type": "Point", "coordinates": [9, 44]}, "Point"),
        ({"type": "LineString", "coordinates": SQUARE}, "LineString"),
        (None, "no geometry"),
    ],
)
def test_a_bad_polygon_is_named_and_the_others_are_kept(tmp_path, geometry, words):
    found = read(tmp_path, feature(geometry, name="bad"), feature(polygon(SQUARE), name="good"))
    assert [area.area_id for area in found.areas] == ["good"]
    with pytest.raises(Exception, match=f'areas.geojson, area "bad".*{words}'):
        raise found.problems[0]


def test_neither_of_two_areas_with_one_name_is_used(tmp_path):
    found = read(tmp_path, feature(polygon(SQUARE), name="a"), feature(polygon(HOLE), name="a"))
    assert not found.areas
    assert [problem.cause for problem in found.problems] == ["2 features have this name"]


@pytest.mark.parametrize("text", ["", "{", "7", "[1]", "{}", '{"features": []}', '{"type": "Topology"}', "\0\1\2"])
def test_a_file_that_is_no_geojson_is_one_problem(tmp_path, text):
    (tmp_path / "areas.geojson").write_text(text)
    found = read_areas(tmp_path, GENOA)
    assert (len(found.areas), len(found.problems)) == (0, 1)
