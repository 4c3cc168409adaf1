"""Voronoi cells by the definition: the window, cut by every bisector, in exact arithmetic."""

from fractions import Fraction
from typing import NamedTuple


class Point(NamedTuple):
    x: Fraction
    y: Fraction


class PlainCell(NamedTuple):
    area: float
    side_lengths: list[float]
    """Each is relative to the distance between the two points that the side parts. Some may be 0."""


class CellInPieces(NamedTuple):
    area: float
    side_lengths: dict[int, float]
    """For each other point's row, the length of the shared side over the distance between the two."""


def exactly(points):
    return [Point(Fraction(float(x)), Fraction(float(y))) for x, y in points]


def cut(polygon, point, other):
    """Keep what is nearer to the point than to the other."""
    normal = Point(other.x - point.x, other.y - point.y)
    limit = (other.x**2 + other.y**2 - point.x**2 - point.y**2) / 2
    excesses = [normal.x * x + normal.y * y - limit for x, y in polygon]
    kept = []
    for index, (end, after) in enumerate(zip(polygon, excesses, strict=True)):
        start = polygon[index - 1]
        before = excesses[index - 1]
        if before * after < 0:
            share = before / (before - after)
            kept.append(Point(start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)))
        if after <= 0:
            kept.append(end)
    return kept


def edges(polygon):
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def area(polygon):
    return abs(sum(a.x * b.y - a.y * b.x for a, b in edges(polygon))) / 2


def side(polygon, point, other):
    """Return the length of the polygon's side on the bisector, over the distance between the two points."""
    dx = other.x - point.x
    dy = other.y - point.y
    square = dx * dx + dy * dy

    def is_on(corner):
        return 2 * (dx * (corner.x - point.x) + dy * (corner.y - point.y)) == square

    along = [dx * (b.y - a.y) - dy * (b.x - a.x) for a, b in edges(polygon) if is_on(a) and is_on(b)]
    return abs(sum(along)) / square


def cell(point, sites, polygon):
    """Cut the polygon by the point's bisector with every other site."""
    others = [site for site in sites if site != point]
    # Taking the nearest first keeps the polygon, and so its fractions, small.
    others.sort(key=lambda site: (site.x - point.x) ** 2 + (site.y - point.y) ** 2)
    cutters = []
    for other in others:
        kept = cut(polygon, point, other)
        if set(kept) != set(polygon):
            cutters.append(other)
        polygon = kept
    return PlainCell(float(area(polygon)), [float(side(polygon, point, other)) for other in cutters])


def cell_in_pieces(row, points, pieces):
    """Return one point's cell in GeoJSON's polygons: the part in the shells, less that in the holes."""
    points = exactly(points)
    point = points[row]
    others = {other: site for other, site in enumerate(points) if other != row}
    nearest_first = sorted(
        others.values(), key=lambda site: (site.x - point.x) ** 2 + (site.y - point.y) ** 2
    )
    total = 0
    lengths = dict.fromkeys(others, 0)
    for rings in pieces:
        for index, ring in enumerate(rings):
            sign = 1 if index == 0 else -1
            polygon = exactly(ring)
            for site in nearest_first:
                polygon = cut(polygon, point, site)
            total += sign * area(polygon)
            for other, site in others.items():
                lengths[other] += sign * side(polygon, point, site)
    return CellInPieces(float(total), {other: float(length) for other, length in lengths.items()})


def cells(points, corners, periodic=False):
    """Return the cell of each point. The points must be distinct."""
    points = exactly(points)
    corners = exactly(corners)
    if not periodic:
        return [cell(point, points, corners) for point in points]

    width, height = (max(values) - min(values) for values in zip(*corners, strict=True))
    shifts = [(i * width, j * height) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    sites = [Point(x + dx, y + dy) for x, y in points for dx, dy in shifts]
    found = []
    for point in points:
        box = [
            Point(point.x + i * width, point.y + j * height) for i, j in [(-1, -1), (-1, 1), (1, 1), (1, -1)]
        ]
        found.append(cell(point, sites, box))
    return found
