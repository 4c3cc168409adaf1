use proptest::prelude::*;

use super::*;
use crate::monte_carlo::measure::neighbours;
use crate::monte_carlo::sampler::Kind;
use crate::testing::seeded;

fn read(bytes: impl AsRef<[u8]>) -> Result<Plan> {
    parse::plan(&PlanText::new(Path::new("plans/p.toml"), bytes.as_ref()), &Overrides::default())
}

const PLAN: &str = "# été\nseed = 7\n[[job]]\nn = [9, \"4..5\"]\nattempts = 1.2e10\n\
                    [[job]]\nn = 4\nsampler = \"boost\"\ntarget_error = 1e-5\nneighbours = true\n";

#[test]
fn defaults_lists_and_ranges() {
    let plan = read(PLAN).unwrap();
    assert_eq!(plan.seed, 7);
    assert_eq!(plan.groups, 64);
    assert_eq!(plan.output, Path::new("results/p"));
    let plain = |n| Job {
        attempts: Some(12_000_000_000),
        ..Job::new(RowId { n, sampler: Kind::Hilhorst }, Selection::BASIC)
    };
    let measures = Selection::BASIC.with(&neighbours::MEASURE);
    let boosted =
        Job { target_error: Some(1e-5), ..Job::new(RowId { n: 4, sampler: Kind::Boost }, measures) };
    assert_eq!(plan.jobs, [plain(4), boosted, plain(5), plain(9)]);
}

#[test]
fn attempts_are_read_exactly() {
    for spelling in ["900_719_925_474_099_301", "9.00719925474099301e17", "\"900719925474099301.0\""] {
        let plan = read(format!("[[job]]\nn = 3\nattempts = {spelling}")).unwrap();
        assert_eq!(plan.jobs[0].attempts, Some(900_719_925_474_099_301));
    }
}

#[test]
fn every_encoding_reads_alike() {
    let marked = format!("\u{feff}{}", PLAN.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PLAN, u16::to_le_bytes),
        utf16(PLAN, u16::to_be_bytes),
        PLAN.chars().map(|c| c as u8).collect(),
    ] {
        assert_eq!(read(bytes).unwrap(), read(PLAN).unwrap());
    }
}

#[test]
fn a_wrong_plan_names_its_line_cause_and_fix() {
    let job = |n: &str, attempts: &str| format!("[[job]]\nn = {n}\nattempts = {attempts}\n");
    let good = job("3", "5");
    for (text, line, cause, fix) in [
        (good.replace("attempts", "atempts"), 3, "unknown key `atempts`", "did you mean `attempts`"),
        (format!("colour = 1\n{good}"), 1, "unknown key `colour`", "seed, output"),
        (format!("{good}seed = 1"), 4, "`seed`", "above the first"),
        (format!("{good}neighbors = true"), 4, "`neighbors`", "`neighbours`"),
        (job("2", "5"), 2, "`n` is too small", "3 to 1000000"),
        (job("[5,\n1000001]", "5"), 3, "`n` is too large", "3 to 1000000"),
        (job("\"9..4\"", "5"), 2, "backwards", "\"4..9\""),
        (job("4..9", "5"), 2, "in quotes", "n = \"4..9\""),
        (job("[]", "5"), 1, "no `n`", "n = 6"),
        (job("\"3..1000000\"", "5"), 2, "more than 1000 rows", "split"),
        (job("\"3..120\"", "5") + "laws = true", 2, "`laws` counts as 9", "split"),
        (job("3", "0"), 3, "zero", "whole number"),
        (job("3", "-4"), 3, "negative", "whole number"),
        (job("3", "1.5"), 3, "not a whole number", "2e6"),
        (job("3", "1e19"), 3, "too large", "1e18"),
        (job("3", "\"1e999\""), 3, "too large", "1e18"),
        (job("3", "nan"), 3, "not a number", "1e18"),
        (format!("{good}{good}"), 5, "twice, first on line 2", "keep one"),
        (format!("{good}target_error = 0.0"), 4, "`target_error`", "1e-5"),
        (format!("{}neighbours = true", job("30000", "5")), 2, "up to n = 20000", "without"),
        (format!("groups = 19\n{good}"), 1, "`groups` is too small", "20 to 1024"),
        (format!("{good}shells = 9"), 4, "`shells` is too large", "from 1 to 8"),
        (format!("{good}shells = 0"), 4, "`shells` is zero", "from 1 to 8"),
        (format!("{good}shells = true"), 4, "`shells` is not a number", "from 1 to 8"),
        (format!("{good}shells = 2\nneighbours = false"), 5, "`shells` needs the neighbours", "remove"),
        ("[[job]]\nn = 20001\nattempts = 1\nshells = 2".into(), 2, "`shells` works up to n = 20000", "move"),
        (format!("sampler = \"bost\"\n{good}"), 1, "\"bost\"", "\"boost\""),
        (good.replace("[[job]]", "[job]"), 1, "not a list", "[[job]]"),
        ("[[job]]\nn = 3".into(), 1, "neither", "attempts = "),
        ("seed = 1".into(), 1, "no jobs", "[[job]]"),
    ] {
        let error = read(&text).unwrap_err();
        let message = error.to_string();
        let (problem, help) = message.split_once("help:").unwrap();
        assert!(problem.starts_with(&format!("plans/p.toml:{line}: ")), "{error}");
        assert!(problem.contains(cause), "the cause {cause:?} is not in: {error}");
        assert!(help.contains(fix), "the fix {fix:?} is not in: {error}");
        assert_eq!(error.exit_code(), 2, "{error}");
    }
}

#[test]
fn a_line_from_another_language_gets_its_cause_and_a_correction_that_runs() {
    for (wrong, cause, right) in [
        ("attempts = 1.e6", "digit on each side", "attempts = 1e6"),
        ("attempts = 10^6", "powers", "attempts = 1e6"),
        ("attempts = 2**20", "powers", "attempts = 1048576"),
        ("attempts = 1,000,000", "only _ between", "attempts = 1000000"),
        ("attempts = 1d6", "exponent with e", "attempts = 1e6"),
        ("attempts = \"5M\"", "not a number", "attempts = 5e6"),
        ("attempts = 1e6;", "semicolon", "attempts = 1e6"),
        ("attempts: 1e6", "one = sign", "attempts = 1e6"),
        ("attempts <- 1e6", "one = sign", "attempts = 1e6"),
        ("attempts\u{a0}= 1e6", "no-break space", "attempts = 1e6"),
        ("attempts = \u{200b}1e6", "U+200B", "attempts = 1e6"),
        ("attempts = 1e6 // many", "starts with #", "attempts = 1e6"),
        ("Attempts = 1e6", "unknown key", "attempts = 1e6"),
        ("samples = 1e6", "unknown key", "attempts = 1e6"),
        ("target_error = .001", "digit on each side", "target_error = 0.001"),
        ("target_error = 0,001", "decimal point", "target_error = 0.001"),
        ("target_error = 1e−5", "exponent with e", "target_error = 1e-5"),
        ("target-error = 1e-5", "unknown key", "target_error = 1e-5"),
        ("neighbours = True", "lower case", "neighbours = true"),
        ("neighbours = .FALSE.", "lower case", "neighbours = false"),
        ("neighbours = \"yes\"", "not a boolean", "neighbours = true"),
        ("sampler = Boost", "straight quotes", "sampler = \"boost\""),
        ("sampler = “boost”", "straight quotes", "sampler = \"boost\""),
        ("n = 3:10", "range", "n = \"3..10\""),
        ("n = \"3-10\"", "not a number", "n = \"3..10\""),
        ("n = 4, 5, 8..9", "square brackets", "n = [4, 5, \"8..9\"]"),
        ("n = c(4, 5)", "square brackets", "n = [4, 5]"),
        ("n = [4 5]", "square brackets", "n = [4, 5]"),
        ("n = 10,000", "plain digits", "n = 10000"),
        ("sampler = \"ｂｏｏｓｔ\"", "unknown `sampler`", "sampler = \"boost\""),
        ("```toml", "Markdown", "# ```toml"),
        ("% a note", "starts with #", "# a note"),
    ] {
        // The job needs these lines too, except one whose key is under test.
        let mut others = vec!["n = 6", "attempts = 9"];
        others.retain(|other| other.split(' ').next() != right.split(' ').next());
        let plan = |line: &str| read(format!("[[job]]\n{line}\n{}", others.join("\n")));

        let message = plan(wrong).unwrap_err().to_string();
        let problem = message.lines().next().unwrap();
        assert!(problem.contains(cause), "the cause {cause:?} is not in: {message}");
        assert!(message.ends_with(&format!(": {right}")), "the line {right:?} does not end: {message}");
        assert_eq!(plan(right).err(), None, "{right}");
    }
    let message = read("[[Jobs]]\nn = 3").unwrap_err().to_string();
    assert!(message.ends_with(": [[job]]"), "{message}");
    assert_eq!(read(PLAN.replace("boost", "Boost")).unwrap(), read(PLAN).unwrap());
}

#[test]
fn scaling_rounds_and_refuses_overflow() {
    let text = PlanText::new(Path::new("p.toml"), PLAN.as_bytes());
    let scaled = |scale: f64| parse::plan(&text, &Overrides { scale: Some(scale), ..Overrides::default() });
    let plan = scaled(1e-20).unwrap();
    assert_eq!(plan.jobs[0].attempts, Some(1));
    assert_eq!(plan.jobs[1].attempts, None);
    let message = scaled(1e19).unwrap_err().to_string();
    assert!(message.contains("--scale"), "{message}");
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_plan_is_valid_or_gets_a_place(edits in prop::collection::vec((0..PLAN.len(), any::<u8>()), 1..4)) {
        let mut bytes = PLAN.as_bytes().to_vec();
        for (place, byte) in edits {
            bytes[place] = byte;
        }
        match read(bytes) {
            Ok(plan) => {
                prop_assert!(!plan.jobs.is_empty());
                for job in plan.jobs {
                    prop_assert!(job.id.n >= 3, "{job:?}");
                    prop_assert!(job.goal().attempts > 0, "{job:?}");
                }
            }
            Err(error) => {
                let message = error.to_string();
                prop_assert!(message.starts_with("plans/p.toml:"), "{message}");
                prop_assert_eq!(message.lines().count(), 3, "{}", message);
            }
        }
    }
}
