//! An allocator that reports leaks, and under which a model repeats exactly.
//!
//! Addresses only rise while any block is live, so code that sorts by address takes the same steps
//! in each execution. A freed block stays as it was, so that its atomics can report a late access.

use core::alloc::Layout;
use core::cell::RefCell;
use core::mem::{ManuallyDrop, MaybeUninit};
use std::boxed::Box;
use std::vec::Vec;

use loom::alloc::Track;

use super::trace::{self, Event};

const ARENA: usize = 1 << 20;

struct Block {
    start: *mut u8,
    layout: Layout,
    /// Left alone after a failed model, when there is no loom to tell.
    track: ManuallyDrop<Track<()>>,
}

struct Heap {
    arena: *mut u8,
    used: usize,
    live: Vec<Block>,
}

std::thread_local! {
    // loom runs all the threads of a model on one, so this orders nothing among them.
    static HEAP: RefCell<Heap> = RefCell::new(Heap {
        arena: Box::<[MaybeUninit<u8>]>::into_raw(Box::new_uninit_slice(ARENA)).cast(),
        used: 0,
        live: Vec::new(),
    });
}

/// # Safety
///
/// As for [`std::alloc::alloc`].
#[track_caller]
pub unsafe fn alloc(layout: Layout) -> *mut u8 {
    let track = ManuallyDrop::new(Track::new(()));
    HEAP.with_borrow_mut(|heap| {
        if heap.live.is_empty() && heap.used > ARENA / 2 {
            heap.used = 0;
        }
        let base = heap.arena.addr();
        let offset = (base + heap.used).next_multiple_of(layout.align()) - base;
        heap.used = offset + layout.size();
        assert!(heap.used <= ARENA, "the model has run out of memory");
        let start = heap.arena.wrapping_add(offset);
        heap.live.push(Block { start, layout, track });
        start
    })
}

/// # Safety
///
/// As for [`std::alloc::dealloc`].
#[track_caller]
pub unsafe fn dealloc(start: *mut u8, layout: Layout) {
    trace::record(Event::Free);
    let block = HEAP.with_borrow_mut(|heap| {
        let index = heap.live.iter().position(|block| block.start == start);
        heap.live.swap_remove(index.expect("double free"))
    });
    assert_eq!(block.layout, layout, "freed with another layout");
    drop(ManuallyDrop::into_inner(block.track));
}
