//! Faults in the stack of fixed capacity.

use super::Named;

pub const FAULTS: &[Named] = &[Named {
    name: "tag increment removed from the fixed head",
    file: "fixed/head.rs",
    within: "fn swing(",
    correct: "(seen.word | seen.index_mask).wrapping_add(1)",
    faulty: "seen.word & !seen.index_mask",
}];
