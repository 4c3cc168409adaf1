//! Mistakes get one clear message, and exit code 2.

use crate::support::*;

#[test]
fn a_wrong_plan_gets_one_message_from_many_ranks() {
    if !need_mpi() {
        return;
    }
    let site = Site::new("[[job]]\nn = 5\natempts = 10\n");
    for (arguments, words) in
        [("plan.toml", "plan.toml:3: unknown key `atempts`"), ("plan.toml --sed 3", "unexpected argument")]
    {
        site.mpirun(4, arguments).end().exits(2).says_times(words, 1);
    }
    site.assert_absent("results");
}

#[test]
fn each_mistake_is_named() {
    let site = Site::new(job(5, "boost", "1e15"));
    site.write("large.toml", "#".repeat(2 << 20));
    for (arguments, words) in [
        ("absent.toml", "cannot read the plan absent.toml"),
        ("/dev/zero", "not a regular file"),
        ("large.toml", "limit of 1 MiB"),
        ("plan.toml --output plan.toml/out", "cannot write to the output folder"),
        ("plan.toml --scale -1", "positive number"),
        ("plan.toml --scale 1e9", "above the limit"),
        ("plan.toml --threads 0", "--threads"),
        ("plan.toml --time-limit soon", "such as 90s"),
        ("stauts out", "did you mean 'status'?"),
        ("frobnicate out", "start with check, status"),
        ("status .", "no checkpoint.bin"),
        ("report absent", "no checkpoint.bin"),
        ("merge absent --output pooled", "no checkpoint.bin"),
        ("cell 2 --output a.svg", "from 3 to 20000"),
        ("cell 20001 --output a.svg", "from 3 to 20000"),
        ("cell 9 --output a.gif", ".svg, .png or .json"),
        ("cell 9 --output plan.toml/a.svg", "cannot create the folder"),
        ("cell 9 --output a.svg --zoom 1,2", "the centre and the size"),
        ("cell 9 --output a.svg --zoom 0,0,nan", "at least 0.05"),
        ("cell 9 --output a.svg --zoom 1e9,0,1", "within 120"),
    ] {
        site.run(arguments).exits(2).says(words);
    }
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn separate_copies_are_refused() {
    let Some(mpich) = variant("mpich") else { return };
    let Some(plain) = variant("plain") else { return };
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(5, "boost", 1000));
    for (launcher, binary, fix) in [
        ("mpirun.mpich", BINARY, "--mpi=pmix"),
        ("mpirun", &mpich, "--mpi=pmi2"),
        ("mpirun", &plain, "has no MPI"),
    ] {
        let outcome = site.launch(&format!("{launcher} -np 3 '{binary}' plan.toml")).end();
        outcome.exits(2).says(fix).says_times("3 separate copies", 1);
    }
    site.assert_absent("results");
    site.shell("SLURM_NTASKS=4 \"$PVMC\" plan.toml").end().exits(0);
}

#[test]
fn the_supplied_plans_are_valid() {
    let site = Site::new("");
    let plans: Vec<_> =
        std::fs::read_dir(source("configs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(plans.len() >= 6, "only {plans:?}");
    for plan in plans {
        site.run(&format!("'{}' --time-limit 1ms", plan.display())).exits(75);
    }
}
