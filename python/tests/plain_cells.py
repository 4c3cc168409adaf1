"""Voronoi cells by the definition: the window, cut by every bisector, in exact arithmetic."""

from fractions import Fraction


def exactly(points):
    return [(Fraction(float(x)), Fraction(float(y))) for x, y in points]


def cut(polygon, point, other):
    """Keep what is nearer to the point than to the other."""
    normal = (other[0] - point[0], other[1] - point[1])
    limit = (other[0] ** 2 + other[1] ** 2 - point[0] ** 2 - point[1] ** 2) / 2
    excesses = [normal[0] * x + normal[1] * y - limit for x, y in polygon]
    kept = []
    for index, (end, after) in enumerate(zip(polygon, excesses, strict=True)):
        start, before = polygon[index - 1], excesses[index - 1]
        if before * after < 0:
            share = before / (before - after)
            kept.append((start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])))
        if after <= 0:
            kept.append(end)
    return kept


def edges(polygon):
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def area(polygon):
    return abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in edges(polygon))) / 2


def side(polygon, point, other):
    """Return the length of the polygon's side on the bisector, over the distance between the two points."""
    dx, dy = other[0] - point[0], other[1] - point[1]
    square = dx * dx + dy * dy

    def is_on(corner):
        return 2 * (dx * (corner[0] - point[0]) + dy * (corner[1] - point[1])) == square

    along = [dx * (b[1] - a[1]) - dy * (b[0] - a[0]) for a, b in edges(polygon) if is_on(a) and is_on(b)]
    return abs(sum(along)) / square


def cells(points, corners, periodic=False):
    """Return each distinct point's area, and the relative lengths of its sides."""
    points, corners = exactly(points), exactly(corners)
    sites = points
    if periodic:
        width, height = (max(values) - min(values) for values in zip(*corners, strict=True))
        shifts = [(i * width, j * height) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        sites = [(x + dx, y + dy) for x, y in points for dx, dy in shifts]
    found = []
    for point in points:
        polygon, cutters = corners, []
        if periodic:
            polygon = [(point[0] + i * width, point[1] + j * height) for i, j in edges([-1, -1, 1, 1])]
        for other in sorted(sites, key=lambda site: (site[0] - point[0]) ** 2 + (site[1] - point[1]) ** 2)[
            1:
        ]:
            polygon, uncut = cut(polygon, point, other), polygon
            if set(polygon) != set(uncut):
                cutters.append(other)
        found.append((float(area(polygon)), [float(side(polygon, point, other)) for other in cutters]))
    return found
