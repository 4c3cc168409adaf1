//! The shipped atlas: against known values, against itself, and against a fresh run.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::quantities::lines;
use crate::support::*;

/// The quantities that need a cell's neighbours.
const OF_NEIGHBOURS: [&str; 4] = ["sides_next_door", "area_next_door", "perimeter_next_door", "area_product"];

static MEANS: LazyLock<Vec<Row>> = LazyLock::new(|| Site::new("").printed_rows("table --atlas"));
static BINS: LazyLock<Vec<Row>> = LazyLock::new(|| rows(&read_source("data/atlas/histograms.csv")));

fn lines_of<'a>(table: &'a [Row], quantity: &str, n: &str) -> Vec<&'a Row> {
    table.iter().filter(|row| row.text("quantity") == quantity && row.text("n") == n).collect()
}

fn mean(quantity: &str, n: &str) -> &'static Row {
    lines_of(&MEANS, quantity, n)[0]
}

/// The bin of the neighbours that have m sides.
fn share_with(m: usize, n: &str) -> &'static Row {
    let bin = lines_of(&BINS, "sides_next_door", n)[m - 2];
    assert_eq!(bin.get("from") + 0.5, m as f64);
    bin
}

/// n p_n, which is the number of sides of n-sided cells for each cell, with n as its index.
fn sides_for_each_cell() -> Vec<f64> {
    let from_3 = exact("3..20").into_iter().map(|row| row.get("n") * 10f64.powf(row.get("log10_p")));
    [0.0; 3].into_iter().chain(from_3).collect()
}

#[test]
fn it_meets_the_known_values_within_4_sigma() {
    // A sum over a cell's sides is six times the mean over sides.
    for (quantity, truth) in [
        ("nearest_side", 0.25),
        ("side_length", 2.0 / 3.0),
        ("angle", 2.0 * PI / 3.0),
        ("angle_squared", 5.0 * PI * PI / 9.0 - 5.0 / 6.0),
        ("acute", 1.0 / 6.0),
        ("gabriel_neighbours", 4.0),
        ("sides_next_door", 37.7808117 / 6.0),
        ("area_next_door", 6.4008802 / 6.0),
        ("perimeter_next_door", 24.6505831 / 6.0),
    ] {
        let found = mean(quantity, "all");
        println!("{quantity} is {:+.1}σ off", (found.get("mean") - truth) / found.sd("mean"));
        assert_near(found.get("mean"), truth, 4.0 * found.sd("mean"), quantity);
    }
    let sides = sides_for_each_cell();
    for (m, expected) in sides.iter().enumerate().take(15).skip(3) {
        let bin = share_with(m, "all");
        assert_within_4_sigma((bin.get("probability") - expected / 6.0) / bin.sd("probability"), m);
    }
}

#[test]
fn n_sided_cells_border_m_sided_ones_as_often_as_the_reverse_within_4_sigma() {
    let sides = sides_for_each_cell();
    let mut pulls = Vec::new();
    for n in 3..=20 {
        for m in n + 1..=20 {
            let there = share_with(m, &n.to_string());
            let back = share_with(n, &m.to_string());
            if there.text("warning").is_empty() && back.text("warning").is_empty() {
                let difference = sides[n] * there.get("probability") - sides[m] * back.get("probability");
                let sd = (sides[n] * there.sd("probability")).hypot(sides[m] * back.sd("probability"));
                assert_within_4_sigma(difference / sd, format!("M({n}, {m})"));
                pulls.push(difference / sd);
            }
        }
    }
    println!("{} pairs: {pulls:.1?}", pulls.len());
    assert_eq!(pulls.len(), 76, "the pairs that were compared");
    assert_chi_squared_within_4_sigma(&pulls, "the symmetry of M(n, m)");
}

#[test]
fn it_is_as_precise_and_as_small_as_promised() {
    assert_below(mean("sides_next_door", "6").sd("mean"), 3e-5, "the error of m_6");
    let over_all_cells = MEANS.iter().filter(|row| row.text("n") == "all");
    let shapes: Vec<&Row> =
        over_all_cells.filter(|row| !OF_NEIGHBOURS.contains(&row.text("quantity"))).collect();
    assert_eq!(shapes.len(), 12);
    for row in shapes {
        assert_below(row.sd("mean"), 1e-5, row.text("quantity"));
        assert_eq!(row.text("warning"), "");
    }
    let files = std::fs::read_dir(source("data/atlas")).unwrap();
    let bytes: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
    assert_below(bytes as f64, 500e3, "its size");
}

#[test]
fn a_short_run_of_its_plan_from_another_seed_agrees_within_4_sigma() {
    let site = Site::new(read_source("configs/atlas.toml"));
    site.run("plan.toml -o out --seed 1 --scale 0.001").exits(0);
    let fresh = rows(&site.read("out/quantities.csv"));
    assert_eq!(fresh.len(), MEANS.len());
    let mut compared = 0;
    for (line, shipped) in fresh.iter().zip(MEANS.iter()) {
        let name = |row: &Row| format!("{} at n = {}", row.text("quantity"), row.text("n"));
        assert_eq!(name(line), name(shipped));
        if ["4", "6", "9", "all"].contains(&line.text("n")) {
            assert_within_4_sigma(line.sigmas_from(shipped, "mean"), name(line));
            compared += 1;
        }
    }
    assert_eq!(compared, 4 * 16);

    let mut compared = 0;
    for quantity in ["shape_index", "side_length", "angle", "sides_next_door"] {
        let fresh = lines(&site, "out/histograms.csv", quantity, "all");
        let pairs = fresh.iter().zip(lines_of(&BINS, quantity, "all"));
        for (bin, shipped) in pairs.filter(|(_, shipped)| shipped.get("probability") > 0.005) {
            assert_eq!(bin.text("from"), shipped.text("from"));
            assert_within_4_sigma(
                bin.sigmas_from(shipped, "probability"),
                format!("{quantity} from {}", bin.text("from")),
            );
            compared += 1;
        }
    }
    assert!(compared > 90, "only {compared} bins were compared");
}

#[test]
fn the_command_picks_lines_and_refuses_those_that_it_lacks() {
    let site = Site::new("");
    assert_eq!(site.printed("table --atlas --format csv"), read_source("data/atlas/quantities.csv"));
    let picked = site.printed_rows("table --atlas 6 ALL 19..25");
    let sides: Vec<&str> = picked.iter().take(5).map(|row| row.text("n")).collect();
    assert_eq!(sides, ["6", "19", "20", "all", "6"]);
    site.run("table --atlas 6").exits(0).prints("from the shipped atlas, made by configs/atlas.toml");
    site.run("table --atlas 6 21")
        .exits(2)
        .says("no row for n = 21; it has n = 3–20, 30, 50")
        .says("measure");
    site.run("table all").exits(2).says("add --atlas");
}

#[test]
fn the_script_makes_an_atlas_of_a_run_and_refuses_one_without_histograms() {
    let site = Site::new(job(6, "squeeze", 4096));
    site.run("plan.toml -o plain").exits(0);
    site.run("pack --atlas plain -o packed").exits(2).says("has no histograms");
    site.shell("cp -r \"$SOURCE/scripts\" \"$SOURCE/configs\" . && mkdir -p docs/images").end().exits(0);
    site.run("configs/atlas-shapes.toml -o out --scale 0.00002").exits(0);
    site.shell("scripts/atlas out").end().exits(0);
    let full = &lines(&site, "out/quantities.csv", "q6", "all")[0];
    let packed = &lines(&site, "data/atlas/quantities.csv", "q6", "all")[0];
    assert_near(packed.get("mean"), full.get("mean"), 0.005 * full.sd("mean"), "the packed mean");
    site.assert_exists("docs/images/histogram_angle.png");
}
