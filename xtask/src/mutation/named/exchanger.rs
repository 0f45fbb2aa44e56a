//! Faults in the exchanger and the arrays.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "a giver's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/slot.rs",
        within: "let is_taken =",
        correct: "waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed).is_err()",
        faulty: "waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed).is_err() && false",
    },
    Named {
        name: "a taker's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/slot.rs",
        within: "let is_delivered = waiter",
        correct: "DELIVERED",
        faulty: "usize::MAX",
    },
    Named {
        name: "a giver does not notice that its taker has withdrawn",
        file: "elimstack-exchanger/src/slot.rs",
        within: "for Give {",
        correct: "slot.state.compare_exchange(FILLING, DELIVERED, Release, Relaxed).is_ok()",
        faulty: "slot.state.swap(DELIVERED, Release) != EMPTY",
    },
    Named {
        name: "an exchanger's failed withdrawal is ignored",
        file: "elimstack-exchanger/src/booth.rs",
        within: "let has_partner =",
        correct: "self.await_swap()",
        faulty: "false",
    },
    Named {
        name: "a sleeping guest is not woken",
        file: "elimstack-exchanger/src/booth.rs",
        within: "fn swap_with_guest(",
        correct: "futex::wake(address)",
        faulty: "()",
    },
    Named {
        name: "a guest that finds no seat brings no stool",
        file: "elimstack-exchanger/src/exchanger.rs",
        within: "fn meet_in_crowd(",
        correct: "Some(&mut stool)",
        faulty: "None",
    },
    Named {
        name: "a lone visitor stays in an outer slot",
        file: "elimstack-exchanger/src/route.rs",
        within: "fn learn(",
        correct: "index.div_ceil(2).max(1)",
        faulty: "self.span",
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
