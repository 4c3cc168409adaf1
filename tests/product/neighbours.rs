//! Neighbour statistics against an exact sum and against a plain diagram.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spade::Triangulation;

use crate::plain::*;
use crate::support::*;

/// How many plain diagrams are counted.
const PATCHES: usize = 40;

/// Only cells this near the origin of a plain diagram are counted, so that their fourth shells stay clear of its border.
const REACH: f64 = 85.0;

/// The most sides that a counted cell has.
const MOST_SIDES: usize = 9;

/// The columns of `results.csv` that a plain count checks.
const COLUMNS: [&str; 9] = [
    "m_n",
    "four_sided",
    "five_sided",
    "shell2_cells",
    "shell2_sides",
    "shell3_cells",
    "shell3_sides",
    "shell4_cells",
    "shell4_sides",
];

/// The sums of one plain diagram, by n and then by place in [`COLUMNS`].
type Counts = [[Fraction; COLUMNS.len()]; MOST_SIDES + 1];

/// What one cell adds to each of [`COLUMNS`].
///
/// `beside` lists each cell's neighbours. `seen_from` holds the last centre whose shells reached each cell,
/// so that it need not be cleared between centres.
fn terms_of(centre: usize, beside: &[Vec<usize>], seen_from: &mut [usize]) -> Vec<Fraction> {
    let mut terms = Vec::new();
    let mut shell = vec![centre];
    seen_from[centre] = centre;
    for k in 1..=4 {
        let mut next = Vec::new();
        for &cell in shell.iter().flat_map(|&inner| &beside[inner]) {
            if seen_from[cell] != centre {
                seen_from[cell] = centre;
                next.push(cell);
            }
        }
        shell = next;

        let mean_in_shell = |of_sides: fn(usize) -> f64| Fraction {
            numerator: shell.iter().map(|&cell| of_sides(beside[cell].len())).sum(),
            denominator: shell.len() as f64,
        };
        if k == 1 {
            terms.push(mean_in_shell(|sides| sides as f64));
            terms.push(mean_in_shell(|sides| f64::from(sides == 4)));
            terms.push(mean_in_shell(|sides| f64::from(sides == 5)));
        } else {
            terms.push(Fraction { numerator: shell.len() as f64, denominator: 1.0 });
            terms.push(mean_in_shell(|sides| sides as f64));
        }
    }
    terms
}

fn count_in_a_plain_diagram(random: &mut ChaCha8Rng) -> Counts {
    let mesh = plain_diagram(random);
    let beside: Vec<Vec<usize>> =
        mesh.vertices().map(|cell| cell.out_edges().map(|edge| edge.to().index()).collect()).collect();
    let mut counts = Counts::default();
    let mut seen_from = vec![usize::MAX; beside.len()];
    for cell in mesh.vertices().filter(|cell| is_within(cell.position(), REACH)) {
        let centre = cell.index();
        let n = beside[centre].len();
        if n > MOST_SIDES {
            continue;
        }
        for (sum, term) in counts[n].iter_mut().zip(terms_of(centre, &beside, &mut seen_from)) {
            *sum += term;
        }
    }
    counts
}

#[test]
fn every_sampler_matches_a_plain_count_within_4_sigma() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let patches: Vec<_> = (0..PATCHES).map(|_| count_in_a_plain_diagram(&mut random)).collect();
    let jobs = SAMPLERS.map(|sampler| {
        let attempts = if sampler == "hilhorst" { 100_000 } else { 16_384 };
        job("\"4..9\"", sampler, attempts) + "shells = 4\n"
    });
    let site = Site::new(jobs.concat());
    site.run("plan.toml --output out").exits(0);
    assert_eq!(site.rows("out").len(), 18);
    for row in site.rows("out") {
        let n = row.get("n") as usize;
        for (index, column) in COLUMNS.into_iter().enumerate() {
            let counted = ratio_of_sums(patches.iter().map(|counts| counts[n][index]));
            let sigmas = (row.get(column) - counted.value) / counted.sd.hypot(row.sd(column));
            let what = format!("{column} at {}", row.name());
            println!("{what}: {sigmas:+.1}σ from the count, {:.4} ± {:.4}", counted.value, counted.sd);
            assert_within_4_sigma(sigmas, what);
        }
    }
}

#[test]
fn depth_changes_no_inner_value_and_runs_of_different_depth_merge() {
    let site = Site::new("");
    for (name, setting, seed) in [
        ("one", "shells = 1", 0),
        ("first", "neighbours = true", 0),
        ("eight", "shells = 8", 0),
        ("two", "shells = 2", 1),
    ] {
        site.write("plan.toml", job(7, "squeeze", 3000) + setting);
        site.run(&format!("plan.toml -o {name} --seed {seed}")).exits(0);
    }
    site.run("plan.toml -o eight").exits(2).says("with shells = 8");
    assert_eq!(site.csv("one"), site.csv("first"));
    let one = site.first_row("one");
    let eight = site.first_row("eight");
    for column in one.columns() {
        assert_eq!(eight.text(column), one.text(column), "{column}");
    }
    assert_contains(
        &site.csv("eight"),
        "deviation_rms_sd,shell2_cells,shell2_cells_sd,shell2_sides,shell2_sides_sd,shell3_cells",
    );

    site.run("merge eight two -o both").exits(0);
    let both = site.first_row("both");
    // These compare numbers, because an empty cell must not pass.
    assert_eq!(both.get("shell8_sides"), eight.get("shell8_sides"));
    let shift = both.get("shell2_cells") - eight.get("shell2_cells");
    assert_above(shift.abs(), 0.0, "the change that the second run makes in shell 2");
}

#[test]
fn a_small_version_of_the_plan_meets_the_sum_rule_and_the_exponents_within_4_sigma() {
    let site = Site::new(read_source("configs/neighbours.toml"));
    // At this scale the rows at large n are too short to be trusted, and others take their place.
    site.run("plan.toml --output out --scale 0.03").exits(0);
    let others = job("[25, 30, 40, 50, 70, 100, 150, 200, 300]", "boost", 1500);
    site.write("plan.toml", format!("seed = 1536\n{others}shells = 2"));
    site.run("plan.toml --output out").exits(0);
    let analysis = site.analysis("out");

    // The first seven rules do not involve neighbours.
    let rules = &items(&analysis["sum_rules"])[7..];
    let names: Vec<&str> = rules.iter().map(|rule| string(&rule["name"])).collect();
    assert_eq!(names, ["neighbour_sides", "shell2", "shell3", "shell4"]);
    let exponents = items(&analysis["neighbours"]["exponents"]);
    assert_eq!(exponents.len(), 7);
    for found in exponents.iter().chain(rules).chain([&analysis["neighbours"]["sidedness_limit"]]) {
        assert_within_4_sigma(number(&found["sigmas"]), found);
    }
    let growth = &analysis["shells"][0]["exponent"];
    assert_near(
        number(&growth["value"]),
        0.5,
        4.0 * number(&growth["sd"]),
        "the exponent of a shell's growth",
    );
    for figure in ["aboav", "shell_cells", "shell_sides"] {
        site.assert_exists(&format!("out/figures/{figure}.png"));
    }
    crate::report::assert_latex_compiles(&site, "out");
}
