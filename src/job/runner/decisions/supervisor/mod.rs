//! What the supervisor of a batch job decides: when and where to launch, what to charge, and how the job ends.

mod attendance;
mod choice;
pub mod memory;
mod meter;
pub mod protocol;
pub mod standby;

use nix::sys::signal::Signal;

use super::health::patience::{GRACE, Patience};
use super::health::roster::describe_hosts;
use super::leader::deadline::{LONGEST_PAUSE, margin};
use super::notice::Notice;
use attendance::{Attendance, Order};
use choice::{Choice, Last, Situation};
use memory::Memory;
use meter::Meter;
use protocol::{Action, Ending, Event, Launch, Place, Report, Survey};

/// The seconds for which a launch is put off while SLURM does not answer.
const WAITING_FOR_SLURM: f64 = 10.0;
/// The seconds by which a launch may be late for the job's deadline. The two clocks differ by up to one.
const LATENESS: f64 = 2.0;
/// The seconds by which it may be late for its own time limit or the end of its budget, as MPI may still be starting.
const SLOW_START: f64 = GRACE;
/// The seconds that a launch gets with no budget left, to make the run complete. It may have to wait out a dead job's mark.
const LAST_LAUNCH: f64 = 45.0;

/// What a supervisor knows before anything has happened.
#[derive(Clone)]
pub struct Charter {
    /// When the process started, in seconds since 1970.
    pub started: i64,
    /// The host that it runs on, which SLURM does not let a job give back.
    pub first_host: String,
    /// The job's hosts and CPUs, as its environment gives them.
    pub places: Vec<Place>,
    pub cpus: u32,
    /// That of each launch; infinite for none.
    pub time_limit: f64,
    pub patience: Patience,
    pub may_requeue: bool,
}

/// The time of an event, and the actions that answer it.
pub struct Moment<'a> {
    /// The seconds for which this process has been awake.
    now: f64,
    actions: &'a mut Vec<Action>,
}

impl Moment<'_> {
    fn act(&mut self, action: Action) {
        self.actions.push(action);
    }
}

enum Stage {
    Born,
    /// It waits for SLURM's answers, and then chooses what to do.
    Asking {
        since: f64,
        has_given_back: bool,
    },
    Attending(Attendance),
}

pub struct Supervisor {
    charter: Charter,
    memory: Memory,
    meter: Meter,
    /// The places that the job still holds.
    held: Vec<Place>,
    /// When SLURM will end the job.
    ends_at: f64,
    is_over: bool,
    /// The questions that SLURM has yet to answer.
    questions: u32,
    asked_at: f64,
    /// When the latest answered question was asked.
    informed_at: f64,
    /// The signal that has asked the job to stop.
    signal: Option<Signal>,
    launches: u32,
    last: Option<Last>,
    stage: Stage,
}

impl Supervisor {
    pub fn new(charter: Charter, memory: Memory) -> Self {
        Self {
            meter: Meter::new(charter.started, charter.places.len(), charter.cpus),
            held: charter.places.clone(),
            charter,
            memory,
            ends_at: f64::INFINITY,
            is_over: false,
            questions: 0,
            asked_at: 0.0,
            informed_at: 0.0,
            signal: None,
            launches: 0,
            last: None,
            stage: Stage::Born,
        }
    }

    /// Adds the answer to `actions`. No event may follow [`Action::End`].
    pub fn handle(&mut self, now: f64, event: Event, actions: &mut Vec<Action>) {
        let moment = &mut Moment { now, actions };
        match (event, &mut self.stage) {
            // Only SLURM knows whether a pause was billed.
            (Event::Woke, _) => self.ask(Action::Ask, moment),
            (Event::Signal(signal), _) if self.signal.is_none_or(choice::allows_a_requeue) => {
                self.signal = Some(signal)
            }
            (Event::Surveyed(survey), _) => self.take_in(survey, moment),
            (Event::Budget { started, core_seconds }, Stage::Attending(attendance))
                if self.meter.span().started == started =>
            {
                attendance.spent_at = self.meter.spent_at(core_seconds);
            }
            (Event::Heard { launch, word }, Stage::Attending(attendance)) if attendance.number == launch => {
                if word.has_made_progress {
                    self.meter.note_entry();
                }
                attendance.hear(word, now);
            }
            (Event::Exited { code }, Stage::Attending(attendance)) => attendance.note_exit(code, now),
            _ => {}
        }
        self.meter.write_if_due(moment);
        match self.stage {
            Stage::Born => self.ask_before_choosing(Action::Ask, moment),
            Stage::Asking { since, has_given_back }
                if self.questions == 0 || now > since + WAITING_FOR_SLURM =>
            {
                self.choose(has_given_back, moment)
            }
            Stage::Asking { .. } => {}
            Stage::Attending(_) => self.attend(moment),
        }
    }

    fn ask(&mut self, question: Action, moment: &mut Moment) {
        self.questions += 1;
        self.asked_at = moment.now;
        moment.act(question);
    }

    fn ask_before_choosing(&mut self, question: Action, moment: &mut Moment) {
        self.stage = Stage::Asking { since: moment.now, has_given_back: matches!(question, Action::Keep(_)) };
        self.ask(question, moment);
    }

    fn take_in(&mut self, survey: Survey, moment: &mut Moment) {
        self.questions -= 1;
        if self.questions == 0 {
            self.informed_at = self.asked_at;
        }
        self.is_over |= survey.is_over();
        let Survey::Running(allocation) = survey else { return };
        self.meter.hear(&allocation, moment.now);
        self.ends_at = moment.now + allocation.seconds_left;
        let gone = self.held.extract_if(.., |place| !allocation.hosts.contains(&place.host));
        let gone: Vec<String> = gone.map(|place| place.host).collect();
        if gone.is_empty() {
            return;
        }
        let hosts = describe_hosts(&gone);
        let cpus = allocation.cpus;
        moment.act(Action::Say(if matches!(self.stage, Stage::Asking { has_given_back: true, .. }) {
            Notice::Info(format!("gave {hosts} back to SLURM, which now bills {cpus} CPUs"))
        } else {
            Notice::Warning(format!("SLURM has taken {hosts} from the job, and now bills {cpus} CPUs"))
        }));
        self.memory.sick.extend(gone);
        moment.act(Action::Remember(self.memory.clone()));
        // Even if it did not use them, the launch is charged for them until it ends.
        if let Stage::Attending(attendance) = &mut self.stage {
            attendance.stop(Order::HostLost, moment.now);
        }
    }

    fn attend(&mut self, moment: &mut Moment) {
        let Stage::Attending(attendance) = &mut self.stage else { return };
        let now = moment.now;
        let began_at = attendance.began_at;
        let deadline = match self.ends_at {
            f64::INFINITY => f64::INFINITY,
            end => end - margin(end - began_at) + LATENESS,
        };
        // The job's limit may have been raised, so SLURM is asked once more just before.
        let last_question = deadline - LATENESS;
        if let Some(signal) = self.signal {
            attendance.stop(Order::Signal(signal), now);
        } else if now > began_at + self.charter.time_limit + SLOW_START {
            attendance.stop(Order::OutOfTime, now);
        } else if now > (attendance.spent_at + SLOW_START).max(began_at + LAST_LAUNCH) {
            attendance.stop(Order::Overspent, now);
        }
        if now > deadline && self.informed_at >= last_question - LATENESS {
            attendance.stop(Order::OutOfTime, now);
            // A job that SLURM has to end is not requeued.
            attendance.hurry(self.ends_at);
        }
        if let Some(report) = attendance.watch(moment) {
            return self.conclude(report, moment);
        }
        let pause = if self.held.len() > 1 { self.charter.patience.between_surveys() } else { LONGEST_PAUSE };
        let is_due =
            now > self.asked_at + pause || (now > last_question && self.asked_at < last_question - LATENESS);
        if is_due && self.questions == 0 {
            self.ask(Action::Ask, moment);
        }
    }

    /// Takes in how a launch has ended.
    fn conclude(&mut self, report: Report, moment: &mut Moment) {
        let Stage::Attending(attendance) = &self.stage else { return };
        let last = Last { report, order: attendance.order, is_exempt: attendance.word.is_exempt };
        self.memory.note_suspects(&last.report);
        if attendance.word.has_made_progress {
            self.memory.fruitless = 0;
        } else if self.signal.is_none_or(choice::allows_a_requeue) {
            self.memory.fruitless += 1;
        }
        moment.act(Action::Remember(self.memory.clone()));
        let is_final = last.is_final();
        self.last = Some(last);
        if is_final { self.choose(false, moment) } else { self.ask_before_choosing(Action::Ask, moment) }
    }

    fn choose(&mut self, has_given_back: bool, moment: &mut Moment) {
        let (sound, sick): (Vec<Place>, Vec<Place>) =
            self.held.iter().cloned().partition(|place| !self.memory.sick.contains(&place.host));
        let situation = Situation {
            last: self.last.as_ref(),
            signal: self.signal,
            is_over: self.is_over,
            seconds_left: self.ends_at - moment.now,
            has_sound_host: !sound.is_empty(),
            fruitless: self.memory.fruitless,
            may_requeue: self.charter.may_requeue,
        };
        if let Choice::End(ending, notice) = situation.choose() {
            return self.end(ending, notice, moment);
        }
        let is_spare = |place: &Place| sick.contains(place) && place.host != self.charter.first_host;
        if !has_given_back && self.held.iter().any(is_spare) {
            let kept = self.held.iter().filter(|place| !is_spare(place)).map(|place| place.host.clone());
            return self.ask_before_choosing(Action::Keep(kept.collect()), moment);
        }
        self.launch(sound, &sick, moment);
    }

    fn launch(&mut self, places: Vec<Place>, left_out: &[Place], moment: &mut Moment) {
        let names = |places: &[Place]| places.iter().map(|place| place.host.clone()).collect::<Vec<String>>();
        if !left_out.is_empty() {
            let hosts = describe_hosts(&names(left_out));
            let text = format!("leaving out {hosts}, which SLURM does not take back, and so goes on billing");
            moment.act(Action::Say(Notice::Warning(text)));
        }
        if let Some(Last { report, .. }) = self.last.take() {
            let text =
                format!("launching again on {}, after: {}", describe_hosts(&names(&places)), report.summary);
            moment.act(Action::Say(Notice::Warning(text)));
        }
        let tariff = self.meter.begin_launch(self.held.len(), moment);
        self.memory.span = Some(self.meter.span());
        moment.act(Action::Remember(self.memory.clone()));
        moment.act(Action::ReadBudget { started: tariff.started });
        self.meter.write(moment);

        let others = |places: &[Place]| {
            let hosts =
                places.iter().map(|place| &place.host).filter(|host| **host != self.charter.first_host);
            standby::choose(&hosts.collect::<Vec<&String>>())
        };
        let standbys =
            Some(others(&places)).filter(|hosts| !hosts.is_empty()).unwrap_or_else(|| others(left_out));
        self.launches += 1;
        self.stage = Stage::Attending(Attendance::new(self.launches, moment.now));
        moment.act(Action::Launch(Launch { number: self.launches, places, tariff }));
        moment.act(Action::PostStandbys(standbys));
    }

    /// The one place where a job ends.
    fn end(&mut self, ending: Ending, notice: Option<Notice>, moment: &mut Moment) {
        moment.actions.extend(notice.map(Action::Say));
        if self.last.as_ref().is_some_and(|last| last.is_exempt) {
            self.meter.waive(moment);
        } else {
            self.meter.write(moment);
        }
        moment.act(Action::End(ending));
    }
}
