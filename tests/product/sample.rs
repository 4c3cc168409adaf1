//! Independent cells, from the library and from `sample`.

use std::f64::consts::PI;

use pvmc_mpi::{Cell, Cells, Exact};

use crate::plain::ratio_of_sums;
use crate::support::*;

/// For each side, its length and twice the area of the triangle that it makes with the particle.
fn sides(cell: &Cell) -> impl Iterator<Item = (f64, f64)> {
    let pairs = cell.vertices.iter().zip(cell.vertices.iter().cycle().skip(1));
    pairs.map(|(a, b)| ((b[0] - a[0]).hypot(b[1] - a[1]), a[0] * b[1] - a[1] * b[0]))
}

fn mean(cells: &[Cell], of: impl Fn(&Cell) -> f64) -> (f64, f64) {
    ratio_of_sums(&cells.iter().map(|cell| [cell.weight * of(cell), cell.weight]).collect::<Vec<_>>())
}

#[test]
fn cells_have_the_exact_sizes_and_no_preferred_direction_within_4_sigma() {
    for n in [3, 4, 6, 12, 50, 1600] {
        let cells: Vec<Cell> = Cells::new(n, 1).unwrap().take(3_000_000 / n as usize).collect();
        assert!(cells.iter().all(|cell| cell.weight > 0.0 && sides(cell).all(|side| side.1 > 0.0)));
        let truth = Exact::new(n).unwrap();
        for ((found, sd), exact) in [
            (mean(&cells, |cell| sides(cell).map(|side| side.0).sum()), truth.perimeter),
            (mean(&cells, |cell| sides(cell).map(|side| 0.5 * side.1).sum()), truth.area),
            (mean(&cells, |cell| sides(cell).map(|side| 0.5 * side.1).sum::<f64>().powi(2)), truth.area2),
            (mean(&cells, |cell| cell.vertices[0][1]), 0.0),
        ] {
            assert!((found - exact).abs() < 4.0 * sd, "n = {n}: {found} ± {sd}, not {exact}");
        }
    }
}

#[test]
fn the_distance_to_the_nearest_side_follows_its_exact_law_within_4_sigma() {
    let (radii, mut sums) = ([0.05, 0.25, 0.5, 0.7], [(0.0, 0.0); 4]);
    for n in 3..=18 {
        let cells: Vec<Cell> = Cells::new(n, 2).unwrap().take(200_000).collect();
        let log10_p = Exact::new(n).unwrap().log10_p;
        for (radius, (sum, variance)) in radii.iter().zip(&mut sums) {
            let (beyond, sd) = mean(&cells, |cell| {
                f64::from(sides(cell).all(|(length, twice_area)| twice_area > radius * length))
            });
            (*sum, *variance) =
                (*sum + 10f64.powf(log10_p) * beyond, *variance + (10f64.powf(log10_p) * sd).powi(2));
        }
    }
    for (radius, (sum, variance)) in radii.into_iter().zip(sums) {
        assert!(
            (sum - (-4.0 * PI * radius * radius).exp()).abs() < 4.0 * f64::sqrt(variance),
            "{sum} beyond {radius}"
        );
    }
}

#[test]
fn the_command_writes_the_librarys_cells_and_they_never_change() {
    let site = Site::new("");
    site.run("sample 5 --count 2e1 --seed 9 --output a/cells.csv").exits(0);
    let lines = |(index, cell): (usize, Cell)| {
        cell.vertices.into_iter().map(move |[x, y]| [index as f64, cell.weight, x, y])
    };
    let expected: Vec<[f64; 4]> = Cells::new(5, 9).unwrap().take(20).enumerate().flat_map(lines).collect();
    let written = site.read("a/cells.csv");
    assert!(
        rows(&written)
            .iter()
            .map(|row| ["cell", "weight", "x", "y"].map(|column| row.get(column)))
            .eq(expected)
    );
    assert_close(&written, include_str!("../data/cells-1.csv"), 1e-9);
    for (arguments, words) in [("2 --count 1", "from 3"), ("5 --count -1", "whole number"), ("5", "--count")]
    {
        site.run(&format!("sample {arguments} -o b.csv")).exits(2).says(words);
    }
}

#[test]
fn cells_stream_in_constant_memory_until_the_reader_leaves() {
    let script = "ulimit -d 60000; \"$PVMC\" sample 6 --count 1e15 -o - | head -c 150000000 | wc -c";
    let outcome = Site::new("").shell(script).end().exits(0);
    assert!(outcome.stdout.trim() == "150000000" && outcome.stderr.is_empty(), "{}", outcome.stderr);
}
