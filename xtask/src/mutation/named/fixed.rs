//! Faults in the stack of fixed capacity.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "tag increment removed from the fixed head",
        faulty: "seen.word & !seen.index_mask",
    },
    Named {
        name: "is_full trusts a stale depth",
        faulty: "Node::depth(top) as usize == self.slab().len()",
    },
    Named {
        name: "a fixed stack's pop_all ignores a lost CAS",
        faulty: "top.is_none() || (self.shared.top.swing(seen, END).is_ok() | true)",
    },
    Named {
        name: "a push takes the spare after a lost CAS",
        faulty: "self.replace(unlisted, unlisted.with_spare(END)).or(Ok(()))",
    },
    Named {
        name: "a push makes a node after a lost CAS",
        faulty: "_ = self.replace(unlisted, unlisted.with_one_more_made())",
    },
    Named {
        name: "a freed node displaces the spare",
        faulty: "self.replace(unlisted, unlisted.with_spare(node.index)).is_ok()",
    },
];
