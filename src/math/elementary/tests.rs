use std::f64::consts::FRAC_PI_2;

use fearless_simd::dispatch;

use super::*;
use crate::math::lanes::{available_levels, splat};
use crate::math::vector::Vector;

fn agree_with_std<S: Simd>(simd: S) {
    for step in 1..=4000 {
        let unit = f64::from(step) / 4000.0;
        let x = (1380.0 * unit - 690.0).exp();
        for x in [x, unit, 1.0 + 1e-6 * unit] {
            assert!((ln(splat(simd, x))[0] - x.ln()).abs() <= 6e-16 * x.ln().abs(), "ln {x}");
        }
        assert!((exp(splat(simd, x.ln()))[0] / x.ln().exp() - 1.0).abs() < 6e-16, "exp to {x}");

        let angle = std::f64::consts::PI * unit * unit;
        let [SincCos { sinc, cos }] = Trig::up_to(angle).sinc_cos([splat(simd, angle)]);
        assert!((sinc[0] - angle.sin() / angle).abs() < 1e-15, "sin {angle}");
        assert!((cos[0] - angle.cos()).abs() < 1e-15, "cos {angle}");

        let Vector { x: cos, y: sin } = direction(splat(simd, angle - FRAC_PI_2));
        assert!(
            (cos[0] + (2.0 * angle).cos()).hypot(sin[0] + (2.0 * angle).sin()) < 1e-14,
            "direction {angle}"
        );

        let (y, x) = (angle / 2.0).sin_cos();
        let found = Arctangent::for_sines_up_to(y).angle(splat(simd, y), splat(simd, x));
        assert!((found[0] / y.atan2(x) - 1.0).abs() < 7e-16, "atan2 {y} {x}");
        let kind = Arctangent::for_sines_up_to(y);
        let quick = kind.angle_of_tangent(kind.tangent(splat(simd, y), splat(simd, x)));
        assert!((quick[0] - y.atan2(x)).abs() < 1e-13, "quick atan2 {y} {x}");
    }
}

#[test]
fn functions_agree_with_std_at_every_level() {
    for level in available_levels() {
        dispatch!(level, simd => agree_with_std(simd));
    }
}
