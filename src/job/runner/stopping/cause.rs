//! Why a launch ends, and what that means for the ledger, the log, the exit code and the batch script.

use tracing::{error, info};

use super::stop::Reason;
use crate::error::{EXIT_FAILURE, EXIT_STOPPED, Error, Result};
use crate::job::runner::health::roll_call::Silence;
use crate::job::runner::health::roster::Roster;
use crate::job::runner::site::script;
use crate::job::store::ledger::Ended;

/// What follows the text of an alarm.
pub const ALARM_ENDS_THE_LAUNCH: &str = "the alarm ends this launch, and is stored with the results\n  \
     help: start afresh on other hosts, with another --output; to go on all the same, run the same command again";

/// Why a launch ends.
pub enum Cause {
    Complete,
    Stopped(Reason),
    /// Rank 0 has had no word for as long as the stall limit.
    Stalled(Silence),
    /// These ranks failed a spot check.
    Dissent(Vec<usize>),
    /// An estimate is too far from its exact value.
    Alarm,
    /// This rank could not finish its share, and has said why.
    RankFailed(usize),
    Failed(Error),
}

impl Cause {
    pub fn ended(&self) -> Ended {
        match self {
            Self::Complete => Ended::Complete,
            Self::Stopped(_) => Ended::Stopped,
            Self::Stalled(_) => Ended::Stalled,
            Self::Dissent(_) | Self::Alarm => Ended::Faulty,
            Self::RankFailed(_) | Self::Failed(_) => Ended::Failed,
        }
    }

    /// The ranks to blame.
    pub fn suspects(&self) -> &[usize] {
        match self {
            Self::Stalled(silence) => &silence.ranks,
            Self::Dissent(ranks) => ranks,
            Self::RankFailed(rank) => std::slice::from_ref(rank),
            _ => &[],
        }
    }

    /// Tells the user and the batch script why a launch has ended and saved, and returns its exit code.
    pub fn announce(self, roster: &Roster) -> Result<u8> {
        let suspects = &roster.hosts_of(self.suspects());
        match self {
            Self::Complete => Ok(0),
            Self::Stopped(reason) => {
                info!("stopped by {reason}, and saved; run the same command to resume");
                Ok(EXIT_STOPPED)
            }
            Self::Stalled(silence) => {
                let cause = format!("{} for {:.0} s", silence.describe(roster), silence.seconds);
                error!(
                    "{cause}, so the job ends; the work so far is saved\n  help: resume without that host"
                );
                script::launch_again(EXIT_STOPPED, &cause, suspects);
                Ok(EXIT_STOPPED)
            }
            Self::Dissent(ranks) => {
                let cause = if ranks.len() == roster.members.len() {
                    format!("a spot check failed, with no majority among {}", roster.describe(&ranks))
                } else {
                    format!(
                        "a spot check failed: the sums of {} differ from the others'",
                        roster.describe(&ranks)
                    )
                };
                error!(
                    "{cause}; only the work up to the last good check is saved\n  \
                     help: resume on other hosts, and tell the cluster's administrators"
                );
                script::launch_again(EXIT_FAILURE, &cause, suspects);
                Ok(EXIT_FAILURE)
            }
            Self::Alarm => {
                error!("{ALARM_ENDS_THE_LAUNCH}");
                Ok(EXIT_FAILURE)
            }
            Self::RankFailed(rank) => {
                let cause = format!("{} failed", roster.describe(&[rank]));
                script::launch_again_after_crash(EXIT_FAILURE, &cause, suspects);
                Err(Error::failure(format!("{cause}, so the run has ended; the work so far is saved")))
            }
            Self::Failed(error) => Err(error),
        }
    }
}
