//! A plan and a seed fix `results.csv`.

use std::collections::HashSet;

use crate::support::*;

#[test]
fn ranks_change_no_byte() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    site.run("plan.toml --output small --scale 0.001").exits(0);
    let checkpoint_size = |output: &str| site.bytes(&format!("{output}/checkpoint.bin")).len();
    let law = |output: &str| site.printed(&format!("law area 0.1 5 --sides 6 --format csv --from {output}"));
    for (ranks, threads) in [(1, 1), (2, 2), (3, 1), (7, 1), (64, 1)] {
        // At this priority, 64 ranks weigh as much as three processes, and starve no test that has a deadline.
        let launcher = if ranks == 64 { "nice -n 14 mpirun" } else { "mpirun" };
        let output = ranks.to_string();
        let arguments = format!("plan.toml --output {output} --threads {threads}");
        site.launch_ranks(launcher, BINARY, ranks, &arguments)
            .end_however_late()
            .exits(0)
            .never_says("no word from");
        assert_all_well(&site, &output);
        assert_eq!(site.provenance(&output)["ranks"], ranks);
        assert_eq!(site.csv(&output), *UNINTERRUPTED, "{ranks} ranks");
        assert_eq!(law(&output), law("1"), "{ranks} ranks");
        // The size of a checkpoint depends neither on the ranks nor on the budget.
        assert_eq!(checkpoint_size(&output), checkpoint_size("small"), "{ranks} ranks");
    }
    assert_above(rows(&law("1"))[0].get("pdf"), 0.0, "the density that was compared");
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
    let provenance = site.provenance("out");
    assert_starts_with(string(&provenance["mpi_library"]), "MPICH");
    assert_eq!(provenance["ranks"], 3);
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
    assert_eq!(site.provenance("out")["mpi_library"], "none");
}

#[test]
fn every_simd_level_draws_the_pinned_streams() {
    for name in ["streams-1", "streams-squeeze-1"] {
        let site = Site::new(read_source(&format!("tests/data/{name}.toml")));
        let pinned = read_source(&format!("tests/data/{name}.csv"));
        // The refusal of an unknown level ends with a list of this processor's.
        let refusal = site.shell("PVMC_SIMD=abacus \"$PVMC\" plan.toml").end().exits(2).stderr;
        let (_, offered) = refusal.trim().rsplit_once(": ").unwrap();
        let levels: Vec<&str> = offered.split(", ").collect();
        for &level in &levels {
            site.shell(&format!("PVMC_SIMD={level} \"$PVMC\" plan.toml --output {level}")).end().exits(0);
            assert_eq!(site.provenance(level)["simd_level"], level);
            assert_close(&site.csv(level), &pinned, 1e-8);
        }
        if levels.contains(&"avx512") {
            assert_eq!(site.csv("avx512"), site.csv("avx2"));
        }
    }
}

#[test]
fn attempts_are_met_exactly() {
    if !need_mpi() {
        return;
    }
    let largest: u64 = if long_tests() { (1 << 32) + 15 } else { 2_097_151 };
    let budgets = [(3, largest), (4, 1), (5, 3), (6, 1_000_003)];
    let jobs = |sampler| budgets.map(|(n, attempts)| job(n, sampler, attempts)).concat();
    let site = Site::new(SAMPLERS.map(jobs).concat());
    site.mpirun(7, "plan.toml --output out").end().exits(0);
    let results = site.results("out");
    assert_eq!(items(&results["rows"]).len(), 12);
    for (rows_of_one_n, (n, budget)) in items(&results["rows"]).chunks(SAMPLERS.len()).zip(budgets) {
        for row in rows_of_one_n {
            let histogram = &row["histogram"];
            let in_bins: f64 = items(&histogram["counts"]).iter().map(number).sum();
            let successes = in_bins + number(&histogram["below"]) + number(&histogram["above"]);
            assert_eq!(row["attempts"], budget, "n = {n}");
            assert_eq!(successes, (number(&row["phi"]) * budget as f64).round(), "n = {n}");
        }
    }
}

#[test]
fn successive_seeds_share_no_group() {
    let site = Site::new(SAMPLERS.map(|sampler| job(20, sampler, 1e4)).concat());
    let mut means = HashSet::new();
    for seed in 7..10 {
        site.run(&format!("plan.toml --seed {seed} --output {seed}")).exits(0);
        for row in items(&site.results(&seed.to_string())["rows"]) {
            means.extend(items(&row["group_means"]["c_n"]).iter().map(ToString::to_string));
        }
    }
    // Three seeds of three samplers have 64 groups each.
    assert_eq!(means.len(), 3 * 3 * 64);
}

/// The plan's message has some 18,000 bytes, and a rank that got it garbled would fail.
#[test]
fn a_long_message_arrives_in_pieces() {
    if need_mpi() {
        let site = Site::new(format!("groups = 20\n{}", job("\"3..1002\"", "hilhorst", "1e15")));
        site.mpirun(2, "plan.toml --time-limit 1ms")
            .end()
            .exits(75)
            .says("1000 rows to do")
            .never_says("error");
    }
}
