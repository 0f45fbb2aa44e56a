//! Faults in the stack of fixed capacity.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "tag increment removed from the fixed head",
        file: "fixed/head.rs",
        within: "fn swing(",
        correct: "(seen.word | seen.index_mask).wrapping_add(1)",
        faulty: "seen.word & !seen.index_mask",
    },
    Named {
        name: "is_full trusts a stale depth",
        file: "fixed/raw.rs",
        within: "fn is_full(",
        correct: "self.shared.top.confirm(seen)",
        faulty: "true",
    },
    Named {
        name: "a fixed stack's pop_all ignores a lost CAS",
        file: "fixed/raw.rs",
        within: "fn pop_all(",
        correct: "self.shared.top.swing(seen, END).is_ok()",
        faulty: "self.shared.top.swing(seen, END).is_ok() | true",
    },
    Named {
        name: "a push takes the spare after a lost CAS",
        file: "fixed/vacancies.rs",
        within: "fn try_claim<",
        correct: "self.replace(unlisted, unlisted.with_spare(END))",
        faulty: "self.replace(unlisted, unlisted.with_spare(END)).or(Ok(()))",
    },
    Named {
        name: "a push makes a node after a lost CAS",
        file: "fixed/vacancies.rs",
        within: "fn try_claim<",
        correct: "self.replace(unlisted, unlisted.with_one_more_made())",
        faulty: "self.replace(unlisted, unlisted.with_one_more_made()).or(Ok(()))",
    },
    Named {
        name: "a freed node displaces the spare",
        file: "fixed/vacancies.rs",
        within: "fn release<",
        correct: "unlisted.spare() == END",
        faulty: "true",
    },
];
