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

#[cfg(any(feature = "python-package", test))]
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

/// The angle from `a` to `b`, between −π and π.
pub fn angle_between(a: Point, b: Point) -> f64 {
    libm::atan2(cross(a, b), dot(a, b))
}
