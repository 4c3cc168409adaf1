//! Watches the start of MPI, during which ranks cannot reach each other.
//!
//! If the start takes long, each rank signs in by writing a file. The lowest of them then names those that are missing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::{env, fs};

use tracing::{error, warn};

use super::patience::Patience;
use super::roster::{describe_hosts, describe_ranks};
use crate::error::{EXIT_STOPPED, Result};
use crate::job::runner::clock::{TICK, awake_seconds};
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::site::{host, script, slurm};
use crate::job::runner::stopping::signals;
use crate::job::runner::stopping::stop::{exit_at_once, spawn};

/// The seconds that a rank waits after a signal before it signs in, since MPI may be about to start.
const HESITATION: f64 = 0.5;
/// The seconds that the other ranks get to sign in too.
const SIGNING: f64 = 2.0;

/// Dropping this ends the watch.
pub struct StartWatch {
    _started: Sender<()>,
}

impl StartWatch {
    pub fn begin(launcher: Launcher, patience: Patience) -> Result<Self> {
        let (sender, started) = channel();
        spawn(move || watch(&Register::new(launcher), patience, &started))?;
        Ok(Self { _started: sender })
    }
}

fn watch(register: &Register, patience: Patience, started: &Receiver<()>) {
    let mut sign_at = patience.before_warning_at_start();
    let mut signed_at = f64::INFINITY;
    let mut has_warned = false;
    while started.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        let now = awake_seconds();
        let is_signalled = signals::received().is_some();
        if is_signalled && !script::is_listening() {
            // The launcher is about to kill this process, which must leave no file behind.
            break;
        } else if is_signalled {
            // A launcher sends TERM to all ranks when one of them has died.
            sign_at = sign_at.min(now + HESITATION);
        }
        if now >= sign_at && signed_at.is_infinite() {
            register.sign_in();
            signed_at = now;
        }
        if now > patience.stall_limit {
            end_stalled_start(register, now);
        }
        if now < signed_at + SIGNING {
            continue;
        }
        if is_signalled {
            end_if_a_rank_has_died(register);
        } else if !has_warned {
            has_warned = true;
            // It names nobody yet, as the ranks of a large job may start many seconds apart.
            if register.is_first() {
                let limit = patience.stall_limit;
                warn!(
                    seconds = now,
                    "MPI has not started after {now:.0} s; the job is waiting, for up to {limit:.0} s"
                );
            }
        }
    }
    if signed_at.is_finite() {
        register.sign_out();
    }
}

fn end_if_a_rank_has_died(register: &Register) {
    if !register.is_first() {
        return;
    }
    let absence = register.absence();
    if absence.ranks.is_empty() {
        return;
    }
    let cause = format!("the job was ended while MPI was starting: {}", absence.describe());
    error!("{cause}");
    script::launch_again_after_crash(EXIT_STOPPED, &cause, &absence.hosts);
    register.remove();
    exit_at_once(EXIT_STOPPED);
}

fn end_stalled_start(register: &Register, seconds: f64) -> ! {
    if register.is_first() {
        let absence = register.absence();
        let cause = format!("MPI has not started after {seconds:.0} s: {}", absence.describe());
        error!(
            "{cause}; the job ends\n  help: if a job of this size needs longer to start, raise --stall-limit"
        );
        script::launch_again(EXIT_STOPPED, &cause, &absence.hosts);
        register.remove();
    } else {
        // The launcher kills the rank that speaks as soon as another exits.
        std::thread::sleep(std::time::Duration::from_secs_f64(2.0 * SIGNING));
        register.sign_out();
    }
    exit_at_once(EXIT_STOPPED)
}

/// The ranks that have not signed in.
struct Absence {
    ranks: Vec<usize>,
    /// Their hosts, as far as those can be known.
    hosts: Vec<String>,
    /// The hosts on which all ranks have signed in.
    sound_hosts: Vec<String>,
}

impl Absence {
    fn describe(&self) -> String {
        let ranks = describe_ranks(&self.ranks);
        if self.ranks.is_empty() {
            "no rank is known to be missing".into()
        } else if !self.hosts.is_empty() {
            format!("no word from {ranks} on {}", describe_hosts(&self.hosts))
        } else if !self.sound_hosts.is_empty() {
            format!("no word from {ranks}, on a host other than {}", describe_hosts(&self.sound_hosts))
        } else {
            format!("no word from {ranks}")
        }
    }
}

/// A folder with a file for each rank that waits. The file holds the number of ranks on its host, and that host's name.
struct Register {
    launcher: Launcher,
    folder: PathBuf,
}

impl Register {
    fn new(launcher: Launcher) -> Self {
        // These have the same values for all ranks of a launch, and differ between launches.
        let mut variables = vec!["PMIX_NAMESPACE", "SLURM_JOB_ID", "SLURM_RESTART_COUNT"];
        if launcher.is_srun() {
            variables.push("SLURM_STEP_ID");
        }
        let values: Vec<String> = variables.iter().filter_map(|name| env::var(name).ok()).collect();
        let name = format!(".pvmc-start-{:08x}", crc32fast::hash(values.join(" ").as_bytes()));
        Self { launcher, folder: script::folder().unwrap_or_default().join(name) }
    }

    fn file(&self, rank: u32) -> PathBuf {
        self.folder.join(rank.to_string())
    }

    fn sign_in(&self) {
        let entry = format!("{} {}", self.launcher.ranks_on_this_host(), host::name(Some(&self.launcher)));
        _ = fs::create_dir(&self.folder);
        _ = fs::write(self.file(self.launcher.rank), entry);
    }

    fn sign_out(&self) {
        _ = fs::remove_file(self.file(self.launcher.rank));
        _ = fs::remove_dir(&self.folder);
    }

    fn remove(&self) {
        _ = fs::remove_dir_all(&self.folder);
    }

    /// Whether this rank is the one to speak. If nothing can be written, that is rank 0.
    fn is_first(&self) -> bool {
        let own = self.launcher.rank;
        own == 0 || (self.file(own).exists() && !(0..own).any(|rank| self.file(rank).exists()))
    }

    fn absence(&self) -> Absence {
        let mut ranks = Vec::new();
        // For each host that has signed in, the number of its ranks that have not.
        let mut lacking: BTreeMap<String, u32> = BTreeMap::new();
        for rank in 0..self.launcher.size().unwrap_or(0) {
            let entry = fs::read_to_string(self.file(rank)).unwrap_or_default();
            let Some((on_host, host)) = entry.split_once(' ') else {
                ranks.push(rank as usize);
                continue;
            };
            let count = lacking.entry(host.into()).or_insert(on_host.parse().unwrap_or(0));
            *count = count.saturating_sub(1);
        }
        if lacking.is_empty() {
            // Not even this rank could sign in, so the files say nothing.
            return Absence { ranks: Vec::new(), hosts: Vec::new(), sound_hosts: Vec::new() };
        }
        let mut all_hosts: BTreeSet<String> = lacking.keys().cloned().collect();
        if self.launcher.is_srun() {
            all_hosts.extend(slurm::nodes_of_step());
        }
        let (sound_hosts, hosts) = all_hosts.into_iter().partition(|host| lacking.get(host) == Some(&0));
        Absence { ranks, hosts, sound_hosts }
    }
}
