//! Sums as integers, which add exactly and in any order.

use libm::scalbn;

use super::elementary::MANTISSA_BITS;

/// An ordinary sum is in units of 2⁻⁶⁴.
pub const FRACTION_BITS: u32 = 64;
/// The number 1 in the units of the sums.
const ONE: f64 = (1u128 << FRACTION_BITS) as f64;
/// The limit on one block's sum. No sound block comes near it, and it leaves room to add more.
const LARGEST_BLOCK_SUM: f64 = (1u64 << 56) as f64;

/// Rounds a value to units of 2⁻⁶⁴. `None` if it is not a number, or is too large to be a block's sum.
pub fn to_fixed(value: f64) -> Option<i128> {
    (value.abs() < LARGEST_BLOCK_SUM).then(|| (value * ONE).round() as i128)
}

/// The float nearest to a sum that is held in units of 2⁻⁶⁴.
pub fn from_fixed(value: i128) -> f64 {
    value as f64 / ONE
}

/// The form of a sum whose size is not known beforehand. It has several digits in base 2⁶⁴, lowest first, which never carry.
#[derive(Clone, Copy)]
pub struct Wide {
    pub digits: usize,
    /// How many of the digits stand for fractions.
    pub fractions: usize,
}

impl Wide {
    /// Adds a value to these digits. `None` if it is not a number, or is too large for them.
    pub fn add(self, value: f64, digits: &mut [i128]) -> Option<()> {
        let (fraction, exponent) = libm::frexp(value.abs());
        let mantissa = scalbn(fraction, MANTISSA_BITS as i32 + 1) as u64;
        // The place of the mantissa's last bit.
        let place = exponent - (MANTISSA_BITS as i32 + 1) + (FRACTION_BITS as usize * self.fractions) as i32;
        let mantissa = mantissa.checked_shr((-place).max(0) as u32).unwrap_or(0);
        let place = place.max(0) as u32;
        let shifted = i128::from(mantissa) << (place % FRACTION_BITS);
        let first = (place / FRACTION_BITS) as usize;
        let parts = [shifted & i128::from(u64::MAX), shifted >> FRACTION_BITS];
        for (index, part) in parts.into_iter().enumerate().filter(|&(_, part)| part != 0) {
            *digits.get_mut(first + index)? += if value < 0.0 { -part } else { part };
        }
        value.is_finite().then_some(())
    }

    /// The value of these digits, to a few units in the last place.
    pub fn value(self, digits: &[i128]) -> f64 {
        let power = |index: usize| FRACTION_BITS as i32 * (index as i32 - self.fractions as i32);
        digits.iter().enumerate().map(|(index, &digit)| scalbn(digit as f64, power(index))).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const FORM: Wide = Wide { digits: 5, fractions: 3 };

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_wide_sum_keeps_a_small_value_beside_large_ones_that_cancel(
            small in (-1.0..1.0f64, -30..30).prop_map(|(digits, power)| digits * 10f64.powi(power)),
            large in prop::collection::vec(-1e37..1e37f64, 0..5),
        ) {
            let mut digits = [0; FORM.digits];
            for value in large.iter().copied().chain([small]).chain(large.iter().map(|value| -value)) {
                prop_assert!(FORM.add(value, &mut digits).is_some());
            }
            prop_assert_eq!(FORM.value(&digits), small);
        }
    }

    #[test]
    fn a_wide_sum_refuses_what_it_cannot_hold() {
        for value in [1e39, -1e300, f64::INFINITY, f64::NAN] {
            assert!(FORM.add(value, &mut [0; FORM.digits]).is_none(), "{value}");
        }
    }
}
