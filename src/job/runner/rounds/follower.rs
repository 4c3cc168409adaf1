//! The part of every rank but 0: it computes its share of each round until it is told to finish.

use super::messages::{Message, receive};
use super::protocol::RoundRunner;
use crate::error::{EXIT_STOPPED, Result};
use crate::job::runner::Rank;
use crate::job::runner::health::handshake;
use crate::job::runner::health::lookout::{Leadership, Lookout};
use crate::job::runner::health::roster::{Roster, describe_on};
use crate::job::runner::health::start_watch::StartWatch;

pub fn follow(rank: &Rank, start_watch: Option<StartWatch>) -> Result<()> {
    let Rank { world, stop, .. } = *rank;
    let Some(leadership) = introduce_itself(rank)? else {
        world.finish(&mut |_| true);
        return Ok(());
    };
    drop(start_watch);
    let mut lookout = Lookout::new(world, stop, rank.patience, leadership);
    if let Message::Plan(work) = receive(world, &mut |own| lookout.idle(own)) {
        let name = describe_on(&rank.member.host, &[world.rank()]);
        let mut runner = RoundRunner::new(world, &name, work, rank.member.threads)?;
        while let Message::Round(round) = receive(world, &mut |own| lookout.idle(own)) {
            lookout.note_exchange();
            runner.advance(round, &mut |own| lookout.idle(own));
            lookout.note_exchange();
        }
    }
    stop.begin_grace(EXIT_STOPPED);
    lookout.note_exchange();
    world.finish(&mut |own| lookout.idle(own));
    Ok(())
}

/// Joins the roster. It gives `None` if rank 0 refuses the job.
fn introduce_itself(rank: &Rank) -> Result<Option<Leadership>> {
    let world = rank.world;
    handshake::refuse_old_releases(world)?;
    match receive(world, &mut |_| false) {
        Message::Introduce => Roster::gather(world, &rank.member),
        Message::Finish => return Ok(None),
        _ => return Err(handshake::old_leader()),
    };
    match receive(world, &mut |_| false) {
        Message::Welcome(leadership) => Ok(Some(leadership)),
        _ => Ok(None),
    }
}
