//! The paper's experiments, described once for the host and the simulator.

use std::time::Duration;

/// The paper's thread counts.
pub const THREADS: [usize; 6] = [1, 2, 4, 8, 14, 32];

/// The operations that each thread performs in the paper.
pub const OPERATIONS: u64 = 500_000;

/// Such a trial is cut off when its pace falls below this many operations a second in all.
pub const CUT_OFF_PACE: u32 = 1_500_000;

/// Such a trial is not repeated if it lasts longer than this.
pub const LONG_TRIAL: Duration = Duration::from_millis(250);

/// The constant waits, in nanoseconds, among which the best fixed policy is sought (Figure 12).
pub const FIXED_WAITS: [u64; 8] = [0, 250, 1_000, 4_000, 8_000, 16_000, 32_000, 64_000];

/// The produce-consume benchmark: a random push or pop, then random local work, on a stack that
/// is too full to run empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Load {
    /// The chance that an operation is a push, in percent.
    pub push_percent: u32,
    /// The local work after an operation is uniform in `0..=max_work` dependent multiplications.
    pub max_work: u32,
}

impl Load {
    /// Figures 7, 9, 11 and 12, and Tables 1 and 2.
    pub const BALANCED: Self = Self { push_percent: 50, max_work: 0 };
    /// Figure 8.
    pub const POP_HEAVY: Self = Self { push_percent: 25, max_work: 0 };
    /// Figure 10.
    pub const SPARSE: Self = Self { push_percent: 50, max_work: 1_000 };

    /// The values to start with so that `operations` in all leave the stack non-empty: the
    /// expected loss, and eight standard deviations of the random walk.
    pub fn prefill(self, operations: u64) -> u64 {
        let loss_percent = 100_u64.saturating_sub(2 * u64::from(self.push_percent));
        operations * loss_percent / 100 + 8 * operations.isqrt()
    }
}
