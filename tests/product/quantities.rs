//! The values of formulas: against known ones, against plain diagrams, and at the edges of what can be known.

use std::f64::consts::PI;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spade::Triangulation;

use crate::plain::{Fraction, is_within, plain_diagram, ratio_of_sums};
use crate::support::*;

/// The lines of a run's `quantities.csv` or `histograms.csv` for one quantity and one n.
pub fn lines(site: &Site, file: &str, quantity: &str, n: &str) -> Vec<Row> {
    let mut found = rows(&site.read(file));
    found.retain(|row| row.text("quantity") == quantity && row.text("n") == n);
    assert!(!found.is_empty(), "{file} has no line for {quantity} at n = {n}");
    found
}

/// Runs a plan over all cells, whose quantities are these formulas and are named q0, q1 and so on.
fn run_over_all_cells<'a>(
    sampler: &str,
    attempts: f64,
    formulas: impl Iterator<Item = &'a str>,
    more: &str,
) -> Site {
    let section: String =
        formulas.enumerate().map(|(index, formula)| format!("q{index} = '{formula}'\n")).collect();
    let site = Site::new(format!("[quantities]\n{section}{more}\n{}", job("'all'", sampler, attempts)));
    site.run("plan.toml -o out").exits(0);
    site
}

#[test]
fn every_sampler_gives_the_known_means_over_all_cells_within_4_sigma() {
    let p_n: Vec<f64> = exact("3..8").iter().map(|row| 10f64.powf(row.get("log10_p"))).collect();
    let known = [
        ("min(side_distance)", 0.25),
        ("side_length", 2.0 / 3.0),
        ("angle^2", 5.0 * PI * PI / 9.0 - 5.0 / 6.0),
        ("angle < pi / 2", 1.0 / 6.0),
        ("sum(side_length^2 > abs(vertex_distance^2 - next(vertex_distance)^2))", 4.0),
        ("sum(neighbour_sides)", 37.7808117),
        ("sum(neighbour_area)", 6.4008802),
        ("sum(neighbour_perimeter)", 24.6505831),
        ("sum(neighbour_sides == 3)", 3.0 * p_n[0]),
        ("sum(neighbour_sides == 6)", 6.0 * p_n[3]),
        ("sum(neighbour_sides == 8)", 8.0 * p_n[5]),
        // No sampler may show which way it turns its cells.
        ("1 + cos(normal) + sin(2 * normal)", 1.0),
        ("1 + max(vertex_x) + min(vertex_y)", 1.0),
        ("max(vertex_x)", 2.0 / PI),
    ];
    for (sampler, attempts) in [("hilhorst", 3e6), ("boost", 4e5), ("squeeze", 4e5)] {
        let site = run_over_all_cells(sampler, attempts, known.iter().map(|(formula, _)| *formula), "");
        for (index, (formula, truth)) in known.into_iter().enumerate() {
            let found = &lines(&site, "out/quantities.csv", &format!("q{index}"), "all")[0];
            println!("{sampler}: {formula} is {:+.1}σ off", (found.get("mean") - truth) / found.sd("mean"));
            assert_near(
                found.get("mean"),
                truth,
                4.0 * found.sd("mean"),
                format!("{formula} under {sampler}"),
            );
            assert_below(
                found.relative_error("mean"),
                0.015,
                format!("the error of {formula} under {sampler}"),
            );
            assert_lacks(found.text("warning"), "its error");
        }
    }
}

/// What one plain diagram adds to each of the formulas in the next test, and then to the bins of its histogram.
fn count_plainly(random: &mut ChaCha8Rng) -> [Fraction; 13] {
    let mesh = plain_diagram(random);
    let mut sums = [Fraction::default(); 13];
    for cell in mesh.vertices().filter(|cell| is_within(cell.position(), 94.0)) {
        let particle = cell.position();
        let corner = |edge: spade::handles::DirectedEdgeHandle<_, _, _, _>| {
            let centre: spade::Point2<f64> = edge.face().as_inner().unwrap().circumcenter();
            [centre.x - particle.x, centre.y - particle.y]
        };
        let sides: Vec<_> = cell
            .out_edges()
            .map(|edge| (corner(edge.rev()), corner(edge), edge.to().out_edges().count()))
            .collect();
        let n = sides.len() as f64;
        let mut area = 0.0;
        let mut perimeter = 0.0;
        let mut moment = [0.0; 2];
        let mut order = [0.0; 2];
        let mut farthest = 0.0f64;
        for &([x, y], [next_x, next_y], across) in &sides {
            let length = (next_x - x).hypot(next_y - y);
            let triangle = 0.5 * (x * next_y - y * next_x);
            let normal = (x - next_x).atan2(next_y - y);
            area += triangle;
            perimeter += length;
            moment = [moment[0] + triangle * (x + next_x), moment[1] + triangle * (y + next_y)];
            order = [order[0] + length * (6.0 * normal).cos(), order[1] + length * (6.0 * normal).sin()];
            farthest = farthest.max(x.hypot(y));
            sums[4] += Fraction { numerator: length * across as f64, denominator: 1.0 };
            for (bin, sum) in sums[5..].iter_mut().enumerate() {
                *sum += Fraction { numerator: f64::from((length / 0.25) as usize == bin), denominator: 1.0 };
            }
        }
        let values = [
            perimeter / area.sqrt(),
            order[0].hypot(order[1]) / perimeter,
            moment[0].hypot(moment[1]) / (3.0 * area),
            farthest.ln() * n,
        ];
        for (sum, numerator) in sums.iter_mut().zip(values) {
            *sum += Fraction { numerator, denominator: 1.0 };
        }
    }
    sums
}

#[test]
fn formulas_and_a_histogram_agree_with_a_count_in_plain_diagrams_within_4_sigma() {
    let formulas = [
        "perimeter / sqrt(area)",
        "sqrt(sum(side_length * cos(6 * normal))^2 + sum(side_length * sin(6 * normal))^2) / perimeter",
        "centroid_distance",
        "n * ln(max(vertex_distance))",
        "side_length * neighbour_sides",
    ];
    let histogram = "side = { formula = 'side_length', from = 0, to = 2, bins = 8 }";
    let site = run_over_all_cells("squeeze", 1e6, formulas.into_iter(), histogram);
    let mut random = ChaCha8Rng::seed_from_u64(8);
    let diagrams: Vec<_> = (0..40).map(|_| count_plainly(&mut random)).collect();

    let means = (0..formulas.len())
        .map(|index| (lines(&site, "out/quantities.csv", &format!("q{index}"), "all").remove(0), "mean"));
    let bins = lines(&site, "out/histograms.csv", "side", "all")
        .into_iter()
        .skip(1)
        .take(8)
        .map(|line| (line, "probability"));
    let mut compared = 0;
    for (index, (line, column)) in means.chain(bins).enumerate() {
        let counted = ratio_of_sums(diagrams.iter().map(|sums| sums[index]));
        let sd = line.sd(column).hypot(counted.sd);
        assert_near(line.get(column), counted.value, 4.0 * sd, format!("estimate {index}"));
        assert_below(sd, 0.02 * counted.value.abs(), format!("the error of estimate {index}"));
        compared += 1;
    }
    assert_eq!(compared, 13);
}

#[test]
fn the_formulas_area_and_perimeter_give_those_columns_with_their_errors() {
    let jobs = SAMPLERS.map(|sampler| job("[3, 6]", sampler, 200_001) + &job(1600, sampler, 3000));
    let site = Site::new(format!("[quantities]\narea = 'area'\nperimeter = 'perimeter'\n{}", jobs.concat()));
    site.run("plan.toml -o out").exits(0);
    let found = rows(&site.read("out/quantities.csv"));
    assert_eq!(found.len(), 18);
    for (line, row) in found.iter().zip(site.rows("out").iter().cycle()) {
        let name = line.text("quantity");
        for (own, column) in [("mean", name.to_owned()), ("rms", format!("{name}_rms"))] {
            assert_near(
                line.get(own),
                row.get(&column),
                1e-11 * row.get(&column),
                format!("{column} of {}", row.name()),
            );
            assert_near(
                line.sd(own),
                row.sd(&column),
                1e-3 * row.sd(&column),
                format!("the error of {column} of {}", row.name()),
            );
        }
    }
}

#[test]
fn tiny_and_huge_values_keep_their_precision() {
    let site = Site::new("");
    let formulas = "'ln(area)' '1e-25 * ln(area)' '1e25 * ln(area)' '1e-60 * area'";
    let found = site.printed_rows(&format!("measure {formulas} --sides 6 --attempts 20000"));
    for (line, factor) in found[1..3].iter().zip([1e-25, 1e25]) {
        for column in ["mean", "mean_sd", "rms", "rms_sd"] {
            assert_near(line.get(column) / factor / found[0].get(column), 1.0, 1e-10, column);
        }
        assert_eq!(line.text("warning"), "");
    }
    assert_eq!(found[3].text("mean"), "");
    assert_contains(found[3].text("warning"), "below 1e-30");
    site.run("measure '1e40 * area' --sides 6").exits(2).says("beyond ±1e30");
}

#[test]
fn an_error_that_cannot_be_trusted_is_marked_and_none_is_zero() {
    let site = Site::new("");
    let doubted = [
        ("1 / side_length^2", "no mean"),
        ("area^-3", "no mean"),
        ("area > 100", "every attempt gave the same value"),
        ("area > 6", "rare"),
    ];
    let formulas = doubted.map(|(formula, _)| format!("'{formula}'")).join(" ");
    let command = format!("measure {formulas} aspect --attempts 300000");
    let found = site.printed_rows(&command);
    for (line, (formula, words)) in found.iter().zip(doubted) {
        assert_contains(line.text("warning"), words);
        assert_ne!(line.text("mean_sd"), "0.0", "{formula}");
    }
    assert_eq!(found[4].text("warning"), "");
    site.run(&command).exits(0).prints("* marks an error").says("for `1 / side_length^2` over all cells");

    let bins = site.printed_rows("measure area --sides 6 --attempts 20000 --bins 0,6,12");
    assert_eq!([bins[0].text("from"), bins[13].text("to")], ["-inf", "inf"]);
    assert_near(bins.iter().map(|bin| bin.get("probability")).sum(), 1.0, 1e-12, "the sum of the bins");
    for bin in &bins {
        let has_many_hits = bin.get("probability") > 0.003;
        let has_few_hits = bin.get("probability") < 0.0005;
        assert!(bin.text("warning").is_empty() || !has_many_hits, "{}", bin.text("from"));
        assert!(!bin.text("warning").is_empty() || !has_few_hits, "{}", bin.text("from"));
        assert_ne!(bin.text("probability_sd"), "0.0");
    }
    assert_eq!(bins[13].text("probability_sd"), "");
}
