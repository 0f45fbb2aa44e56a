//! Faults in the tables that hold a record for each thread.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named { name: "a thread keeps its shortcut after it has given its number back", faulty: "" },
    Named { name: "every container gets the same name", faulty: "Some(name)" },
];
