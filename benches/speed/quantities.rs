//! What formulas cost, and how they compare with a plain count.

use crate::count::Square;
use crate::plain::{Fraction, ratio_of_sums};
use crate::samplers::nanoseconds_per_side;
use crate::support::{Site, items, job, number};
use crate::{median, row_from_one_thread, seconds_of};

const SHAPE_INDEX: &str = "[quantities]\nshape_index = 'perimeter / sqrt(area)'\n";
const FOUR_MORE_AND_A_HISTOGRAM: &str = "nearest_side = 'min(side_distance)'
farthest_vertex = 'max(vertex_distance)'
aspect = 'aspect'
square_angle = 'angle^2'
side = { formula = 'side_length', from = 0, to = 3, bins = 60 }
";
const Q6: &str = "[quantities]
q6 = 'sqrt(sum(side_length * cos(6 * normal))^2 + sum(side_length * sin(6 * normal))^2) / perimeter'
";

/// What one square adds to the mean shape index. Each side is measured once, from the centres of its two triangles.
fn count_shapes(square: Square) -> Fraction {
    let Square { points, mesh } = &square;
    let centre = |corners: &[usize; 3]| {
        let [a, b, c] = corners.map(|corner| &points[corner]);
        let [bx, by, cx, cy] = [b.x - a.x, b.y - a.y, c.x - a.x, c.y - a.y];
        let factor = 0.5 / (bx * cy - by * cx);
        let [to_b, to_c] = [bx * bx + by * by, cx * cx + cy * cy];
        [a.x + (cy * to_b - by * to_c) * factor, a.y + (bx * to_c - cx * to_b) * factor]
    };
    let centres: Vec<[f64; 2]> = mesh.triangles.as_chunks().0.iter().map(centre).collect();
    let mut perimeters = vec![0.0; points.len()];
    let mut areas = vec![0.0; points.len()];
    for (edge, &twin) in mesh.halfedges.iter().enumerate().filter(|&(edge, &twin)| twin < edge) {
        let [[x, y], [other_x, other_y]] = [centres[edge / 3], centres[twin / 3]];
        let ends = [mesh.triangles[edge], mesh.triangles[twin]];
        let [a, b] = ends.map(|end| &points[end]);
        let length = ((x - other_x).powi(2) + (y - other_y).powi(2)).sqrt();
        let area = 0.25 * ((x - other_x) * (a.y - b.y) - (y - other_y) * (a.x - b.x)).abs();
        for end in ends {
            perimeters[end] += length;
            areas[end] += area;
        }
    }
    let mut sum = Fraction::default();
    for index in square.inner() {
        sum += Fraction { numerator: perimeters[index] / areas[index].sqrt(), denominator: 1.0 };
    }
    sum
}

fn print_merit() {
    let mut squares = Vec::new();
    let seconds = seconds_of(|| squares = Square::all().take(2000).map(count_shapes).collect());
    let counted = ratio_of_sums(squares);
    let site = Site::new(format!("{SHAPE_INDEX}{}", job("'all'", "squeeze", 1 << 25)));
    site.run("plan.toml -o out --threads 1").exits(0);
    let results = site.results("out");
    let core_seconds: f64 = items(&results["rows"]).iter().map(|row| number(&row["core_seconds"])).sum();
    let all = items(&results["quantities"][0]["means"]).last().unwrap();
    let gain = counted.sd.powi(2) * seconds / (number(&all["mean_sd"]).powi(2) * core_seconds);
    println!(
        "the shape index over all cells is {:.6} in {core_seconds:.1} s, and {:.4} by counting",
        number(&all["mean"]),
        counted.value
    );
    println!("its merit is {gain:.0} times that of counting");
}

pub fn costs() {
    println!("| at n = 6 under squeeze | plain attempts, median of nine interleaved trials |");
    let time = |section: &str| {
        nanoseconds_per_side(&row_from_one_thread(
            "$PVMC",
            &(section.to_owned() + &job(6, "squeeze", 1 << 21)),
        ))
    };
    let six = format!("{SHAPE_INDEX}{FOUR_MORE_AND_A_HISTOGRAM}");
    for (name, section) in
        [("the shape index", SHAPE_INDEX), ("five formulas and a histogram", &six), ("q6", Q6)]
    {
        println!("| {name} | {:.2} |", median((0..9).map(|_| time(section) / time(""))));
    }
    print_merit();
}
