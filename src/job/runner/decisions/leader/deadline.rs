//! When to stop, so as to have ended before the SLURM job does.

use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::Action;

/// The last questions come so many seconds before the deadline, so that a raised limit is heard of in time.
/// A busy controller may take 10 s to answer, which is too long for the second.
const LEADS: [f64; 2] = [15.0, 2.0];
/// The first question comes with the first round, or after this many seconds if the opening takes longer.
const FIRST_PAUSE: f64 = 3.0;
/// The most seconds between two questions.
pub const LONGEST_PAUSE: f64 = 600.0;
/// A deadline that moves by fewer seconds is not announced again.
const NOTABLE_SHIFT: f64 = 10.0;

pub struct Deadline {
    /// Outside SLURM there is none, and nothing is asked.
    job: Option<String>,
    at: f64,
    /// When to ask SLURM next; never while a question is open.
    ask_at: f64,
    has_asked: bool,
    /// The deadline that the log has, once the rounds have begun.
    announced: Option<f64>,
}

impl Deadline {
    pub fn new(job: Option<String>, now: f64) -> Self {
        let ask_at = if job.is_some() { now + FIRST_PAUSE } else { f64::INFINITY };
        Self { job, at: f64::INFINITY, ask_at, has_asked: false, announced: None }
    }

    /// Call this with the first round.
    pub fn begin(&mut self, now: f64) {
        self.announced = Some(f64::INFINITY);
        if self.ask_at.is_finite() {
            self.ask_at = now;
        }
    }

    /// Only SLURM knows whether a pause has counted against the job's time.
    pub fn note_waking(&mut self, now: f64) {
        if self.ask_at.is_finite() {
            self.ask_at = now;
        }
    }

    pub fn ask_if_due(&mut self, moment: &mut Moment) {
        if moment.now >= self.ask_at {
            self.ask_at = f64::INFINITY;
            moment.act(Action::AskTimeLeft { is_first_time: !self.has_asked });
        }
    }

    /// Takes SLURM's answer, and returns the deadline.
    pub fn hear(&mut self, seconds_left: Option<f64>, moment: &mut Moment) -> f64 {
        let now = moment.now;
        if let Some(seconds_left) = seconds_left {
            let end = now + seconds_left;
            let margin = margin(end);
            self.at = end - margin;
            let has_shifted =
                self.announced.is_some_and(|announced| (self.at - announced).abs() > NOTABLE_SHIFT);
            if seconds_left.is_finite() && has_shifted {
                self.announced = Some(self.at);
                moment.say(Notice::Deadline { seconds_left, margin });
            }
        } else if let (Some(job), false) = (&self.job, self.has_asked) {
            let text =
                format!("cannot find when SLURM job {job} ends; give --time-limit to stop in good time");
            moment.say(Notice::Warning(text));
        }
        self.has_asked = true;
        // SLURM gives whole seconds, so its answer may move the deadline, and bring the same question due again.
        let is_ahead = |&time: &f64| time > now + 1.0;
        if let Some(time) = LEADS.iter().map(|lead| self.at - lead).find(is_ahead) {
            self.ask_at = time.min(now + LONGEST_PAUSE);
        }
        self.at
    }
}

/// The seconds by which to stop before the end of a job that gives the run this many.
pub fn margin(seconds: f64) -> f64 {
    (0.1 * seconds).clamp(5.0, 30.0).min(0.5 * seconds)
}
