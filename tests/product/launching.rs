//! What the program makes of its launcher's variables and of the cores that it is granted.

use crate::support::*;

#[test]
fn a_rank_without_a_size_is_a_separate_copy_unless_mpi_is_refused() {
    let site = Site::new(job(5, "boost", 1000));
    for variable in ["PMI_RANK=3", "ALPS_APP_PE=1", "PALS_RANKID=1"] {
        let outcome = site.launch(&format!("env {variable} \"$PVMC\" plan.toml")).end();
        outcome.exits(2).says("separate copies").says(variable);
    }
    site.assert_absent("results");
    site.shell("PMI_RANK=3 SLURM_STEP_NUM_TASKS=4 \"$PVMC\" plan.toml --no-mpi").end().exits(0);
}

#[test]
fn threads_keep_within_the_grant_and_unused_cores_are_named() {
    if !need_mpi() || !need(std::thread::available_parallelism().unwrap().get() > 1, "two cores") {
        return;
    }
    let site = Site::new(job(5, "boost", 1000));
    let cases = [
        ("SLURM_STEP_NUM_TASKS=1 SLURM_CPUS_ON_NODE=1", 1, None),
        ("SLURM_CPUS_PER_TASK=2 mpirun -np 1 --bind-to none", 2, None),
        ("SLURM_CPUS_PER_TASK=2 mpirun -np 1 taskset -c 0", 1, Some("--bind-to none")),
        ("SLURM_JOB_CPUS_PER_NODE='2(x3)' SLURM_CPUS_ON_NODE=2", 2, Some("only 2 of the 6 CPUs")),
        ("SLURM_JOB_CPUS_PER_NODE=4 mpirun -np 3", 1, Some("only 3 of the 4 CPUs")),
    ];
    for (case, (settings, threads, warning)) in cases.into_iter().enumerate() {
        let output = case.to_string();
        let outcome = site.launch(&format!("env {settings} \"$PVMC\" plan.toml -o {output}")).end().exits(0);
        assert_eq!(site.provenance(&output)["threads"], threads, "{settings}");
        match warning {
            Some(words) => outcome.says(words),
            None => outcome.never_says("SLURM granted"),
        };
    }
}

#[test]
fn simd_levels_that_round_differently_are_named() {
    let site = Site::new(job(5, "boost", 1 << 21));
    let has_avx2 = site.shell("PVMC_SIMD=avx2 \"$PVMC\" check plan.toml").end().code == Some(0);
    if !need_mpi() || !need(has_avx2, "AVX2") {
        return;
    }
    let rank = |level: &str| format!("-np 1 env PVMC_SIMD={level} \"$PVMC\" plan.toml -o mixed");
    let mixed = site.launch(&format!("mpirun {} : {}", rank("AVX2"), rank("sse4.2"))).end().exits(0);
    mixed.says("avx2 on 1 rank, sse4.2 on 1 rank");

    site.shell("PVMC_SIMD=sse4.2 \"$PVMC\" plan.toml -o resumed").end().exits(0).never_says("SIMD");
    site.run("plan.toml -o resumed --scale 2").exits(0).says("sse4.2 in the stored work");
    for folder in ["mixed", "resumed"] {
        let levels = &site.provenance(folder)["simd_levels"];
        assert_eq!(items(levels).len(), 2, "{folder}: {levels}");
    }
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn the_binary_keeps_the_rpath_of_its_mpi_wrapper() {
    let Some(binary) = variant("mpich") else { return };
    if !need_tool("readelf") {
        return;
    }
    let site = Site::new("");
    site.shell(&format!("readelf -d '{binary}'")).end().exits(0).prints("/opt/a:/opt/b:/opt/c d:/opt/e");
}
