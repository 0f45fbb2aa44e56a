//! The faults that no search can find: each undoes one step of an algorithm's safety argument.

/// One expression to replace.
#[derive(Debug)]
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

pub const FAULTS: &[Named] = &[
    Named {
        name: "tag increment removed",
        file: "unbounded/head/versioned.rs",
        within: "fn successor(",
        correct: "(word & !(TAG_UNIT - 1)).wrapping_add(TAG_UNIT)",
        faulty: "word & !(TAG_UNIT - 1)",
    },
    Named {
        name: "tag increment removed from the fixed head",
        file: "fixed/head.rs",
        within: "fn swing(",
        correct: "(seen.word | seen.index_mask).wrapping_add(1)",
        faulty: "seen.word & !seen.index_mask",
    },
    Named {
        name: "hazard re-check removed",
        file: "unbounded/raw.rs",
        within: "fn protect(",
        correct: "R::MARKS",
        faulty: "false",
    },
    Named {
        name: "re-check removed from the walk of pop_many",
        file: "unbounded/raw.rs",
        within: "fn try_detach(",
        correct: "self.exchange(cache, seen, seen, rest)?",
        faulty: "seen",
    },
    Named {
        name: "a buried node is never marked as shared",
        file: "unbounded/raw.rs",
        within: "fn try_attach(",
        correct: "Self::bury(seen)",
        faulty: "R::Head::link(seen)",
    },
    Named {
        name: "a shared node is reused without a scan",
        file: "reclaim/hazard.rs",
        within: "fn retire(",
        correct: "link.is_shared()",
        faulty: "false",
    },
    Named {
        name: "a lost CAS keeps its hazard",
        file: "reclaim/hazard.rs",
        within: "fn withdraw(",
        correct: "local.set_ahead(Link::NONE)",
        faulty: "",
    },
    Named {
        name: "a scan ignores the hazards",
        file: "reclaim/hazard.rs",
        within: "fn scan(",
        correct: "hazards.binary_search(&node.link().address()).is_ok()",
        faulty: "false",
    },
    Named {
        name: "a sweep ignores the hazards",
        file: "memory/sweep.rs",
        within: "fn sweep(",
        correct: "hazards()",
        faulty: "Vec::new()",
    },
    Named {
        name: "nodes are reused before their epoch is over",
        file: "reclaim/epoch.rs",
        within: "fn advance(",
        correct: "self.pending.load(Acquire)",
        faulty: "false",
    },
    Named {
        name: "a giver's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/slot.rs",
        within: "Err(_taken) =>",
        correct: "Ok(())",
        faulty: "Err(unsafe { waiter.slot.vacate() })",
    },
    Named {
        name: "a taker's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/slot.rs",
        within: "match waiter.slot.state.fetch_and(",
        correct: "Ok(unsafe { waiter.slot.vacate() })",
        faulty: "Err(())",
    },
    Named {
        name: "an exchanger's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/booth.rs",
        within: "Err(_served) =>",
        correct: "Err(self)",
        faulty: "Ok(unsafe { self.leave() })",
    },
    Named {
        name: "givers are allowed to pair",
        file: "elimstack-exchanger/src/slot.rs",
        within: "for Give {",
        correct: "state == WANTED",
        faulty: "state == WANTED || state > DELIVERED",
    },
    Named {
        name: "takers are allowed to pair",
        file: "elimstack-exchanger/src/slot.rs",
        within: "for Take {",
        correct: "state > DELIVERED",
        faulty: "state > DELIVERED || state == WANTED",
    },
];

#[cfg(test)]
mod tests {
    use super::FAULTS;
    use crate::mutation::faults::plant;
    use crate::source::Source;

    /// The mutation check would say so too, but it is run less often.
    #[test]
    fn every_named_fault_still_matches_the_code() {
        let sh = crate::workspace::shell().unwrap();
        let mut faults = Vec::new();
        for source in Source::read_all(&sh).unwrap() {
            plant(&source, FAULTS, &mut faults).unwrap();
        }
        assert_eq!(faults.iter().filter(|fault| !fault.weakens_ordering).count(), FAULTS.len());
    }
}
