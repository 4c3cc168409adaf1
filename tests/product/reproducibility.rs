//! A plan and a seed fix `results.csv`.

use crate::support::*;

#[test]
fn ranks_change_no_byte() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    let mut laws = std::collections::HashSet::new();
    let size = |ranks: u32| {
        // At the lowest priority, 64 ranks weigh as much as one process, and starve no test that has a deadline.
        let launcher = if ranks == 64 { "nice -n 19 mpirun" } else { "mpirun" };
        let arguments = format!("plan.toml --output {ranks} --threads {}", 1 + ranks % 3 / 2);
        site.launch_ranks(launcher, BINARY, ranks, &arguments).end().exits(0);
        assert_eq!(site.csv(&ranks.to_string()), *UNINTERRUPTED, "{ranks} ranks");
        laws.insert(
            site.run(&format!("law area 0.1 5 --sides 6 --format csv --from {ranks}")).exits(0).stdout,
        );
        assert_eq!(site.json(&format!("{ranks}/results.json"))["provenance"]["ranks"], ranks);
        site.bytes(&format!("{ranks}/checkpoint.bin")).len()
    };
    let sizes = [1, 2, 3, 7, 64].map(size);
    site.run("plan.toml --output small --scale 0.001").exits(0);
    assert_eq!(sizes, [site.bytes("small/checkpoint.bin").len(); 5]);
    assert_eq!(laws.len(), 1);
}

#[test]
fn threads_change_no_byte() {
    let site = Site::new(MIXED_PLAN);
    site.run("plan.toml --threads 5").exits(0);
    assert_eq!(site.csv("results/plan"), *UNINTERRUPTED);
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn mpich_installed_from_git_gives_the_same_bytes() {
    let Some(binary) = variant("mpich") else { return };
    let site = Site::new(MIXED_PLAN);
    site.launch(&format!("mpirun.mpich -np 3 '{binary}' plan.toml --output out")).end().exits(0);
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
    let provenance = &site.json("out/results.json")["provenance"];
    assert!(
        provenance["mpi_library"].as_str().unwrap().starts_with("MPICH") && provenance["ranks"] == 3,
        "{provenance}"
    );
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn a_build_without_mpi_installed_from_the_package_gives_the_same_bytes() {
    let Some(binary) = variant("plain") else { return };
    // This build may be unoptimised, and so very slow.
    let jobs = SAMPLERS
        .map(|sampler| job(6, sampler, 8192) + "laws = true\n" + &job(7, sampler, 256) + "shells = 2\n");
    let site = Site::new(jobs.concat());
    site.shell(&format!("'{binary}' plan.toml --output out && '{binary}' report out")).end().exits(0);
    site.run("plan.toml --output usual").exits(0);
    assert_eq!(site.csv("out"), site.csv("usual"));
    assert_eq!(site.json("out/results.json")["provenance"]["mpi_library"], "none");
}

#[test]
fn every_simd_level_draws_the_pinned_streams() {
    for name in ["streams-1", "streams-squeeze-1"] {
        let stored = |extension: &str| {
            std::fs::read_to_string(source(&format!("tests/data/{name}.{extension}"))).unwrap()
        };
        let site = Site::new(stored("toml"));
        let refusal = site.shell("PVMC_SIMD=abacus \"$PVMC\" plan.toml").end().exits(2).stderr;
        for level in refusal.trim().rsplit_once(": ").unwrap().1.split(", ") {
            site.shell(&format!("PVMC_SIMD={level} \"$PVMC\" plan.toml --output {level}")).end().exits(0);
            assert_eq!(site.json(&format!("{level}/results.json"))["provenance"]["simd_level"], level);
            assert_close(&site.csv(level), &stored("csv"), 1e-8);
        }
        assert!(!site.path("avx512").exists() || site.csv("avx512") == site.csv("avx2"));
    }
}

#[test]
fn attempts_are_met_exactly() {
    if !need_mpi() {
        return;
    }
    let budgets: [u64; 4] = [if long_tests() { (1 << 32) + 15 } else { 2_097_151 }, 1, 3, 1_000_003];
    let jobs =
        |sampler| (3..).zip(budgets).map(|(n, attempts)| job(n, sampler, attempts)).collect::<String>();
    let site = Site::new(SAMPLERS.map(jobs).concat());
    site.mpirun(7, "plan.toml --output out").end().exits(0);
    let results = site.json("out/results.json");
    assert_eq!(items(&results["rows"]).len(), 12);
    for (row, budget) in items(&results["rows"]).iter().zip(budgets.iter().flat_map(|&budget| [budget; 3])) {
        let histogram = &row["histogram"];
        let successes: f64 = items(&histogram["counts"])
            .iter()
            .chain([&histogram["below"], &histogram["above"]])
            .map(number)
            .sum();
        assert_eq!(row["attempts"], budget);
        assert_eq!(successes, (number(&row["phi"]) * budget as f64).round());
    }
}

#[test]
fn successive_seeds_share_no_group() {
    let site = Site::new(SAMPLERS.map(|sampler| job(20, sampler, 1e4)).concat());
    let mut means = std::collections::HashSet::new();
    for seed in 7..10 {
        site.run(&format!("plan.toml --seed {seed} --output {seed}")).exits(0);
        for row in items(&site.json(&format!("{seed}/results.json"))["rows"]) {
            means.extend(items(&row["group_means"]["c_n"]).iter().map(ToString::to_string));
        }
    }
    assert_eq!(means.len(), 3 * 3 * 64);
}
