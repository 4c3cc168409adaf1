//! The scripts in `slurm/`, on a real two-node SLURM.

use std::time::Duration;

use crate::mini_slurm::{Cluster, with_cluster};
use crate::support::*;

const TWO_NODES: &str = "NODES=2";

impl Cluster {
    /// Submits a job of a minute whose run starts with 35 s left, and so plans to stop after 30.
    /// Returns its id once it knows its deadline.
    fn start_late(&self, output: &str) -> String {
        let wrap =
            format!("sleep 25; exec \"$SLOW\" endless.toml -o {output} --threads 1 --checkpoint-every 0.2s");
        let job = self.submit(&format!("--time=1 --wrap '{wrap}'"));
        wait_until("the deadline to be known", || self.log_so_far(&job).contains("the SLURM job ends in"));
        job
    }

    /// Asserts that a job saves new work three more times, and that only `scancel` then stops it.
    fn assert_goes_on_until_cancelled(&self, job: &str, output: &str) {
        for _ in 0..3 {
            let before = self.site.attempts_so_far(output);
            wait_until("more work", || {
                self.site.attempts_so_far(output) > before || self.log(job).contains("stopped by")
            });
        }
        self.run(&format!("scancel {job}")).exits(0);
        self.wait_for(job);
        assert_contains(&self.log(job), "stopped by SIGTERM");
    }
}

/// The cases. They share one cluster and run at the same time, so each has its own files.
impl Cluster {
    fn cancelled_and_resubmitted(&self) {
        let arguments = "plan.toml --output cancelled --checkpoint-every 10ms";
        // Were this one to requeue itself, it would finish the plan.
        let first = self.submit(&format!(
            "--export=ALL,MOCK_LINGER=1,PVMC=\"$SLOW\" -N2 --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" {arguments}"
        ));
        self.site.wait_for_results("cancelled");
        self.run(&format!("scancel {first}")).exits(0);
        self.wait_for(&first);
        let log = self.log(&first);
        assert_contains(&log, ", and saved");
        assert_lacks(&log, "resuming");

        let second =
            self.submit(&format!("-N2 --ntasks-per-node=4 \"$SOURCE/slurm/job.sbatch\" {arguments}"));
        self.wait_for(&second);
        assert_eq!(self.site.csv("cancelled"), *UNINTERRUPTED, "{}", self.log(&second));
        let provenance = self.site.provenance("cancelled");
        assert_eq!(provenance["ranks"], 8);
        assert_eq!(provenance["slurm_job_ids"], serde_json::json!([first, second]));
    }

    fn requeued(&self) {
        // The first start runs out of time, the second is pre-empted, and the third finishes.
        self.write_wrapper(
            "impatient",
            "case ${SLURM_RESTART_COUNT:-0} in\n\
             0) exec \"$BINARY\" \"$@\" --time-limit 0.01s ;;\n\
             1) export MOCK_LINGER=1; set -- \"$@\" --checkpoint-every 10ms ;;\n\
             *) exec \"$BINARY\" \"$@\" ;;\nesac",
        );
        let script = "-N2 --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" plan.toml --output requeued";
        let job = self.submit_with("SQUEUE_STATES=PD SQUEUE_PARTITION=other PVMC=./impatient", script);
        wait_until("the second start", || self.site.attempts_so_far("requeued") > 0.0);
        self.run(&format!("scontrol requeue {job}")).exits(0);
        self.wait_for(&job);
        let log = self.log(&job);
        assert_contains(&log, "the time limit");
        assert_eq!(log.matches(", and saved").count(), 2, "{log}");
        assert_eq!(self.site.csv("requeued"), *UNINTERRUPTED, "{log}");
    }

    fn cancelled_in_the_queue_and_cleared_by_the_next(&self) {
        self.site.write("notes/small.toml", job(6, "boost", 100_000));
        let script = "-N2 --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" small.toml";
        let requeued = self.submit(&format!("--chdir=notes {script} --time-limit 0.001s"));
        self.wait_until_printed(&format!("scontrol show job {requeued}"), " Restarts=1 ");
        self.run(&format!("scancel {requeued}")).exits(0);
        self.wait_for(&requeued);
        self.site.assert_exists(&format!("notes/.pvmc-job-{requeued}"));

        let hanging = "[ $SLURM_PROCID = 1 ] && exec sleep 1000; echo $$ > waiting; exec $BINARY small.toml --stall-limit 30s";
        self.site.write("notes/hanging.sh", hanging);
        let stuck = self.submit("--chdir=notes -N2 --wrap 'srun --mpi=pmix sh hanging.sh'");
        let list = "ls -A notes | grep '^[.]pvmc'";
        let leftovers = || self.run(list).stdout;
        self.wait_until_printed(list, ".pvmc-start-");
        signal(self.site.read("notes/waiting").trim().parse().unwrap(), "KILL");
        self.run(&format!("scancel {stuck}")).exits(0);
        self.wait_for(&stuck);
        assert_contains(&leftovers(), ".pvmc-start-");

        self.run(&format!("sbatch --wait --chdir=notes {script}")).exits(0);
        assert_eq!(leftovers(), "");
    }

    fn without_the_shells_variables(&self) {
        self.site.write("export.toml", job(6, "boost", 1000));
        let submit =
            "SBATCH_EXPORT=NONE \"$SOURCE/slurm/submit-array\" --first-seed 21 export.toml exported 2";
        let printed = self.run(submit).exits(0).stdout;
        let merge = printed.split_whitespace().last().unwrap();
        self.wait_for(merge);
        let seeds = &self.site.results("exported/merged")["rows"][0]["seeds"];
        assert_eq!(*seeds, serde_json::json!([21, 22]), "{}", self.log(merge));

        self.run("SBATCH_EXPORT=NONE sbatch --wait -o lost.log \"$SOURCE/slurm/job.sbatch\" export.toml")
            .exits(2);
        assert_contains(&self.site.read("lost.log"), "set PVMC, and submit with --export=ALL");
    }

    fn bad_input(&self) {
        for (arguments, words) in [("missing.toml", "missing.toml"), ("small.toml --sed 1", "--seed")] {
            let script =
                format!("-o bad.log --open-mode=truncate \"$SOURCE/slurm/requeue.sbatch\" {arguments}");
            self.run(&format!("sbatch --wait {script}")).exits(2);
            assert_contains(&self.site.read("bad.log"), words);
        }
        self.site.run("supervise srun pvmc-mpi -- small.toml").exits(2).says("this is not a SLURM job");
        self.site.run("supervise srun pvmc-mpi small.toml").exits(2).says("then --, and then a plan");
    }

    /// The task with seed 11 never starts. That with seed 12 leaves a rescue folder which is fuller than its own.
    fn array_with_trouble(&self) {
        self.site.write("seeded.toml", format!("seed = 7\ncore_hours = 2\n{}", job(6, "boost", 1000)));
        let submit = |arguments: &str| self.run(&format!("\"$SOURCE/slurm/submit-array\" {arguments}"));
        submit("missing.toml refused 3").exits(2).says("missing.toml");
        submit("seeded.toml refused 3 --time-limit soon").exits(2).says("--time-limit");
        let noted = submit("seeded.toml noted 1").exits(0).says("the plan's seed is not used");
        self.wait_for(noted.stdout.split_whitespace().last().unwrap());

        let task = format!(
            "#!/bin/sh\ncase $1-$3 in\n\
             seeded.toml-11) exit 1 ;;\n\
             seeded.toml-12) '{BINARY}' $1 --seed 12 -o $5.rescued-1 --scale 2 ;;\nesac\n\
             exec '{BINARY}' \"$@\"\n"
        );
        self.write_executable("troubled", &task);
        let script = "PVMC=./troubled \"$SOURCE/slurm/submit-array\" --first-seed 10 seeded.toml tasks 3";
        let outcome = self.run(script).exits(0).never_says("seed is not used");
        let outcome = outcome.says("2.00 core-hours is for each task, so the 3 tasks will spend 6 in all");
        let merge = outcome.stdout.split_whitespace().last().unwrap();
        self.wait_for(merge);
        assert_contains(&self.log(merge), "the task with seed 11 has no checkpoint");
        assert_eq!(self.site.attempts("tasks/merged"), 3000.0);
        assert_eq!(self.site.results("tasks/merged")["rows"][0]["seeds"], serde_json::json!([10, 12]));
        self.site.assert_absent("refused");
    }

    /// Without the scripts' `SLURM_PMIX_FENCE`, rank 1 jumps to address 0 every time under SLURM 22.05.
    fn slow_to_start(&self) {
        self.site
            .shell("cc -shared -fPIC -o late.so \"$SOURCE/tests/product/late_fence.c\" -ldl")
            .end()
            .exits(0);
        let task = format!(
            "#!/bin/sh\n[ $SLURM_PROCID = 0 ] || export LD_PRELOAD=./late.so\nexec '{BINARY}' \"$@\"\n"
        );
        self.write_executable("late", &task);
        let job = self.submit_with(
            "PVMC=./late",
            "-N2 --ntasks-per-node=1 \"$SOURCE/slurm/job.sbatch\" small.toml -o late-start",
        );
        self.wait_for(&job);
        assert_lacks(&self.log(&job), "launching again");
        assert_all_well(&self.site, "late-start");
    }

    fn array(&self) {
        self.site.write("my plan.toml", job(6, "boost", 100_000));
        let printed = self.run("\"$SOURCE/slurm/submit-array\" 'my plan.toml' 'an $array' 3").exits(0).stdout;
        let merge = printed.split_whitespace().last().unwrap();
        self.wait_for(merge);
        assert_eq!(self.site.attempts_so_far("an $array/merged"), 300_000.0, "{}", self.log_so_far(merge));
    }

    fn deadline(&self) {
        let job =
            "--nodes=2 --time=1 --output=deadline.log --wrap 'sleep 30; mpirun -np 2 \"$SLOW\" endless.toml'";
        self.run(&format!("SQUEUE_STATES=PD sbatch --wait {job}")).exits(75);
        let log = self.site.read("deadline.log");
        assert_contains(&log, "stopped by the SLURM job's deadline");
        assert!(self.site.attempts_so_far("results/endless") > 0.0, "no work was saved:\n{log}");
    }

    fn extended(&self) {
        let job = self.start_late("extended");
        self.run(&format!("scontrol update JobId={job} TimeLimit=10")).exits(0);
        std::thread::sleep(Duration::from_secs(35));
        assert_contains(&self.log(&job), "ends in 9 min");
        self.assert_goes_on_until_cancelled(&job, "extended");
    }

    /// A plain run, a plain batch job and an MPI job, all started from the shell of `srun --pty`.
    fn interactive(&self) {
        for (plugin, tasks) in [("none", 4), ("pmi2", 4), ("pmix", 4), ("pmi2", 1)] {
            let name = format!("{plugin}-{tasks}");
            let typed = format!(
                "exec > {name}.log 2>&1\n\
                 \"$PVMC\" small.toml -o {name}/plain\n\
                 sbatch --wait -o {name}.batch --wrap 'exec \"$PVMC\" small.toml -o {name}/batch'\n\
                 sbatch --wait -o {name}.mpi -n2 -N2 --ntasks-per-node=1 \"$SOURCE/slurm/job.sbatch\" small.toml -o {name}/mpi\n\
                 exit\n"
            );
            self.site.write(&format!("{name}.typed"), typed.replace('\n', "; ") + "\n");
            let shell = format!("srun --mpi={plugin} -N1 -n{tasks} --pty bash --norc");
            let keyboard = format!("cat {name}.typed; until [ -s {name}.mpi ]; do sleep 0.2; done");
            self.run(&format!("({keyboard}) | script -qec '{shell}' /dev/null"));
            let logs = ["log", "batch", "mpi"].map(|kind| self.site.read_or_empty(&format!("{name}.{kind}")));
            for (run, ranks) in [("plain", 1), ("batch", 1), ("mpi", 2)] {
                let output = format!("{name}/{run}");
                assert_eq!(self.site.attempts_so_far(&output), 100_000.0, "{output}: {}", logs.concat());
                assert_eq!(self.site.provenance(&output)["ranks"], ranks, "{output}");
            }
        }
        let direct = "srun --mpi=pmix -N1 -n3 --pty \"$PVMC\" small.toml -o direct";
        self.run(&format!(
            "until [ -s direct/results.csv ]; do sleep 0.2; done | script -qec '{direct}' /dev/null"
        ));
        assert_eq!(self.site.provenance("direct")["ranks"], 3);
    }

    /// Tasks in containers that hide SLURM's processes from them.
    fn contained(&self) {
        let task = "unshare --pid --fork --mount-proc \"$PVMC\" small.toml -o";
        let nested = format!("srun --overlap --mpi=pmix -n2 --kill-on-bad-exit {task} contained");
        let typed = format!(
            "OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo timeout 100 {nested} > contained.log 2>&1; {task} typed > typed.log 2>&1; touch left; exit\n"
        );
        self.site.write("contained.typed", typed);
        let keyboard = "cat contained.typed; until [ -e left ]; do sleep 0.2; done";
        self.run(&format!(
            "({keyboard}) | script -qec 'srun --mpi=pmix -N1 -n2 --pty bash --norc' /dev/null"
        ));
        let log = self.site.read("contained.log");
        assert_contains(&log, "on 2 ranks");
        assert_eq!(self.site.attempts_so_far("contained"), 100_000.0, "{log}");
        assert_contains(&self.site.read("typed.log"), "cannot be told from");
    }

    fn cpus_per_task(&self) {
        self.write_wrapper("counting", "echo step has $SLURM_CPUS_ON_NODE");
        let script =
            "-N2 --ntasks-per-node=1 --cpus-per-task=2 \"$SOURCE/slurm/job.sbatch\" small.toml -o threaded";
        self.run(&format!("PVMC=./counting sbatch --wait -o threaded.log {script}")).exits(0);
        let log = self.site.read("threaded.log");
        assert_contains(&log, "step has 2");
        assert_contains(&log, "2 ranks of 2 threads");
        assert_lacks(&log, "granted");

        self.run("sbatch --wait -o idle.log -N2 --ntasks-per-node=1 --wrap '\"$PVMC\" small.toml -o idle'")
            .exits(0);
        assert_contains(&self.site.read("idle.log"), "only 1 of the 2 CPUs");
    }

    /// The last task has the array's own id. It must requeue itself, and leave its running sibling alone.
    fn requeued_in_an_array(&self) {
        self.write_wrapper(
            "task",
            "echo >> starts-$SLURM_ARRAY_TASK_ID\n\
             if [ $SLURM_ARRAY_TASK_ID = 1 ]; then until [ -e again ]; do sleep 0.2; done\n\
             elif [ ${SLURM_RESTART_COUNT:-0} = 0 ]; then until [ -e starts-1 ]; do sleep 0.2; done; exit 75\n\
             else touch again; fi\n\
             exit 0",
        );
        let script =
            "--array=1-2 -N1 --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" small.toml -o siblings";
        let job = self.submit_with("PVMC=./task", script);
        self.wait_for(&job);
        let starts = |task: u32| self.site.read(&format!("starts-{task}")).lines().count();
        assert_eq!(starts(1), 1, "starts of the sibling");
        assert_eq!(starts(2), 2, "starts of the last task");
    }

    fn mpich(&self) {
        let Some(binary) = variant("mpich") else { return };
        let script = "-N2 --ntasks-per-node=1 \"$SOURCE/slurm/job.sbatch\" plan.toml --output mpich";
        self.run(&format!("PVMC='{binary}' sbatch --wait --output=copies.log {script}")).exits(2);
        assert_contains(&self.site.read("copies.log"), "--mpi=pmi2");
        self.run(&format!("PVMC='{binary}' PVMC_MPI=pmi2 sbatch --wait {script}")).exits(0);
        assert_eq!(self.site.csv("mpich"), *UNINTERRUPTED);
    }
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn an_mpich_build_works_on_two_nodes() {
    with_cluster(TWO_NODES, Cluster::mpich);
}

#[test]
fn every_script_works_on_two_nodes() {
    let cases = [
        Cluster::deadline,
        Cluster::requeued,
        Cluster::cancelled_and_resubmitted,
        Cluster::array,
        Cluster::slow_to_start,
        Cluster::array_with_trouble,
        Cluster::cancelled_in_the_queue_and_cleared_by_the_next,
        Cluster::without_the_shells_variables,
        Cluster::bad_input,
        Cluster::extended,
        Cluster::interactive,
        Cluster::contained,
        Cluster::cpus_per_task,
        Cluster::requeued_in_an_array,
    ];
    with_cluster(TWO_NODES, |cluster| in_parallel(cases, |case| case(cluster)));
}
