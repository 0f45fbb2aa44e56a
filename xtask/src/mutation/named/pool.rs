//! Faults in the object pool.

use super::Named;

const RACK: &str = "elimstack-pool/src/rack.rs";
const CAP: &str = "elimstack-pool/src/cap.rs";
const STORE: &str = "elimstack-pool/src/store.rs";

pub const FAULTS: &[Named] = &[
    Named {
        name: "a rack's owner ignores a lost race for its object",
        file: RACK,
        within: "fn take_in_window(",
        correct: "slot.0.compare_exchange(seen, ptr::null_mut(), Relaxed, Relaxed).is_ok()",
        faulty: "{ slot.0.swap(ptr::null_mut(), Relaxed); true }",
    },
    Named {
        name: "a stolen object counts as one that the owner took",
        file: RACK,
        within: "fn take_in_window(",
        correct: "top + 1",
        faulty: "top",
    },
    Named {
        name: "a rack's top is lowered past a full slot",
        file: RACK,
        within: "fn settle(",
        correct: "last + 1",
        faulty: "last",
    },
    Named {
        name: "a full slot is taken for a gap",
        file: RACK,
        within: "fn put(",
        correct: "slot.peek().is_none()",
        faulty: "slot.peek().is_some()",
    },
    Named {
        name: "a window opens while the cap can still change",
        file: STORE,
        within: "fn take_slowly(",
        correct: "!self.is_used.is_raised()",
        faulty: "false",
    },
    Named {
        name: "purses have room for the whole cap",
        file: CAP,
        within: "fn trip(",
        correct: "self.max / 2",
        faulty: "self.max",
    },
    Named {
        name: "a purse grows without counting its room",
        file: CAP,
        within: "fn discharge(",
        correct: "takes == 0",
        faulty: "{ purse.room.set(purse.room.get().saturating_add(1)); false }",
    },
    Named {
        name: "a window lets more objects in than the purse has shares",
        file: RACK,
        within: "fn open_window(",
        correct: "self.top().saturating_add(up)",
        faulty: "SLOTS",
    },
    Named {
        name: "the purse does not hear of what happened in the window",
        file: STORE,
        within: "fn with_window_closed<",
        correct: "opened_at.get() - own.top() as i8",
        faulty: "0",
    },
    Named {
        name: "a lost race for a share is ignored",
        file: CAP,
        within: "fn claim(",
        correct: "count.compare_exchange(seen, seen + got, Relaxed, Relaxed)",
        faulty: "Ok(count.fetch_add(got, Relaxed))",
    },
    Named {
        name: "a search passes over other threads' racks",
        file: STORE,
        within: "fn search(",
        correct: "self.racks.iter().find_map(from_rack)",
        faulty: "None",
    },
    Named {
        name: "a search does not look at the stacks again",
        file: STORE,
        within: "fn search(",
        correct: "first_look.or_else(from_stacks)",
        faulty: "first_look",
    },
    Named {
        name: "every thief takes in bulk",
        file: STORE,
        within: "fn takes_in_bulk(",
        correct: "self.deficit.get() == BULK_DEFICIT",
        faulty: "true",
    },
    Named {
        name: "a broken bundle is stacked as a whole one",
        file: STORE,
        within: "fn make_room(",
        correct: "bundle.iter().all(Option::is_some)",
        faulty: "true",
    },
    Named {
        name: "clear misses what retain has just kept",
        file: STORE,
        within: "fn singles(",
        correct: "Some(&self.overflow)",
        faulty: "None",
    },
    Named {
        name: "clear keeps the shares of what it drops",
        file: STORE,
        within: "fn clear(",
        correct: "self.cap.release(1)",
        faulty: "()",
    },
    Named {
        name: "retain releases the share of what it keeps",
        file: STORE,
        within: "fn retain(",
        correct: "mem::forget(share)",
        faulty: "drop(share)",
    },
];
