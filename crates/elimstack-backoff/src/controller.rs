//! The adaptive policy's state machine.

use core::time::Duration;

use crate::{Outcome, Pause, Round};

/// The shortest wait other than none. Anything shorter is spent reading the clock.
const FIRST_WAIT: Duration = Duration::from_nanos(250);
/// The wait doubles from `FIRST_WAIT` up to this level, which is 32 µs.
const TOP_LEVEL: u8 = 8;
/// With no wait, a lost retry outweighs this many won ones: waiting starts at one loss in 6.
const FIRST_LOSS_WEIGHT: i8 = 5;
/// After a wait it outweighs this many, because at the same load such a retry loses about half as
/// often: the wait grows at one loss in 11.
const LOSS_WEIGHT: i8 = 10;
/// How far the evidence has to lean before the wait changes.
const WAIT_PATIENCE: i8 = 32;
/// How far the evidence has to lean before the width changes.
const WIDTH_PATIENCE: i8 = 4;
/// A crowded wait outweighs this many lonely ones. An array that is too narrow fills up with likes.
const CROWD_WEIGHT: i8 = 2;
/// How often a crowd can double the longest wait, which takes it to 512 µs. Every wait that ends
/// costs the thread at the top a few line transfers, however many threads are waiting.
const MAX_STRETCH: u32 = 4;
/// A thread that spends this long between operations is busy with other work. Such threads gain
/// little by taking turns at the top, and get more done side by side.
const BUSY_GAP: Duration = Duration::from_nanos(150);
/// What a won retry weighs on a busy thread. Waiting then starts when about three in five are lost.
const BUSY_WIN_WEIGHT: i8 = 8;
/// How many operations in a row a busy thread may finish at the top and still collide first.
const BUSY_CREDIT: u8 = 4;

/// One thread's wait and width, each doubled or halved when its counter overflows, and whether it
/// collides first.
///
/// It is a pure state machine: no clock, no randomness and no shared memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Controller {
    /// 0 for no wait, and then one more for each doubling.
    wait: Dial,
    /// The base-2 logarithm of the width.
    width: Dial,
    /// The level at which the width covers the array.
    widest: u8,
    /// The thread collides first until it has finished this many more operations at the top.
    credit: u8,
    /// Whether the gap that was timed last was a long one.
    busy: bool,
    timing: Timing,
}

/// A policy hears of an operation before its first attempt only if it collides first. So to time a
/// gap, the thread sends one operation to the array, with no wait there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Timing {
    /// No gap is being timed.
    Idle,
    /// The gap is running.
    Running,
    /// The operation under way came only to end the gap, and says nothing about the load.
    Passing,
}

impl Controller {
    /// Starts with no wait and a width of 1.
    pub(crate) const fn new() -> Self {
        Self {
            wait: Dial::new(),
            width: Dial::new(),
            widest: 0,
            credit: 0,
            busy: false,
            timing: Timing::Idle,
        }
    }

    /// The wait, as a number that another controller can follow.
    pub(crate) fn level(&self) -> u8 {
        self.wait.level
    }

    /// Takes over another controller's wait. What was counted at the old one no longer applies.
    pub(crate) fn follow(&mut self, level: u8) {
        if level != self.wait.level {
            self.wait = Dial { level, counter: 0 };
        }
    }

    /// Counts the loss that `round` reports, and plans the next pause.
    pub(crate) fn pause(&mut self, round: Round) -> Pause {
        if (round.losses, self.timing, self.credit) == (0, Timing::Running, 0) {
            self.timing = Timing::Passing;
            return Pause::new(Duration::ZERO).with_width(1);
        }
        self.timing = Timing::Idle;
        if round.losses > 1 {
            let weight = if self.wait.level == 0 { FIRST_LOSS_WEIGHT } else { LOSS_WEIGHT };
            self.wait.lean(weight, WAIT_PATIENCE);
        }
        self.wait.cap(TOP_LEVEL);
        if round.slots > 0 {
            self.widest = (usize::BITS - (round.slots - 1).leading_zeros()) as u8;
            self.width.cap(self.widest);
        }
        let doublings = self.wait.level.checked_sub(1).map(|n| u32::from(n) + self.stretch(round));
        Pause::new(doublings.map_or(Duration::ZERO, |n| FIRST_WAIT * (1 << n)))
            .with_width(1_usize.checked_shl(self.width.level.into()).unwrap_or(usize::MAX))
    }

    /// The doublings beyond the top level. The width tells the size of the crowd, and where there
    /// is no array, a run of losses does.
    fn stretch(&self, round: Round) -> u32 {
        let crowd = match round.slots {
            0 => round.losses.saturating_sub(1) / 2,
            _ => self.width.level.into(),
        };
        if self.wait.level == TOP_LEVEL && !self.busy { crowd.min(MAX_STRETCH) } else { 0 }
    }

    /// Counts how a pause, or the attempt after it, ended.
    pub(crate) fn observe(&mut self, outcome: Outcome) {
        match (outcome, self.timing) {
            (Outcome::Won | Outcome::Eliminated, Timing::Passing) => self.timing = Timing::Idle,
            (_, Timing::Passing) => {}
            (Outcome::Won, _) => self.win(),
            (Outcome::Crowded, _) => self.width.lean(CROWD_WEIGHT, WIDTH_PATIENCE),
            (Outcome::Alone, _) => self.width.lean(-1, WIDTH_PATIENCE),
            // Without a crowd, the next operation would find nobody in the array.
            (Outcome::Eliminated, _) if self.width.level == 0 => {}
            (Outcome::Eliminated, _) => self.credit = if self.busy { BUSY_CREDIT } else { 1 },
        }
        self.width.cap(self.widest);
    }

    fn win(&mut self) {
        self.wait.lean(if self.busy { -BUSY_WIN_WEIGHT } else { -1 }, WAIT_PATIENCE);
        self.credit = self.credit.saturating_sub(1);
        // With no wait there is none to shorten, and with one slot there are few CPUs to keep busy.
        if self.wait.level > 0 && self.widest > 0 {
            self.timing = Timing::Running;
        }
    }

    /// Whether the next operation should go to the array before the top.
    #[inline]
    pub(crate) fn collides_first(&self) -> bool {
        self.credit > 0 || self.wants_gap()
    }

    /// Whether to time the gap from now to the start of the next operation.
    pub(crate) fn wants_gap(&self) -> bool {
        self.timing == Timing::Running
    }

    /// Counts the time that the thread spent between two operations.
    pub(crate) fn observe_gap(&mut self, gap: Duration) {
        self.busy = gap >= BUSY_GAP;
    }
}

/// A level, and the counter that moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Dial {
    level: u8,
    counter: i8,
}

impl Dial {
    const fn new() -> Self {
        Self { level: 0, counter: 0 }
    }

    /// Adds `weight` to the counter. At `patience` either way, the level follows and it restarts.
    fn lean(&mut self, weight: i8, patience: i8) {
        self.counter += weight;
        if self.counter.abs() >= patience {
            self.level = self.level.saturating_add_signed(self.counter.signum());
            self.counter = 0;
        }
    }

    fn cap(&mut self, level: u8) {
        self.level = self.level.min(level);
    }
}

#[cfg(test)]
mod tests;
