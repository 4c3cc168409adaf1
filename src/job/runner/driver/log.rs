//! Turns the decisions' notices into lines of the log.

use tracing::{Span, error, info, info_span, warn};

use super::costs::Meter;
use super::{Options, news};
use crate::job::runner::decisions::Brief;
use crate::job::runner::decisions::notice::{Beginning, Notice};
use crate::job::runner::decisions::verdict::{Cause, Verdict};
use crate::job::runner::progress::Progress;
use crate::job::runner::site::cores;
use crate::job::store::Provenance;
use crate::support::text::counted;
use crate::support::text::duration::{core_hours, describe};

pub struct Log {
    slurm_job_id: Option<String>,
    progress: Progress,
    /// It names the output folder, once the rounds have begun.
    span: Span,
    pub meter: Meter,
}

impl Log {
    pub fn new(options: &Options, brief: &Brief) -> Self {
        Self {
            slurm_job_id: brief.slurm_job_id.clone(),
            progress: Progress::new(options.log_is_json),
            span: Span::none(),
            meter: Meter::default(),
        }
    }

    pub fn say(&mut self, notice: Notice) {
        let _span = self.span.clone().entered();
        match notice {
            Notice::Info(text) => info!("{text}"),
            Notice::Warning(text) => warn!("{text}"),
            Notice::Error(text) => error!("{text}"),
            Notice::Launch { ranks, hosts } => self.launch(ranks, hosts),
            Notice::Begin(beginning) => self.begin(&beginning),
            Notice::Deadline { seconds_left, margin } => {
                let left = describe(seconds_left);
                info!(seconds_left, "the SLURM job ends in {left}; the run will stop {margin:.0} s before");
            }
            Notice::Progress(standing) => self.progress.show(standing),
            Notice::Waiting { seconds, text } => warn!(seconds, "{text}"),
            Notice::SlowHost { host, speed } => warn!(
                slow_host = host,
                speed,
                "{host} is slow: its threads run at {:.0}% of the median speed",
                100.0 * speed
            ),
            Notice::PoorShare(share) => warn!(
                share,
                "only {:.0}% of the time of this launch's threads goes into sampling\n  \
                 help: look for ranks that share a core, a slow host or disk, or too little work for so many ranks",
                (100.0 * share).floor()
            ),
            Notice::Costs(costs) => {
                self.progress.clear();
                self.meter.log(&costs);
            }
            Notice::Done { seconds, spent } => {
                let charge =
                    spent.map(|spent| format!(", with {} core-hours spent in all", core_hours(spent)));
                info!(seconds, "done in {}{}", describe(seconds), charge.unwrap_or_default());
            }
            Notice::Verdict(verdict) => self.verdict(&verdict),
        }
    }

    fn launch(&self, ranks: usize, hosts: usize) {
        let Provenance { version, commit, .. } = Provenance::of_this_build();
        let slurm_job_id = self.slurm_job_id.as_deref();
        let in_job = slurm_job_id.map_or(String::new(), |id| format!(", SLURM job {id}"));
        info!(
            version,
            commit,
            slurm_job_id,
            ranks,
            hosts,
            "pvmc-mpi {version}, commit {commit}{in_job}: {} on {}",
            counted(ranks, "rank"),
            counted(hosts, "host")
        );
    }

    fn begin(&mut self, beginning: &Beginning) {
        let &Beginning { ref output, is_resuming, rows, ranks, threads, all_threads, simd_level, .. } =
            beginning;
        let output = output.display();
        let action = if is_resuming { "resuming in" } else { "writing to" };
        info!(
            %output, rows, ranks, threads, simd_level,
            "{action} {output}: {} to do, on {} of {}, with {simd_level}",
            counted(rows, "row"),
            counted(ranks, "rank"),
            counted(threads, "thread")
        );
        cores::check_use(threads, ranks, all_threads);
        if let Some(cores) = beginning.budgeted_cores.filter(|_| self.slurm_job_id.is_some()) {
            // SLURM may take its time.
            _ = news::spawn(move || cores::check_budget(cores));
        }
        self.span = info_span!("run", %output);
        self.meter.start();
    }

    fn verdict(&mut self, verdict: &Verdict) {
        self.progress.clear();
        match verdict.cause {
            Cause::Complete => {}
            Cause::Spent => warn!("{}", verdict.explanation()),
            Cause::Signal(_) | Cause::OutOfTime(_) => info!("{}", verdict.explanation()),
            _ => error!("{}", verdict.explanation()),
        }
    }
}
