//! The partial list gives each item to one thread at a time, and loses none.

use elimstack_testkit::model::{check, reach, together};
use loom::cell::Cell;

use elimstack_treiber::internals::{Item, PartialList};

/// Each item counts its uses, in a cell that only its owner may touch.
struct Stage {
    list: PartialList<Cell<usize>>,
    items: [Item<Cell<usize>>; 3],
}

impl Stage {
    fn take(&self) -> Option<&Item<Cell<usize>>> {
        let item = self.list.pop();
        item.inspect(|item| item.content.set(item.content.get() + 1)).or_else(|| {
            reach("empty");
            None
        })
    }

    fn put(&self, item: Option<&Item<Cell<usize>>>) {
        // SAFETY: the items live as long as the list, and each comes from `take` or is new.
        item.into_iter().for_each(|item| unsafe { self.list.push(item) });
    }
}

fn race(items: usize, preemptions: usize, paths: &[&str], threads: &'static [fn(&Stage)]) {
    check(preemptions, paths, move || {
        let stage = Stage {
            list: elimstack_sync::initial(),
            items: [0; 3].map(|_| Item::new(Cell::new(0))),
        };
        let stage = std::rc::Rc::new(stage);
        stage.items[..items].iter().for_each(|item| stage.put(Some(item)));
        together(&stage, threads);
        assert_eq!(std::iter::from_fn(|| stage.take()).take(4).count(), items);
    });
}

fn borrow_one(stage: &Stage) {
    stage.put(stage.take());
}

/// Puts the first item back while it keeps the second, which is what misleads a bare list.
fn return_the_first_of_two(stage: &Stage) {
    let (first, second) = (stage.take(), stage.take());
    stage.put(first);
    second.inspect(|item| item.content.set(0));
    stage.put(second);
}

#[test]
fn one_item_passes_between_two_threads() {
    race(1, 4, &["empty"], &[borrow_one, borrow_one]);
}

#[test]
fn an_item_comes_back_under_a_stale_pop() {
    race(2, 3, &["empty"], &[borrow_one, return_the_first_of_two]);
    race(3, 2, &[], &[borrow_one, return_the_first_of_two]);
}

#[test]
fn a_holder_lists_an_item_for_a_third_thread() {
    race(1, 1, &["empty"], &[borrow_one, borrow_one, borrow_one]);
}
