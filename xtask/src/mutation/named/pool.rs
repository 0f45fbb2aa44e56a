//! Faults in the object pool.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named {
        name: "a rack's owner ignores a lost race for its object",
        faulty: "{ slot.0.swap(ptr::null_mut(), Relaxed); true }",
    },
    Named {
        name: "a stolen object counts as one that the owner took",
        faulty: "self.rack.top.store(top, Relaxed)",
    },
    Named {
        name: "a rack's top is lowered past a full slot",
        faulty: "self.rack.top.store(last.unwrap_or(0), Relaxed)",
    },
    Named {
        name: "a full slot is taken for a gap",
        faulty: "self.rack.slots.iter().rfind(|slot| slot.peek().is_some())",
    },
    Named { name: "a window opens while the cap can still change", faulty: "false" },
    Named {
        name: "purses have room for the whole cap",
        faulty: "self.max.saturating_sub(4 * usize::from(room))",
    },
    Named {
        name: "a purse grows without counting its room",
        faulty: "{ purse.room.set(purse.room.get().saturating_add(1)); false }",
    },
    Named {
        name: "a window lets more objects in than the purse has shares",
        faulty: "self.ceiling.set(SLOTS)",
    },
    Named {
        name: "the purse does not hear of what happened in the window",
        faulty: "self.cap.account(purse, 0)",
    },
    Named {
        name: "a lost race for a share is ignored",
        faulty: "Ok(count.fetch_add(got, Relaxed))",
    },
    Named { name: "a search passes over other threads' racks", faulty: "from_stacks()" },
    Named { name: "a search does not look at the stacks again", faulty: "first_look?" },
    Named { name: "every thief takes in bulk", faulty: "true" },
    Named { name: "a broken bundle is stacked as a whole one", faulty: "true" },
    Named { name: "clear misses what retain has just kept", faulty: "None" },
    Named { name: "clear keeps the shares of what it drops", faulty: "drop(Vec::from_iter(all))" },
    Named { name: "retain releases the share of what it keeps", faulty: "drop(share)" },
];
