//! The binned laws against sums over the very same attempts, and the record against exact values.

use std::f64::consts::PI;
use std::sync::Arc;

use fearless_simd::Level;
use proptest::prelude::*;

use super::mixture::Mixture;
use super::part::{Part, Sample};
use super::quantity::ByQuantity;
use super::record::Record;
use super::tail::Tail::{Lower, Upper};
use super::*;
use crate::math::gamma::GammaLaw;
use crate::monte_carlo::measure::{Selection, laws};
use crate::monte_carlo::sampler::{Batch, Kind, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{BlockSums, Layout, Tally};
use crate::testing::seeded;

fn shipped_law(quantity: Quantity, sides: Option<u32>, density: f64) -> Law {
    Record::shipped().unwrap().law(quantity, sides, density).unwrap()
}

/// One successful attempt.
struct Shape {
    weight: f64,
    /// `1 + t`
    ratio: ByQuantity<f64>,
}

/// The same attempts twice: binned, and one by one.
struct Drawn {
    n: u32,
    mixtures: ByQuantity<Mixture>,
    shapes: Vec<Shape>,
}

impl Drawn {
    fn new(n: u32, attempts: u64) -> Self {
        const GROUPS: u32 = 64;
        let row = RowId { n, sampler: Kind::Squeeze };
        let measures = Selection::BASIC.with(&laws::MEASURE);
        let sampler = Sampler::new(1, row, Level::new());
        let layout = Layout::new(row, false, GROUPS, attempts);
        let mut tally = Tally::new(GROUPS, measures);
        let mut scratch = Scratch::default();
        let mut shapes = Vec::new();
        for block in (0..layout.blocks()).map(|number| layout.block(number)) {
            let sums =
                BlockSums::measure(&sampler, measures, &Default::default(), block, &mut scratch).unwrap();
            sums.commit(0.0, &mut tally).unwrap();
            let keep = |Batch { outcome, .. }: &Batch| {
                for lane in outcome.successful_lanes() {
                    let ratio = ByQuantity {
                        area: 1.0 / (1.0 + outcome.area_excess.0[lane]),
                        perimeter: (1.0 + outcome.perimeter_excess.0[lane]).powi(-2),
                    };
                    shapes.push(Shape { weight: outcome.weight.0[lane], ratio });
                }
            };
            sampler.run(block, &mut scratch, keep).unwrap();
        }
        let grids = ByQuantity { area: laws::AREA, perimeter: laws::PERIMETER };
        let mixtures = grids.map(|grid| {
            let part = Part::new(n, grid, tally.sums(&laws::MEASURE).unwrap());
            Mixture::of_one(&Arc::new(Sample { part, shapes: row.effective_shapes(attempts), warning: None }))
        });
        Self { n, mixtures, shapes }
    }

    /// The relative difference between a tail of the binned law and the sum over the shapes.
    fn binning_error(&self, quantity: Quantity, side: Tail, ln_z: f64) -> f64 {
        let gamma = GammaLaw::new(self.n);
        let tail = |shape: &Shape| {
            let y = ln_z.exp() * shape.ratio[quantity];
            let small = gamma.ln_density(y, y.ln()).exp() * gamma.tail_over_density(y);
            let smaller_side = if y < f64::from(self.n) { Lower } else { Upper };
            if side == smaller_side { small } else { 1.0 - small }
        };
        let in_tail: f64 = self.shapes.iter().map(|shape| shape.weight * tail(shape)).sum();
        let total: f64 = self.shapes.iter().map(|shape| shape.weight).sum();
        let binned = self.mixtures[quantity].at(ln_z).ln_values.tail(side).exp();
        (binned / (in_tail / total) - 1.0).abs()
    }
}

/// The binning error is held to a tenth of this sample's error, and of the record's down to a probability of 1e-12.
/// The far upper tail of the area of triangles is the exception: there it must be within the error that is stated.
#[test]
fn binning_errs_by_less_than_a_tenth_of_the_statistical_error() {
    let points = [
        (Lower, 1e-12),
        (Lower, 1e-3),
        (Lower, 0.4),
        (Upper, 0.2),
        (Upper, 0.1),
        (Upper, 1e-3),
        (Upper, 1e-12),
        (Upper, 1e-25),
    ];
    let mut worst_of_sample = 0f64;
    let mut worst_of_record = 0f64;
    for n in [3, 4, 6, 17, 50] {
        let drawn = Drawn::new(n, 1 << 20);
        for quantity in Quantity::ALL {
            let law = shipped_law(quantity, Some(n), 1.0);
            for (side, probability) in points {
                let place = format!("{quantity:?} at n = {n}, {side:?} {probability:e}");
                let x = law.invert(side, probability);
                let ln_z = law.ln_z(x);
                let error = drawn.binning_error(quantity, side, ln_z);
                if (n, quantity, side) == (3, Quantity::Area, Upper) && probability < 1e-3 {
                    if law.check(x).is_ok() {
                        assert!(error < 2.0 * law.relative_error(x), "{place}: {error:e}");
                    }
                    continue;
                }
                let of_sample = error / trust::errors(quantity, &drawn.mixtures[quantity], ln_z).tail;
                assert!(of_sample < 0.1, "{place}: {of_sample} of the sample's error");
                worst_of_sample = worst_of_sample.max(of_sample);
                if probability >= 1e-12 {
                    let of_record = error / law.relative_error(x);
                    assert!(of_record < 0.1, "{place}: {of_record} of the record's error");
                    worst_of_record = worst_of_record.max(of_record);
                }
            }
        }
    }
    println!(
        "binning error: at most {worst_of_sample:.4} of the sample's error, and {worst_of_record:.4} of the record's"
    );
}

#[test]
fn the_record_meets_the_exact_values_within_4_sigma_and_its_stated_precision() {
    let area = shipped_law(Quantity::Area, None, 1.0);
    let perimeter = shipped_law(Quantity::Perimeter, None, 1.0);
    // The lower tail of the area starts as a known multiple of its cube.
    let small = Estimate { value: 1.0, sd: area.relative_error(1e-12) }.times(area.cdf(1e-12) * 1e36);
    for (found, exact) in [
        (area.moment(1).unwrap(), 1.0),
        (area.moment(2).unwrap(), 1.280_176_040_9),
        (perimeter.moment(1).unwrap(), 4.0),
        (area.total(), 1.0),
        (small, 8.0 * PI * PI / 45.0),
    ] {
        assert!(found.sigmas_from(Estimate::exact(exact)).abs() < 4.0, "{found:?} for {exact}");
    }
    for (law, digits, limit) in [
        (&area, 3, 1e-5),
        (&perimeter, 3, 1e-5),
        (&area, 12, 1e-4),
        (&perimeter, 12, 1e-4),
        (&area, 100, 1e-2),
    ] {
        let mut worst = 0f64;
        for step in 2..=4 * digits {
            let tail = 10f64.powf(-0.25 * f64::from(step));
            for x in [law.ppf(tail), law.isf(tail)] {
                let [_, error] = law.relative_errors(x).unwrap();
                assert!(error <= limit, "{law:?}, at {tail:e}: {error:e}");
                worst = worst.max(error);
            }
        }
        println!("{law:?}, down to 1e-{digits}: {worst:.1e}");
    }
}

/// A polynomial cannot follow a step, so this also shows that the sum has none.
/// The limit is 1e-9, but far into the area's upper tail the sum bends sharply for the least n, as it stops
/// sharpening them. There the limit is a tenth of the statistical error, as for binning.
#[test]
fn the_curve_follows_the_sum() {
    for quantity in Quantity::ALL {
        for sides in [None, Some(3), Some(4), Some(5), Some(9), Some(50)] {
            let checked = compare_curve_with_sum(&shipped_law(quantity, sides, 1.0));
            // Only the upper tail of the area at the least n ends before the last point, which is at 1e-60.
            let ends_early = quantity == Quantity::Area && sides.is_some_and(|n| n <= 5);
            let fewest = if ends_early { 175 } else { 200 };
            assert!(checked >= fewest, "{quantity:?}, {sides:?}: {checked} points");
        }
    }
}

/// Compares the curve with the sum at 100 points in each tail, and gives the number of those that are trusted.
fn compare_curve_with_sum(law: &Law) -> usize {
    let mut checked = 0;
    for step in 0..100 {
        let probability = 10f64.powf(-0.3 * 1.055f64.powi(step));
        for side in [Lower, Upper] {
            let x = law.invert(side, probability);
            let Ok([_, sd]) = law.relative_errors(x) else { continue };
            let bends = law.quantity == Quantity::Area && side == Upper && probability < 1e-3;
            let limit = if bends { 0.1 * sd } else { 1e-9 };
            let sums = law.curve.mixture.at(law.ln_z(x)).ln_values;
            let of_tail = law.ln_tail(side, x) - sums.tail(side);
            let of_density = law.curve.ln_density(law.ln_z(x)) - sums.density;
            assert!(of_tail.abs() < limit, "{law:?}, {side:?} {probability:e}: {of_tail:e}");
            assert!(of_density.abs() < limit, "{law:?}, {side:?} {probability:e}: {of_density:e}");
            checked += 1;
        }
    }
    checked
}

#[test]
fn the_records_errors_and_its_trusted_range_vary_smoothly_with_n() {
    let laws: Vec<Law> = (31..=39).map(|n| shipped_law(Quantity::Area, Some(n), 1.0)).collect();
    for law in &laws {
        // The fourth root of their 67 million attempts is 91.
        let [_, error] = law.relative_errors(1e-9).unwrap();
        assert!(error > 0.009, "{error}");
    }
    let reach = |law: &Law| (1..1000).find(|&x| law.check(x.into()).is_err()).unwrap();
    let reaches: Vec<u32> = laws.iter().map(reach).collect();
    for (&reach, &next) in reaches.iter().zip(&reaches[1..]) {
        assert!(next > reach, "{reaches:?}");
        assert!(next < reach + reach / 20, "{reaches:?}");
    }
}

#[test]
fn moments_scale_with_any_density() {
    for (quantity, power) in [(Quantity::Area, 1.0), (Quantity::Perimeter, 0.5)] {
        for (density, order) in [(1e12, 14), (1e-12, 14), (1e-80, 3), (1e300, 1), (1e8, 40)] {
            let law = shipped_law(quantity, None, density);
            let found = law.moment(order).unwrap();
            let unit = shipped_law(quantity, None, 1.0).moment(order).unwrap();
            let ln_ratio = found.value.ln() - unit.value.ln() + power * f64::from(order) * density.ln();
            assert!(ln_ratio.abs() < 1e-12, "{law:?}, order {order}: {ln_ratio:e}");
            let error_ratio = found.relative_error() / unit.relative_error();
            assert!((error_ratio - 1.0).abs() < 1e-6, "{law:?}, order {order}: {error_ratio}");
        }
    }
}

fn any_quantity() -> impl Strategy<Value = Quantity> {
    (0..Quantity::ALL.len()).prop_map(|index| Quantity::ALL[index])
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn quantiles_invert_the_tails_and_the_density_is_their_slope(
        quantity in any_quantity(),
        sides in prop::option::of(3..=50u32),
        digits in 0.01..60.0f64,
        ln_density in -20.0..20.0f64,
    ) {
        let law = shipped_law(quantity, sides, ln_density.exp());
        let probability = 10f64.powf(-digits);
        for side in [Lower, Upper] {
            let x = law.invert(side, probability);
            let tail = law.tail(side, x);
            prop_assert!((tail / probability - 1.0).abs() < 1e-10, "{side:?}: {tail:e} for {probability:e}");
            let Ok([sd, _]) = law.relative_errors(x) else {
                // Only the far upper tails of the least n may be withheld.
                prop_assert_eq!(side, Upper);
                prop_assert!(digits > 12.0, "withheld at {probability:e}");
                prop_assert!(sides.is_some_and(|n| n <= 5), "withheld for {sides:?}");
                continue;
            };
            let rise = law.ln_tail(side, x * (1.0 + 1e-5)) - law.ln_tail(side, x * (1.0 - 1e-5));
            let slope = rise.abs() / (2e-5 * x);
            let error = slope * probability / law.pdf(x) - 1.0;
            // Where sharpening stops, as above, each is right only to a small part of its error.
            prop_assert!(error.abs() < (0.1 * sd).max(1e-5), "{side:?}: {error:e}, with an error of {sd:e}");
        }
    }

    #[test]
    fn no_argument_panics_or_gives_an_impossible_value(
        quantity in any_quantity(),
        sides in prop::option::of(3..=50u32),
        x in prop::num::f64::ANY,
    ) {
        let law = shipped_law(quantity, sides, 1.0);
        let _ = law.check(x);
        law.ppf(x);
        law.isf(x);
        if !x.is_nan() {
            let total = law.cdf(x) + law.sf(x);
            prop_assert!((total - 1.0).abs() < 1e-15, "the tails add up to {total}");
            prop_assert!(law.pdf(x) >= 0.0, "the density is {}", law.pdf(x));
            let ln_larger = law.ln_sf(x).max(law.ln_cdf(x));
            prop_assert!(ln_larger <= 0.0, "the logarithm of a tail is {ln_larger}");
        }
    }
}
