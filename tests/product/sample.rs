//! Independent cells, from the library and from `sample`.

use std::f64::consts::PI;

use pvmc_mpi::{Cell, Cells, Exact};

use crate::plain::{Fraction, Measured, ratio_of_sums};
use crate::support::*;

/// One side of a cell.
struct Side {
    length: f64,
    /// The area of the triangle that the side makes with the particle. It is positive if the side runs anticlockwise.
    area: f64,
}

fn sides(cell: &Cell) -> impl Iterator<Item = Side> {
    let ends = cell.vertices.iter().zip(cell.vertices.iter().cycle().skip(1));
    ends.map(|([x0, y0], [x1, y1])| Side {
        length: (x1 - x0).hypot(y1 - y0),
        area: 0.5 * (x0 * y1 - y0 * x1),
    })
}

fn perimeter(cell: &Cell) -> f64 {
    sides(cell).map(|side| side.length).sum()
}

fn area(cell: &Cell) -> f64 {
    sides(cell).map(|side| side.area).sum()
}

fn height_of_first_vertex(cell: &Cell) -> f64 {
    let [_, y] = cell.vertices[0];
    y
}

/// Whether the line of every side is further than `radius` from the particle.
fn holds_a_disc(cell: &Cell, radius: f64) -> bool {
    sides(cell).all(|side| 2.0 * side.area > radius * side.length)
}

/// The weighted mean of a quantity over the cells.
fn mean(cells: &[Cell], of: impl Fn(&Cell) -> f64) -> Measured {
    ratio_of_sums(
        cells.iter().map(|cell| Fraction { numerator: cell.weight * of(cell), denominator: cell.weight }),
    )
}

#[test]
fn cells_have_the_exact_sizes_and_no_preferred_direction_within_4_sigma() {
    for n in [3, 4, 6, 12, 50, 1600] {
        let cells: Vec<Cell> = Cells::new(n, 1).unwrap().take(3_000_000 / n as usize).collect();
        for cell in &cells {
            assert_eq!(cell.vertices.len(), n as usize);
            assert!(cell.weight > 0.0, "a weight of {} at n = {n}", cell.weight);
            assert!(sides(cell).all(|side| side.area > 0.0), "not anticlockwise: {:?}", cell.vertices);
        }
        let truth = Exact::new(n).unwrap();
        for (name, found, exact) in [
            ("perimeter", mean(&cells, perimeter), truth.perimeter),
            ("area", mean(&cells, area), truth.area),
            ("area2", mean(&cells, |cell| area(cell).powi(2)), truth.area2),
            ("y of the first vertex", mean(&cells, height_of_first_vertex), 0.0),
        ] {
            assert_near(found.value, exact, 4.0 * found.sd, format!("{name} at n = {n}"));
        }
    }
}

#[test]
fn the_distance_to_the_nearest_side_follows_its_exact_law_within_4_sigma() {
    const RADII: [f64; 4] = [0.05, 0.25, 0.5, 0.7];
    let mut sums = RADII.map(|_| Measured { value: 0.0, sd: 0.0 });
    for n in 3..=18 {
        let cells: Vec<Cell> = Cells::new(n, 2).unwrap().take(200_000).collect();
        let p_n = 10f64.powf(Exact::new(n).unwrap().log10_p);
        for (radius, sum) in RADII.into_iter().zip(&mut sums) {
            let share = mean(&cells, |cell| f64::from(holds_a_disc(cell, radius)));
            sum.value += p_n * share.value;
            sum.sd = sum.sd.hypot(p_n * share.sd);
        }
    }
    for (radius, sum) in RADII.into_iter().zip(sums) {
        // No other particle lies within twice the radius.
        let exact = (-4.0 * PI * radius * radius).exp();
        assert_near(sum.value, exact, 4.0 * sum.sd, format!("the share beyond {radius}"));
    }
}

#[test]
fn the_command_writes_the_librarys_cells_and_they_never_change() {
    let site = Site::new("");
    site.run("sample 5 --count 2e1 --seed 9 --output a/cells.csv").exits(0);
    let mut expected = Vec::new();
    for (index, cell) in Cells::new(5, 9).unwrap().take(20).enumerate() {
        for [x, y] in cell.vertices {
            expected.push([index as f64, cell.weight, x, y]);
        }
    }
    let written = site.read("a/cells.csv");
    let numbers = |row: &Row| ["cell", "weight", "x", "y"].map(|column| row.get(column));
    let found: Vec<[f64; 4]> = rows(&written).iter().map(numbers).collect();
    assert_eq!(found, expected);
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
    assert_eq!(outcome.stderr, "");
    assert_eq!(outcome.stdout.trim(), "150000000");
}
