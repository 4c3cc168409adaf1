//! The samplers on one core.

use std::hint::black_box;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::median;
use crate::support::{Site, job, number};

/// The row of `results.json` from a run on one thread.
fn run(n: u32, sampler: &str, attempts: f64, groups: u32) -> Value {
    let site = Site::new(format!("groups = {groups}\n{}", job(n, sampler, attempts.round())));
    site.run("plan.toml --output out --threads 1").exits(0);
    site.json("out/results.json")["rows"][0].take()
}

fn nanoseconds_per_side(row: &Value) -> f64 {
    1e9 * number(&row["core_seconds"]) / (number(&row["attempts"]) * number(&row["n"]))
}

/// ChaCha8 alone, for the three words that a side takes.
fn generator_floor() -> f64 {
    const REFILLS: u32 = 500_000;
    let (mut stream, mut words, start) = (ChaCha8Rng::seed_from_u64(0), [0u32; 3 * 256], Instant::now());
    for _ in 0..REFILLS {
        stream.fill(black_box(&mut words));
    }
    1e9 * start.elapsed().as_secs_f64() / (f64::from(REFILLS) * 256.0)
}

pub fn kernel() {
    let site = Site::new("");
    site.shell("cc -O3 -march=native \"$SOURCE/benches/literal.c\" -lm -o literal").end().exits(0);
    println!("ns per side, medians of five interleaved trials; ChaCha8 alone takes {:.2}", generator_floor());
    println!("{:>6} {:>10} {:>9} {:>6}", "n", "literal.c", "hilhorst", "ratio");
    for n in [3, 6, 20, 100, 1600, 16_000] {
        let trial = |_| {
            let printed = site.shell(&format!("./literal {n} {}", 1_000_000 / n)).end().exits(0).stdout;
            let literal = printed
                .rsplit(' ')
                .next()
                .and_then(|text| text.trim().trim_end_matches('}').parse::<f64>().ok());
            (
                literal.expect("literal.c prints its time last"),
                nanoseconds_per_side(&run(n, "hilhorst", 5e7 / f64::from(n), 64)),
            )
        };
        let (literal, ours): (Vec<f64>, Vec<f64>) = (0..5).map(trial).unzip();
        let ratio = median(literal.iter().zip(&ours).map(|(literal, ours)| literal / ours).collect());
        println!("{n:>6} {:>10.1} {:>9.2} {ratio:>6.1}", median(literal), median(ours));
    }
}

/// 256 groups fix each ratio to 13%.
pub fn merit() {
    println!("1/(relative error² × core-seconds), boost over hilhorst, at about 10 s a row");
    println!(
        "{:>6} {:>7} {:>7} {:>7} {:>14} {:>16}",
        "n", "p_n", "area", "perim.", "boost ns/side", "boost rel. var."
    );
    for n in [3, 4, 6, 10, 20, 100, 1600] {
        let [hilhorst, boost] = [("hilhorst", 8.5e-9), ("boost", 13e-9)]
            .map(|(sampler, side)| run(n, sampler, 10.0 / side / f64::from(n), 256));
        let variance =
            |row: &Value, name: &str| (number(&row[format!("{name}_sd")]) / number(&row[name])).powi(2);
        let cost = |row: &Value, name: &str| variance(row, name) * number(&row["core_seconds"]);
        let [p, area, perimeter] =
            ["c_n", "area", "perimeter"].map(|name| cost(&hilhorst, name) / cost(&boost, name));
        let per_attempt = variance(&boost, "c_n") * number(&boost["attempts"]);
        println!(
            "{n:>6} {p:>7.0} {area:>7.0} {perimeter:>7.0} {:>14.1} {per_attempt:>16.4}",
            nanoseconds_per_side(&boost)
        );
    }
}
