//! The help and its examples, the answer to a misspelt command, and what a run says to a newcomer.

use crate::manual_examples::{furnish, run_here};
use crate::support::*;

/// The indented lines under the heading that starts with these words, or none if the help has no such heading.
fn section<'a>(help: &'a str, heading: &str) -> Vec<&'a str> {
    let body = help.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
    body.take_while(|line| line.is_empty() || line.starts_with(' ')).filter(|line| !line.is_empty()).collect()
}

/// The help of a run, and then that of each command that it lists.
fn helps(site: &Site) -> Vec<String> {
    let first = site.printed("--help");
    let names = section(&first, "Commands:").into_iter().filter_map(|line| line.split_whitespace().next());
    let commands = names.filter(|&name| name != "help");
    let mut helps: Vec<String> = commands.map(|name| site.printed(&format!("{name} --help"))).collect();
    helps.insert(0, first);
    assert_eq!(helps.len(), 12);
    helps
}

#[test]
fn every_help_gives_a_purpose_and_a_text_for_each_argument() {
    /// An argument's name is indented by less than this, and its text by this much.
    const TEXT_INDENT: &str = "          ";
    for help in helps(&Site::new("")) {
        let (purpose, _) = help.split_once("\n\nUsage:").unwrap();
        assert_eq!(purpose.split("\n\n").count(), 2, "{help}");

        let lines = [section(&help, "Arguments:"), section(&help, "Options:")].concat();
        assert_above(lines.len() as f64, 5.0, format!("the lines on arguments in\n{help}"));
        for (place, name) in lines.iter().enumerate().filter(|(_, line)| !line.starts_with(TEXT_INDENT)) {
            let text = lines.get(place + 1).and_then(|line| line.strip_prefix(TEXT_INDENT));
            let has_text = text.is_some_and(|text| text.starts_with(char::is_alphabetic));
            assert!(has_text, "{name} has no text in\n{help}");
        }
    }
}

#[test]
fn every_help_has_examples_that_run() {
    if !need_mpi() {
        return;
    }
    let site = Site::new("");
    furnish(&site, BINARY);
    let helps = helps(&site);
    site.write("plan.toml", section(&helps[0], "A plan").join("\n"));
    let mut count = 0;
    for help in &helps {
        let examples = section(help, "Example");
        assert!(!examples.is_empty(), "no example in\n{help}");
        for example in examples {
            if example.contains(" supervise ") {
                // Outside SLURM, this is as far as it gets.
                run_here(&site, example).exits(2).prints("this is not a SLURM job");
                count += 1;
                continue;
            }
            let printed = run_here(&site, example).exits(0).stdout;
            assert_lacks(&printed, "not trusted");
            assert_lacks(&printed, "too few");
            count += 1;
        }
    }
    assert_eq!(count, 22);
}

#[test]
fn a_misspelt_command_gets_the_one_that_was_meant() {
    let site = Site::new(job(5, "boost", 1000));
    for (arguments, advice) in [
        ("chek", "did you mean 'check'?"),
        ("chek plan.toml", "did you mean 'check'?"),
        ("Exatc 6 --format csv", "did you mean 'exact'?"),
        ("run plan.toml", "a run needs no command word"),
        ("resume plan.toml --threads 1", "a run needs no command word"),
    ] {
        site.run(arguments).exits(2).says(advice).never_says("cannot read");
    }
    // Neither of these looks like a command.
    for plan in ["check.toml", "absent"] {
        site.run(plan).exits(2).says("cannot read the plan");
    }
    site.assert_absent("results");
}

#[test]
fn a_plan_that_is_named_like_a_misspelt_command_runs() {
    let site = Site::new("");
    for name in ["chek", "run"] {
        site.write(name, job(5, "boost", 1000));
        site.run(name).exits(0);
        assert_eq!(site.attempts(&format!("results/{name}")), 1000.0);
    }
}

#[test]
fn a_run_shows_a_small_largest_weight_and_names_its_results() {
    let site = Site::new(job(3, "squeeze", 10_000));
    let outcome = site.run("plan.toml -o out").exits(0).says("the estimates are in out/results.csv");
    let row: Vec<&str> = outcome.stdout.lines().nth(1).unwrap().split_whitespace().collect();
    let shown: f64 = row[7].parse().unwrap();
    let stored = number(&site.results("out")["rows"][0]["largest_weight"]);
    assert_near(shown / stored, 1.0, 0.05, "max w over the stored largest weight");
}
