//! How long ranks wait for each other, before they send notes, warn, and give up.

/// The seconds that a job has to end in order. After them it is aborted.
pub const GRACE: f64 = 20.0;

/// All times are in seconds.
#[derive(Clone, Copy)]
pub struct Patience {
    /// After this long without a word from a rank, the job ends.
    pub stall_limit: f64,
}

impl Patience {
    /// The time between the notes of a rank that waits.
    pub fn between_notes(self) -> f64 {
        (self.stall_limit / 8.0).min(1.0)
    }

    /// The wait after which a rank sends its first note. It outlasts a round, so a healthy job sends none.
    pub fn before_first_note(self) -> f64 {
        2.0 * self.between_notes()
    }

    /// The time after which a rank without notes is silent. SLURM may kill a job only 5 s after one of its ranks has died.
    pub fn before_silence(self) -> f64 {
        3.5 * self.between_notes()
    }

    /// The time after which a note that lies untaken shows that its receiver is silent.
    pub fn before_unanswered(self) -> f64 {
        self.before_silence() - self.before_first_note()
    }

    /// The silence after which the log names a rank.
    pub fn before_warning(self) -> f64 {
        (self.stall_limit / 2.0).min(10.0)
    }

    /// The time after which the log says that MPI has not started, which may rightly take a while in a large job.
    pub fn before_warning_at_start(self) -> f64 {
        (self.stall_limit / 2.0).min(30.0)
    }

    /// The time for which ranks that do answer may hold the job up. Their first blocks may rightly take long.
    pub fn with_the_late(self) -> f64 {
        self.stall_limit.max(30.0)
    }

    /// The seconds by which MPI is late in ending, after trying for so many. A large job may take a while over that,
    /// unless it was told to stop `seconds_over` ago.
    pub fn overdue_in_finalising(self, seconds: f64, seconds_over: Option<f64>) -> f64 {
        seconds_over.map_or(seconds - GRACE.max(self.stall_limit), |over| over.max(seconds) - GRACE)
    }

    /// The time between two questions to SLURM about whether the job has lost a host.
    pub fn between_surveys(self) -> f64 {
        (self.stall_limit / 4.0).clamp(1.0, 60.0)
    }

    /// The time for which rank 0 may wait for a disk, and still count as alive.
    pub fn with_the_disk(self) -> f64 {
        self.stall_limit.max(600.0)
    }
}
