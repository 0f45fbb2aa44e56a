//! What the threads of one stack share: the gate, the load and the clock.
//!
//! All of it is advice, and guards no memory. So every access is `Relaxed`, and a report that a
//! race overwrites is only a sample lost.

use elimstack_sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};
use elimstack_sync::{Line, const_fn, label, random, time};

use super::load::{Load, Mode, Report};
use super::turn::{Gate, Moment, Turn};
use crate::stand_in::StandIn;

/// All that a seat knows of the world.
pub(super) trait Rota {
    fn now(&self) -> Option<Moment>;
    fn random_below(&self, bound: u32) -> u32;
    fn gate(&self) -> Gate;
    fn set_gate(&self, gate: Gate);
    /// Adds `report` to the load, and returns that. The caller has just read `now`.
    fn report(&self, report: Report, now: Moment) -> Load;
    /// Books the next turn that suits `load`, after one that had so many `operations`.
    fn book(&self, load: Load, now: Moment, operations: u32) -> Turn;
}

/// The gate has a line to itself, since it is read far more often than it is written.
#[derive(Debug, Default)]
pub(crate) struct SharedRota {
    /// The stand-in is written only where the gate is not in use, and takes no room here.
    gate: Line<(AtomicU32, StandIn)>,
    load: Line<SharedLoad>,
}

/// The fields of a [`Load`].
#[derive(Debug, Default)]
struct SharedLoad {
    miss: AtomicU32,
    pace: AtomicU32,
    crowd: AtomicU32,
    meetings: AtomicU32,
    operations: AtomicU32,
    absence: AtomicU32,
    last_turn: AtomicU32,
    horizon: AtomicU32,
    mode: AtomicU8,
    chosen: AtomicU32,
}

impl SharedRota {
    const_fn! {
        /// All zeroes, so that a static takes no room in the binary.
        pub(crate) const fn new() -> Self {
            let load = SharedLoad {
                miss: AtomicU32::new(0),
                pace: AtomicU32::new(0),
                crowd: AtomicU32::new(0),
                meetings: AtomicU32::new(0),
                operations: AtomicU32::new(0),
                absence: AtomicU32::new(0),
                last_turn: AtomicU32::new(0),
                horizon: AtomicU32::new(0),
                mode: AtomicU8::new(Mode::Open as u8),
                chosen: AtomicU32::new(0),
            };
            Self { gate: Line((AtomicU32::new(Gate::IDLE.0), StandIn::new())), load: Line(load) }
        }
    }

    #[inline]
    pub(crate) fn stand_in(&self) -> &StandIn {
        let (_, stand_in) = &*self.gate;
        stand_in
    }
}

impl SharedLoad {
    fn fetch(&self) -> Load {
        // A CAS that changes nothing fetches the line once, where a load would leave it to be
        // fetched again for the stores.
        let (Ok(horizon) | Err(horizon)) = self.horizon.compare_exchange(0, 0, Relaxed, Relaxed);
        Load {
            miss: self.miss.load(Relaxed),
            pace: self.pace.load(Relaxed),
            crowd: self.crowd.load(Relaxed),
            meetings: self.meetings.load(Relaxed),
            operations: self.operations.load(Relaxed),
            absence: self.absence.load(Relaxed),
            last_turn: self.last_turn.load(Relaxed),
            horizon: Moment(horizon),
            mode: Mode::ALL[usize::from(self.mode.load(Relaxed))],
            chosen: self.chosen.load(Relaxed),
        }
    }

    fn store_estimates(&self, load: &Load) {
        self.miss.store(load.miss, Relaxed);
        self.pace.store(load.pace, Relaxed);
        self.crowd.store(load.crowd, Relaxed);
        self.meetings.store(load.meetings, Relaxed);
        self.operations.store(load.operations, Relaxed);
        self.absence.store(load.absence, Relaxed);
        self.mode.store(load.mode as u8, Relaxed);
        self.chosen.store(load.chosen, Relaxed);
    }
}

impl Rota for SharedRota {
    fn now(&self) -> Option<Moment> {
        time::nanoseconds().map(|nanoseconds| Moment(nanoseconds as u32))
    }

    fn random_below(&self, bound: u32) -> u32 {
        random::below(bound)
    }

    #[inline]
    fn gate(&self) -> Gate {
        label!("schedule");
        let (gate, _) = &*self.gate;
        Gate(gate.load(Relaxed))
    }

    fn set_gate(&self, gate: Gate) {
        label!("schedule");
        let (word, _) = &*self.gate;
        word.store(gate.0, Relaxed);
    }

    fn report(&self, report: Report, now: Moment) -> Load {
        label!("schedule");
        // From `now` to `before` is the cost of reading the clock.
        let before = self.now().unwrap_or(now);
        let mut load = self.load.fetch();
        let after = self.now().unwrap_or(before);
        load.hear(report, after.since(before).saturating_sub(before.since(now)), now);
        self.load.store_estimates(&load);
        load
    }

    fn book(&self, mut load: Load, now: Moment, operations: u32) -> Turn {
        label!("schedule");
        let SharedLoad { horizon, last_turn, .. } = &*self.load;
        loop {
            let turn = load.next_turn(now, operations);
            match horizon.compare_exchange(load.horizon.0, turn.end.0, Relaxed, Relaxed) {
                Ok(_) => {
                    last_turn.store(turn.number, Relaxed);
                    return turn;
                }
                Err(end) => (load.horizon, load.last_turn) = (Moment(end), last_turn.load(Relaxed)),
            }
        }
    }
}
