//! An allocator that keeps each test's accounts apart, and knows which large blocks are free.
//!
//! It holds on to a large block that is freed, and hands it out again at the first chance. So a
//! stale address is either known to be dangling, or has come back.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};

/// Blocks of at least this size are watched once they are freed, and so are full slabs.
pub const WATCHED: usize = 64 << 10;

/// The latest blocks that were freed, oldest first.
struct Freed {
    blocks: [(*mut u8, Layout); 256],
    len: usize,
}

thread_local! {
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static RELEASES: Cell<usize> = const { Cell::new(0) };
    static FREED: RefCell<Freed> = const {
        RefCell::new(Freed { blocks: [(std::ptr::null_mut(), Layout::new::<()>()); 256], len: 0 })
    };
}

/// The bytes that this test has allocated, less those that it has freed.
pub fn live() -> isize {
    LIVE.get()
}

/// How many watched blocks this test has freed.
pub fn releases() -> usize {
    RELEASES.get()
}

pub fn is_dangling(address: usize) -> bool {
    FREED.with_borrow(|freed| {
        let mut blocks = freed.blocks[..freed.len].iter();
        blocks.any(|(start, layout)| address.wrapping_sub(start.addr()) < layout.size())
    })
}

impl Freed {
    fn remove(&mut self, index: usize) -> (*mut u8, Layout) {
        self.blocks[index..self.len].rotate_left(1);
        self.len -= 1;
        self.blocks[self.len]
    }

    fn reuse(&mut self, layout: Layout) -> Option<*mut u8> {
        let index = self.blocks[..self.len].iter().rposition(|block| block.1 == layout)?;
        Some(self.remove(index).0)
    }

    /// Returns the block that had to make room, if any.
    fn keep(&mut self, block: (*mut u8, Layout)) -> Option<(*mut u8, Layout)> {
        let oldest = (self.len == self.blocks.len()).then(|| self.remove(0));
        self.blocks[self.len] = block;
        self.len += 1;
        oldest
    }
}

fn is_watched(layout: Layout) -> bool {
    layout.size() >= WATCHED
        || (layout.align() == 8 && (6 << 10..=8 << 10).contains(&layout.size()))
}

struct Watching;

#[global_allocator]
static ALLOCATOR: Watching = Watching;

// SAFETY: every block comes from `System`, and is reused only once freed and with the same layout.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.set(LIVE.get() + layout.size() as isize);
        let watched = is_watched(layout);
        let reused = watched.then(|| FREED.with_borrow_mut(|freed| freed.reuse(layout))).flatten();
        // SAFETY: the caller's obligations are those of `System`.
        reused.unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get() - layout.size() as isize);
        let surplus = if is_watched(layout) {
            RELEASES.set(RELEASES.get() + 1);
            FREED.with_borrow_mut(|freed| freed.keep((block, layout)))
        } else {
            Some((block, layout))
        };
        if let Some((block, layout)) = surplus {
            // SAFETY: the block came from `System` with this layout, and its owner has freed it.
            unsafe { System.dealloc(block, layout) };
        }
    }
}

#[test]
fn a_freed_block_dangles_until_it_comes_back() {
    let allocate = || std::hint::black_box(Vec::<u8>::with_capacity(WATCHED));
    let block = allocate();
    let last_byte = block.as_ptr().addr() + WATCHED - 1;
    drop(block);
    assert!(is_dangling(last_byte) && !is_dangling(last_byte + 1));
    let again = allocate();
    assert_eq!(again.as_ptr().addr() + WATCHED - 1, last_byte);
    assert!(!is_dangling(last_byte));
}
