"""Windows with holes and several pieces, discs, and the objects of shapely and geopandas."""

import json
import pickle
import re

import geopandas
import numpy as np
import pandas as pd
import plain_cells
import pytest
import shapely
from calibration import LONG, assert_calibrated

import pvmc


def square(left, bottom, size):
    return [(left, bottom), (left + size, bottom), (left + size, bottom + size), (left, bottom + size)]


def geojson(*pieces):
    return {"type": "MultiPolygon", "coordinates": list(pieces)}


def to_shapely(pieces):
    return shapely.MultiPolygon([(shell, holes) for shell, *holes in pieces])


def uniform(rng, count, shape):
    left, bottom, right, top = shape.bounds
    points = rng.uniform((left, bottom), (right, top), (20 * count + 100, 2))
    return points[shapely.contains_xy(shape, points)][:count]


def star(rng, centre, radius):
    """Return a ring in either direction, which stays between half the radius and the radius."""
    count = rng.integers(8, 12)
    turns = 2 * np.pi * (np.arange(count) + rng.random()) / count * rng.choice([-1, 1])
    radii = radius * rng.uniform(0.6, 1, (count, 1))
    return centre + radii * np.column_stack([np.cos(turns), np.sin(turns)])


def random_pieces(rng, kind):
    if kind == "holes":
        holes = [star(rng, centre, 2) for centre in [(-2.5, 0), (2.5, 0), (0, 3.5)]]
        return [[star(rng, (0, 0), 12), *holes]]
    if kind == "islands":
        rings = [star(rng, (0, 0), 2.0**-depth) for depth in range(5)]
        return [rings[2:4], rings[0:2], rings[4:]]
    if kind == "corners":
        # The black squares of an uneven chessboard.
        x, y = rng.uniform(0.5, 1, (2, 4)).cumsum(axis=1)
        black = [(0, 0), (2, 0), (1, 1), (0, 2), (2, 2)]
        return [[[(x[i + di], y[j + dj]) for di, dj in square(0, 0, 1)]] for i, j in black]
    # One hole touches the middle of the shell's edge, and a corner of the other. So does a piece outside.
    holes = [[(4, 0), (5, 3), (2, 2)], [(5, 3), (7, 4), (4, 6)]]
    return [[square(0, 0, 8), *holes], [[(8, 4), (12, 1), (12, 7)]]]


@pytest.mark.parametrize("unit, origin", [(1, 0), (1e-9, 0), (32, (470121, 5118838))])
@pytest.mark.parametrize("kind", ["holes", "islands", "corners", "touching"])
def test_areas_agree_with_exact_clipping_to_1e_9_and_so_do_the_neighbours(kind, unit, origin):
    rng = np.random.default_rng(list(f"{kind}{unit}".encode()))
    for _ in range(2 * LONG):
        pieces = [[np.array(ring) * unit + origin for ring in rings] for rings in random_pieces(rng, kind)]
        shape = to_shapely(pieces)
        a_corner_of_each_piece = [rings[-1][1] for rings in pieces]
        points = np.concatenate([uniform(rng, rng.integers(3, 14), shape), a_corner_of_each_piece[:2]])
        found = pvmc.pattern(points, geojson(*pieces))
        plain = [plain_cells.cell_in_pieces(row, points, pieces) for row in range(len(points))]
        np.testing.assert_allclose(found.areas, [cell.area for cell in plain], rtol=1e-9, atol=0)
        assert found.density * shape.area == pytest.approx(len(points), rel=1e-9)

        lengths = {
            (row, other): length
            for row, cell in enumerate(plain)
            for other, length in cell.side_lengths.items()
            if row < other
        }
        pairs = set(map(tuple, found.neighbours.tolist()))
        # A side that is as short as rounding may count or not.
        assert pairs >= {pair for pair, length in lengths.items() if length > 1e-3}
        assert pairs <= {pair for pair, length in lengths.items() if length > 1e-10}
        assert list(np.bincount(found.neighbours.ravel(), minlength=len(points))) == list(found.sides)


def shapelys_cells(points, shape):
    frame = shapely.box(*shape.buffer(shape.length).bounds)
    return shapely.get_parts(
        shapely.voronoi_polygons(shapely.MultiPoint(points), extend_to=frame, ordered=True)
    )


def test_areas_among_100_holes_are_shapelys_to_1e_9_and_inner_cells_are_whole():
    rng = np.random.default_rng(1)
    holes = [star(rng, centre + 0.5, 0.3) for centre in np.argwhere(np.ones((10, 10)))]
    shape = shapely.Polygon(square(0, 0, 10), holes)
    points = uniform(rng, 2000, shape)
    found = pvmc.pattern(points, shape)
    cells = shapelys_cells(points, shape)
    np.testing.assert_allclose(found.areas, shapely.area(shapely.intersection(cells, shape)), rtol=1e-9)

    def flower_stays_inside(cell, point):
        corners = shapely.get_coordinates(cell)
        radii = np.linalg.norm(corners - point, axis=1)
        return np.all(shapely.distance(shapely.points(corners), border) > radii)

    border = shape.boundary
    assert list(found.inner) == list(map(flower_stays_inside, cells, points))
    assert 100 < found.inner.sum() < 1900


@pytest.mark.parametrize("count", [3, 10, 60])
@pytest.mark.parametrize("centre, radius", [((0, 0), 1), ((-300, 700), 50)])
def test_areas_in_a_disc_agree_to_1e_9_with_clipping_by_ever_finer_polygons(count, centre, radius):
    rng = np.random.default_rng(count)
    turns = rng.uniform(0, 2 * np.pi, count)
    # The first two points are on the circle, as nearly as floats allow.
    radii = radius * np.sqrt(np.append([1, 1], rng.random(count - 2)))
    points = centre + radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    found = pvmc.pattern(points, pvmc.disc(centre, radius))

    # The error of an inscribed polygon falls as the square of its corners, so two of them give the limit.
    coarse, fine = (shapely.Point(centre).buffer(radius, quad_segs=quarter) for quarter in (2**12, 2**13))
    cells = shapelys_cells(points, coarse)
    coarse_areas, fine_areas = (shapely.area(shapely.intersection(cells, shape)) for shape in (coarse, fine))
    np.testing.assert_allclose(found.areas, (4 * fine_areas - coarse_areas) / 3, rtol=1e-9)
    assert found.areas.sum() == pytest.approx(np.pi * radius**2, rel=1e-12)
    in_polygon = pvmc.pattern(points, shapely.Point(centre).buffer(radius * (1 + 1e-6), quad_segs=2**10))
    assert found.neighbours.tolist() == in_polygon.neighbours.tolist()
    assert list(found.inner) == list(in_polygon.inner)


SHAPES = {
    "ring": shapely.Point(0, 0).buffer(1).difference(shapely.Point(0, 0).buffer(0.5)),
    "two pieces": to_shapely([[square(0, 0, 2)], [[(3, 0), (4, 0), (3, 2)]]]),
}


@pytest.mark.parametrize("name", [*SHAPES, "disc"])
def test_uniform_points_have_p_below_5_percent_that_often_within_4_sigma(name):
    rng = np.random.default_rng(list(name.encode()))

    def draw():
        if name in SHAPES:
            return pvmc.pattern(uniform(rng, 50, SHAPES[name]), SHAPES[name])
        places = 3 * np.sqrt(rng.random(50)) * np.exp(2j * np.pi * rng.random(50)) + (5 - 7j)
        return pvmc.pattern(np.column_stack([places.real, places.imag]), pvmc.disc((5, -7), 3))

    assert_calibrated(name, (draw() for _ in range(250 * LONG)))


def test_shapely_geopandas_and_geojson_give_the_same_cells_also_after_pickling():
    shape = to_shapely([[square(0, 0, 4), square(1, 1, 1)], [square(4, 4, 2)]])
    points = uniform(np.random.default_rng(2), 40, shape)
    expected = pvmc.pattern(points, shape)
    series = geopandas.GeoSeries(shapely.points(points), index=range(40, 0, -1), crs="EPSG:32633")
    frame = geopandas.GeoDataFrame({"kind": "oak"}, index=series.index, geometry=series)
    for given in [
        shapely.MultiPoint(points),
        series,
        frame,
        list(series),
        series.to_numpy(),
        geopandas.points_from_xy(*points.T),
        pd.Series(list(series), index=series.index),
        shapely.MultiPoint(points).geoms,
        json.loads(frame.to_json()),
    ]:
        np.testing.assert_array_equal(pvmc.pattern(given, shape).areas, expected.areas)
    plots = geopandas.GeoDataFrame(geometry=list(shape.geoms))
    for window in [
        json.loads(shapely.to_geojson(shape)),
        plots,
        plots.geometry,
        plots.geometry.array,
        shape.geoms,
        shapely.GeometryCollection(shape),
    ]:
        found = pickle.loads(pickle.dumps(pvmc.pattern(points, window)))
        np.testing.assert_array_equal(found.areas, expected.areas)
        assert found.test(39) == expected.test(39)
    as_box = pvmc.pattern(points, shapely.box(0, 0, 6, 6))
    np.testing.assert_allclose(as_box.areas, pvmc.pattern(points, ((0, 6), (0, 6))).areas, rtol=1e-12)


THREE = [(0.1, 0.1), (0.2, 0.7), (0.3, 0.4)]
SHELL = square(0, 0, 8)
HOLE = r"ring 1 \(a hole\) of piece 0"
SECOND_HOLE = r"ring 2 \(a hole\) of piece 0"
FIRST = r"ring 0 \(the shell\) of piece 0"
SECOND = r"ring 0 \(the shell\) of piece 1"


@pytest.mark.parametrize(
    "window, cause",
    [
        (geojson([SHELL, square(9, 9, 1)]), f"{HOLE} is not within its shell"),
        (geojson([square(2, 2, 1), SHELL]), f"{HOLE} is not within its shell"),
        (geojson([SHELL, square(11, 1, 1)], [square(10, 0, 4)]), f"{HOLE} is not within its shell"),
        (geojson([SHELL, square(7, 2, 2)]), f"{HOLE} crosses {FIRST}"),
        (geojson([SHELL, [(8, 2), (9, 3), (8, 4), (7, 3)]]), f"{HOLE} is not within its shell"),
        (geojson([SHELL, square(2, 0, 2)]), f"{HOLE} runs along {FIRST}"),
        (geojson([SHELL, square(2, 2, 2), square(3, 3, 2)]), f"{SECOND_HOLE} crosses {HOLE}"),
        (geojson([SHELL, square(2, 2, 4), square(3, 3, 1)]), f"{SECOND_HOLE} overlaps {HOLE}"),
        (geojson([SHELL], [square(4, 4, 8)]), f"{SECOND} crosses {FIRST}"),
        (geojson([SHELL], [square(4, 4, 1)]), f"{SECOND} overlaps {FIRST}"),
        (geojson([SHELL], [SHELL]), f"{SECOND} runs along {FIRST}"),
        (geojson([SHELL], [square(8, 0, 8)]), f"{SECOND} runs along {FIRST}.*union_all"),
        (
            geojson([SHELL, [(2, 2), (3, 3), (3, 2), (2, 3)]]),
            f"{HOLE} of the window crosses or touches itself",
        ),
        (geojson([SHELL, [(2, 2), (3, 3)]]), f"{HOLE} of the window needs three corners"),
        (geojson([SHELL, []]), f"{HOLE} of the window needs three corners"),
        (geojson([SHELL, [(2, 2), (3, np.nan), (3, 2)]]), f"row 1 of {HOLE} .* NaN"),
        (geojson([SHELL, square(0.25, 0.25, 1)]), f"row 2 .* outside .* it lies in {HOLE}"),
        (geojson(SHELL), "ring 0 of piece 0 must be two numbers"),
        (geojson(7), "where a list should be"),
        ({"x": (0, 1), "y": (0, 1)}, "must be GeoJSON"),
        (shapely.Polygon(), "empty"),
        (shapely.LineString(SHELL), "Polygon or a MultiPolygon, not 'LineString'"),
        (shapely.force_3d(shapely.Polygon(SHELL)), "force_2d"),
        (pvmc.disc((0, 0), 0.7), r"row 1 .* outside .* disc of radius 0.7 around \(0.0, 0.0\)"),
        (pvmc.disc((0, 0), 1e308), "other units"),
    ],
)
def test_a_bad_window_names_its_ring(window, cause):
    with pytest.raises(ValueError, match=cause):
        pvmc.pattern(THREE, window)


@pytest.mark.parametrize(
    "ring, area",
    [
        ([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (1, 2), (1, 1), (0, 1)], 2),
        ([(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (2, 2), (2, 3), (0, 3)], 7),
        ([(0, 0), (1, 0), (1, 1), (3, 1), (1, 1), (0, 1)], 1),
    ],
    ids=["two pixels at a corner", "a hole at a corner", "a spike"],
)
def test_the_advice_on_a_ring_that_touches_itself_repairs_it(ring, area):
    polygon = shapely.Polygon(ring)
    with pytest.raises(ValueError, match="touches itself") as refusal:
        pvmc.pattern(THREE, polygon)
    (advice,) = re.findall("repair it with (.*)", str(refusal.value))
    repaired = eval(advice, {"shapely": shapely, "polygon": polygon})
    assert pvmc.pattern(THREE, repaired).areas.sum() == pytest.approx(area, rel=1e-12)


def test_bad_points_and_discs_are_refused():
    good = list(shapely.points(THREE))
    for bad, cause in [(None, "missing"), (shapely.Point(), "empty"), (shapely.Polygon(SHELL), "Polygon")]:
        with pytest.raises(ValueError, match=f"row 3 .*{cause}"):
            pvmc.pattern(geopandas.GeoSeries([*good, bad]), SHELL)
    for centre, radius in [((0, 0), 0), ((0, 0), np.inf), ((0, 0), np.nan), ((0, np.nan), 1), (0, 1)]:
        with pytest.raises(ValueError, match="centre|radius"):
            pvmc.disc(centre, radius)
    for window in [pvmc.disc((0, 0), 1), shapely.Polygon(SHELL)]:
        with pytest.raises(ValueError, match="must be a box"):
            pvmc.pattern(THREE, window, periodic=True)


def test_triangles_on_a_coarse_grid_are_a_window_just_if_shapely_finds_them_valid():
    """On such a grid, rings often meet exactly at their corners or along their edges."""
    rng = np.random.default_rng(3)
    accepted = 0
    for _ in range(600 * LONG):
        first, second = rng.integers(0, 5, (2, 3, 2)).tolist()
        shell = square(-1, -1, 5)
        for pieces in ([[first], [second]], [[shell, first, second]], [[shell, first], [second]]):
            shape = to_shapely(pieces)
            reason = shapely.is_valid_reason(shape)
            # Holes that cut a piece in two do no harm here, but shapely looks for no other fault then.
            if reason.startswith("Interior is disconnected"):
                continue
            if shape.is_valid:
                found = pvmc.pattern(pieces[0][0], shape)
                assert found.areas.sum() == pytest.approx(shape.area, rel=1e-12)
                assert 0 < found.test(1).pvalue <= 1
                accepted += 1
            else:
                with pytest.raises(ValueError, match=r"ring \d"):
                    pvmc.pattern(pieces[0][0], shape)
    assert accepted > 100
