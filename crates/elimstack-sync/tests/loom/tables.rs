//! Models of what the shim builds on its atomics.

use std::rc::Rc;

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::cell::Cell;
use elimstack_sync::thread::destroy_locals;
use elimstack_sync::{OnceBox, PerThread};
use elimstack_testkit::model::{check, reach, together};

#[derive(Default)]
struct Uses {
    /// Only the owner may touch this.
    own: Cell<usize>,
    published: AtomicUsize,
}

type Table = PerThread<Uses>;

fn count(table: &Table) {
    // SAFETY: it stays in this variable.
    let uses = unsafe { table.get_or_default() };
    if uses.own.replace(uses.own.get() + 1) > 0 {
        reach("found again");
    }
    uses.published.store(uses.own.get(), Relaxed);
}

fn total(table: &Table) -> usize {
    // SAFETY: `published` is atomic.
    unsafe { table.iter() }.map(|uses| uses.published.load(Relaxed)).sum()
}

/// The model's first thread has counted once already if `is_used`.
fn race(is_used: bool, calls: usize, preemptions: usize, threads: &'static [fn(&Table)]) {
    check(preemptions, &["found again"], move || {
        let table = Rc::new(Table::new());
        if is_used {
            count(&table);
        }
        together(&table, threads);
        assert_eq!(total(&table), calls + usize::from(is_used));
        destroy_locals();
    });
}

#[test]
fn two_threads_make_their_values_or_inherit_one() {
    race(false, 2, 3, &[count, count]);
}

#[test]
fn two_threads_grow_the_index() {
    race(true, 2, 2, &[count, count]);
}

#[test]
fn a_thread_borrows_an_id_after_its_locals_have_ended() {
    fn late(table: &Table) {
        // The second call leaves the thread with a cached pointer to the value.
        (0..2).for_each(|_| count(table));
        destroy_locals();
        count(table);
    }
    race(false, 4, 2, &[late, count]);
}

#[test]
fn a_cached_pointer_leads_into_no_other_table() {
    check(1, &["found again"], || {
        let mut tables = [Table::new(), Table::new()];
        for calls in [3, 2, 1] {
            // The new table lies where the one that was used last did.
            tables[0] = Table::new();
            let before = total(&tables[1]);
            [0, 1, 0].iter().for_each(|&which| (0..calls).for_each(|_| count(&tables[which])));
            assert_eq!(tables.each_ref().map(total), [2 * calls, before + calls]);
        }
        destroy_locals();
    });
}

#[test]
fn a_reader_finds_every_value_initialised() {
    check(3, &["seen"], || {
        let read = |table: &Table| {
            if total(table) == 1 {
                reach("seen");
            }
        };
        together(&Rc::new(Table::new()), vec![count, read].leak());
    });
}

#[test]
fn two_threads_fill_a_box() {
    check(3, &["shared"], || {
        fn bump(once: &OnceBox<AtomicUsize>) {
            if once.get_or_init(AtomicUsize::default).fetch_add(1, Relaxed) == 1 {
                reach("shared");
            }
        }
        let once = Rc::new(OnceBox::new());
        together(&once, &[bump, bump]);
        assert_eq!(once.get().map(|count| count.load(Relaxed)), Some(2));
    });
}
