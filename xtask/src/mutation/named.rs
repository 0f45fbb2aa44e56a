//! The faults that no search can find: each undoes one step of an algorithm's safety argument.

/// One expression to replace.
#[derive(Debug)]
pub struct Named {
    pub name: &'static str,
    /// The end of the file's path.
    pub file: &'static str,
    /// The start of the function that holds the expression.
    pub within: &'static str,
    /// The expression, which must occur there exactly once.
    pub correct: &'static str,
    pub faulty: &'static str,
}

pub const FAULTS: &[Named] = &[];
