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
    calls: Calls,
}

/// How often the allocator has been called, in all the executions of a model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calls {
    pub alloc: usize,
    pub dealloc: usize,
}

std::thread_local! {
    // loom runs all the threads of a model on one, so this orders nothing among them.
    static HEAP: RefCell<Heap> = RefCell::new(Heap {
        arena: Box::<[MaybeUninit<u8>]>::into_raw(Box::new_uninit_slice(ARENA)).cast(),
        used: 0,
        live: Vec::new(),
        calls: Calls::default(),
    });
}

pub fn calls() -> Calls {
    HEAP.with_borrow(|heap| heap.calls)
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
        heap.calls.alloc += 1;
        start
    })
}

/// # Safety
///
/// As for [`std::alloc::dealloc`].
pub unsafe fn dealloc(start: *mut u8, layout: Layout) {
    let block = HEAP.with_borrow_mut(|heap| {
        let index = heap.live.iter().position(|block| block.start == start);
        heap.calls.dealloc += 1;
        heap.live.swap_remove(index.expect("double free"))
    });
    assert_eq!(block.layout, layout, "freed with another layout");
    drop(ManuallyDrop::into_inner(block.track));
}
