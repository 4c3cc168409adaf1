//! The part of rank 0, from meeting the other ranks to dismissing them.

use jiff::Timestamp;
use tracing::{error, info_span, warn};

use super::leader;
use super::messages::{Message, send};
use super::opening::{self, Opened};
use crate::error::{EXIT_FAILURE, Result};
use crate::job::runner::health::lookout::Leadership;
use crate::job::runner::health::roll_call::RollCall;
use crate::job::runner::health::roster::Roster;
use crate::job::runner::health::start_watch::StartWatch;
use crate::job::runner::health::{handshake, test_fault};
use crate::job::runner::progress::Progress;
use crate::job::runner::stopping::active_run::{ActiveRun, Parts};
use crate::job::runner::stopping::cause::ALARM_ENDS_THE_LAUNCH;
use crate::job::runner::stopping::saver::Saver;
use crate::job::runner::world::{Idle, World};
use crate::job::runner::{Options, Outcome, Rank};

pub fn lead(
    rank: &Rank,
    options: &Options,
    started: Timestamp,
    start_watch: Option<StartWatch>,
) -> Result<Outcome> {
    let Rank { world, stop, .. } = *rank;
    let roster = meet(rank).inspect_err(|_| dismiss(world, &mut |_| true))?;
    drop(start_watch);

    let mut roll_call = RollCall::new(world, &roster, rank.patience);
    let opened = roll_call.while_answering(|| opening::open(options, &roster, stop, started));
    roll_call.note_exchange();
    let outcome = match opened {
        Ok(Opened { plan, run, folder, account: Some(account), has_new_alarm: false, spending }) => {
            let _span = info_span!("run", output = %plan.output.display()).entered();
            let progress = Progress::new(options.log_is_json);
            let saver = Saver::new(folder, options.checkpoint_every);
            let judge = options.judge;
            let mut active = ActiveRun::new(Parts { run, stop, progress, roll_call, account, judge, saver });
            leader::run_rounds(world, plan.seed, spending, &mut active);
            dismiss(world, &mut |own| active.tick(own));
            return active.finish(plan.output);
        }
        Ok(Opened { plan, run, has_new_alarm: true, .. }) => {
            error!("{ALARM_ENDS_THE_LAUNCH}");
            Ok(Outcome { run, folder: plan.output, exit_code: EXIT_FAILURE })
        }
        Ok(Opened { plan, run, .. }) => Ok(Outcome { run, folder: plan.output, exit_code: 0 }),
        Err(error) => Err(error),
    };

    stop.begin_grace(outcome.as_ref().map_or_else(|error| error.exit_code(), |outcome| outcome.exit_code));
    dismiss(world, &mut |own| {
        let silence = roll_call.look(own);
        roll_call.abort_if_overdue(stop, silence.as_ref());
        true
    });
    outcome
}

/// Gathers the roster, and welcomes the ranks if they can work together.
fn meet(rank: &Rank) -> Result<Roster> {
    let world = rank.world;
    handshake::refuse_old_releases(world)?;
    send(world, &Message::Introduce, &mut |_| false);
    let roster = Roster::gather(world, &rank.member);
    opening::announce(&roster);
    handshake::refuse_other_builds(&roster)?;
    let with_faults = roster.ranks_where(|member| member.has_test_fault);
    if !with_faults.is_empty() {
        warn!("{}", test_fault::warning(&roster.describe(&with_faults)));
    }
    send(world, &Message::Welcome(Leadership::of(&roster)), &mut |_| false);
    Ok(roster)
}

/// Tells the ranks to finish, and waits until they are ready to.
fn dismiss(world: &dyn World, idle: Idle) {
    send(world, &Message::Finish, idle);
    world.finish(idle);
}
