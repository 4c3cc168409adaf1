//! Neighbours and shells, against an earlier build and against a plain count.

use crate::count::Square;
use crate::plain::{Fraction, ratio_of_sums};
use crate::samplers::nanoseconds_per_side;
use crate::support::{SAMPLERS, job, number};
use crate::{median, row_from_one_thread, seconds_of};

const TRIALS: usize = 5;

/// The microseconds a side that a program needs for about so many sides.
fn microseconds(program: &str, n: u32, sampler: &str, shells: u32, sides: u32) -> f64 {
    // Each of the groups gets whole blocks.
    let attempts = 20 * (sides / shells / n / 20).next_power_of_two().max(16);
    let plan = format!("groups = 20\n{}shells = {shells}", job(n, sampler, attempts));
    1e-3 * nanoseconds_per_side(&row_from_one_thread(program, &plan))
}

/// Prints the cost of neighbours. If `PVMC_BASELINE` names another build of the program, its time over ours is given too.
pub fn speed() {
    let has_baseline = std::env::var_os("PVMC_BASELINE").is_some();
    println!("µs a side (the baseline's time over that), medians of {TRIALS} interleaved trials");
    println!("| n | shells | {} |", SAMPLERS.join(" | "));
    let first_shells = [3, 4, 5, 6, 8, 10, 12, 24, 100, 1600].map(|n| (n, 1));
    for (n, shells) in first_shells.into_iter().chain([(6, 4)]) {
        let entries = SAMPLERS.map(|sampler| {
            let mut times = Vec::new();
            let mut ratios = Vec::new();
            for _ in 0..TRIALS {
                let own = microseconds("$PVMC", n, sampler, shells, 300_000);
                let other = has_baseline.then(|| microseconds("$PVMC_BASELINE", n, sampler, shells, 30_000));
                times.push(own);
                ratios.push(other.unwrap_or(f64::NAN) / own);
            }
            format!("{:.2} ({:.1})", median(times), median(ratios))
        });
        println!("| {n} | {shells} | {} |", entries.join(" | "));
    }
}

/// The cells of each n up to this are counted.
const MOST_SIDES: usize = 12;

/// For each n, what one square adds to m_n.
fn count_neighbours(square: Square) -> [Fraction; MOST_SIDES + 1] {
    let mut sides = vec![0u32; square.points.len()];
    for &corner in &square.mesh.triangles {
        sides[corner] += 1;
    }
    let mut sides_around = vec![0u32; square.points.len()];
    for &[a, b, c] in square.mesh.triangles.as_chunks().0 {
        sides_around[a] += sides[b];
        sides_around[b] += sides[c];
        sides_around[c] += sides[a];
    }
    let mut sums = [Fraction::default(); MOST_SIDES + 1];
    for index in square.inner() {
        if let Some(sum) = sums.get_mut(sides[index] as usize) {
            *sum += Fraction { numerator: sides_around[index].into(), denominator: sides[index].into() };
        }
    }
    sums
}

/// Prints the merit of `squeeze` on m_n over that of a plain count, which gives every n in one run.
pub fn merit() {
    // So many groups fix each ratio to 5%.
    const GROUPS: u32 = 1000;
    println!("| n | m_n | by counting | merit over that of counting |");
    for n in 3..=MOST_SIDES {
        let mut squares = Vec::new();
        let seconds = seconds_of(|| squares = Square::all().take(2000).map(count_neighbours).collect());
        let counted = ratio_of_sums(squares.iter().map(|sums| sums[n]));
        let plan = format!("groups = {GROUPS}\n{}neighbours = true", job(n, "squeeze", 1024 * GROUPS));
        let row = row_from_one_thread("$PVMC", &plan);
        let cost = number(&row["m_n_sd"]).powi(2) * number(&row["core_seconds"]);
        let gain = counted.sd.powi(2) * seconds / cost;
        println!("| {n} | {:.4} | {:.4} | {gain:.2} |", number(&row["m_n"]), counted.value);
    }
}
