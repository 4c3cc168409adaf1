//! What passes between a rank's decisions and their driver, and between the ranks.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};

use super::health::roster::{Leadership, Roster};
use super::health::spot_check::Digest;
use super::notice::Notice;
use super::receipts::Receipts;
use super::start::Register;
use super::verdict::Verdict;
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::runner::work::{Round, Work};
use crate::job::store::Run;
use crate::job::store::alarm::Alarm;
use crate::job::store::receipt::Receipt;
use crate::monte_carlo::tally::Tally;

/// Something that has happened to a rank.
#[derive(Debug)]
pub enum Event {
    /// Time has passed. This comes several times a second.
    Tick,
    /// The process was stopped or suspended for so long, and runs again.
    Woke {
        seconds: f64,
    },
    Signal(Signal),
    /// The driver cannot go on.
    Failed(Error),
    /// MPI has started, and this process is rank 0.
    Gathered(Box<Gathering>),
    /// MPI has started, and this process is another rank.
    Joined {
        rank: usize,
    },
    /// An [`Exchange::Receive`] is over.
    Received(Message),
    /// An [`Exchange::Collect`] is over on rank 0.
    Collected(Box<Collection>),
    /// Any other exchange is over.
    Exchanged,
    Note(Note),
    /// That rank has taken this one's note.
    NoteTaken {
        by: usize,
    },
    /// The workers have done their share of the oldest round that they had.
    Computed(Result<Share>),
    /// The workers have work but use no processor time, or else that has ceased.
    Pulse {
        is_stuck: bool,
    },
    /// The folder is claimed.
    Opened(Result<Box<Contents>>),
    /// The processor time of an attempt, for each row.
    Timed(Result<Vec<f64>>),
    Saved(Box<Saved>),
    /// The seconds that the SLURM job has left, if SLURM tells.
    TimeLeft(Option<f64>),
    /// It is `None` unless this rank is the lowest that has signed in.
    RegisterRead(Option<Box<Register>>),
}

impl Event {
    /// The launch's age, if this brings another rank's idea of it.
    pub fn age(&self) -> Option<f64> {
        match self {
            Self::Gathered(gathering) => {
                gathering.roster.members.iter().map(|member| member.age).reduce(f64::max)
            }
            Self::Received(Message::Welcome { age, .. }) => Some(*age),
            Self::Received(Message::Round(round)) => Some(round.age),
            Self::Collected(collection) => {
                collection.reports.iter().map(|report| report.age).reduce(f64::max)
            }
            Self::Note(note) => Some(note.age),
            _ => None,
        }
    }
}

/// Something that the driver is to do. None of them makes the decisions wait.
#[derive(Debug)]
pub enum Action {
    Say(Notice),
    /// A rank is in one exchange at a time.
    Exchange(Exchange),
    /// A rank has one note to each other rank under way at a time.
    Post {
        to: usize,
        note: Note,
    },
    StartWorkers {
        work: Arc<Work>,
        rank: usize,
    },
    /// Gives the workers this rank's share of a round, after any that they have.
    Compute(Arc<Round>),
    StopWorkers,
    /// Claims the output folder, and reads its run.
    Open(PathBuf),
    /// Waits no longer for another job to leave the folder.
    StopOpening,
    /// Times the rows, for up to about so many seconds.
    Time {
        run: Arc<Run>,
        seconds: f64,
    },
    /// Saves a run, and then compares it with the exact values. One save is under way at a time.
    Save {
        run: Arc<Run>,
        kind: SaveKind,
    },
    /// Replaces this rank's receipt. Before MPI has started no folder is known, and the plan's is meant.
    WriteReceipt {
        folder: Option<PathBuf>,
        receipt: Receipt,
    },
    DiscardReceipts {
        folder: PathBuf,
        up_to: Receipt,
    },
    /// The first time, what SLURM said at the start of the job will do.
    AskTimeLeft {
        is_first_time: bool,
    },
    /// Enters this rank in the register of those that wait for MPI to start.
    SignIn,
    ReadRegister,
    SignOut,
    /// Tells the supervisor that this launch has saved enough work to have been worth it.
    NoteProgress,
    /// Tells the supervisor that the folder's run is not to pay for this launch.
    NoteExemption,
    /// Ends the launch. Unless MPI has been finalised, that aborts the other ranks.
    End(Verdict),
    /// Ends this process, and leaves the verdict to rank 0.
    Quit,
}

/// Every rank goes through the same exchanges in the same order.
#[derive(Debug)]
pub enum Exchange {
    /// Rank 0's side of a broadcast.
    Send(Message),
    /// The other ranks' side of a broadcast.
    Receive,
    /// Gives rank 0 every rank's report on a round, and the sums of the shares that are done.
    Collect { round: Arc<Round>, report: Report },
    /// Waits until every rank is ready to end.
    Leave,
    /// Ends MPI. No note gets through after this has begun.
    Finalise,
}

/// What rank 0 broadcasts. The order never changes, so that another build still understands that it is refused.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    /// It has the age at which the budget is spent.
    Plan {
        work: Arc<Work>,
        spent_at: f64,
    },
    Round(Arc<Round>),
    Finish,
    /// Every rank is to join the roster.
    Introduce,
    Welcome {
        leadership: Arc<Leadership>,
        receipts: Receipts,
        age: f64,
    },
}

/// What rank 0 knows once the ranks have introduced themselves.
#[derive(Debug)]
pub struct Gathering {
    pub roster: Roster,
    pub plan: Result<Plan>,
}

/// What the output folder holds.
#[derive(Debug)]
pub struct Contents {
    pub run: Option<Run>,
    pub receipts: Vec<Receipt>,
}

/// Signs of life, of the sender or of those whose notes it passes on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Note {
    /// Each rank that is alive, and whether it computes a share that the others wait for.
    pub signs: BTreeMap<usize, bool>,
    pub age: f64,
}

/// A rank's part of a round, once it is done. The driver keeps the sums.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// The seconds that a thread spent on its blocks, on average. Tables and spot checks are left out.
    pub seconds: f64,
    pub digest: Digest,
    /// The processor time that a thread spent on the spot check, on average.
    pub check_seconds: f64,
}

/// What has become of a rank's share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Done(Digest),
    Signalled,
    OutOfTime,
    /// The rank has said why.
    Failed,
    /// The plan asks for what no rank can compute, and this one has said what.
    BadInput,
}

impl Fate {
    pub fn of_error(error: &Error) -> Self {
        if matches!(error, Error::Input(_)) { Self::BadInput } else { Self::Failed }
    }
}

/// What a rank says of its part in a round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    pub fate: Fate,
    /// The seconds that its blocks took.
    pub busy: f64,
    /// The seconds that it still needed when the next round was handed out.
    pub late: f64,
    /// The seconds for which it has lately been paused while other ranks ran.
    pub paused: f64,
    pub age: f64,
}

impl Report {
    /// What the rank made of the round's spot check, if its share is done.
    pub fn digest(&self) -> Option<Digest> {
        match self.fate {
            Fate::Done(digest) => Some(digest),
            _ => None,
        }
    }
}

/// A round, summed over the ranks.
#[derive(Debug)]
pub struct Collection {
    /// One for each slice. They are incomplete unless every share is done.
    pub tallies: Vec<Tally>,
    /// One for each rank.
    pub reports: Vec<Report>,
    /// The bytes that each rank sent.
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SaveKind {
    /// It proves that the output folder can be written, so no other will do.
    First,
    /// The checkpoint holds this run already, so only the results need be written.
    Unchanged,
    Periodic,
    /// It may also use a folder that does not outlive the job.
    Last,
}

#[derive(Debug)]
pub struct Saved {
    pub place: Place,
    /// Those that the run deserves, and did not have.
    pub alarms: Vec<Alarm>,
}

/// Where a save went.
#[derive(Debug)]
pub enum Place {
    Output,
    /// `is_taken_over` tells whether the output folder is known to hold another job's work.
    Rescue {
        folder: PathBuf,
        error: Error,
        is_taken_over: bool,
    },
    Nowhere(Error),
}
