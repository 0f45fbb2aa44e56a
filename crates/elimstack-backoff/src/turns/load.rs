//! What a stack's threads have measured together, and the turns that suit it.
//!
//! Times are in nanoseconds. A *miss* is the time to fetch a cache line from another core, and the
//! *pace* is a thread's time for each operation when it does not wait.

use super::turn::{Gate, Moment, Turn};

/// The time in which each thread has a turn. It is under a seat's patience, so nobody is overdue.
const ROUND: u32 = 68_000;
/// The turns for which an absence is remembered. They outlast a few of the system's time slices.
const ABSENCE: u32 = 512;
/// How many times as long a stretched round is.
const STRETCH: u32 = 7;
/// The longest turn for each other thread in the crowd. Between two threads it is the longest wait.
pub(super) const TURN: u32 = 8_000;
/// A paced turn, in misses. An operation makes up to four, and tighter turns jam the top.
const SLOT: u32 = 5;
/// An operation that goes through the array, in misses.
const MEETING: u32 = 12;
/// The misses from one glance to the next, times the crowd.
const GLANCE: u32 = 1_200;
/// The least time that an operation takes on a shared top, however quick a miss is.
const LEAST_SHARED: u32 = 64;
/// The miss before it is measured. Too low a guess would jam the top.
const FIRST_MISS: u32 = 128;
/// A fetch that seems quicker than this found the line in the cache.
const LEAST_MISS: u32 = 8;
const MOST_MISS: u32 = 1_000;
const MOST_CROWD: u32 = 1_024;
const MOST_OPERATIONS: u32 = 1 << 16;
/// The pace is a mean over about this many operations.
const PACE_MEMORY: u64 = 512;
/// Estimates are kept in this many parts.
const ONE: u32 = 256;
/// A crowd of up to this size is too small for the array to make up for pacing it.
const FEW: u32 = 7 * ONE / 2;

/// How the threads share the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// All at once.
    Open,
    /// One operation a turn.
    Paced,
    /// As many operations as fit in a turn.
    Long,
    /// The same in a long round. Pushes and pops are about as many, so an operation that leaves the
    /// queue sets off several eliminations, and most waits end in one.
    Stretched,
}

impl Mode {
    pub(super) const ALL: [Self; 4] = [Self::Open, Self::Paced, Self::Long, Self::Stretched];

    pub(super) fn is_long(self) -> bool {
        matches!(self, Self::Long | Self::Stretched)
    }
}

/// What one thread has seen since its last report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Report {
    /// Some operations, and their time without waits.
    pub(super) operations: u32,
    pub(super) time: u32,
    /// Its operations that were eliminated. They are sent as if the round had not been stretched.
    pub(super) meetings: u32,
    /// The number of the turn that it has just had, if it is booking the next.
    pub(super) last_turn: Option<u32>,
    /// It has not counted the operations of that turn.
    pub(super) is_uncounted: bool,
    /// It lost many attempts in a row at an open gate.
    pub(super) is_jammed: bool,
    /// It lost every attempt of its own turn.
    pub(super) lost_turn: bool,
}

impl Report {
    pub(super) const NONE: Self = Self {
        operations: 0,
        time: 0,
        meetings: 0,
        last_turn: None,
        is_uncounted: false,
        is_jammed: false,
        lost_turn: false,
    };
}

/// The estimates, each in parts of [`ONE`], and 0 until its first sample. One outlier, such as a
/// preemption makes, moves none of them far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Load {
    pub(super) miss: u32,
    pub(super) pace: u32,
    /// The threads that wait for turns.
    pub(super) crowd: u32,
    /// A thread's eliminated operations from one of its turns to the next.
    pub(super) meetings: u32,
    /// The operations in a turn.
    pub(super) operations: u32,
    /// For how many more turns it is remembered that some threads are not in the queue.
    pub(super) absence: u32,
    /// The number of the last turn booked, and its end.
    pub(super) last_turn: u32,
    pub(super) horizon: Moment,
    pub(super) mode: Mode,
    /// What `last_turn` was when the mode was last chosen.
    pub(super) chosen: u32,
}

impl Load {
    pub(super) const UNKNOWN: Self = Self {
        miss: 0,
        pace: 0,
        crowd: 0,
        meetings: 0,
        operations: 0,
        absence: 0,
        last_turn: 0,
        horizon: Moment(0),
        mode: Mode::Open,
        chosen: 0,
    };

    pub(super) fn miss(&self) -> u32 {
        if self.miss == 0 { FIRST_MISS } else { self.miss / ONE }
    }

    pub(super) fn slot(&self) -> u32 {
        SLOT * self.miss()
    }

    /// The time in which every waiting thread could run an errand without their meeting.
    pub(super) fn spread(&self) -> u32 {
        (self.crowd / ONE * 2 * self.slot()).clamp(TURN, STRETCH * ROUND)
    }

    /// Half of the crowd can hold a slot of the array each, for the other half to find. Where few
    /// meet, all but the holder get one: a thread that is left to probe is late for its turn.
    pub(super) fn width(&self) -> usize {
        let crowd = (self.crowd / ONE) as usize;
        if self.mode == Mode::Long { crowd.saturating_sub(1) } else { crowd / 2 }.max(1)
    }

    /// How many operations a holder makes for each glance into the array, if that pays. What a
    /// glance sets off grows with the crowd.
    pub(super) fn glance_every(&self) -> Option<u32> {
        (self.mode == Mode::Stretched && self.crowd > FEW).then(|| {
            let interval = GLANCE * self.miss() / (self.crowd / ONE);
            (interval / (self.pace / ONE + 4)).max(2)
        })
    }

    /// Whether a holder has to count all its operations, for the pace or between glances.
    pub(super) fn needs_counts(&self) -> bool {
        !self.mode.is_long() || self.glance_every().is_some()
    }

    pub(super) fn usual_operations(&self) -> u32 {
        self.operations / ONE
    }

    /// How many ordinary rounds one of this mode lasts.
    pub(super) fn stretch(&self) -> u32 {
        if self.mode == Mode::Stretched { STRETCH } else { 1 }
    }

    /// Takes in a report, and the time that its sender took to fetch the load.
    pub(super) fn hear(&mut self, report: Report, fetch: u32, now: Moment) {
        self.hear_miss(fetch, report.lost_turn);
        if report.operations > 0 {
            self.hear_pace(report.operations, report.time);
        }
        if let Some(number) = report.last_turn {
            if !report.is_uncounted {
                self.operations = mean(self.operations, report.operations.min(MOST_OPERATIONS), 32);
            }
            self.meetings = mean(self.meetings, report.meetings.min(256), 64);
            self.hear_crowd(self.last_turn.wrapping_sub(number).saturating_add(1), now);
        }
        if report.is_jammed {
            self.crowd = self.crowd.max(FEW + 5 * ONE / 2);
        }
        // Turns of one kind come in whole rounds, or a close call would favour some of the threads.
        if self.mode == Mode::Open || self.last_turn.wrapping_sub(self.chosen) >= self.crowd / ONE {
            (self.mode, self.chosen) = (self.choose_mode(), self.last_turn);
        }
    }

    /// Follows the lower fifth of the fetches, since the others may have queued. A lost turn shows
    /// that operations take longer than they are given.
    fn hear_miss(&mut self, fetch: u32, lost_turn: bool) {
        let miss = if self.miss == 0 { FIRST_MISS * ONE } else { self.miss };
        let next = match fetch {
            _ if lost_turn => miss + miss / 8,
            ..LEAST_MISS => miss,
            _ if fetch > miss / ONE => miss + miss / 64,
            _ => miss - miss / 16,
        };
        self.miss = next.min(MOST_MISS * ONE);
    }

    /// A mean, and no median: a thread that works in bursts is busy, though most of its gaps are
    /// short. It is capped, so that it soon comes down.
    fn hear_pace(&mut self, operations: u32, time: u32) {
        let (miss, operations) = (u64::from(self.miss()), u64::from(operations));
        let time = u64::from(time).min(u64::from(2 * TURN) + operations * miss);
        let memory = if self.pace == 0 { 0 } else { PACE_MEMORY };
        let pace = (u64::from(self.pace) * memory + time * u64::from(ONE)) / (memory + operations);
        self.pace = pace.clamp(1, 8 * miss * u64::from(ONE)) as u32;
    }

    /// Between two long turns of one thread, each other thread has one. Between paced turns some
    /// are at their own work, and only those in the queue count.
    fn hear_crowd(&mut self, turns: u32, now: Moment) {
        let most = match self.mode {
            Mode::Long | Mode::Stretched => self.crowd / ONE * 4 + 8,
            Mode::Open | Mode::Paced => now.until(self.horizon) / self.slot() + 1,
        };
        let was_absent = self.mode.is_long() && turns > most;
        self.absence = if was_absent { ABSENCE } else { self.absence.saturating_sub(1) };
        self.crowd = mean(self.crowd, turns.min(most).min(MOST_CROWD), 8);
    }

    fn choose_mode(&self) -> Mode {
        if !self.long_turns_pay() {
            if self.crowd > FEW { Mode::Paced } else { Mode::Open }
        } else if self.meetings > 2 * ONE + self.crowd / 8 {
            // With fewer, most of the crowd would run errands, and spoil some of the turns.
            Mode::Stretched
        } else {
            Mode::Long
        }
    }

    fn long_turns_pay(&self) -> bool {
        let (pace, miss, crowd) = (self.pace / ONE, self.miss(), self.crowd / ONE);
        let fit_in_a_round = crowd * self.slot() < ROUND;
        // A holder makes an operation for each pace. On a shared top one takes two misses.
        let beat_sharing = self.pace != 0 && pace < (2 * miss).max(LEAST_SHARED);
        // In a stretched round the array is at work too, and about doubles what the holder does.
        let overall = if self.mode == Mode::Stretched { pace / 2 } else { pace };
        // The array serves the whole crowd at once, but only as fast as paced turns stir it.
        let lose_to_the_array = crowd * overall > overall + MEETING * miss
            && (self.meetings / ONE + 1) * pace > self.slot();
        fit_in_a_round && beat_sharing && !lose_to_the_array
    }

    /// The turn that follows all those booked, for a thread whose last had so many `operations`.
    pub(super) fn next_turn(&self, now: Moment, operations: u32) -> Turn {
        let (number, queue) = (self.last_turn.wrapping_add(1), now.until(self.horizon));
        let (length, gate) = match self.mode {
            Mode::Open => (self.slot(), Gate::OPEN),
            Mode::Paced => (self.slot(), Gate::SHUT),
            Mode::Long | Mode::Stretched => (self.share(operations, queue), Gate::held(number)),
        };
        Turn { number, start: now.plus(queue), end: now.plus(queue + length), gate }
    }

    /// An equal share of the round with amends for the last turn, unless the queue would overrun it.
    fn share(&self, operations: u32, queue: u32) -> u32 {
        let round = self.stretch() * ROUND;
        let share = round * ONE / self.crowd.max(ONE) * self.amends(operations) / 16;
        let room = (round + round / 16).saturating_sub(queue);
        // A few threads give up some speed for short waits. That is no use where there are more
        // threads than CPUs, and those out of the queue wait for milliseconds.
        let others = (self.crowd / ONE).saturating_sub(1).max(1);
        let most = if self.absence == 0 { others * TURN } else { ROUND };
        share.min(room).min(most).max(self.slot())
    }

    /// The sixteenths of a share that make up half of what the last turn lacked, or take back half
    /// of its excess. In a large crowd a turn is so short that a few misses can spoil it.
    fn amends(&self, operations: u32) -> u32 {
        24 - (8 * operations.min(MOST_OPERATIONS) * ONE / self.operations.max(1)).min(16)
    }
}

/// Moves `old` by one `weight`th of the way to `sample`.
fn mean(old: u32, sample: u32, weight: u32) -> u32 {
    if old == 0 {
        (sample * ONE).max(1)
    } else {
        (old * (weight - 1) + sample * ONE).div_ceil(weight)
    }
}

#[cfg(test)]
mod tests;
