//! The model's parameters.

use serde::{Deserialize, Serialize};

/// Picoseconds in a nanosecond. Virtual time is a whole number of picoseconds, so that no rounding
/// can differ between hosts.
pub const NANOSECOND: u64 = 1_000;

/// What each kind of step costs, in picoseconds. Each comes from a micro-benchmark of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Costs {
    /// A load or store on a line that the core holds.
    pub plain: u64,
    /// A CAS or another locked instruction on a line that the core holds.
    pub locked: u64,
    /// Fetching a line, or taking it from its other readers.
    pub transfer: u64,
    /// A spin hint.
    pub spin: u64,
    /// A reading of the clock.
    pub clock: u64,
    /// One turn of the benchmark's loop around a stack that does nothing.
    pub turn: u64,
    /// One multiplication of local work.
    pub multiply: u64,
}

impl Costs {
    /// The costs of the published figures, as measured on an AMD EPYC (family 25). The transfer is
    /// set by hand: the 23 ns measured there is the cost within one chiplet.
    pub const PUBLISHED: Self = Self {
        plain: 116,
        locked: 2438,
        transfer: 60 * NANOSECOND,
        spin: 26_130,
        clock: 25_393,
        turn: 4919,
        multiply: 825,
    };

    /// The same costs, with a transfer of so many nanoseconds.
    #[must_use]
    pub const fn with_transfer(self, nanoseconds: u64) -> Self {
        Self { transfer: nanoseconds * NANOSECOND, ..self }
    }

    /// Each cost, with what it is and how it is measured.
    pub fn described(self) -> [(&'static str, &'static str, u64); 7] {
        [
            ("load or store", "independent loads and stores in the first-level cache", self.plain),
            ("locked instruction", "a chain of CAS on one word", self.locked),
            ("line transfer", "two threads that CAS in turn, less the CAS", self.transfer),
            ("spin hint", "a run of hints", self.spin),
            ("clock reading", "a run of readings", self.clock),
            ("benchmark loop", "the 50/50 loop around a stack that does nothing", self.turn),
            ("local work", "a chain of multiplications", self.multiply),
        ]
    }
}
