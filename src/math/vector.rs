//! Vectors and symmetric matrices of the plane, with a SIMD vector for each coordinate.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;

use super::lanes::{Floats, Lanes, Real};

/// A vector of the plane, or a complex number `x + iy`, in each lane.
#[derive(Clone, Copy, Default)]
pub struct Vector<V> {
    pub x: V,
    pub y: V,
}

impl<V> Vector<V> {
    #[inline(always)]
    pub fn new(x: V, y: V) -> Self {
        Self { x, y }
    }

    /// The same vector in every lane.
    #[inline(always)]
    pub fn splat<S: Simd>(simd: S, x: f64, y: f64) -> Self
    where
        V: Real<S>,
    {
        Self::new(V::splat(simd, x), V::splat(simd, y))
    }

    #[inline(always)]
    pub fn dot<S: Simd>(self, other: Self) -> V
    where
        V: Real<S>,
    {
        self.x.mul_add(other.x, self.y * other.y)
    }

    /// The cross product, which is positive if `other` lies anticlockwise of `self`.
    #[inline(always)]
    pub fn cross<S: Simd>(self, other: Self) -> V
    where
        V: Real<S>,
    {
        self.x.mul_sub(other.y, self.y * other.x)
    }

    /// `self * factor + addend`, fused where the processor can do so.
    #[inline(always)]
    pub fn mul_add<S: Simd>(self, factor: V, addend: Self) -> Self
    where
        V: Real<S>,
    {
        Self::new(self.x.mul_add(factor, addend.x), self.y.mul_add(factor, addend.y))
    }
}

/// These round as scalar code does, on every processor.
impl<V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V> + Neg<Output = V>> Vector<V> {
    #[inline(always)]
    pub fn unfused_dot(self, other: Self) -> V {
        self.x * other.x + self.y * other.y
    }

    #[inline(always)]
    pub fn unfused_cross(self, other: Self) -> V {
        self.x * other.y - self.y * other.x
    }

    /// The product of two complex numbers.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self::new(self.x * other.x - self.y * other.y, self.x * other.y + self.y * other.x)
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self::new(self.x, -self.y)
    }
}

impl Vector<Lanes> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vector<Floats<S>> {
        Vector::new(self.x.load(simd), self.y.load(simd))
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: Vector<Floats<S>>) {
        self.x.store(value.x);
        self.y.store(value.y);
    }
}

impl<V: Add<Output = V>> Add for Vector<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl<V: Sub<Output = V>> Sub for Vector<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl<Factor: Copy, V: Mul<Factor, Output = V>> Mul<Factor> for Vector<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Factor) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl<Divisor: Copy, V: Div<Divisor, Output = V>> Div<Divisor> for Vector<V> {
    type Output = Self;

    #[inline(always)]
    fn div(self, divisor: Divisor) -> Self {
        Self::new(self.x / divisor, self.y / divisor)
    }
}

/// A symmetric 2 × 2 matrix in each lane.
#[derive(Clone, Copy)]
pub struct Symmetric<V> {
    pub xx: V,
    pub xy: V,
    pub yy: V,
}

impl<V> Symmetric<V> {
    #[inline(always)]
    pub fn times<S: Simd>(self, vector: Vector<V>) -> Vector<V>
    where
        V: Real<S>,
    {
        let upper_row = Vector::new(self.xx, self.xy);
        let lower_row = Vector::new(self.xy, self.yy);
        Vector::new(upper_row.dot(vector), lower_row.dot(vector))
    }
}
