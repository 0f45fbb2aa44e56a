//! The faults that no search can find: each undoes one step of an algorithm's safety argument.

mod exchanger;
mod fixed;
mod pool;
mod threads;
mod unbounded;

/// One expression to replace.
#[derive(Clone, Debug)]
pub struct Named {
    pub name: &'static str,
    /// The end of the file's path.
    pub file: &'static str,
    /// Unique text that starts a block or statement around the expression.
    pub within: &'static str,
    /// The expression, which must occur there exactly once.
    pub correct: &'static str,
    pub faulty: &'static str,
}

pub fn all() -> Vec<Named> {
    [unbounded::FAULTS, fixed::FAULTS, exchanger::FAULTS, pool::FAULTS, threads::FAULTS].concat()
}

#[cfg(test)]
mod tests {
    use super::all;
    use crate::mutation::faults::plant;
    use crate::source::Source;

    /// The mutation check would say so too, but it is run less often.
    #[test]
    fn every_named_fault_still_matches_the_code() {
        let sh = crate::workspace::shell().unwrap();
        let mut faults = Vec::new();
        for source in Source::read_all(&sh).unwrap() {
            plant(&source, &all(), &mut faults).unwrap();
        }
        assert_eq!(faults.iter().filter(|fault| !fault.weakens_ordering).count(), all().len());
    }
}
