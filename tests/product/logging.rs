//! The log's styles, fields and filters.

use jiff::Timestamp;
use serde_json::Value;

use crate::support::*;

fn small_site() -> Site {
    Site::new(job(6, "boost", 100_000))
}

#[test]
fn every_line_of_a_batch_log_starts_with_the_time_and_the_first_names_the_launch() {
    let site = small_site();
    let before = Timestamp::now().as_second();
    let done = site.shell("SLURM_JOB_ID=77 PATH=/nowhere \"$PVMC\" plan.toml").end().exits(0).stderr;
    // An error with advice has several lines.
    let refused = site.run("plan.toml --seed 9").exits(2).says("  help: ").stderr;
    for line in done.lines().chain(refused.lines()) {
        let (time, _) = line.split_once(' ').unwrap();
        assert!(time.ends_with('Z'), "{line}");
        let seconds = time.parse::<Timestamp>().unwrap().as_second();
        assert!((before..=Timestamp::now().as_second()).contains(&seconds), "{line}");
    }
    let build = format!("pvmc-mpi {}, commit {}", env!("CARGO_PKG_VERSION"), env!("PVMC_COMMIT"));
    let first = done.lines().next().unwrap();
    assert!(first.ends_with(&format!("{build}, SLURM job 77: 1 rank on 1 host")), "{first}");
}

#[test]
fn a_terminal_and_the_other_commands_get_plain_sentences() {
    let site = small_site();
    let refused = site.run("status nowhere").exits(2).stderr;
    assert!(refused.starts_with("error: there is no"), "{refused}");
    if need_tool("script") {
        let shown = site.shell("script -qec '\"$PVMC\" plan.toml' /dev/null").end().exits(0).stdout;
        assert!(shown.starts_with("pvmc-mpi "), "{shown}");
        assert!(shown.contains("\nwriting to results/plan"), "{shown}");
    }
}

#[test]
fn a_json_log_has_flat_objects_with_numbers_and_the_rank_that_wrote_them() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(10, "hilhorst", "1e15"));
    let rank = "\"$SLOW\" plan.toml --log-format json --time-limit 6s";
    let healthy = site.launch(&format!("mpirun -q -np 1 {rank} : -np 1 env MOCK_NODE=far {rank}")).end();
    let broken =
        site.launch(&format!("mpirun -q -np 1 {rank} : -np 1 env MOCK_NODE=far PVMC_SIMD=none {rank}")).end();
    let log = healthy.exits(75).stderr + &broken.exits(2).stderr;
    let events: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    for event in &events {
        let fields = event.as_object().unwrap();
        let keys: Vec<&String> = fields.keys().take(5).collect();
        assert_eq!(keys, ["timestamp", "level", "message", "rank", "host"]);
        assert!(!fields.values().any(|value| value.is_object() || value.is_array()), "{event}");
    }
    assert_eq!(events[0]["ranks"], 2);
    assert_eq!(events[0]["hosts"], 2);
    let progress = events.iter().find(|event| event["fraction_done"].is_f64()).expect(&log);
    assert!(number(&progress["seconds_left"]) > 1e3, "{progress}");
    assert_eq!(progress["output"], "results/plan");
    let error = events.iter().find(|event| event["level"] == "ERROR").expect(&log);
    assert_eq!(error["rank"], 1);
    assert_eq!(error["host"], "far");
    assert!(error["message"].as_str().unwrap().starts_with("rank 1 on far: "), "{error}");
}

#[test]
fn rust_log_filters_unless_an_option_overrides_it() {
    let site = small_site();
    // The filter, the option, and whether the log then has its usual lines and those on costs.
    let cases = [
        ("", "", true, false),
        ("warn", "", false, false),
        ("debug", "", true, true),
        ("warn,pvmc_mpi::job::runner::driver::costs=debug", "", false, true),
        ("another_program=trace", "", true, false),
        ("debug", "--quiet", false, false),
        ("off", "--verbose", true, true),
    ];
    for (case, (filter, option, has_usual, has_costs)) in cases.into_iter().enumerate() {
        let log = site
            .shell(&format!("RUST_LOG={filter} \"$PVMC\" plan.toml -o {case} {option}"))
            .end()
            .exits(0)
            .stderr;
        assert_eq!(log.contains("writing to"), has_usual, "{filter} {option}: {log}");
        assert_eq!(log.contains("coordination:"), has_costs, "{filter} {option}: {log}");
    }
    site.shell("RUST_LOG=a=loud \"$PVMC\" plan.toml")
        .end()
        .exits(0)
        .says("RUST_LOG is not")
        .says("writing to");
}

#[test]
fn control_characters_stay_escaped_in_both_formats() {
    let site = small_site();
    let name = "a\x1b[2J\r\x7f\u{9b}z";
    let text = site.run(&format!("'{name}'")).exits(2).says("a\\x1b[2J\\x0d\\x7f\\u{9b}z").stderr;
    let json = site.run(&format!("'{name}' --log-format json")).exits(2).stderr;
    for log in [&text, &json] {
        assert!(!log.contains(|character: char| character.is_control() && character != '\n'), "{log:?}");
    }
    let event: Value = serde_json::from_str(json.lines().last().unwrap()).unwrap();
    assert!(event["message"].as_str().unwrap().contains(name), "{event}");
}

#[test]
fn a_closed_or_full_stderr_ends_no_run() {
    let site = small_site();
    for (case, options) in ["2>&-", "2>/dev/full", "--log-format json 2>/dev/full"].iter().enumerate() {
        site.run(&format!("plan.toml -o {case} {options}")).exits(0);
        assert_eq!(site.attempts(&case.to_string()), 100_000.0);
    }
}

#[test]
fn the_version_names_the_mpi_library_that_a_run_records() {
    let site = small_site();
    site.run("plan.toml -o out").exits(0);
    let library = site.json("out/results.json")["provenance"]["mpi_library"].clone();
    let version = site.run("--version").exits(0).stdout;
    assert!(version.starts_with(&format!("pvmc-mpi {} (", env!("CARGO_PKG_VERSION"))), "{version}");
    assert!(version.ends_with(&format!("MPI library {})\n", library.as_str().unwrap())), "{version}");
}
