//! What the threads of one stack have learned together, and the turn that follows from it.
//!
//! A *slot* is here a time slot: the time that one operation needs at a top which another core has
//! just used. It is about four cache misses, and is the unit of most other times here. A *round* is
//! the time in which every waiting thread has one turn.

use super::turn::{Kind, Moment, Turn};

/// A long turn ends within this time of its booking, so that a call keeps to the 100 µs that the
/// docs promise. Short turns have no such limit.
const LONGEST_WAIT: u32 = 88_000;
/// The usual round. It is shorter, so that there is room for a long turn that was put off.
pub(super) const ROUND: u32 = 80_000;
/// In a crowd, one in this many of a thread's turns is long.
///
/// A new holder has to fetch the nodes near the top, so a few long turns beat many shorter ones.
/// With still fewer, the threads' shares would take too long to even out. Eliminations help to even
/// them out, so operations that have no array need more.
const fn rounds_per_long_turn(has_array: bool) -> u32 {
    if has_array { 6 } else { 4 }
}
/// A long turn lasts at most this, times the square of the crowd. So each of two threads waits for
/// 4.6 µs, and only a crowd of five or more waits for a whole round.
const TURN: u32 = 1_150;
/// A long turn lasts at least this many slots, or changing hands would use most of it up.
const LEAST_LONG_SLOTS: u32 = 3;
/// Threads that wait for fewer short turns than this are quicker without turns.
const FEW: u32 = 2;
/// The losses after which a thread that shares the top reports to the others. If one operation has
/// lost so often, the top is jammed.
pub(super) const RETRIES: u32 = 16;
/// The slot until it has been measured, and its bounds. Too low a guess would jam the top.
const FIRST_SLOT: u32 = 500;
const SLOTS: (u32, u32) = (150, 5_000);
/// No turn holds this many operations, so a thread that has counted them has no turn any more.
pub(super) const MOST_OPERATIONS: u32 = 1 << 16;
/// The slot and the crowd are kept in this many parts, so that they can move in small steps.
const ONE: u32 = 256;

/// The turns that have been booked.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    /// When the last one ends.
    pub(super) end: Moment,
    /// The number of the last one.
    pub(super) number: u32,
}

/// How a thread has used its last turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Usage {
    /// The time from the end of its first operation to the start of the next, for each value moved.
    pub(super) gap: u32,
    /// Whether it was still pushing or popping values when the turn ended.
    pub(super) was_busy: bool,
    /// How many of its operations were eliminated while it waited for that turn.
    pub(super) eliminations: u32,
    /// Whether it had booked that turn at another stack.
    pub(super) has_moved: bool,
}

/// The estimates, each of which is 0 until its first sample. One outlier, such as a preemption
/// makes, moves none of them far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Load {
    pub(super) slot: u32,
    /// The number of threads that take turns.
    pub(super) crowd: u32,
    /// For how long a thread can make use of the top.
    pub(super) length: u32,
    /// The operations in a long turn, where they are [counted](Self::long_turns_are_rationed).
    pub(super) operations: u32,
    /// Whether the operation that is being planned for can be eliminated. This is not shared.
    pub(super) has_array: bool,
}

impl Load {
    pub(super) const UNKNOWN: Self =
        Self { slot: 0, crowd: 0, length: 0, operations: 0, has_array: false };

    pub(super) fn slot(&self) -> u32 {
        if self.slot == 0 { FIRST_SLOT } else { self.slot / ONE }
    }

    pub(super) fn crowd(&self) -> u32 {
        ((self.crowd + ONE / 2) / ONE).max(2)
    }

    /// The length of a long turn, if it [pays](Self::long_turns_pay).
    pub(super) fn length(&self) -> u32 {
        self.length.min(self.longest_turn()).max(self.slot() / 4)
    }

    pub(super) fn long_turns_pay(&self) -> bool {
        self.length() >= LEAST_LONG_SLOTS * self.slot()
    }

    /// Whether a round has too little room for every thread to have a long turn in it.
    pub(super) fn long_turns_are_rationed(&self) -> bool {
        self.long_turns_pay() && self.long_turns_per_round() < self.crowd()
    }

    fn long_turns_per_round(&self) -> u32 {
        self.spare_time() / (self.length() - self.slot())
    }

    /// What is left of a round once every thread has a slot in it.
    fn spare_time(&self) -> u32 {
        ROUND.saturating_sub(self.crowd().saturating_mul(self.slot()))
    }

    fn longest_turn(&self) -> u32 {
        let crowd = self.crowd();
        let fitting =
            self.slot() + self.spare_time() / crowd.div_ceil(rounds_per_long_turn(self.has_array));
        fitting.min(TURN.saturating_mul(crowd).saturating_mul(crowd))
    }

    /// The time until `queue` is through. Every four seconds the clock wraps, and a queue that
    /// ended long ago seems to lie ahead again. So one that this crowd cannot have booked is over.
    fn wait(&self, queue: Queue, now: Moment) -> u32 {
        let most = self.crowd().saturating_mul(2 * self.slot()).saturating_add(LONGEST_WAIT);
        Some(now.until(queue.end)).filter(|&wait| wait <= most).unwrap_or(0)
    }

    /// Takes in the time from the start of a turn to the end of its first operation.
    ///
    /// The slot follows three quarters of the median. For the rest of that time the thread is
    /// leaving the array or reading the clock, and the turn before it can still be under way.
    pub(super) fn hear_time(&mut self, time: u32) {
        let slot = self.slot.max(self.slot() * ONE);
        let next = if time / 4 * 3 > slot / ONE { slot + slot / 64 } else { slot - slot / 64 };
        self.slot = next.clamp(SLOTS.0 * ONE, SLOTS.1 * ONE);
    }

    /// Takes in the number of a thread's last turn. Each other thread has booked one since, but
    /// only those that fit into the queue can be waiting still.
    pub(super) fn hear_number(&mut self, number: u32, queue: Queue, now: Moment) {
        let others = queue.number.wrapping_sub(number).min(self.wait(queue, now) / self.slot() + 1);
        self.crowd = (self.crowd * 31 + (others + 1).min(2 * self.crowd()) * ONE).div_ceil(32);
    }

    /// Lengthens the turns if a thread has used its own well, and otherwise shortens them. They
    /// grow if two in three are used well.
    pub(super) fn hear_usage(&mut self, Usage { gap, was_busy, eliminations, has_moved }: Usage) {
        // A holder has to outrun threads that share the top, which make two operations in a slot.
        // It also has to outrun the array. There each short turn sets off a chain of eliminations,
        // each of which keeps a thread for about three slots.
        let rival = eliminations.saturating_add(1).min(self.crowd() / 3).max(2);
        // In a crowd that queues at several stacks, long turns would cut each other short.
        let is_divided = has_moved && self.crowd() > 2;
        let is_used_well = was_busy && gap.saturating_mul(rival) < self.slot() && !is_divided;
        // The estimate may exceed the longest turn, so that one bad report shortens no turn.
        let length = self.length.min(3 * self.longest_turn()).max(self.length());
        self.length = if is_used_well { length + length / 4 } else { length - length / 3 };
    }

    /// Takes in the operations of a thread's long turn, and returns how many short turns it should
    /// have before its next.
    ///
    /// Some turns are spent on cache misses, and some threads meet more misses than others. So a
    /// thread that did less than is usual waits fewer rounds, and one that did more waits longer.
    pub(super) fn hear_operations(&mut self, operations: u32) -> u32 {
        let usual = if self.operations == 0 { operations } else { self.operations };
        let usual = usual.clamp(1, MOST_OPERATIONS);
        let operations = operations.clamp(usual.div_ceil(2), usual + usual.div_ceil(2));
        self.operations = (15 * usual + operations).div_ceil(16);
        if !self.long_turns_are_rationed() {
            return 0;
        }
        (self.crowd() * operations / usual).div_ceil(self.long_turns_per_round()).saturating_sub(1)
    }

    /// The turn that follows `queue`, for an operation that has lost `losses` times. A long turn
    /// `is_due` if the thread has had enough short ones.
    pub(super) fn next_turn(&self, queue: Queue, now: Moment, losses: u32, is_due: bool) -> Turn {
        let (wait, slot) = (self.wait(queue, now), self.slot());
        let length = self.length().min(LONGEST_WAIT.saturating_sub(wait));
        let kind = if wait == 0 && losses == 0 {
            // Every turn is over, and nobody has been in this thread's way.
            Kind::Last
        } else if self.long_turns_pay() {
            // A thread whose long turn is due but finds too little room takes it in a later round.
            // That spreads the long turns over the rounds, and they stay spread.
            let is_due = is_due || !self.long_turns_are_rationed();
            if is_due && 4 * length >= 3 * self.length() { Kind::Long } else { Kind::Short }
        } else if wait < FEW * slot && losses < RETRIES {
            Kind::Last
        } else {
            Kind::Short
        };
        let length = match kind {
            Kind::Long => length,
            // The next thread in the jam then finds a queue, and so takes turns too.
            _ if losses >= RETRIES => 2 * FEW * slot,
            _ => slot,
        };
        let start = now.plus(wait);
        Turn { number: queue.number.wrapping_add(1), start, end: start.plus(length), kind }
    }
}

#[cfg(test)]
mod tests;
