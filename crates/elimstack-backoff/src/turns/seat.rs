//! One thread's place at one stack: a state machine that learns of the world only from its
//! [`Rota`]. Times are in nanoseconds.

use core::mem;
use core::time::Duration;

use super::lap::Lap;
use super::load::{Load, Report, TURN};
use super::rota::Rota;
use super::turn::{Gate, Moment, Turn};
use crate::{Outcome, Pause};

/// How long an operation may wait for a turn. The rest of 100 µs is for its errand and its own work.
const PATIENCE: u32 = 76_000;
/// The time that it takes to leave the array.
const LEAD: u32 = 50;
/// The attempts in a row that may be lost at an open gate before that counts as a jam.
const OPEN_RETRIES: u32 = 8;
/// The attempts that an errand may lose before it shuts the holder out.
const ERRAND_RETRIES: u32 = 3;
/// After this many its backoff stops doubling.
const MOST_ERRAND_LOSSES: u32 = 13;
/// For how many slots after its turn a thread may go on trying.
const GRACE: u32 = 4;
/// After this many operations at an open gate without a loss, the contention is over.
const QUIET: u32 = 1024;
/// The most operations that a holder makes between two looks at the clock.
const HELD_STRIDE: u32 = 256;
/// Outside long turns, the gap after one in this many contended operations is timed.
const SAMPLE: u32 = 8;
/// The turns that a holder leaves uncounted after one in which it has used up a stride. Counting
/// costs so quick a thread a fifth of its speed, and a few misses cannot spoil its turns.
const UNCOUNTED: u32 = 7;
/// At an open gate, a thread reports once it has timed this many.
const SAMPLES_A_REPORT: u32 = 4;
/// On a shared top, this many nodes of a batch cost as much in misses as a whole push or pop.
const VALUES_A_WEIGHT: usize = 4;
/// The lines of a larger batch are fetched in a stream.
const MOST_WEIGHT: usize = 8;

/// Where the operation under way stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// It has neither lost nor waited.
    Free,
    /// It has lost at an open gate, and tries again at once.
    Retrying,
    /// It waits for its turn, and is overdue at `due`.
    Waiting { due: Moment },
    /// Its turn has come.
    InTurn { due: Moment },
    /// Its turn is too late for it, so it waits only until it is nearly due.
    Impatient,
    /// It goes to the top in another thread's turn, and keeps its own.
    Errand { losses: u32 },
}

#[derive(Debug)]
pub(super) struct Seat {
    /// How many more operations may go straight to the top, and at which gate. A newcomer's key is
    /// the idle gate, which needs none.
    pub(super) passes: u32,
    pub(super) key: Gate,
    stage: Stage,
    /// The losses at the last pause. They tell a new operation from one that goes on.
    losses: u32,
    /// How many pushes or pops that operation counts as in the pace. A batch is slow, and yet gains
    /// from long turns, since sharing the top costs it more.
    weight: u32,
    /// The last one booked.
    turn: Option<Turn>,
    has_begun: bool,
    /// As of the last report.
    load: Load,
    report: Report,
    lap: Option<Lap>,
    /// How many turns go uncounted, from the last one booked.
    uncounted: u32,
    /// Counts contended operations up to `SAMPLE`.
    contended: u32,
    /// Whether it has not lost since it last ran out of passes at an open gate.
    is_quiet: bool,
}

impl Seat {
    pub(super) const NEW: Self = Self {
        key: Gate::IDLE,
        passes: 0,
        stage: Stage::Free,
        losses: 0,
        weight: 1,
        turn: None,
        has_begun: false,
        load: Load::UNKNOWN,
        report: Report::NONE,
        lap: None,
        uncounted: 0,
        contended: 0,
        is_quiet: false,
    };

    /// The gate at which it need not use passes.
    pub(super) fn free_gate(&self) -> Gate {
        if self.uncounted > 0 && self.key.is_held() { self.key } else { Gate::IDLE }
    }

    /// Notes the size of the operation that is about to pause.
    pub(super) fn carrying(&mut self, values: usize) -> &mut Self {
        self.weight = (1 + values / VALUES_A_WEIGHT).min(MOST_WEIGHT) as u32;
        self
    }

    /// Plans a pause, unless there is no clock.
    pub(super) fn pause(&mut self, rota: &impl Rota, losses: u32) -> Option<Pause> {
        if losses <= mem::replace(&mut self.losses, losses) {
            self.stage = Stage::Free;
        }
        let gate = rota.gate();
        match self.stage {
            Stage::InTurn { due } => self.persist(rota, due),
            Stage::Errand { losses } => Some(self.insist(rota, gate, losses + 1)),
            _ if losses == 0 => self.arrive(rota, gate),
            _ if gate == Gate::IDLE || gate == Gate::OPEN => self.retry(rota, gate, losses),
            _ if self.holds(gate) => Some(Pause::NONE),
            _ => self.give_way(rota, gate),
        }
    }

    pub(super) fn observe(&mut self, rota: &impl Rota, outcome: Outcome) {
        match (outcome, self.stage) {
            (_, Stage::Free) => {}
            (Outcome::Won | Outcome::Eliminated, _) => self.finish(rota, outcome),
            (_, Stage::Waiting { due }) => self.begin_turn(rota, due),
            (_, Stage::Impatient) => self.stage = Stage::Errand { losses: 0 },
            (_, Stage::Retrying | Stage::InTurn { .. } | Stage::Errand { .. }) => {}
        }
    }

    /// An operation has found `gate`, and had no pass at hand for it.
    fn arrive(&mut self, rota: &impl Rota, gate: Gate) -> Option<Pause> {
        match gate {
            Gate::IDLE => {}
            // A newcomer cannot tell whether anyone is still here. One that keeps losing its seat
            // would wait for its own turns for ever. If others are, they soon set the gate again.
            _ if self.key == Gate::IDLE => {
                self.key = Gate::SHUT;
                rota.set_gate(Gate::IDLE);
            }
            _ if gate == self.key && self.passes > 0 => self.passes -= 1,
            Gate::OPEN => self.renew_open_passes(rota),
            _ if self.holds(gate) => return self.look_around(rota),
            _ => return self.give_way(rota, gate),
        }
        Some(Pause::NONE)
    }

    /// At an open gate passes run out to time a gap, or because there has been no loss for long.
    fn renew_open_passes(&mut self, rota: &impl Rota) {
        if let Some(now) = self.lap.and_then(|_| rota.now()) {
            self.end_lap(now);
            if self.report.operations >= SAMPLES_A_REPORT {
                self.send_report(rota, now, None);
            }
        } else if mem::replace(&mut self.is_quiet, true) {
            rota.set_gate(Gate::IDLE);
        }
        (self.key, self.passes) = (Gate::OPEN, QUIET);
    }

    /// A loser at an open gate tries again at once, as long as that works and sharing the top pays.
    fn retry(&mut self, rota: &impl Rota, gate: Gate, losses: u32) -> Option<Pause> {
        self.report.is_jammed = losses > OPEN_RETRIES;
        if self.report.is_jammed || self.load.mode.is_long() {
            return self.wait(rota, None);
        }
        if gate == Gate::IDLE {
            rota.now()?;
            rota.set_gate(Gate::OPEN);
        }
        self.stage = Stage::Retrying;
        Some(Pause::NONE)
    }

    /// Waits in the array for a turn, which is booked unless one is still to come. So a thread that
    /// is eliminated keeps its place.
    fn wait(&mut self, rota: &impl Rota, due: Option<Moment>) -> Option<Pause> {
        let now = rota.now()?;
        self.end_lap(now);
        (self.key, self.passes) = (Gate::SHUT, 0);
        let is_to_come = |turn: &Turn| now.until(turn.end.plus(self.load.slot())) > 0;
        let turn = self.turn.filter(|turn| !self.has_begun && is_to_come(turn));
        let turn = turn.unwrap_or_else(|| self.book(rota, now));
        // Where the errands of a crowd cannot fit into the usual patience, it grows.
        let due = due.unwrap_or(now.plus(PATIENCE.max(self.load.spread())));
        let time = if now.until(turn.start) <= now.until(due) {
            self.stage = Stage::Waiting { due };
            now.until(turn.start)
        } else {
            self.stage = Stage::Impatient;
            now.until(due).saturating_sub(rota.random_below(self.load.spread()))
        };
        Some(self.in_array(time.saturating_sub(LEAD)))
    }

    fn book(&mut self, rota: &impl Rota, now: Moment) -> Turn {
        let counted = (self.uncounted == 0).then_some(self.report.operations);
        self.report.is_uncounted = counted.is_none();
        self.send_report(rota, now, self.turn.map(|turn| turn.number));
        self.uncounted = match counted {
            _ if self.load.needs_counts() => 0,
            Some(..=HELD_STRIDE) => 0,
            Some(_) => UNCOUNTED,
            None => self.uncounted - 1,
        };
        self.has_begun = false;
        let operations = counted.unwrap_or(self.load.usual_operations());
        *self.turn.insert(rota.book(self.load, now, operations))
    }

    /// Takes the gate by the clock, whatever the last holder is doing: it may have been stopped.
    fn begin_turn(&mut self, rota: &impl Rota, due: Moment) {
        let Some(Turn { gate, .. }) = self.turn else { return };
        if gate.is_held() || gate != rota.gate() {
            rota.set_gate(gate);
        }
        (self.key, self.has_begun, self.stage) = (gate, true, Stage::InTurn { due });
        if gate.is_held() {
            self.renew_passes();
        }
    }

    /// A thread tries again at once for as long as its turn lasts, and a little longer. A count of
    /// attempts would not do: in a jam each takes long, and they would keep it going.
    fn persist(&mut self, rota: &impl Rota, due: Moment) -> Option<Pause> {
        if rota.now()?.until(self.turn?.end.plus(GRACE * self.load.slot())) > 0 {
            return Some(Pause::NONE);
        }
        // At an open gate nobody was keeping away.
        self.report.lost_turn = rota.gate() != Gate::OPEN;
        self.wait(rota, Some(due))
    }

    /// A holder serves a waiting operation now and then, which sets off eliminations among the
    /// rest. If nobody has come for the gate, the contention is over.
    fn look_around(&mut self, rota: &impl Rota) -> Option<Pause> {
        self.renew_passes();
        if rota.now()?.until(self.turn?.end.plus(TURN)) == 0 {
            self.lap = None;
            rota.set_gate(Gate::IDLE);
        }
        Some(self.load.glance_every().map_or(Pause::NONE, |_| self.in_array(0)))
    }

    /// An errand that keeps losing shuts the holder out, and then backs off from other errands.
    fn insist(&mut self, rota: &impl Rota, gate: Gate, losses: u32) -> Pause {
        self.stage = Stage::Errand { losses: losses.min(MOST_ERRAND_LOSSES) };
        let Some(excess) = losses.checked_sub(ERRAND_RETRIES + 1) else { return Pause::NONE };
        if gate.is_held() {
            rota.set_gate(Gate::SHUT);
            return Pause::NONE;
        }
        self.in_array(rota.random_below(self.load.slot() << excess))
    }

    /// Waits for a turn, or in its own just long enough to let an errand through.
    fn give_way(&mut self, rota: &impl Rota, gate: Gate) -> Option<Pause> {
        let is_mine = |turn: &Turn| self.has_begun && turn.gate.is_held();
        if let (Gate::SHUT, Some(turn)) = (gate, self.turn.filter(is_mine)) {
            let now = rota.now()?;
            if now.until(turn.end) > 2 * self.load.slot() {
                self.end_lap(now);
                self.stage = Stage::Waiting { due: now.plus(PATIENCE) };
                return Some(self.in_array(self.load.slot()));
            }
        }
        self.wait(rota, None)
    }

    /// Ends an operation that has lost or waited. A long turn is timed whole, or not at all.
    fn finish(&mut self, rota: &impl Rota, outcome: Outcome) {
        let is_holder = matches!(self.stage, Stage::InTurn { .. }) && self.key.is_held();
        (self.stage, self.is_quiet) = (Stage::Free, false);
        self.report.meetings =
            self.report.meetings.saturating_add(u32::from(outcome == Outcome::Eliminated));
        self.contended = (self.contended + 1) % SAMPLE;
        if is_holder && self.uncounted == 0 {
            self.lap = Lap::start(rota, self.passes);
        } else if self.contended == 0 && !self.load.mode.is_long() {
            (self.passes, self.lap) = (0, Lap::start(rota, 0));
        }
    }

    fn send_report(&mut self, rota: &impl Rota, now: Moment, last_turn: Option<u32>) {
        let report = mem::replace(&mut self.report, Report::NONE);
        let (time, meetings) = (report.time / self.weight, report.meetings / self.load.stretch());
        self.load = rota.report(Report { time, meetings, last_turn, ..report }, now);
    }

    fn holds(&self, gate: Gate) -> bool {
        gate.is_held() && gate == self.key
    }

    fn in_array(&self, time: u32) -> Pause {
        Pause::new(Duration::from_nanos(time.into())).with_width(self.load.width())
    }

    fn renew_passes(&mut self) {
        let passes = self.load.glance_every().map_or(HELD_STRIDE, |every| every.min(HELD_STRIDE));
        if let Some(lap) = &mut self.lap {
            lap.renew(self.passes, passes);
        }
        self.passes = passes;
    }

    fn end_lap(&mut self, now: Moment) {
        if let Some(lap) = self.lap.take() {
            lap.end(now, self.passes, &mut self.report);
        }
    }
}

#[cfg(test)]
mod tests;
