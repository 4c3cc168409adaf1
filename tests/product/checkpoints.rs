//! Changed plans and damaged files.

use crate::support::*;

/// Where a checkpoint holds the lowest byte of its format version.
const VERSION_OFFSET: usize = 8;
/// Where a checkpoint holds the lowest byte of its seed, which follows the header and the origin's tag.
const SEED_OFFSET: usize = 24;
/// The length of the CRC-32 that ends a checkpoint.
const CHECKSUM_BYTES: usize = 4;

/// A site with a small finished run in `out`.
fn small() -> Site {
    let site = Site::new(job(6, "hilhorst", 100_003));
    site.run("plan.toml --output out").exits(0);
    site
}

#[test]
fn raising_a_budget_and_adding_an_n_equals_a_fresh_run() {
    let site = Site::new(MIXED_PLAN.replace("[3, 7, 40]", "[3, 40]").replace("2.7e-4", "2e-3"));
    site.run("plan.toml --output out --scale 0.37").exits(0);
    site.write("plan.toml", MIXED_PLAN);
    site.run("plan.toml --output out").exits(0);
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

/// The first run draws other numbers than it claims, so any work that is redone would show.
#[test]
fn stored_work_is_not_redone() {
    let site = Site::new(job(6, "hilhorst", 1 << 21));
    site.run("plan.toml --output out --seed 1").exits(0);
    site.run("plan.toml --output other --seed 2").exits(0);
    let mut bytes = site.bytes("out/checkpoint.bin");
    bytes[SEED_OFFSET] = 2;
    bytes.truncate(bytes.len() - CHECKSUM_BYTES);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    site.write("forged/checkpoint.bin", bytes);
    for folder in ["forged", "fresh"] {
        site.run(&format!("plan.toml --output {folder} --seed 2 --scale 2")).exits(0);
    }
    let c_n = |folder| site.first_row(folder).get("c_n");
    let between_seeds = c_n("out") - c_n("other");
    assert_ne!(between_seeds, 0.0);
    // The two longer runs share their second half, so they differ half as much.
    assert_near(2.0 * (c_n("forged") - c_n("fresh")), between_seeds, 1e-15, "the stored half of the work");
}

#[test]
fn a_finished_or_reduced_plan_does_nothing_and_loses_nothing() {
    let site = Site::new(job("[5, 6]", "boost", 100_003));
    site.run("plan.toml --output out").exits(0);
    let csv = site.csv("out");
    let checkpoint = site.bytes("out/checkpoint.bin");
    std::fs::remove_file(site.path("out/results.csv")).unwrap();
    site.run("plan.toml --output out").exits(0).says("nothing to do");
    assert_eq!(site.csv("out"), csv);
    assert!(site.bytes("out/checkpoint.bin") == checkpoint, "the checkpoint changed");
    for plan in [
        job(5, "boost", 1000),
        "[[job]]\nn = 6\nsampler = 'boost'\ntarget_error = 0.1".into(),
        job("[5, 6]", "boost", 100_003),
    ] {
        site.write("plan.toml", plan);
        site.run("plan.toml --output out").exits(0).says("nothing to do");
        assert_eq!(site.csv("out"), csv);
    }
}

#[test]
fn another_seed_or_layout_is_refused_by_name() {
    let site = small();
    let files = || {
        ["checkpoint.bin", "checkpoint.previous.bin", "results.csv", "results.json"]
            .map(|name| site.bytes(&format!("out/{name}")))
    };
    let before = files();
    for (top, bottom, words) in [
        ("seed = 4", "", "seed 0, not seed 4"),
        ("groups = 32", "", "groups = 64, not groups = 32"),
        ("", "neighbours = true", "neighbours = false"),
    ] {
        site.write("plan.toml", format!("{top}\n{}{bottom}", job(6, "hilhorst", 1e6)));
        site.run("plan.toml --output out").exits(2).says(words);
    }
    assert!(files() == before, "a refused run changed the folder");
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_previous_one() {
    let damages: [fn(&mut Vec<u8>); 3] = [|bytes| bytes.truncate(1000), |bytes| bytes[2000] ^= 8, Vec::clear];
    for damage in damages {
        let site = small();
        let csv = site.csv("out");
        let mut bytes = site.bytes("out/checkpoint.bin");
        damage(&mut bytes);
        site.write("out/checkpoint.bin", &bytes);
        site.run("plan.toml --output out").exits(0).says("is damaged").says("using the previous checkpoint");
        assert_eq!(site.csv("out"), csv);
        assert!(site.bytes("out/checkpoint.bin.old1") == bytes, "the damaged file was not kept as it was");

        site.write("out/checkpoint.bin", &bytes);
        site.write("out/checkpoint.previous.bin", &bytes);
        site.run("plan.toml --output out").exits(1).says("nothing was changed");
        assert_eq!(site.csv("out"), csv);
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let site = small();
    let mut bytes = site.bytes("out/checkpoint.bin");
    bytes[VERSION_OFFSET] = 7;
    site.write("out/checkpoint.bin", &bytes);
    site.run("plan.toml --output out").exits(2).says("format version 7");
    assert_eq!(site.bytes("out/checkpoint.bin"), bytes);
}

#[test]
fn results_without_a_checkpoint_are_kept() {
    let site = Site::new(job(6, "boost", 1000));
    site.write("out/results.csv", "precious");
    site.run("plan.toml --output out").exits(0).says("results.csv.old1");
    assert_eq!(site.read("out/results.csv.old1"), "precious");
}

#[test]
fn a_full_disk_keeps_the_last_good_files() {
    if !need_small_disk() {
        return;
    }
    let site = Site::new(job(6, "hilhorst", 100_003));
    site.write(
        "fill.sh",
        "mkdir disk && mount -t tmpfs -o size=1m none disk && \"$PVMC\" plan.toml --output disk/out || exit 9
         cp -r disk/out before; cat /dev/zero > disk/filler
         \"$PVMC\" plan.toml --output disk/out --scale 2; echo $? > code; diff -x '.charge-*' -r before disk/out || exit 8
         rm disk/filler; \"$PVMC\" plan.toml --output disk/out --scale 2 && cp -r disk/out after",
    );
    site.shell("unshare -m sh fill.sh").end().exits(0).says("checkpoint.bin: No space left");
    assert_eq!(site.read("code").trim(), "1");
    assert_eq!(site.attempts("after"), 200_006.0);
}
