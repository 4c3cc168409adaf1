//! Points and vectors of the plane.

/// A point or a vector, as `[x, y]`.
pub type Point = [f64; 2];

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The cross product, which is positive if `b` lies anticlockwise of `a`.
pub fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub fn plus(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1]]
}

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub fn scaled(a: Point, factor: f64) -> Point {
    [a[0] * factor, a[1] * factor]
}

pub fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// Twice the signed area of a triangle. Its sign is exact.
pub fn orientation(corners: [Point; 3]) -> f64 {
    let [a, b, c] = corners.map(|[x, y]| robust::Coord { x, y });
    robust::orient2d(a, b, c)
}

/// The centre of the circle through three points in anticlockwise order, as seen from the first.
pub fn circumcentre([origin, second, third]: [Point; 3]) -> Point {
    let square = |a: Point, b: Point| dot(minus(a, b), minus(a, b));
    let first_side = square(origin, second);
    let far_side = square(second, third);
    let last_side = square(third, origin);
    // Rounding is least from the corner that faces the longest side.
    let [corner, b, c] = if far_side >= first_side.max(last_side) {
        [origin, second, third]
    } else if last_side >= first_side {
        [second, third, origin]
    } else {
        [third, origin, second]
    };
    let u = minus(b, corner);
    let v = minus(c, corner);
    let factor = 0.5 / orientation([b, c, corner]);
    let centre = [v[1] * dot(u, u) - u[1] * dot(v, v), u[0] * dot(v, v) - v[0] * dot(u, u)];
    plus(minus(corner, origin), scaled(centre, factor))
}

/// The angle from `a` to `b`, between −π and π.
pub fn angle_between(a: Point, b: Point) -> f64 {
    libm::atan2(cross(a, b), dot(a, b))
}
