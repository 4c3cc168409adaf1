//! Budgets in core-hours.

use serde_json::Value;

use crate::support::*;

const FIVE_ROWS: &str = "sampler = 'squeeze'\n[[job]]\nn = [3, 6, 20, 100, 1600]\n";

fn hours(core_seconds: f64) -> String {
    format!("--core-hours {}", core_seconds / 3600.0)
}

fn charged(site: &Site, output: &str) -> f64 {
    site.launches(output).iter().map(|launch| number(&launch["charged_core_seconds"])).sum()
}

#[track_caller]
fn assert_reproduced(site: &Site, output: &str) {
    site.run(&format!("{output}/reproduce.toml --threads 1")).exits(0);
    assert_eq!(site.csv(&format!("results/{output}-reproduced")), site.csv(output));
}

fn caps(site: &Site, output: &str) -> Vec<bool> {
    items(&site.results(output)["rows"]).iter().map(|row| row["cap_came_first"].as_bool().unwrap()).collect()
}

/// The budget lasts 25 s, which leaves a busy machine time to start.
#[test]
fn a_budget_ends_a_job_whose_rank_hangs_and_is_then_spent() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(format!("groups = 20\n{FIVE_ROWS}"));
    let arguments = format!("plan.toml -o out --checkpoint-every 0.1s {}", hours(25.0));
    let one_core = "taskset -c $(taskset -cp $$ | sed 's/.*[ ,-]//') mpirun";
    let running = site.launch_ranks(one_core, SLOW, 3, &arguments);
    wait_until("every row to begin", || site.read_or_empty("out/results.csv").lines().count() == 6);
    site.assert_absent("out/reproduce.toml");
    signal(site.rank(2), "STOP");
    running.end().exits(0).says("no word from rank 2").says("the budget is overdrawn by");
    assert_near(charged(&site, "out"), 30.0, 5.0, "the charge, far below that of the stall limit");
    assert_eq!(site.results("out")["complete"], true);
    assert_eq!(caps(&site, "out"), [false; 5]);
    assert_reproduced(&site, "out");
    site.run("status out").exits(0).says("the budget is overdrawn by");
}

#[test]
fn a_raised_budget_extends_every_kind_of_row_and_each_end_can_be_reproduced() {
    let site = Site::new(
        "seed = '18446744073709551615'\ngroups = 20\nsampler = 'squeeze'\n\
         [[job]]\nn = 5\nlaws = true\n[[job]]\nn = 7\nshells = 2\n[[job]]\nn = 8\nneighbours = true\n\
         [[job]]\nn = 9\nsampler = 'boost'\n[[job]]\nn = 10\nattempts = 5003\n[[job]]\nn = 11\ntarget_error = 1e-3\n",
    );
    let mut before = 0.0;
    let mut budget = 2.0;
    let mut launches = 0;
    // On a busy machine, a budget of a few seconds buys too little for the rows' own goals.
    while launches < 2 || caps(&site, "out") != [false; 6] {
        budget *= 2.0;
        launches += 1;
        assert_below(budget, 200.0, "the budget that pays for the goals");
        let output = &format!("repeated-{launches}");
        site.run(&format!("plan.toml -o out --threads 1 {}", hours(budget)))
            .exits(0)
            .says("core-hours spent");
        assert_above(site.attempts("out"), before, "the attempts");
        before = site.attempts("out");
        site.run(&format!("out/reproduce.toml -o {output} --threads 1")).exits(0);
        assert_eq!(site.csv(output), site.csv("out"));
    }
    assert_eq!(site.rows("out")[4].get("attempts"), 5003.0);
    let plan = &site.provenance("out")["plan"];
    assert_eq!(plan["core_hours"], budget / 3600.0);
    assert_eq!(*field(&plan["jobs"][0], "attempts"), Value::Null);
    site.run(&format!("plan.toml -o out {}", hours(4.0))).exits(0).says("has spent its core-hours");
    assert_eq!(site.launches("out").len(), launches);
}

#[test]
fn a_goal_that_the_budget_cannot_pay_for_is_marked_and_can_be_reached_later() {
    let plan = job(6, "squeeze", 10_000_003) + "[[job]]\nn = 7\ntarget_error = 1e-12\n[[job]]\nn = 8\n";
    let site = Site::new(format!("groups = 20\nsampler = 'squeeze'\n{plan}"));
    let outcome = site.run(&format!("plan.toml -o out --threads 1 {}", hours(3.0))).exits(0);
    outcome.says("n = 6 (squeeze) reached its cap of core-hours before its 10000003 attempts");
    assert_eq!(caps(&site, "out"), [true, true, false]);
    assert_eq!(site.rows("out").iter().map(|row| row.text("warning")).collect::<String>(), "");
    assert_reproduced(&site, "out");

    site.write("plan.toml", format!("groups = 20\n{}", job(6, "squeeze", 10_000_003)));
    for output in ["out", "fresh"] {
        site.run(&format!("plan.toml -o {output} --threads 1")).exits(0);
    }
    assert_eq!(site.csv("out").lines().nth(1), site.csv("fresh").lines().nth(1));
}

#[test]
fn a_row_that_is_dropped_on_its_way_is_reproduced_too() {
    let plan = |sides: &str| format!("sampler = 'squeeze'\n[[job]]\nn = {sides}\n");
    let site = Site::new(plan("[6, 20]"));
    // One stop in 64 leaves the groups level.
    while !site.read_or_empty("out/reproduce.toml").contains("part_of") {
        site.shell("rm -rf out").end().exits(0);
        site.write("plan.toml", plan("[6, 20]"));
        let running = site.shell("exec \"$SLOW\" plan.toml -o out --core-hours 1 --checkpoint-every 10ms");
        wait_until("both rows to begin", || site.read_or_empty("out/results.csv").lines().count() == 3);
        running.signal("TERM");
        running.end().exits(75);
        site.write("plan.toml", job(6, "squeeze", 1));
        site.run("plan.toml -o out --core-hours 1").exits(0);
        assert_reproduced(&site, "out");
        site.shell("rm -r results").end().exits(0);
    }
    let plan = site.read("out/reproduce.toml");
    site.write("bad.toml", plan.replacen("part_of = ", "part_of = 1 #", 1));
    site.run("check bad.toml").exits(2).says("`part_of`").says("cannot be below `attempts`");
}

#[test]
fn a_run_never_deletes_or_changes_its_own_plan() {
    let site = Site::new(job(6, "squeeze", 20_000));
    site.run("plan.toml -o out --core-hours 1").exits(0);
    let plan = site.read("out/reproduce.toml");
    site.run("out/reproduce.toml -o out --scale 1e6 --core-hours 1 --time-limit 1ms").exits(75);
    assert_eq!(site.read("out/reproduce.toml"), plan);
    site.run("./out/reproduce.toml -o out --scale 2 --core-hours 1").exits(0);
    assert_eq!(site.read("out/reproduce.toml"), plan);
    assert_contains(&site.read("out/reproduce.new.toml"), "attempts = 40000");
}

#[test]
fn goals_that_cost_less_than_the_budget_end_the_run_early() {
    let site = Site::new(format!("core_hours = 500\n{MIXED_PLAN}"));
    site.run("plan.toml -o out --threads 1").exits(0);
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

#[test]
fn a_bad_budget_is_refused_before_any_work() {
    let site = Site::new("");
    for (value, fault) in
        [("0", "zero"), ("-5", "negative"), ("nan", "not a number"), ("'many'", "not a number")]
    {
        site.write("plan.toml", format!("core_hours = {value}\n{FIVE_ROWS}"));
        site.run("plan.toml -o out").exits(2).says(&format!("`core_hours` is {fault}"));
        site.write("plan.toml", FIVE_ROWS);
        site.run(&format!("plan.toml -o out --core-hours {value}"))
            .exits(2)
            .says("positive number of core-hours");
    }
    site.run("plan.toml -o out").exits(2).says("core_hours = 1");
    site.write(
        "plan.toml",
        "core_hours = 0.001\nsampler = 'squeeze'\n[[job]]\nn = [6, 20_000]\nneighbours = true",
    );
    for command in ["", "check"] {
        site.run(&format!("{command} plan.toml -o out"))
            .exits(2)
            .says("too small to give every row a trusted error");
    }
    site.assert_absent("out/checkpoint.bin");
}

#[test]
fn progress_status_and_check_speak_in_core_hours() {
    let site = Site::new(read_source("configs/allocation.toml"));
    let arguments = "plan.toml -o out --threads 1 --core-hours 500";
    let forecast = site.printed(&format!("check {arguments} --ranks 100 --time-limit 2h"));
    assert_contains(&forecast, "budget: 500 core-hours, with 0 spent and 500 left");
    assert_contains(&forecast, "launches: 3, with a time limit of 2");
    assert_contains(&forecast, "core-hours: 49");
    assert_eq!(forecast.matches(" squeeze ").count(), 41, "{forecast}");
    assert_lacks(&forecast, "hint");

    let running = site.shell(&format!("exec \"$SLOW\" {arguments}"));
    wait_until("a line of progress", || running.has_said(" spent, 500 left"));
    running.signal("TERM");
    running.end().exits(75).says("0% done, about 20.8 days left");
    let status = site.printed("status out");
    assert_contains(&status, "budget: 500 core-hours, with 0.00");
}

#[test]
fn the_sampler_option_replaces_only_the_one_at_the_top() {
    let site =
        Site::new(format!("sampler = 'boost'\n[[job]]\nn = 5\nattempts = 100\n{}", job(6, "hilhorst", 100)));
    site.run("plan.toml -o out --sampler Squeeze").exits(0);
    let samplers: Vec<String> = site.rows("out").iter().map(|row| row.text("sampler").into()).collect();
    assert_eq!(samplers, ["squeeze", "hilhorst"]);
    site.run("check plan.toml --sampler fast").exits(2).says("write one of hilhorst, boost, squeeze");
}

/// It would take a minute of processor time to build the tables of all 50 rows.
#[test]
fn check_times_only_a_few_of_many_costly_rows() {
    let site = Site::new(job("\"999951..1000000\"", "squeeze", 1 << 16));
    let forecast = site.shell("ulimit -t 15; exec \"$PVMC\" check plan.toml").end().exits(0).stdout;
    assert_eq!(forecast.matches(" squeeze ").count(), 50, "{forecast}");
    // Two spaces start a column, so this does not match a time such as "34 min 0 s".
    assert_lacks(&forecast, "  0 s");
}

#[test]
fn the_grants_of_other_schedulers_limit_the_threads() {
    if !need(std::thread::available_parallelism().unwrap().get() > 1, "two cores") {
        return;
    }
    let site = Site::new(job(6, "boost", 1000));
    for variable in ["NCPUS", "LSB_DJOB_NUMPROC", "NSLOTS"] {
        site.shell(&format!("{variable}=1 \"$PVMC\" plan.toml -o {variable}"))
            .end()
            .exits(0)
            .says("of 1 thread");
    }
}

/// Each run's attempts follow from the clock, so this is not the same twice, and is kept out of the usual tests.
/// Those have a seeded version beside the code of the budget.
#[test]
#[ignore = "scripts/test --long runs it"]
fn at_length_the_errors_of_200_budgets_are_honest_within_4_sigma() {
    const SEEDS: usize = 200;
    let site = Site::new(FIVE_ROWS);
    let exact = exact("3 6 20 100 1600");
    let mut squares = Vec::new();
    for seed in 0..SEEDS {
        site.run(&format!("plan.toml -o {seed} --seed {seed} --threads 1 {}", hours(1.0))).exits(0);
        let rows = site.rows(&seed.to_string());
        squares
            .extend(rows.iter().zip(&exact).map(|(row, exact)| row.sigmas_from_exact(exact, "c_n").powi(2)));
    }
    assert_eq!(squares.len(), 5 * SEEDS);
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    // With 64 groups the distances follow Student's t, whose rms is a little above 1.
    let expected = (63.0f64 / 61.0).sqrt();
    let error = (0.5 / squares.len() as f64).sqrt();
    println!("the rms distance is {rms:.3} ± {error:.3}");
    assert_within_4_sigma((rms - expected) / error, "the rms distance");
}
