//! How a launch ends. The exit code, the log, the ledger and the supervisor all go by one [`Verdict`].

use serde::{Deserialize, Serialize};

use crate::error::{EXIT_FAILURE, EXIT_STOPPED, Error};
use crate::job::store::ledger::Ended;

/// Why a launch ends. The texts say who or what it was.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Complete,
    /// The budget has run out with rounds under way, so the run is complete without them.
    Spent,
    Signal(String),
    /// A limit on the launch's time has come.
    OutOfTime(&'static str),
    /// Rank 0 has given up on some ranks.
    Stall(String),
    /// Another rank has given up on rank 0, so nothing could be saved.
    LeaderLost(String),
    /// MPI has not started within the stall limit.
    StalledStart(String),
    /// A rank has died while MPI was starting.
    CrashedStart(String),
    /// The launch was to stop, but has not done so in time.
    Overdue(String),
    /// A spot check has failed.
    Dissent(String),
    /// An estimate is too far from its exact value.
    Alarm,
    /// A rank could not go on, and has said why. Rank 0 has saved.
    FailedShare(String),
    /// The rank that gives the verdict cannot go on.
    Crash(Error),
    /// Another launch would fail in the same way.
    Failure(Error),
}

/// What a supervisor should do after a launch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Sequel {
    /// Another launch would do no better.
    End,
    /// Launch again, without the suspects.
    Again,
    /// Launch again, without those suspects that have crashed before.
    AgainAfterCrash,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub cause: Cause,
    /// The hosts that stalled, died or computed wrongly.
    pub suspects: Vec<String>,
}

impl From<Cause> for Verdict {
    fn from(cause: Cause) -> Self {
        Self { cause, suspects: Vec::new() }
    }
}

impl Verdict {
    /// The verdict of a rank on this host that cannot go on.
    pub fn of_failure(error: Error, host: &str) -> Self {
        match error {
            Error::Input(_) => Cause::Failure(error).into(),
            _ => Self { cause: Cause::Crash(error), suspects: vec![host.into()] },
        }
    }

    /// Its word in the ledger.
    pub fn ended(&self) -> Ended {
        use Cause::*;
        match self.cause {
            Complete | Spent => Ended::Complete,
            Signal(_) | OutOfTime(_) | Overdue(_) => Ended::Stopped,
            Stall(_) | LeaderLost(_) | StalledStart(_) | CrashedStart(_) => Ended::Stalled,
            Dissent(_) | Alarm => Ended::Faulty,
            FailedShare(_) | Crash(_) | Failure(_) => Ended::Failed,
        }
    }

    pub fn is_a_failure(&self) -> bool {
        self.ended() == Ended::Failed
    }

    pub fn exit_code(&self) -> u8 {
        match (&self.cause, self.ended()) {
            (Cause::Failure(error), _) => error.exit_code(),
            (_, Ended::Complete) => 0,
            (_, Ended::Stopped | Ended::Stalled) => EXIT_STOPPED,
            (_, Ended::Faulty | Ended::Failed) => EXIT_FAILURE,
        }
    }

    pub fn sequel(&self) -> Sequel {
        use Cause::*;
        match self.cause {
            Complete | Spent | Signal(_) | OutOfTime(_) | Overdue(_) | Alarm | Failure(_) => Sequel::End,
            Stall(_) | LeaderLost(_) | StalledStart(_) | Dissent(_) => Sequel::Again,
            CrashedStart(_) | FailedShare(_) | Crash(_) => Sequel::AgainAfterCrash,
        }
    }

    /// The cause in a few words, as a supervisor repeats it.
    pub fn summary(&self) -> String {
        use Cause::*;
        match &self.cause {
            Complete => "the run is complete".into(),
            Spent => "the budget ran out with work under way".into(),
            Signal(signal) => format!("stopped by {signal}"),
            OutOfTime(limit) => format!("stopped by {limit}"),
            Stall(text) | LeaderLost(text) | StalledStart(text) | CrashedStart(text) => text.clone(),
            Overdue(text) | Dissent(text) | FailedShare(text) => text.clone(),
            Alarm => "the alarm ends this launch".into(),
            Crash(error) | Failure(error) => error.to_string(),
        }
    }

    /// The cause, what has become of the work, and what the user can do.
    pub fn explanation(&self) -> String {
        use Cause::*;
        let rest = match self.cause {
            Spent => ", so the run ends with the work that was checked",
            Signal(_) | OutOfTime(_) => ", and saved; run the same command to resume",
            Stall(_) => ", so the job ends; the work so far is saved\n  help: resume without that host",
            LeaderLost(_) | Overdue(_) => ", so the job ends; its last checkpoint stands",
            StalledStart(_) => {
                "; the job ends\n  help: if a job of this size needs longer to start, raise --stall-limit"
            }
            Dissent(_) => {
                "; only the work up to the last good check is saved\n  \
                 help: resume on other hosts, and tell the cluster's administrators"
            }
            Alarm => {
                ", and is stored with the results\n  help: start afresh on other hosts, with another --output; \
                 to go on all the same, run the same command again"
            }
            FailedShare(_) => ", so the run has ended; the work so far is saved",
            Complete | CrashedStart(_) | Crash(_) | Failure(_) => "",
        };
        self.summary() + rest
    }
}
