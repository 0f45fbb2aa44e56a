//! One thread's part in taking turns: a state machine that is told of each pause and its outcome.
//!
//! A thread has one turn at a time, however many stacks it uses. If it had one at each, two threads
//! could each hold the turn at one stack while they waited at the other.

use core::time::Duration;
use core::{mem, ptr};

use super::load::{Load, RETRIES, ROUND, Usage};
use super::schedule::Schedule;
use super::turn::{Kind, Moment, Owner, Turn};
use crate::{Outcome, Pause, Round};

/// The time that it takes to leave the array.
const LEAD: u32 = 50;
/// For how many slots after its turn an operation may go on trying.
const GRACE: u32 = 4;
/// The losses after which it books again, even if that means waiting for a whole round.
const JAMMED: u32 = 4 * RETRIES;
/// A batch counts as at most this many operations, since its lines are fetched in a stream.
const MOST_VALUES: usize = 8;

/// Where the operation under way stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// It has not waited for a turn.
    Free,
    /// It waits for the thread's turn. If it is eliminated, the next operation goes on waiting.
    Waiting,
    /// The turn has begun.
    Served,
}

/// The time between the first two operations of a turn.
#[derive(Clone, Copy, Debug)]
enum Gap {
    Unknown,
    Since(Moment),
    Was(u32),
}

#[derive(Debug)]
pub(super) struct Caller {
    stage: Stage,
    /// The operation that paused last. Its losses tell a new operation from one that goes on.
    round: Round,
    /// The last turn booked, and the address of the schedule that has it.
    turn: Turn,
    schedule: usize,
    booked_at: Moment,
    has_begun: bool,
    /// The owner that stands for that turn, once it has begun and if it is long.
    held: Owner,
    /// The short turns that are left before a long one is due.
    short_turns: u32,
    /// As of the last booking.
    load: Load,
    /// The losses that are left before the thread books a turn at a top that anyone may use.
    retries: u32,
    /// What the next booking reports: see [`Load::hear_time`] and [`Usage`].
    time: Option<u32>,
    gap: Gap,
    eliminations: u32,
    operations: u32,
}

impl Caller {
    pub(super) const NEW: Self = Self {
        stage: Stage::Free,
        round: Round::new(0, 0),
        turn: Turn { number: 0, start: Moment(0), end: Moment(0), kind: Kind::Last },
        schedule: 0,
        booked_at: Moment(0),
        has_begun: true,
        held: Owner::ANYONE,
        short_turns: 0,
        load: Load::UNKNOWN,
        retries: 0,
        time: None,
        gap: Gap::Unknown,
        eliminations: 0,
        operations: 0,
    };

    pub(super) fn held(&self) -> Owner {
        self.held
    }

    /// Whether the thread has to [count](Self::count) its operations.
    pub(super) fn counts(&self) -> bool {
        self.held.is_holder() && self.load.long_turns_are_rationed()
    }

    pub(super) fn count(&mut self, operations: u32) {
        self.operations = self.operations.saturating_add(operations);
    }

    /// Whether the thread's next operation has to pause first, whoever the owner is.
    pub(super) fn must_be_asked(&self) -> bool {
        self.stage == Stage::Waiting || matches!(self.gap, Gap::Since(_))
    }

    /// Plans a pause, unless there is no clock. The thread `is_polling` if most of its last
    /// operations have found a stack empty.
    pub(super) fn pause(
        &mut self,
        schedule: &Schedule,
        round: Round,
        is_polling: bool,
    ) -> Option<Pause> {
        let last = mem::replace(&mut self.round, round);
        if self.stage == Stage::Served && round.losses > last.losses {
            return self.insist(schedule);
        }
        self.stage = Stage::Free;
        let mut reading = None;
        if let Gap::Since(start) = self.gap {
            reading = Some(Moment::now()?);
            self.gap = Gap::Was(reading?.since(start) / last.values.clamp(1, MOST_VALUES) as u32);
        }
        if !self.has_begun && self.schedule == address(schedule) {
            let now = Moment::now()?;
            if self.is_still_to_come(now) {
                return Some(self.wait(now));
            }
        }

        let owner = schedule.owner();
        if owner == Owner::ANYONE && round.losses > 0 && self.retries > 0 {
            self.retries -= 1;
            return Some(self.in_array(self.load.length().saturating_sub(self.load.slot())));
        }
        if owner == Owner::ANYONE && round.losses == 0 || owner.is_holder() && owner == self.held {
            return Some(Pause::NONE);
        }
        let now = reading.or_else(Moment::now)?;
        if self.keep_turn(schedule, owner, now) {
            return Some(Pause::NONE);
        }
        if !self.is_still_to_come(now) {
            // The thread was at work when its turn ended if it has lost a race, has only just
            // made its first operation, or has noticed the new owner at once.
            let is_prompt = round.losses > 0
                || reading.is_some()
                || now.since(owner.start()) < self.load.slot() * 3 / 2;
            return self.book(schedule, is_prompt && !is_polling);
        }
        Some(self.wait(now))
    }

    pub(super) fn observe(&mut self, schedule: &Schedule, outcome: Outcome) {
        match (outcome, self.stage) {
            (Outcome::Eliminated, _) => self.eliminations = self.eliminations.saturating_add(1),
            (Outcome::Alone | Outcome::Crowded, Stage::Waiting) => self.begin_turn(schedule),
            (Outcome::Won, Stage::Served) => {
                let now = Moment::now();
                (self.stage, self.gap) = (Stage::Free, now.map_or(Gap::Unknown, Gap::Since));
                // In a last turn, other threads may have been in the way.
                let now = now.filter(|_| self.turn.kind != Kind::Last);
                self.time = now.map(|now| self.turn.start.until(now));
            }
            _ => {}
        }
    }

    /// Whether the thread has booked a turn, and has neither begun nor missed it.
    fn is_still_to_come(&self, now: Moment) -> bool {
        let missed = self.turn.end.plus(self.load.slot());
        !self.has_begun && now.since(self.booked_at) < missed.since(self.booked_at)
    }

    /// Decides for a holder that has found another `owner` whether it may go on at once.
    ///
    /// An older owner means that this is another stack. Of two turns the later one wins, so the
    /// holder lets anyone use that stack, and both then follow one schedule.
    fn keep_turn(&self, schedule: &Schedule, owner: Owner, now: Moment) -> bool {
        let is_kept = self.held.is_holder()
            && now.until(self.turn.end.plus(self.load.slot())) > 0
            && !owner.is_later_than(self.held.start());
        if is_kept && owner != Owner::ANYONE {
            schedule.set_owner(Owner::ANYONE);
        }
        is_kept
    }

    /// Reports on the last turn, books the next, and plans the wait for it.
    fn book(&mut self, schedule: &Schedule, was_busy: bool) -> Option<Pause> {
        let (queue, mut load) = schedule.fetch(self.round.slots > 0);
        let (before, now) = (Moment::now()?, Moment::now()?);
        if let Some(time) = self.time.take() {
            load.hear_time(time);
        }
        let has_moved = mem::replace(&mut self.schedule, address(schedule)) != self.schedule;
        if !has_moved {
            load.hear_number(self.turn.number, queue, now);
        }
        let eliminations = mem::take(&mut self.eliminations);
        if let Gap::Was(gap) = mem::replace(&mut self.gap, Gap::Unknown) {
            // The gap includes one reading of the clock.
            let gap = gap.saturating_sub(now.since(before));
            load.hear_usage(Usage { gap, was_busy, eliminations, has_moved });
        }
        let (was_counted, operations) = (self.counts(), mem::take(&mut self.operations));
        if was_counted {
            self.short_turns = load.hear_operations(operations);
        }
        // If a whole crowd came back at once to long turns, the last of it would find no room.
        let is_due = self.short_turns == 0 && now.until(self.turn.end.plus(ROUND)) > 0;
        // A retry keeps to `now`. Reading the clock again would let a crowd take the line each
        // time.
        let plan = |queue| load.next_turn(queue, now, self.round.losses, is_due);
        (self.turn, self.booked_at) = (schedule.book(load, queue, plan), now);
        self.short_turns = self.short_turns.saturating_sub(1);
        self.retries = if load.long_turns_pay() { 0 } else { RETRIES };
        (self.load, self.has_begun, self.held) = (load, false, Owner::ANYONE);
        Some(self.wait(now))
    }

    fn wait(&mut self, now: Moment) -> Pause {
        self.stage = Stage::Waiting;
        self.in_array(now.until(self.turn.start).saturating_sub(LEAD))
    }

    /// Takes over by the clock, whatever the last holder is doing: it may have been stopped.
    fn begin_turn(&mut self, schedule: &Schedule) {
        (self.stage, self.has_begun) = (Stage::Served, true);
        let now = || Moment::now().unwrap_or(self.turn.start);
        let start = (self.turn.kind == Kind::Long).then(now);
        if let Some(start) = start.filter(|start| start.until(self.turn.end) > 0) {
            self.held = Owner::holder(start);
            return schedule.set_owner(self.held);
        }
        // A run of short turns leaves the owner's line alone. So does a thread that has missed its
        // turn, or it would end a later one.
        match (self.turn.kind, schedule.owner()) {
            (_, owner) if owner.is_holder() && owner.is_later_than(self.turn.start) => {}
            (Kind::Short, owner) if !owner.is_nobody() => schedule.set_owner(Owner::nobody(now())),
            (Kind::Last, owner) if owner != Owner::ANYONE => schedule.set_owner(Owner::ANYONE),
            _ => {}
        }
    }

    /// Plans for an operation that has lost in its own turn, or after it.
    fn insist(&mut self, schedule: &Schedule) -> Option<Pause> {
        if self.round.losses >= RETRIES && schedule.owner().is_holder() {
            // It could lose to a quick holder for the whole of that turn, so it ends the turn.
            schedule.set_owner(Owner::nobody(Moment::now()?));
            return Some(Pause::NONE);
        }
        // A round of long turns is too long to wait for twice, unless the top is badly jammed.
        let is_patient = self.load.long_turns_pay() && self.round.losses < JAMMED;
        if is_patient || Moment::now()?.until(self.turn.end.plus(GRACE * self.load.slot())) > 0 {
            return Some(Pause::NONE);
        }
        // Short turns that are lost are too short.
        self.time = schedule.owner().is_nobody().then_some(u32::MAX);
        self.book(schedule, false)
    }

    /// Half of the crowd can hold a place in the array each, for the other half to find.
    fn in_array(&self, time: u32) -> Pause {
        let width = self.load.crowd() as usize / 2;
        let pause = Pause::new(Duration::from_nanos(time.into())).with_width(width);
        if time == 0 { Pause::NONE } else { pause }
    }
}

/// A new schedule at an old address inherits stale advice, which costs one wait at worst.
fn address(schedule: &Schedule) -> usize {
    ptr::from_ref(schedule).addr()
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
pub(super) mod tests;
