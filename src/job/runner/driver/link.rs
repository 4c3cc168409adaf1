//! The thread that calls MPI. It goes through the exchanges that it is given, and passes notes meanwhile.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::clock::Clock;
use super::news::Reporter;
use super::signals::Signals;
use super::world::{Alone, World};
use super::{Options, handshake, mpi, wire};
use crate::error::Result;
use crate::job::runner::decisions::protocol::{Collection, Event, Exchange, Note, Report};
use crate::job::runner::site::launcher::Launcher;
use crate::monte_carlo::tally::Tally;

/// How often notes are looked for between two exchanges.
const GLANCE: Duration = Duration::from_millis(50);

pub enum Order {
    /// The tallies are this rank's part of a collection.
    Exchange {
        exchange: Exchange,
        tallies: Vec<Tally>,
    },
    Post {
        to: usize,
        note: Note,
    },
    /// Ends the other ranks, if MPI has not been finalised.
    Abort(u8),
}

/// Starts MPI and obeys orders until it has ended. It tells whether there were other ranks.
pub fn serve(
    options: &Options,
    signals: &Signals,
    clock: &Clock,
    orders: Receiver<Order>,
    reporter: &Reporter,
) -> bool {
    let joined = join(options.launcher_of_several()).and_then(|world| signals.reinstall().map(|()| world));
    let Ok(world) = joined.inspect_err(|error| reporter.tell(Event::Failed(error.clone()))) else {
        return false;
    };
    let has_company = world.size() > 1;
    let mut link = Link { world: world.as_ref(), clock, orders, reporter, next: None };
    // Unwinding would finalise MPI, and wait for ever for the other ranks. So an abort is waited for instead.
    let is_sound = reporter.guard(|| {
        let world = link.world;
        reporter.tell(
            handshake::meet(world, options, clock, &mut || link.glance()).unwrap_or_else(Event::Failed),
        );
        link.serve();
    });
    if !is_sound {
        link.serve();
    }
    drop(world);
    reporter.tell(Event::Exchanged);
    has_company
}

/// Starts MPI only under a launcher, and only if the launched processes can see each other.
fn join(launcher: Option<Launcher>) -> Result<Box<dyn World>> {
    let Some(launcher) = launcher else { return Ok(Box::new(Alone)) };
    launcher.check()?;
    let world = mpi::connect()?;
    match launcher.separate_copies(&mpi::launch_advice()) {
        Some(refusal) if world.size() == 1 => Err(refusal),
        _ => Ok(world),
    }
}

struct Link<'a> {
    world: &'a dyn World,
    clock: &'a Clock,
    orders: Receiver<Order>,
    reporter: &'a Reporter,
    /// The exchange to go through next.
    next: Option<(Exchange, Vec<Tally>)>,
}

impl Link<'_> {
    /// Returns when MPI is to be finalised.
    fn serve(&mut self) {
        let world = self.world;
        loop {
            let Some((exchange, tallies)) = self.next.take() else {
                match self.orders.recv_timeout(GLANCE) {
                    Ok(order) => self.obey(order),
                    Err(RecvTimeoutError::Timeout) => self.glance(),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                continue;
            };
            let idle = &mut || self.glance();
            let event = match exchange {
                Exchange::Send(message) => {
                    world.broadcast(wire::encode(&message), idle);
                    Event::Exchanged
                }
                Exchange::Receive => Event::Received(wire::decode(&world.broadcast(Vec::new(), idle))),
                Exchange::Collect { report, .. } => self.collect(report, tallies),
                Exchange::Leave => {
                    world.leave(idle);
                    Event::Exchanged
                }
                Exchange::Finalise => return,
            };
            self.reporter.tell(event);
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Exchange { exchange, tallies } => self.next = Some((exchange, tallies)),
            Order::Post { to, note } => self.world.post(to, wire::encode(&note)),
            Order::Abort(exit_code) => {
                self.world.abort(exit_code);
                self.next = Some((Exchange::Finalise, Vec::new()));
            }
        }
    }

    /// Call this over and over while waiting.
    fn glance(&mut self) {
        // The decisions may be busy for a while, which must not look like a pause.
        self.clock.now();
        while let Ok(order) = self.orders.try_recv() {
            self.obey(order);
        }
        for note in self.world.take_notes() {
            self.reporter.tell(Event::Note(wire::decode(&note)));
        }
        for by in self.world.takers() {
            self.reporter.tell(Event::NoteTaken { by });
        }
    }

    /// Combines the ranks' shares, in one reduction by maximum and one by sum.
    fn collect(&mut self, report: Report, mut tallies: Vec<Tally>) -> Event {
        let world = self.world;
        let mut limbs = Vec::new();
        let mut maxima: Vec<f64> = tallies.iter().map(|tally| tally.pack(&mut limbs)).collect();
        maxima.extend(wire::pack_report(report, world.rank(), world.size()));
        let bytes = size_of_val(&limbs[..]) + size_of_val(&maxima[..]);
        let maxima = world.max(maxima, &mut || self.glance());
        if !tallies.is_empty() {
            limbs = world.sum(limbs, &mut || self.glance());
        }
        if world.rank() != 0 {
            return Event::Exchanged;
        }
        let (largest_weights, reports) = maxima.split_at(tallies.len());
        let mut limbs = limbs.into_iter();
        for (tally, &largest_weight) in tallies.iter_mut().zip(largest_weights) {
            tally.unpack(&mut limbs, largest_weight);
        }
        Event::Collected(Box::new(Collection { tallies, reports: wire::unpack_reports(reports), bytes }))
    }
}
