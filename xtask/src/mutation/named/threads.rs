//! Faults in the tables that hold a record for each thread.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "a thread keeps its shortcut after it has given its number back",
        file: "per_thread/resident.rs",
        within: "fn leave(",
        correct: "super::shortcut::forget()",
        faulty: "",
    },
    Named {
        name: "every container gets the same name",
        file: "per_thread/shortcut.rs",
        within: "fn claim_from(",
        correct: "name.checked_add(1)",
        faulty: "Some(name)",
    },
];
