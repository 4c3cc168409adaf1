//! The samplers on one core.

use std::time::Instant;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::plain::plain_sizes;
use crate::support::{SAMPLERS, Site, job, number, read_source};
use crate::{median, milliseconds_to_answer, row_from_one_thread, seconds_of};

/// Runs one row on one thread, and returns it as `results.json` has it.
pub fn run(n: u32, sampler: &str, attempts: f64, groups: u32) -> Value {
    row_from_one_thread("$PVMC", &format!("groups = {groups}\n{}", job(n, sampler, attempts.round())))
}

pub fn nanoseconds_per_side(row: &Value) -> f64 {
    1e9 * number(&row["core_seconds"]) / (number(&row["attempts"]) * number(&row["n"]))
}

fn relative_variance(row: &Value, column: &str) -> f64 {
    (number(&row[format!("{column}_sd")]) / number(&row[column])).powi(2)
}

/// How many times more core time `slower` needs than `faster`, for the same error of a column.
fn gain(faster: &Value, slower: &Value, column: &str) -> f64 {
    let cost = |row: &Value| relative_variance(row, column) * number(&row["core_seconds"]);
    cost(slower) / cost(faster)
}

/// The nanoseconds that `literal.c`, which is built in this site, takes for a side.
fn literal_nanoseconds_per_side(site: &Site, n: u32) -> f64 {
    let printed = site.shell(&format!("./literal {n} {}", 1_000_000 / n)).end().exits(0).stdout;
    let last_word = printed.split_whitespace().last().unwrap_or_default();
    last_word.trim_end_matches('}').parse().expect("literal.c prints its time last")
}

/// Prints the time of `hilhorst` beside that of `literal.c`.
pub fn kernel() {
    let site = Site::new("");
    site.shell("cc -O3 -march=native \"$SOURCE/benches/literal.c\" -lm -o literal").end().exits(0);
    println!("ns per side, medians of five interleaved trials");
    println!("{:>6} {:>10} {:>9} {:>6}", "n", "literal.c", "hilhorst", "ratio");
    for n in [3, 6, 20, 100, 1600, 16_000] {
        let mut literal = Vec::new();
        let mut ours = Vec::new();
        for _ in 0..5 {
            literal.push(literal_nanoseconds_per_side(&site, n));
            ours.push(nanoseconds_per_side(&run(n, "hilhorst", 5e7 / f64::from(n), 64)));
        }
        let ratio = median(literal.iter().zip(&ours).map(|(literal, ours)| literal / ours));
        println!("{n:>6} {:>10.1} {:>9.2} {ratio:>6.1}", median(literal), median(ours));
    }
}

/// Prints each sampler's gain over the one before it, in core time for the same error.
pub fn merit() {
    // So many groups fix each ratio to 13%.
    const GROUPS: u32 = 256;
    println!(
        "1/(relative error² × core-seconds), at about 10 s a row; variances are relative, for one attempt"
    );
    println!(
        "| n | p_n, squeeze over boost | ⟨A⟩ | ⟨P⟩ | p_n, boost over hilhorst | ns a side: hilhorst, boost, squeeze | variance: boost, squeeze |"
    );
    for n in [3, 4, 6, 10, 20, 50, 100, 400, 1600] {
        // A power of two suits both Sobol samplers.
        let attempts = (7e8 / f64::from(n)).log2().round().exp2();
        // The variance of `hilhorst` does not depend on the budget.
        let hilhorst = run(n, "hilhorst", attempts / 4.0, GROUPS);
        let boost = run(n, "boost", attempts, GROUPS);
        let squeeze = run(n, "squeeze", attempts, GROUPS);

        let times = [&hilhorst, &boost, &squeeze].map(|row| format!("{:.0}", nanoseconds_per_side(row)));
        let variances =
            [&boost, &squeeze].map(|row| format!("{:.1e}", relative_variance(row, "c_n") * attempts));
        println!(
            "| {n} | {:.1} | {:.1} | {:.1} | {:.0} | {} | {} |",
            gain(&squeeze, &boost, "c_n"),
            gain(&squeeze, &boost, "area"),
            gain(&squeeze, &boost, "perimeter"),
            gain(&boost, &hilhorst, "c_n"),
            times.join(", "),
            variances.join(", ")
        );
    }
}

/// Prints the time in which `boost` and `squeeze` reach the targets of `precise.toml`.
pub fn precise() {
    let plan = read_source("configs/precise.toml");
    let seconds_under = |sampler: &str| {
        let site = Site::new(plan.replace("squeeze", sampler));
        seconds_of(|| {
            site.run("plan.toml").exits(0);
        })
    };
    let boost = seconds_under("boost");
    let squeeze = seconds_under("squeeze");
    println!(
        "precise.toml takes {squeeze:.1} s, and {boost:.1} s with boost: {:.1} times as long",
        boost / squeeze
    );
}

fn print_cost_of_laws(sampler: &str) {
    let time = |setting: &str| {
        let plan = job(6, sampler, 1 << 22) + setting;
        nanoseconds_per_side(&row_from_one_thread("$PVMC", &plan))
    };
    let ratio = median((0..9).map(|_| time("laws = true") / time("")));
    println!("laws add {:.0}% at n = 6 under {sampler}", 100.0 * (ratio - 1.0));
}

/// Prints the core time in which the program, and a plain count of cells, get P(A > 4) to 1%.
fn print_cost_of_a_tail() {
    let site = Site::new(job("\"3..18\"", "squeeze", 16_384) + "laws = true");
    let start = Instant::now();
    site.run("plan.toml -o out --threads 1").exits(0);
    let tail = site.printed_rows("law area 4 --from out").remove(0);
    println!(
        "a whole run, and `law`: {:.3} s, for an error of {:.2}%",
        start.elapsed().as_secs_f64(),
        100.0 * tail.relative_error("sf")
    );

    let mut random = ChaCha8Rng::seed_from_u64(1);
    let start = Instant::now();
    let cells: usize = (0..40).map(|_| plain_sizes(&mut random).len()).sum();
    // A count of 10⁴ has an error of 1%.
    let needed = 1e4 / tail.get("sf");
    println!(
        "counting: {:.0} s for the {needed:.1e} cells of a 1% error, scaled from {cells}",
        start.elapsed().as_secs_f64() * needed / cells as f64
    );
}

/// Prints what `laws = true` costs, what it saves, and how soon the commands that quote the record answer.
pub fn laws() {
    for sampler in SAMPLERS {
        print_cost_of_laws(sampler);
    }
    print_cost_of_a_tail();
    for command in ["law area 4", "law area", "table"] {
        println!("`{command}` answers in {:.0} ms", milliseconds_to_answer(command, 9));
    }
}
