//! The process of a standby. It outlives the `srun` that started it, if that goes down with its host.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::job::runner::decisions::supervisor::protocol::Survey;
use crate::job::runner::decisions::supervisor::standby::{Controller, Legacy, end_job, judge};
use crate::job::runner::driver::news;
use crate::job::runner::site::batch_job::BatchJob;
use crate::job::runner::site::notes::Notes;
use crate::job::store::receipt::Writer;

/// The time for which the job's end waits for the disk.
const PATIENCE: Duration = Duration::from_secs(5);

/// What a standby is told.
#[derive(Clone, Serialize, Deserialize)]
pub struct Watchword {
    pub first_host: String,
    pub seconds_between_surveys: f64,
    pub may_requeue: bool,
    pub notes: PathBuf,
    pub output: PathBuf,
    /// The job's log, if that is a file of text.
    pub log: Option<PathBuf>,
}

/// The file that this process's stderr goes to.
pub fn log_file() -> Option<PathBuf> {
    fs::read_link("/proc/self/fd/2").ok().filter(|path| path.is_file())
}

/// Waits until the job has lost its first host, and then ends it.
pub fn stand_by(watchword: &str) -> Result<()> {
    let refusal = || Error::input("only a job's supervisor starts a standby");
    let watchword: Watchword = serde_json::from_str(watchword).map_err(|_| refusal())?;
    let pause = Duration::try_from_secs_f64(watchword.seconds_between_surveys).map_err(|_| refusal())?;
    let mut job = BatchJob::this()?;
    let notes = Notes { folder: watchword.notes.clone(), restarts: 0 };
    let legacy = loop {
        std::thread::sleep(pause);
        if let Some(legacy) = judge(&watchword.first_host, &job.survey(), || notes.recall()) {
            break legacy;
        }
    };
    let may_requeue = watchword.may_requeue;
    let (is_writing, has_written) = std::sync::mpsc::channel::<()>();
    _ = news::spawn(move || {
        leave(&legacy, &watchword, &notes);
        drop(is_writing);
    });
    news::is_cut_off(&has_written, PATIENCE);
    end_job(&mut job, may_requeue, pause.as_secs_f64());
    Ok(())
}

impl Controller for BatchJob {
    fn requeue(&mut self) -> bool {
        BatchJob::requeue(self).is_ok()
    }

    fn cancel(&mut self) -> bool {
        BatchJob::cancel(self).is_ok()
    }

    fn survey(&mut self) -> Survey {
        BatchJob::survey(self)
    }

    fn wait(&mut self, seconds: f64) {
        std::thread::sleep(Duration::from_secs_f64(seconds));
    }
}

fn leave(legacy: &Legacy, watchword: &Watchword, notes: &Notes) {
    notes.remember(&legacy.memory);
    if let Some(receipt) = &legacy.receipt {
        Writer::default().write(&watchword.output, receipt);
    }
    let sequel =
        if watchword.may_requeue { "goes back into the queue" } else { "ends; submit it again to resume" };
    let line = format!(
        "{:.3} error: SLURM has taken {}, on which the batch script ran, so the job {sequel}\n",
        Timestamp::now(),
        watchword.first_host
    );
    let append = |path: &Path| File::options().append(true).open(path)?.write_all(line.as_bytes());
    _ = watchword.log.as_deref().map(append);
}
