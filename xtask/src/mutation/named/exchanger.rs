//! Faults in the exchanger and the arrays.

use super::Named;

pub const FAULTS: &[Named] = &[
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
