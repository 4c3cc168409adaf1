//! `check`, `status`, `merge` and the display of progress.

use crate::support::*;

/// 64 groups give an error to 9%, so a factor of 1.5 is more than 4σ.
#[test]
fn check_predicts_errors_within_a_factor_of_1_5_and_writes_nothing() {
    let site = Site::new(
        job("[3, 10]", "hilhorst", 2e6)
            + &job("[3, 10, 300]", "boost", 1 << 18)
            + &job("[3, 10, 300]", "squeeze", 1 << 18),
    );
    let printed = site.printed("check plan.toml --ranks 64");
    for words in ["core-hours: ", "on 64 ranks", "MB a rank"] {
        assert_contains(&printed, words);
    }
    site.assert_absent("results");

    site.run("plan.toml").exits(0);
    let rows = site.rows("results/plan");
    assert_eq!(rows.len(), 8);
    let mut lines = printed.lines().skip(1);
    for row in rows {
        let line = lines.next().expect("a line for each row");
        let words: Vec<&str> = line.split_whitespace().collect();
        assert_eq!(words[..2], [row.text("n"), row.text("sampler")]);
        let predicted: f64 = words.last().unwrap().parse().unwrap();
        let found = row.relative_error("c_n");
        assert!((predicted / found).ln().abs() < 1.5f64.ln(), "{line}: the error is {found:e}");
    }
    site.run("check plan.toml").exits(0).prints("wall time: 0.0 s");
}

#[test]
fn check_suggests_squeeze_and_a_power_of_two_only_where_they_help() {
    const SQUEEZE: &str = "hint: sampler = \"squeeze\"";
    const POWER_OF_TWO: &str = "hint: attempts = 1073741824";
    for (plan, expected) in [
        (job(6, "hilhorst", 1e9), Some(SQUEEZE)),
        (job(100, "boost", 1 << 26), Some(SQUEEZE)),
        (job(3, "squeeze", 1e9), Some(POWER_OF_TWO)),
        (job(3, "squeeze", 1 << 30), None),
        (job(6, "boost", 1e6) + "neighbours = true", None),
    ] {
        let printed = Site::new(&plan).printed("check plan.toml");
        for hint in [SQUEEZE, POWER_OF_TWO] {
            assert_eq!(printed.contains(hint), expected == Some(hint), "{hint}\n{plan}{printed}");
        }
    }
}

#[test]
fn check_predicts_the_memory_of_many_rows_with_laws_within_a_fifth() {
    if !need(succeeds("env time --version"), "GNU time") {
        return;
    }
    let site = Site::new(job("\"3..113\"", "boost", 4096) + "laws = true");
    let printed = site.printed("check plan.toml");
    let (_, forecast) = printed.split_once("memory: ").unwrap();
    let predicted: f64 = forecast.split(' ').next().unwrap().parse().unwrap();
    let peak_megabytes = |scale: u32| {
        // The peak comes when new work is taken in during a save, as it is in any long run.
        let run = format!("plan.toml --scale {scale} --checkpoint-every 10ms");
        site.shell(&format!("env time -f %M -o peak \"$PVMC\" {run}")).end().exits(0);
        let kibibytes: f64 = site.read("peak").trim().parse().unwrap();
        kibibytes * 1024e-6
    };
    let fresh = peak_megabytes(1);
    let resumed = peak_megabytes(2);
    let ratio = fresh.max(resumed) / predicted;
    assert!((0.8..1.2).contains(&ratio), "{fresh} MB, and {resumed} on resuming, against {predicted}");
}

#[test]
fn status_shows_the_estimates_of_the_run() {
    let site = Site::new(job(6, "boost", 1e5));
    let run = site.run("plan.toml --quiet").exits(0).prints("boost");
    assert_eq!(run.stderr, "");
    let status = site.printed("status results/plan");
    assert_starts_with(&status, "results/plan: complete");
    assert_ends_with(&status, &run.stdout);
}

#[test]
fn a_terminal_gets_a_bar_and_a_log_gets_lines() {
    if !need_mpi() || !need_tool("script") {
        return;
    }
    let site = Site::new(job(10, "hilhorst", "1e13"));
    let logged = site.launch_ranks("mpirun", SLOW, 2, "plan.toml --threads 1");
    wait_until("a line of progress", || logged.has_said(" left\n"));
    signal(site.rank(0), "USR1");
    logged.end().exits(75).says_times("% done", 1).never_says("\r").never_says("\x1b");

    site.write("noting.sh", "echo $$ > shown-${OMPI_COMM_WORLD_RANK:-0}; exec \"$SLOW\" plan.toml -o shown");
    for launcher in ["", "mpirun -np 2"] {
        let shown = site.launch(&format!("env TERM=xterm script -qec '{launcher} sh noting.sh' /dev/null"));
        wait_until("the bar", || shown.has_printed(" left\r"));
        signal(site.read("shown-0").trim().parse().unwrap(), "USR1");
        shown.end().exits(75).prints("\x1b[K[");
    }
}

/// A site with finished runs `a`, `b` and `c` of the same two rows. Only `c` has neighbours.
fn three_runs() -> Site {
    let site = Site::new("");
    for (name, top, attempts, more) in [
        ("a", "seed = 1\ngroups = 1000", 1e6, ""),
        ("b", "seed = 2\ngroups = 1024", 3e6, ""),
        ("c", "seed = 3\ngroups = 1000", 1e4, "neighbours = true"),
    ] {
        let hilhorst = job(8, "hilhorst", attempts);
        let boost = job(8, "boost", attempts);
        site.write("plan.toml", format!("{top}\n{hilhorst}{more}\n{boost}"));
        site.run(&format!("plan.toml --output {name}")).exits(0);
    }
    site
}

#[test]
fn merge_pools_by_attempts_with_errors_right_within_4_sigma() {
    let site = three_runs();
    site.run("merge a b c --output all").exits(0);
    const ATTEMPTS: f64 = 4_010_000.0;
    let rows = site.rows("all");
    assert_eq!(rows.len(), 2);
    for (index, pooled) in rows.iter().enumerate() {
        let parts = ["a", "b", "c"].map(|name| site.rows(name).remove(index));
        let share = |part: &Row| part.get("attempts") / ATTEMPTS;
        let mean: f64 = parts.iter().map(|part| share(part) * part.get("c_n")).sum();
        let variance: f64 = parts.iter().map(|part| (share(part) * part.sd("c_n")).powi(2)).sum();
        assert_eq!(pooled.get("attempts"), ATTEMPTS);
        assert_near(pooled.get("c_n") / mean, 1.0, 1e-14, "the pooled mean over the expected one");
        // An error from 1000 groups is good to about 2.3%.
        assert_near(
            pooled.sd("c_n") / variance.sqrt(),
            1.0,
            4.0 * 0.023,
            "the pooled error over the expected one",
        );
        let [_, _, with_neighbours] = &parts;
        assert_eq!(pooled.text("m_n"), with_neighbours.text("m_n"));
        assert_eq!(pooled.text("m_n").is_empty(), pooled.text("sampler") == "boost", "{pooled:?}");
    }
    site.run("merge c a --output steps").exits(0);
    site.run("merge steps b --output steps").exits(0);
    assert_eq!(site.csv("steps"), site.csv("all"));
    assert_eq!(site.analysis("all")["complete"], true);
}

#[test]
fn a_measure_with_a_small_sample_is_flagged_and_kept_out_of_the_fits() {
    let site = Site::new(job("\"4..9\"", "boost", 1e5));
    site.write("few.toml", job("\"4..9\"", "boost", 10) + "neighbours = true");
    site.run("plan.toml -o a").exits(0);
    site.run("few.toml -o b --seed 1").exits(0);
    site.run("merge a b -o out").exits(0).says("6 rows (n = 4–9) have too few attempts");
    let rows = site.rows("out");
    assert_eq!(rows.len(), 6);
    for row in rows {
        assert_contains(row.text("warning"), "for `neighbours`");
    }
    let analysis = site.analysis("out");
    assert!(field(&analysis, "neighbours").is_null(), "{}", analysis["neighbours"]);
    assert_eq!(analysis["comparisons"][0]["trusted"], true);
    assert_contains(&site.read("out/report.html"), "5*");
    site.assert_exists("out/figures/p_n.svg");
    site.assert_absent("out/figures/aboav.svg");
}

#[test]
fn merge_refuses_shared_streams_and_overwrites_no_work() {
    let site = three_runs();
    site.run("merge a b --output ab").exits(0);
    site.run("plan.toml --output again --seed 1 --scale 0.1").exits(0);
    for inputs in ["a a", "a ./a/", "a again", "ab b", "c ab a"] {
        site.run(&format!("merge {inputs} --output refused")).exits(2).says("share streams");
    }
    let before = ["a", "ab"].map(|name| site.csv(name));
    site.run("merge a b --output a").exits(2).says("would overwrite");
    site.run("merge a c --output ab").exits(2).says("would overwrite");
    site.run("plan.toml --output ab").exits(2).says("merged runs");
    site.assert_absent("refused");
    assert_eq!(["a", "ab"].map(|name| site.csv(name)), before);
}
