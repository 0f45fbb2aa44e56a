//! Faults in the exchanger and the arrays.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "a giver's failed withdrawal is ignored",
        faulty: "waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed).is_err() && false",
    },
    Named {
        name: "a taker's failed withdrawal is ignored",
        faulty: "waiter.slot.state.fetch_and(!WANTED, Acquire) == usize::MAX",
    },
    Named {
        name: "a giver does not notice that its taker has withdrawn",
        faulty: "slot.state.swap(DELIVERED, Release) != EMPTY",
    },
    Named {
        name: "an exchanger's failed withdrawal is ignored",
        faulty: "node.is_matched() || (withdraw().is_err() && false)",
    },
    Named { name: "a parked waiter is not woken", faulty: "" },
    Named { name: "a waiter that finds no free node has no fallback", faulty: "None" },
    Named { name: "a lone visitor stays in an outer slot", faulty: "self.reach = self.span" },
    Named { name: "givers are allowed to pair", faulty: "state == WANTED || state > DELIVERED" },
    Named { name: "takers are allowed to pair", faulty: "state > DELIVERED || state == WANTED" },
];
