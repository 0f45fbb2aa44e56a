//! The pool under loom, where a rack and a bundle hold two objects, and a purse grows at once.

#![cfg(all(elimstack_loom, feature = "std", feature = "hazard"))]

use std::cell::Cell;
use std::iter;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use elimstack_pool::{Loan, Pool};
use elimstack_sync::thread::destroy_locals;
use elimstack_testkit::model::{check, reach, together};
use loom::cell::UnsafeCell;

/// loom reports any use that is not ordered after the last one. The drop is a use too.
struct Object {
    uses: UnsafeCell<usize>,
    alive: Rc<Cell<usize>>,
}

impl Object {
    /// Returns the number of earlier uses.
    fn touch(&mut self) -> usize {
        // SAFETY: the borrow is exclusive, unless the pool is wrong, and loom checks that first.
        self.uses.with_mut(|uses| unsafe { uses.replace(*uses + 1) })
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.touch();
            self.alive.set(self.alive.get() - 1);
        }
    }
}

/// Its plain cells order nothing in the model.
struct Stage {
    pool: Pool<Object>,
    alive: Rc<Cell<usize>>,
    /// Something for the threads to count.
    tally: Cell<usize>,
}

impl Stage {
    /// A pool to which the main thread has returned `idle` objects.
    /// It is leaked after a failure, since its drop would only be a second one.
    fn new(cap: usize, idle: usize) -> ManuallyDrop<Rc<Self>> {
        let pool = Pool::new().with_max_idle(cap);
        let stage = Rc::new(Self { pool, alive: Rc::default(), tally: Cell::new(0) });
        // A search gives this thread its rack, once the pool has had an object.
        drop(Loan::detach(stage.pool.attach(stage.make())));
        assert!(stage.pool.try_get().is_none());
        (0..idle).for_each(|_| stage.offer());
        ManuallyDrop::new(stage)
    }

    /// Runs `ours` on the main thread, which has its rack already, and `theirs` on a new one.
    fn race(self: &Rc<Self>, ours: fn(&Self), theirs: fn(&Self)) {
        let stage = Rc::clone(self);
        let other = loom::thread::spawn(move || {
            theirs(&stage);
            destroy_locals();
        });
        ours(self);
        other.join().unwrap();
    }

    fn make(&self) -> Object {
        self.alive.set(self.alive.get() + 1);
        Object { uses: UnsafeCell::new(0), alive: Rc::clone(&self.alive) }
    }

    fn offer(&self) {
        self.pool.attach(self.make()).touch();
    }

    /// Borrows and returns an object, and reaches one of two paths.
    fn borrow(&self, found: &'static str, missed: &'static str) {
        reach(self.pool.try_get().map(|mut loan| loan.touch()).map_or(missed, |_| found));
    }

    /// Takes an object for good, and counts it.
    fn remove(&self) {
        let object = self.pool.try_get().map(Loan::detach);
        self.tally.set(self.tally.get() + usize::from(object.is_some()));
    }
}

/// Requires that every object alive is in the pool, and returns their number.
fn finish(stage: ManuallyDrop<Rc<Stage>>) -> usize {
    let alive = stage.alive.get();
    assert_eq!(stage.pool.idle(), alive);
    assert_eq!(iter::from_fn(|| stage.pool.try_get().map(Loan::detach)).count(), alive);
    drop(ManuallyDrop::into_inner(stage));
    destroy_locals();
    alive
}

#[test]
fn a_thief_races_with_the_owner() {
    check(2, &["kept", "lost", "stolen", "missed"], || {
        let stage = Stage::new(usize::MAX, 0);
        stage.race(
            |stage| {
                stage.offer();
                stage.borrow("kept", "lost");
            },
            |stage| stage.borrow("stolen", "missed"),
        );
        assert_eq!(finish(stage), 1);
    });
}

#[test]
fn two_threads_take_one_object_each_from_one_rack() {
    for idle in [1, 2] {
        check(3, &[], move || {
            let stage = Stage::new(usize::MAX, idle);
            stage.race(Stage::remove, Stage::remove);
            assert_eq!((stage.tally.get(), finish(stage)), (idle, 0));
        });
    }
}

#[test]
fn a_thief_races_with_the_filling_of_a_gap() {
    check(2, &["one cleared", "both cleared"], || {
        let stage = Stage::new(usize::MAX, 1);
        // This leaves the top slot full, and the one below it vacant.
        stage.pool.clear();
        stage.offer();
        stage.race(Stage::offer, |stage| stage.pool.clear());
        reach(["both cleared", "one cleared"][finish(stage)]);
    });
}

#[test]
fn clear_races_with_a_loan() {
    check(2, &["borrowed", "cleared first", "came back"], || {
        let stage = Stage::new(2, 0);
        stage.race(
            |stage| {
                stage.offer();
                stage.borrow("borrowed", "cleared first");
            },
            |stage| stage.pool.clear(),
        );
        if finish(stage) == 1 {
            reach("came back");
        }
    });
}

#[test]
fn two_returns_race_for_the_last_share() {
    for (cap, idle) in [(0, 0), (1, 0), (2, 1)] {
        check(2, &[], move || {
            let stage = Stage::new(cap, idle);
            stage.race(Stage::offer, Stage::offer);
            assert_eq!(finish(stage), cap);
        });
    }
}

#[test]
fn retain_races_with_a_loan() {
    check(2, &["borrowed", "missed", "judged", "escaped"], || {
        let stage = Stage::new(usize::MAX, 1);
        stage.race(
            |stage| stage.borrow("borrowed", "missed"),
            |stage| {
                stage.pool.retain(|object| {
                    stage.tally.set(stage.tally.get() + 1);
                    object.touch() > 0
                });
            },
        );
        reach(["escaped", "judged"][stage.tally.get()]);
        assert_eq!(finish(stage), 1);
    });
}

#[test]
fn a_thief_races_with_the_making_of_a_bundle() {
    check(2, &["stolen"], || {
        let stage = Stage::new(usize::MAX, 1);
        // Having searched once, that thread wants bundles. The thief inherits its rack.
        together(&stage, &[Stage::remove]);
        (0..2).for_each(|_| stage.offer());
        together(&stage, &[Stage::offer, |stage| stage.borrow("stolen", "missed")]);
        assert_eq!(finish(stage), 3);
    });
}
