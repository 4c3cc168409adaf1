//! Simulated collective calls. Each takes the time that its real size needs along a tree.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Launch;
use super::agenda::{Local, Step};
use super::workers::share_of;
use crate::job::runner::decisions::health::roster::{Member, Roster};
use crate::job::runner::decisions::protocol::{Collection, Event, Exchange, Gathering, Message, Report};
use crate::job::runner::wire;
use crate::job::runner::work::{Round, Work};
use crate::job::simulator::kernel::{self, Blocks};

/// A collection goes along the tree this often: for the maxima, twice for the barrier, and for the sums.
const PASSES_OF_A_COLLECTION: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Start,
    Broadcast,
    Collect,
    Leave,
    Finalise,
}

/// What the ranks' shares of a slice add up to.
#[derive(Clone, Copy, Default)]
struct SliceSum {
    checksum: i128,
    core_seconds: f64,
}

/// An exchange that some rank has entered.
struct Call {
    kind: Kind,
    entered: usize,
    completed: usize,
    is_under_way: bool,
    /// Whether it has had its time, so that each rank can complete it.
    is_open: bool,
    message: Option<Message>,
    round: Option<Arc<Round>>,
    sums: Vec<SliceSum>,
    reports: Vec<Option<Report>>,
}

/// Where a rank is in the order of the exchanges.
#[derive(Clone, Copy, Default)]
struct Place {
    number: usize,
    has_entered: bool,
}

#[derive(Default)]
pub struct Exchanges {
    calls: BTreeMap<usize, Call>,
    places: Vec<Place>,
    /// For each row, the bytes of a tally in a reduction.
    tally_bytes: Vec<usize>,
    /// What a rank sent in the latest collection.
    pub latest_bytes: usize,
}

impl Exchanges {
    /// Whether MPI has started on this rank, and has not begun to end.
    pub fn takes_notes(&self, rank: usize) -> bool {
        let place = self.places.get(rank).copied().unwrap_or_default();
        place.number > 0 && !(place.has_entered && self.calls[&place.number].kind == Kind::Finalise)
    }
}

impl Launch<'_, '_> {
    /// `None` stands for the start of MPI.
    pub(super) fn enter(&mut self, rank: usize, exchange: Option<Exchange>) {
        let ranks = self.processes.len();
        self.exchanges.places.resize(ranks, Place::default());
        let place = &mut self.exchanges.places[rank];
        let number = place.number;
        if std::mem::replace(&mut place.has_entered, true) {
            return self.outcome.breaches.push(format!("rank {rank} is in two exchanges"));
        }
        let kind = match exchange {
            None => Kind::Start,
            Some(Exchange::Send(_) | Exchange::Receive) => Kind::Broadcast,
            Some(Exchange::Collect { .. }) => Kind::Collect,
            Some(Exchange::Leave) => Kind::Leave,
            Some(Exchange::Finalise) => Kind::Finalise,
        };
        let call = self.exchanges.calls.entry(number).or_insert_with(|| Call {
            kind,
            entered: 0,
            completed: 0,
            is_under_way: false,
            is_open: false,
            message: None,
            round: None,
            sums: Vec::new(),
            reports: Vec::new(),
        });
        call.entered += 1;
        if call.kind != kind {
            return self.outcome.breaches.push(format!("rank {rank} enters a {kind:?} in a {:?}", call.kind));
        }
        match exchange {
            Some(Exchange::Send(message)) => call.message = Some(message),
            Some(Exchange::Collect { round, report }) => self.contribute(rank, number, round, report),
            _ => {}
        }
        self.begin_if_possible(number);
        if self.exchanges.calls[&number].is_open {
            self.agenda.add_now(Step::On(rank, Local::TryExchange));
        }
    }

    fn contribute(&mut self, rank: usize, number: usize, round: Arc<Round>, report: Report) {
        let ranks = self.processes.len();
        let call = self.exchanges.calls.get_mut(&number).expect("the rank has entered it");
        call.sums.resize(round.slices.len(), SliceSum::default());
        call.reports.resize(ranks, None);
        call.reports[rank] = Some(report);
        let workers = &mut self.processes[rank].workers;
        if let (Some(done), Some(work), Some(_)) = (workers.done.pop_front(), &workers.work, report.digest())
        {
            for (slice, sum) in round.slices.iter().zip(&mut call.sums) {
                let blocks = share_of(work, &round, slice, rank);
                if !blocks.numbers.is_empty() {
                    sum.checksum += blocks.checksum() + i128::from(done.is_wrong);
                    sum.core_seconds +=
                        done.slowness * blocks.attempts() as f64 * kernel::attempt_seconds(blocks.row);
                }
            }
        }
        call.round = Some(round);
    }

    fn work(&self) -> Arc<Work> {
        Arc::clone(self.processes[0].workers.work.as_ref().expect("the rounds have begun"))
    }

    /// The bytes that each rank sends when this round is collected.
    fn bytes_to_collect(&mut self, round: &Round, report: Report) -> usize {
        if self.exchanges.tally_bytes.is_empty() {
            for row in &self.work().rows {
                let mut limbs = Vec::new();
                let largest_weight = row.empty_tally().pack(&mut limbs);
                self.exchanges.tally_bytes.push(size_of_val(&limbs[..]) + size_of_val(&largest_weight));
            }
        }
        let tallies: usize = round.slices.iter().map(|slice| self.exchanges.tally_bytes[slice.row]).sum();
        tallies + size_of_val(&wire::pack_report(report, 0, self.processes.len())[..])
    }

    fn begin_if_possible(&mut self, number: usize) {
        let cluster = &self.setting.history.cluster;
        let ranks = self.processes.len();
        let call = &self.exchanges.calls[&number];
        let is_eager = cluster.is_eager && !matches!(call.message, None | Some(Message::Welcome { .. }));
        let takes_part = |rank: usize| self.processes[rank].is_running() && self.are_connected(rank, 0);
        let can_begin =
            if is_eager { takes_part(0) } else { call.entered == ranks && (0..ranks).all(takes_part) };
        if call.is_under_way || !can_begin {
            return;
        }
        let (passes, bytes) = match (&call.message, call.round.clone()) {
            (Some(message), _) => {
                let bytes = wire::encode(message).len();
                // The length goes first.
                (1.0 + bytes.div_ceil(wire::PIECE) as f64, bytes)
            }
            (_, Some(round)) => {
                let report = call.reports[0].expect("all ranks have entered");
                self.exchanges.latest_bytes = self.bytes_to_collect(&round, report);
                (PASSES_OF_A_COLLECTION, self.exchanges.latest_bytes)
            }
            _ => (2.0, 0),
        };
        let levels = f64::from(ranks.next_power_of_two().ilog2());
        let seconds = levels * (passes * cluster.hop + bytes as f64 * cluster.seconds_per_byte);
        self.outcome.longest_exchange = self.outcome.longest_exchange.max(seconds);
        self.exchanges.calls.entry(number).and_modify(|call| call.is_under_way = true);
        self.after(seconds, Step::Open(number));
    }

    pub(super) fn open_exchange(&mut self, number: usize) {
        self.exchanges.calls.entry(number).and_modify(|call| call.is_open = true);
        for (rank, place) in self.exchanges.places.iter().enumerate() {
            if place.number == number && place.has_entered {
                self.agenda.add_now(Step::On(rank, Local::TryExchange));
            }
        }
    }

    /// Call this when some rank can take part again.
    pub(super) fn retry_exchanges(&mut self) {
        for number in Vec::from_iter(self.exchanges.calls.keys().copied()) {
            self.begin_if_possible(number);
            if self.exchanges.calls[&number].is_open {
                self.open_exchange(number);
            }
        }
    }

    pub(super) fn try_to_complete(&mut self, rank: usize) {
        let ranks = self.processes.len();
        let Place { number, has_entered } = self.exchanges.places[rank];
        let is_connected = self.are_connected(rank, 0);
        let Some(call) = self.exchanges.calls.get_mut(&number).filter(|call| has_entered && call.is_open)
        else {
            return;
        };
        // The root of a reduction is the last to be done. The ranks' first exchanges are taken as one.
        let is_whole =
            matches!(call.kind, Kind::Start) || matches!(call.message, Some(Message::Welcome { .. }));
        let awaits_others = rank == 0 && call.kind == Kind::Collect && call.completed + 1 < ranks;
        if awaits_others || !(is_connected || is_whole) {
            return;
        }
        call.completed += 1;
        if call.kind == Kind::Collect && call.completed + 1 == ranks {
            self.agenda.add_now(Step::On(0, Local::TryExchange));
        }
        self.exchanges.places[rank] = Place { number: number + 1, has_entered: false };
        let (kind, message) = (call.kind, call.message.clone());
        let call = if call.completed == ranks { self.exchanges.calls.remove(&number) } else { None };
        let event = match (kind, rank) {
            (Kind::Start, 0) => Event::Gathered(Box::new(self.gathering())),
            (Kind::Start, _) => Event::Joined { rank },
            (Kind::Broadcast, 1..) => Event::Received(message.expect("rank 0 has sent it")),
            (Kind::Collect, 0) => Event::Collected(Box::new(self.collection(call.expect("all are done")))),
            _ => Event::Exchanged,
        };
        if rank == 0 {
            self.stopwatches.note_a_move();
            self.outcome.has_started |= kind != Kind::Start;
        }
        self.handle(rank, event);
    }

    fn gathering(&self) -> Gathering {
        let member = |rank: usize| {
            let host = self.host_of(rank);
            Member {
                host: host.name.clone(),
                age: self.processes[rank].awake(self.now),
                threads: host.threads,
                cores: host.cores,
                simd_level: Some("avx2"),
                ..Member::default()
            }
        };
        let roster = Roster::new((0..self.processes.len()).map(member).collect());
        Gathering { roster, plan: Ok(self.setting.stage.plan.clone()) }
    }

    fn collection(&mut self, call: Call) -> Collection {
        let work = self.work();
        let round = call.round.expect("a collection is of a round");
        let reports: Vec<Report> = call.reports.into_iter().flatten().collect();
        let mut tallies = Vec::new();
        for (slice, sum) in round.slices.iter().zip(call.sums) {
            let numbers = slice.blocks.clone();
            let blocks = Blocks { row: &work.rows[slice.row], layout: work.layout_of(slice), numbers };
            tallies.push(blocks.tally(sum.checksum, sum.core_seconds));
        }
        self.trace(|| {
            let slices = round
                .slices
                .iter()
                .map(|slice| format!("{}: {:?} of {}", work.rows[slice.row].id, slice.blocks, slice.quota));
            format!(
                "collected {}, with {} probe(s)",
                slices.collect::<Vec<_>>().join(", "),
                round.probes.len()
            )
        });
        self.outcome.rounds += 1;
        self.disk.audit.note_round(&work, &round, &reports);
        Collection { tallies, reports, bytes: self.exchanges.latest_bytes }
    }
}
