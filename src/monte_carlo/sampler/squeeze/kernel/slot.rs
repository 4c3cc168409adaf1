//! What a side's four [`Slots`] hold. To save memory a slot is used again once its value is spent, so
//! it has a name for each value, listed here in the order in which they are stored.

use fearless_simd::prelude::*;

use crate::math::lanes::{Floats, Native, Part};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::Slots;

/// The x of the normal: u' as drawn in step 1, boosted in step 2, and squeezed to N in step 3.
pub const NORMAL_X: usize = 0;
/// The y of the normal whose x is in [`NORMAL_X`].
pub const NORMAL_Y: usize = 1;

/// Within step 1: half the angle Φ of the drawn normal, between −π/2 and π/2.
pub const HALF_PHI: usize = 2;
/// From step 1 on: the coupled span x. The side is the normal times this.
pub const SPAN: usize = 2;

/// Within step 3: the length |N| of the squeezed normal.
pub const NORMAL_LENGTH: usize = 3;
/// Within step 3: the tangent from which the arctangent finds ξ/2.
pub const TANGENT: usize = 3;
/// From step 3 to step 4: half the angle ξ by which the normal turns at the side's first corner.
pub const HALF_XI: usize = 3;
/// Within step 4: the side's distance from the origin, times |N|.
pub const OFFSET: usize = 3;

#[inline(always)]
pub fn load_normal<S: Simd>(simd: S, slots: &Slots) -> Vector<Floats<S>> {
    Vector::new(slots[NORMAL_X].load(simd), slots[NORMAL_Y].load(simd))
}

#[inline(always)]
pub fn store_normal<S: Simd>(slots: &mut Slots, normal: Vector<Floats<S>>) {
    slots[NORMAL_X].store(normal.x);
    slots[NORMAL_Y].store(normal.y);
}

#[inline(always)]
pub fn load_part_of_normal<S: Simd>(part: Part<S>, slots: &Slots) -> Vector<Native<S>> {
    Vector::new(part.load(&slots[NORMAL_X]), part.load(&slots[NORMAL_Y]))
}

#[inline(always)]
pub fn store_part_of_normal<S: Simd>(part: Part<S>, slots: &mut Slots, normal: Vector<Native<S>>) {
    part.store(&mut slots[NORMAL_X], normal.x);
    part.store(&mut slots[NORMAL_Y], normal.y);
}
