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
    let printed = site.run("check plan.toml --ranks 64").exits(0).stdout;
    assert!(
        ["core-hours: ", "on 64 rank(s)", "MB a rank"].iter().all(|words| printed.contains(words))
            && !site.path("results").exists()
    );
    site.run("plan.toml").exits(0);
    for (line, row) in printed.lines().skip(1).zip(site.rows("results/plan")) {
        let predicted: f64 = line.rsplit(' ').next().unwrap().parse().unwrap();
        assert!(
            (predicted / row.relative_error("c_n")).ln().abs() < 1.5f64.ln(),
            "{line}: {}",
            row.relative_error("c_n")
        );
    }
    assert!(site.run("check plan.toml").exits(0).stdout.contains("wall time: 0.0 s"));
}

#[test]
fn check_suggests_squeeze_and_a_power_of_two_only_where_they_help() {
    for (plan, squeeze, budget) in [
        (job(6, "hilhorst", 1e9), true, false),
        (job(100, "boost", 1 << 26), true, false),
        (job(3, "squeeze", 1e9), false, true),
        (job(3, "squeeze", 1 << 30), false, false),
        (job(6, "boost", 1e6) + "neighbours = true", false, false),
    ] {
        let printed = Site::new(&plan).run("check plan.toml").exits(0).stdout;
        let hints =
            ["hint: sampler = \"squeeze\"", "hint: attempts = 1073741824"].map(|hint| printed.contains(hint));
        assert_eq!(hints, [squeeze, budget], "{plan}{printed}");
    }
}

#[test]
fn check_predicts_the_memory_of_many_rows_with_laws_within_a_fifth() {
    if !need(succeeds("env time --version"), "GNU time") {
        return;
    }
    let site = Site::new(job("\"3..113\"", "boost", 4096) + "laws = true");
    let printed = site.run("check plan.toml").exits(0).stdout;
    let predicted =
        printed.split_once("memory: ").unwrap().1.split(' ').next().unwrap().parse::<f64>().unwrap();
    let peaks = [1, 2].map(|scale| {
        site.shell(&format!("env time -f %M -o peak \"$PVMC\" plan.toml --scale {scale}")).end().exits(0);
        site.read("peak").trim().parse::<f64>().unwrap() * 1024e-6
    });
    let ratio = peaks[0].max(peaks[1]) / predicted;
    assert!((0.8..1.2).contains(&ratio), "{peaks:?} MB at the start and on resuming, against {predicted}");
}

#[test]
fn status_shows_the_estimates_of_the_run() {
    let site = Site::new(job(6, "boost", 1e5));
    let printed = site.run("plan.toml --quiet").exits(0);
    let status = site.run("status results/plan").exits(0).stdout;
    assert!(
        printed.stderr.is_empty()
            && status.starts_with("results/plan: complete")
            && status.ends_with(&printed.stdout)
    );
}

#[test]
fn a_terminal_gets_a_bar_and_a_log_gets_lines() {
    if !need_mpi() || !need_tool("script") {
        return;
    }
    let site = Site::new(job(10, "hilhorst", "1e13"));
    let logged = site.launch_ranks("mpirun", SLOW, 2, "plan.toml --threads 1 --time-limit 8s");
    for launcher in ["", "mpirun -np 2"] {
        let command = format!("{launcher} \"$SLOW\" plan.toml -o shown --time-limit 3s");
        let shown = site.launch(&format!("env TERM=xterm script -qec '{command}' /dev/null")).end().exits(75);
        assert!(shown.stdout.contains("\x1b[K[") && shown.stdout.contains(" left\r"), "{}", shown.stdout);
    }
    let log = logged.end().exits(75).says(" left\n").stderr;
    assert!(!log.contains(['\r', '\x1b']) && log.matches("% done").count() == 1);
}

fn three_runs() -> Site {
    let site = Site::new("");
    for (name, top, attempts, more) in [
        ("a", "seed = 1\ngroups = 1000", 1e6, ""),
        ("b", "seed = 2\ngroups = 1024", 3e6, ""),
        ("c", "seed = 3\ngroups = 1000", 1e4, "neighbours = true"),
    ] {
        site.write(
            "plan.toml",
            format!("{top}\n{}{more}\n{}", job(8, "hilhorst", attempts), job(8, "boost", attempts)),
        );
        site.run(&format!("plan.toml --output {name}")).exits(0);
    }
    site
}

#[test]
fn merge_pools_by_attempts_with_errors_right_within_4_sigma() {
    let site = three_runs();
    site.run("merge a b c --output all").exits(0);
    for (index, pooled) in site.rows("all").iter().enumerate() {
        let parts = ["a", "b", "c"].map(|name| site.rows(name).remove(index));
        let share = |part: &Row| part.get("attempts") / 4_010_000.0;
        let mean: f64 = parts.iter().map(|part| share(part) * part.get("c_n")).sum();
        let error = parts.iter().map(|part| (share(part) * part.sd("c_n")).powi(2)).sum::<f64>().sqrt();
        assert!(pooled.get("attempts") == 4_010_000.0 && (pooled.get("c_n") / mean - 1.0).abs() < 1e-14);
        // An error from 1000 groups is good to about 2.3%.
        assert!((pooled.sd("c_n") / error - 1.0).abs() < 4.0 * 0.023);
        assert_eq!(pooled.0["m_n"], parts[2].0["m_n"]);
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
    site.run("merge a b -o out").exits(0).says("for `neighbours`");
    assert!(site.rows("out").iter().all(|row| row.0["warning"].contains("neighbours")));
    let analysis = site.analysis("out");
    assert!(analysis["neighbours"].is_null() && analysis["comparisons"][0]["trusted"] == true);
    assert!(site.read("out/report.html").contains("5*") && !site.path("out/figures/aboav.svg").exists());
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
    assert!(!site.path("refused").exists() && before == ["a", "ab"].map(|name| site.csv(name)));
}
