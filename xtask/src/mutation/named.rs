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
        correct: "word.tag.wrapping_add(1)",
        faulty: "word.tag",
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
        correct: "self.is_foreign(seen)",
        faulty: "false",
    },
    Named {
        name: "a buried node is never marked as shared",
        file: "unbounded/raw.rs",
        within: "fn bury(",
        correct: "self.is_foreign(seen)",
        faulty: "false",
    },
    Named {
        name: "a walk enters a block without checking its anchor",
        file: "unbounded/walk.rs",
        within: "fn enter(",
        correct: "self.at_anchor(None)?",
        faulty: "",
    },
    Named {
        name: "a walk does not announce its block",
        file: "unbounded/walk.rs",
        within: "fn enter(",
        correct: "R::read_in(self.top.memory(), block.first())?",
        faulty: "",
    },
    Named {
        name: "a walk trusts an anchor that was marked again",
        file: "unbounded/walk.rs",
        within: "fn is_anchor(",
        correct: "R::marks(self.top.memory().shared(), 0) == self.marks",
        faulty: "true",
    },
    Named {
        name: "a shared node is reused without a scan",
        file: "reclaim/hazard.rs",
        within: "unsafe fn retire(",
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
        within: "unsafe fn scan(",
        correct: "hazard.address()",
        faulty: "0",
    },
    Named {
        name: "a block is freed under its reader",
        file: "reclaim/hazard.rs",
        within: "unsafe fn release(",
        correct: "memory.locals().any(adopts)",
        faulty: "false",
    },
    Named {
        name: "nodes are reused before their epoch is over",
        file: "reclaim/epoch.rs",
        within: "fn look<",
        correct: "ticket.load(Acquire) == PENDING",
        faulty: "false",
    },
    Named {
        name: "a pop of the shelf trusts an item that left before its hold",
        file: "memory/shelf.rs",
        within: "fn pop(",
        correct: "self.first() == seen",
        faulty: "true",
    },
    Named {
        name: "a block is freed while nodes are out",
        file: "memory/chunk.rs",
        within: "fn unreserve(",
        correct: "(state & COUNT) as usize == block.len()",
        faulty: "state & COUNT > 0",
    },
    Named {
        name: "no block is ever freed",
        file: "memory/mod.rs",
        within: "fn send_home(",
        correct: "!R::RETURNS",
        faulty: "false",
    },
    Named {
        name: "a thread keeps every spare node",
        file: "memory/cache.rs",
        within: "fn surplus(",
        correct: "nodes > most",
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
