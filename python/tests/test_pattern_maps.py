"""Points and windows of geopandas, in one map projection or another."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from calibration import LONG, assert_calibrated

import pvmc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EUROPE = (-10, 35, 30, 70)
CITY = (13, 52, 14, 53)


def on_the_globe(rng, count, bounds, crs):
    """Return uniform points between two meridians and two parallels, and their window."""
    west, south, east, north = bounds
    longitudes = rng.uniform(west, east, count)
    latitudes = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([south, north])), count)))
    points = geopandas.GeoSeries.from_xy(longitudes, latitudes, crs="EPSG:4326")
    outline = shapely.box(*bounds).buffer(1e-3, join_style="mitre").segmentize(0.25)
    return points.to_crs(crs), geopandas.GeoSeries([outline], crs="EPSG:4326").to_crs(crs)


def test_longitude_and_latitude_get_a_warning():
    towns = geopandas.GeoSeries(shapely.points([(2, 49), (13, 52), (12, 42)]), crs="EPSG:4326")
    with pytest.warns(UserWarning, match="project them first"):
        pvmc.pattern(towns, ((-10, 30), (35, 70)))


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:3395", "EPSG:4087"])
def test_a_projection_that_distorts_areas_gets_a_warning_whoever_carries_it(crs):
    points, window = on_the_globe(np.random.default_rng(1), 1000, EUROPE, crs)
    for arguments in [
        (points, window),
        (points.array, window[0]),
        (pd.Series(points.array), window[0]),
        (points.get_coordinates(), window),
    ]:
        with pytest.warns(UserWarning, match="enlarges areas .* EPSG:6933") as caught:
            pvmc.pattern(*arguments)
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "bounds, crs", [(EUROPE, "EPSG:3035"), (EUROPE, "EPSG:6933"), (CITY, "EPSG:3857"), (CITY, "EPSG:32633")]
)
def test_a_map_that_nearly_keeps_areas_gets_no_warning_and_keeps_p_uniform_within_4_sigma(bounds, crs):
    rng = np.random.default_rng(list(crs.encode()))
    assert_calibrated(crs, (pvmc.pattern(*on_the_globe(rng, 100, bounds, crs)) for _ in range(25 * LONG)))


def test_a_window_in_another_projection_gets_a_warning_even_if_it_misses_the_points():
    points, window = on_the_globe(np.random.default_rng(2), 50, CITY, "EPSG:32633")
    with pytest.warns(UserWarning, match="WGS 84 / UTM zone 33N.* window .*ETRS89 / UTM zone 33N"):
        pvmc.pattern(points, window.to_crs("EPSG:25833"))
    with pytest.warns(UserWarning, match="the same one"), pytest.raises(ValueError, match="outside"):
        pvmc.pattern(points, window.to_crs("EPSG:3035"))


def test_a_local_system_and_a_column_named_crs_are_no_projection():
    rows = np.random.default_rng(3).random((50, 2))
    local = geopandas.GeoSeries.from_xy(*rows.T, crs='LOCAL_CS["plot",UNIT["metre",1]]')
    for points in [local, pd.DataFrame(rows, columns=["crs", "array"])]:
        assert pvmc.pattern(points, ((0, 1), (0, 1))).density == 50
