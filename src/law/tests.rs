//! The binned laws against sums over the very same attempts, and the record against exact values.

use std::f64::consts::PI;
use std::sync::Arc;

use fearless_simd::Level;
use proptest::prelude::*;

use super::mixture::Mixture;
use super::part::{Part, Sample};
use super::record::Record;
use super::tail::Tail::{Lower, Upper};
use super::*;
use crate::math::gamma::GammaLaw;
use crate::monte_carlo::measure::{Selection, laws};
use crate::monte_carlo::sampler::{Batch, Kind, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{BlockSums, Layout, Tally};
use crate::testing::seeded;

/// The two binned laws, and each attempt's weight with its two values of `1 + t`.
fn sample(n: u32, attempts: u64) -> ([Mixture; 2], Vec<(f64, [f64; 2])>) {
    let (row, measures) = (RowId { n, sampler: Kind::Squeeze }, Selection::BASIC.with(&laws::MEASURE));
    let (sampler, layout) = (Sampler::new(1, row, Level::new()), Layout::new(row, false, 64, attempts));
    let (mut tally, mut scratch, mut shapes) = (Tally::new(64, measures), Scratch::default(), Vec::new());
    for block in (0..layout.blocks()).map(|number| layout.block(number)) {
        BlockSums::measure(&sampler, measures, block, &mut scratch).unwrap().commit(0.0, &mut tally).unwrap();
        let keep = |Batch { outcome, .. }: &Batch| {
            let ratios = |lane: usize| {
                [1.0 / (1.0 + outcome.area_excess.0[lane]), (1.0 + outcome.perimeter_excess.0[lane]).powi(-2)]
            };
            shapes.extend(outcome.successful_lanes().map(|lane| (outcome.weight.0[lane], ratios(lane))));
        };
        sampler.run(block, &mut scratch, keep).unwrap();
    }
    let mixture = |grid| {
        let part = Part::new(n, grid, tally.sums(&laws::MEASURE).unwrap());
        Mixture::of_one(&Arc::new(Sample { part, shapes: row.effective_shapes(attempts), warning: None }))
    };
    ([laws::AREA, laws::PERIMETER].map(mixture), shapes)
}

/// The binning error is held to a tenth of this sample's error, and of the record's down to a probability of 1e-12.
/// The far upper tail of the area of triangles is the exception: there it must be within the error that is stated.
#[test]
fn binning_errs_by_less_than_a_tenth_of_the_statistical_error() {
    let (record, mut worst) = (Record::shipped().unwrap(), [0f64; 2]);
    for n in [3, 4, 6, 17, 50] {
        let (mixtures, shapes) = sample(n, 1 << 20);
        for (quantity, mixture) in Quantity::ALL.into_iter().zip(mixtures) {
            let law = record.law(quantity, Some(n), 1.0).unwrap();
            for (side, probability) in [
                (Lower, 1e-12),
                (Lower, 1e-3),
                (Lower, 0.4),
                (Upper, 0.2),
                (Upper, 0.1),
                (Upper, 1e-3),
                (Upper, 1e-12),
                (Upper, 1e-25),
            ] {
                let (x, gamma) = (law.invert(side, probability), GammaLaw::new(n));
                let (ln_z, errors) = (law.ln_z(x), trust::errors(quantity, &mixture, law.ln_z(x)));
                let tail = |ratio: f64| {
                    let y = ln_z.exp() * ratio;
                    let small = gamma.ln_density(y, y.ln()).exp() * gamma.tail_over_density(y);
                    if (y < f64::from(n)) == (side == Lower) { small } else { 1.0 - small }
                };
                let direct = shapes
                    .iter()
                    .map(|(weight, ratios)| weight * tail(ratios[quantity as usize]))
                    .sum::<f64>()
                    / shapes.iter().map(|shape| shape.0).sum::<f64>();
                let error = (mixture.at(ln_z).ln_values.tail(side).exp() / direct - 1.0).abs();
                if (n, quantity, side) == (3, Quantity::Area, Upper) && probability < 1e-3 {
                    assert!(
                        law.check(x).is_err() || error < 2.0 * law.relative_error(x),
                        "{error:e} at {probability:e}"
                    );
                    continue;
                }
                let shares = [
                    error / errors.tail,
                    if probability >= 1e-12 { error / law.relative_error(x) } else { 0.0 },
                ];
                assert!(
                    shares.iter().all(|&share| share < 0.1),
                    "{quantity:?} at n = {n}, {probability:e}: {shares:?}"
                );
                worst = [worst[0].max(shares[0]), worst[1].max(shares[1])];
            }
        }
    }
    println!("binning error over the sample's error, and over the record's: at most {worst:.4?}");
}

#[test]
fn the_record_meets_the_exact_values_within_4_sigma_and_its_stated_precision() {
    let [area, perimeter] =
        Quantity::ALL.map(|quantity| Record::shipped().unwrap().law(quantity, None, 1.0).unwrap());
    let small = Estimate { value: 1.0, sd: area.relative_error(1e-12) }.times(area.cdf(1e-12) * 1e36);
    let moments = [(&area, 1, 1.0), (&area, 2, 1.280_176_040_9), (&perimeter, 1, 4.0)]
        .map(|(law, order, exact)| (law.moment(order).unwrap(), exact));
    for (found, exact) in moments.into_iter().chain([(area.total(), 1.0), (small, 8.0 * PI * PI / 45.0)]) {
        assert!(found.sigmas_from(Estimate::exact(exact)).abs() < 4.0, "{found:?} for {exact}");
    }
    for (law, digits, limit) in [
        (&area, 3, 1e-5),
        (&perimeter, 3, 1e-5),
        (&area, 12, 1e-4),
        (&perimeter, 12, 1e-4),
        (&area, 100, 1e-2),
    ] {
        let points = (2..=4 * digits)
            .map(|step| 10f64.powf(-0.25 * f64::from(step)))
            .flat_map(|tail| [law.ppf(tail), law.isf(tail)]);
        let worst = points.map(|x| law.relative_errors(x).unwrap()[1]).max_by(f64::total_cmp).unwrap().abs();
        println!("{law:?}, down to 1e-{digits}: {worst:.1e}");
        assert!(worst <= limit);
    }
}

/// A polynomial cannot follow a step, so this also shows that the sum has none.
/// The limit is 1e-9, but far into the area's upper tail the sum bends sharply for the least n, as it stops
/// sharpening them. There the limit is a tenth of the statistical error, as for binning.
#[test]
fn the_curve_follows_the_sum() {
    for (quantity, sides) in Quantity::ALL.into_iter().flat_map(|quantity| {
        [None, Some(3), Some(4), Some(5), Some(9), Some(50)].map(|sides| (quantity, sides))
    }) {
        let (law, mut checked) = (Record::shipped().unwrap().law(quantity, sides, 1.0).unwrap(), 0);
        for (side, step) in (0..100).flat_map(|step| [(Lower, step), (Upper, step)]) {
            let probability = 10f64.powf(-0.3 * 1.055f64.powi(step));
            let x = law.invert(side, probability);
            let Ok([_, sd]) = law.relative_errors(x) else { continue };
            let sums = law.curve.mixture.at(law.ln_z(x)).ln_values;
            let bends = (quantity, side) == (Quantity::Area, Upper) && probability < 1e-3;
            for error in
                [law.ln_tail(side, x) - sums.tail(side), law.curve.ln_density(law.ln_z(x)) - sums.density]
            {
                let limit = if bends { 0.1 * sd } else { 1e-9 };
                assert!(error.abs() < limit, "{quantity:?}, {sides:?}, {side:?} {probability:e}: {error:e}");
            }
            checked += 1;
        }
        // Only the upper tail of the area at the least n ends before the last point, which is at 1e-60.
        let ends_early = quantity == Quantity::Area && sides.is_some_and(|n| n <= 5);
        assert!(checked >= if ends_early { 175 } else { 200 }, "{quantity:?}, {sides:?}: {checked} points");
    }
}

#[test]
fn the_records_errors_and_its_trusted_range_vary_smoothly_with_n() {
    let laws: Vec<Law> =
        (31..=39).map(|n| Record::shipped().unwrap().law(Quantity::Area, Some(n), 1.0).unwrap()).collect();
    for law in &laws {
        // The fourth root of their 67 million attempts is 91.
        let [_, error] = law.relative_errors(1e-9).unwrap();
        assert!(error > 0.009, "{error}");
    }
    let reach = |law: &Law| (1..1000).find(|&x| law.check(x.into()).is_err()).unwrap();
    let reaches: Vec<u32> = laws.iter().map(reach).collect();
    assert!(
        reaches.windows(2).all(|pair| pair[0] < pair[1] && pair[1] < pair[0] + pair[0] / 20),
        "{reaches:?}"
    );
}

#[test]
fn moments_scale_with_any_density() {
    for (quantity, power) in Quantity::ALL.into_iter().zip([1.0, 0.5]) {
        let moment = |density: f64, order| {
            Record::shipped().unwrap().law(quantity, None, density).unwrap().moment(order).unwrap()
        };
        for (density, order) in [(1e12, 14), (1e-12, 14), (1e-80, 3), (1e300, 1), (1e8, 40)] {
            let (found, unit) = (moment(density, order), moment(1.0, order));
            let ln_ratio = found.value.ln() - unit.value.ln() + power * f64::from(order) * density.ln();
            assert!(
                ln_ratio.abs() < 1e-12 && (found.relative_error() / unit.relative_error() - 1.0).abs() < 1e-6
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn quantiles_invert_the_tails_and_the_density_is_their_slope(
        quantity in 0..2usize, sides in prop::option::of(3..=50u32), digits in 0.01..60.0f64, density in -20.0..20.0f64,
    ) {
        let law = Record::shipped().unwrap().law(Quantity::ALL[quantity], sides, density.exp()).unwrap();
        let probability = 10f64.powf(-digits);
        for side in [Lower, Upper] {
            let x = law.invert(side, probability);
            prop_assert!((law.tail(side, x) / probability - 1.0).abs() < 1e-10);
            let Ok([sd, _]) = law.relative_errors(x) else {
                prop_assert!(side == Upper && digits > 12.0 && sides.is_some_and(|n| n <= 5));
                continue;
            };
            let slope = (law.ln_tail(side, x * (1.0 + 1e-5)) - law.ln_tail(side, x * (1.0 - 1e-5))).abs() / (2e-5 * x);
            // Where sharpening stops, as above, each is right only to a small part of its error.
            prop_assert!((slope * probability / law.pdf(x) - 1.0).abs() < (0.1 * sd).max(1e-5));
        }
    }

    #[test]
    fn no_argument_panics_or_gives_an_impossible_value(quantity in 0..2usize, sides in prop::option::of(3..=50u32), x in prop::num::f64::ANY) {
        let law = Record::shipped().unwrap().law(Quantity::ALL[quantity], sides, 1.0).unwrap();
        let _ = (law.check(x), law.ppf(x), law.isf(x));
        prop_assert!(x.is_nan() || ((law.cdf(x) + law.sf(x) - 1.0).abs() < 1e-15 && law.pdf(x) >= 0.0 && law.ln_sf(x).max(law.ln_cdf(x)) <= 0.0));
    }
}
