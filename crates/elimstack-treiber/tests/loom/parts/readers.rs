//! A slab is freed once, and after its reader has left.

use std::rc::Rc;

use elimstack_testkit::model::{check, reach, together};
use elimstack_treiber::internals::{Reader, Readers};
use loom::cell::Cell;

const SLAB: usize = 8;
const NEXT_SLAB: usize = 16;

struct Stage {
    readers: Readers,
    pointers: [Reader; 2],
    /// These stand for the link that the reader reads, and for a value that the other thread used.
    link: Cell<()>,
    value: Cell<()>,
    frees: core::cell::Cell<usize>,
}

impl Stage {
    fn new() -> Rc<Self> {
        let (link, value) = Default::default();
        let stage = Self {
            readers: elimstack_sync::initial(),
            pointers: Default::default(),
            link,
            value,
            frees: 0.into(),
        };
        let stage = Rc::new(stage);
        stage.protect(0, SLAB);
        stage
    }

    fn protect(&self, reader: usize, slab: usize) {
        // SAFETY: one thread at a time uses each reader, and the stage never moves.
        if let Some(handed_off) = unsafe { self.readers.protect(&self.pointers[reader], slab) } {
            assert_eq!(handed_off, SLAB);
            self.free("by the reader");
        }
    }

    fn read_then_enter(&self, next: usize) {
        self.link.get();
        self.protect(0, next);
    }

    fn release(&self) {
        self.value.set(());
        if !self.readers.hand_off(SLAB) {
            self.free("by the other");
        }
    }

    fn free(&self, path: &'static str) {
        reach(path);
        self.link.set(());
        self.value.set(());
        self.frees.set(self.frees.get() + 1);
    }
}

fn race(threads: &'static [fn(&Stage)], paths: &[&str]) {
    check(3, paths, move || {
        let stage = Stage::new();
        together(&stage, threads);
        stage.protect(0, 0);
        assert_eq!(stage.frees.get(), 1);
    });
}

#[test]
fn the_reader_ends_its_walk() {
    race(&[|stage| stage.read_then_enter(0), Stage::release], &["by the reader", "by the other"]);
}

#[test]
fn the_reader_enters_another_slab() {
    let paths = ["by the reader", "by the other"];
    race(&[|stage| stage.read_then_enter(NEXT_SLAB), Stage::release], &paths);
}

/// The search starts at the new reader, and must get from there to the one that is in the slab.
#[test]
fn another_reader_joins_the_list() {
    check(3, &["by the reader"], || {
        let stage = Stage::new();
        together(&stage, &[|stage| stage.protect(1, NEXT_SLAB), Stage::release]);
        assert_eq!(stage.frees.get(), 0, "the slab was freed under its reader");
        stage.protect(0, 0);
    });
}
