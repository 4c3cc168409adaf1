//! The `cell` command.

use std::collections::HashSet;
use std::f64::consts::PI;

use crate::support::*;

fn points(list: &serde_json::Value) -> Vec<[f64; 2]> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Asserts by brute force that a vertex is nearest to the origin and to exactly two of the other particles.
fn assert_is_a_vertex([x, y]: [f64; 2], others: &[[f64; 2]]) {
    const ROUNDING: f64 = 1e-11;
    let mut as_near = 0;
    for [other_x, other_y] in others {
        let excess = (other_x - x).hypot(other_y - y) - x.hypot(y);
        assert!(excess > -ROUNDING, "({other_x}, {other_y}) is nearer to the vertex ({x}, {y})");
        if excess < ROUNDING {
            as_near += 1;
        }
    }
    assert_eq!(as_near, 2, "other particles that are as near to ({x}, {y})");
}

#[test]
fn the_json_holds_a_true_voronoi_cell() {
    let site = Site::new("");
    for (n, options) in [(3, ""), (3, "--paper"), (24, ""), (301, "--paper")] {
        site.run(&format!("cell {n} --seed 4 --output cell.json {options}")).exits(0);
        let cell = site.json("cell.json");
        let vertices = points(&cell["vertices"]);
        let particles = points(&cell["particles"]);
        assert_eq!(vertices.len(), n);
        assert_eq!(particles[0], [0.0, 0.0]);
        assert!(particles.len() > n + 30, "only {} particles at n = {n}", particles.len());
        for vertex in vertices {
            assert_is_a_vertex(vertex, &particles[1..]);
        }

        // Each side lies halfway to a neighbour, and the neighbours follow the central particle.
        let neighbours = &particles[1..=n];
        let radius = neighbours.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>() / (2 * n) as f64;
        let papers_radius = (n as f64 / 4.0 / PI).sqrt();
        let has_papers_radius = (radius - papers_radius).abs() < 1e-12;
        assert_eq!(has_papers_radius, options == "--paper", "n = {n}: {radius} against {papers_radius}");
    }
}

#[test]
fn the_seed_fixes_the_diagram_whatever_the_frame() {
    let site = Site::new("");
    let particles = |options: &str| {
        site.run(&format!("cell 48 --output cell.json {options}")).exits(0);
        points(&site.json("cell.json")["particles"])
    };
    let usual = particles("--seed 1");
    let far_frame = particles("--seed 1 --zoom -20,3,4");
    let other_seed = particles("--seed 2");
    assert!(far_frame.len() > usual.len(), "{} particles against {}", far_frame.len(), usual.len());
    assert_eq!(far_frame[..usual.len()], usual);
    assert_ne!(usual[1], other_seed[1]);
}

#[test]
fn each_option_changes_the_picture_and_all_render() {
    let site = Site::new("");
    let options = [
        "",
        "--colour",
        "--central-only",
        "--flower",
        "--boundary",
        "--box 2,0,3",
        "--zoom 2,0,3,2",
        "--zoom 0,0,0.05 --colour",
    ];
    let draw = |option: &str| {
        site.run(&format!("cell 24 --output new/cell.PNG --pixels 300 {option}")).exits(0);
        site.bytes("new/cell.PNG")
    };
    let mut pictures = HashSet::new();
    for option in options {
        let picture = draw(option);
        assert!(picture.starts_with(b"\x89PNG"), "{option:?} gives no PNG");
        assert!(pictures.insert(picture), "{option:?} repeats an earlier picture");
    }
    assert!(pictures.contains(&draw("")), "the same command draws another picture");
}

#[test]
fn the_script_draws_the_papers_six_pictures() {
    let site = Site::new("");
    site.shell("\"$SOURCE/scripts/pictures\" pictures svg").end().exits(0);
    assert_eq!(std::fs::read_dir(site.path("pictures")).unwrap().count(), 6);
    assert_contains(&site.read("pictures/cell-1536-detail.svg"), "n = 1536");
}

#[test]
fn shells_are_coloured_and_named_in_the_same_diagram() {
    let site = Site::new("");
    for arguments in ["-o plain.json", "--shells 8 -o deep.json", "--shells 3 -o three.svg"] {
        site.run(&format!("cell 24 --seed 2 {arguments}")).exits(0);
    }
    let plain = points(&site.json("plain.json")["particles"]);
    let deep = site.json("deep.json");
    assert!(plain.len() > 24, "only {} particles", plain.len());
    assert!(points(&deep["particles"]).starts_with(&plain), "--shells changes the diagram");

    let cells_in_shell = |k: u32| items(&deep["shells"]).iter().filter(|&shell| shell == k).count();
    assert_eq!(cells_in_shell(0), 1);
    assert_eq!(cells_in_shell(1), 24);
    assert_above(cells_in_shell(8) as f64, cells_in_shell(2) as f64, "shell 8 against shell 2");
    assert_eq!(cells_in_shell(9), 0);

    let picture = site.read("three.svg");
    assert_contains(&picture, "shell:");
    assert_contains(&picture, ">3</text>");
    assert_lacks(&picture, ">4</text>");
    site.run("cell 24 --shells 9 -o a.svg").exits(2).says("from 1 to 8");
}
