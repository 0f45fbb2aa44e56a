//! Timing a run of operations, which a seat counts only by the passes that they use up.

use super::load::Report;
use super::rota::Rota;
use super::turn::Moment;

/// From the end of one operation to the start of a later one that finds no pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lap {
    start: Moment,
    /// What a reading of the clock adds to it.
    clock: u32,
    /// Those that it has had, and one for each pass that the seat has left.
    operations: u32,
}

impl Lap {
    pub(super) fn start(rota: &impl Rota, passes: u32) -> Option<Self> {
        let (first, start) = (rota.now()?, rota.now()?);
        Some(Self { start, clock: start.since(first), operations: passes })
    }

    /// Counts an operation that exchanges the passes `left` for `new` ones.
    pub(super) fn renew(&mut self, left: u32, new: u32) {
        self.operations = self.operations.saturating_sub(left).saturating_add(1 + new);
    }

    pub(super) fn end(mut self, now: Moment, left: u32, report: &mut Report) {
        self.renew(left, 0);
        report.operations = report.operations.saturating_add(self.operations);
        report.time = report.time.saturating_add(now.since(self.start).saturating_sub(self.clock));
    }
}
