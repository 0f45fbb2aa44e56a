//! The sequential stack that the locks guard.

use elimstack_sync::CachePadded;
use elimstack_sync::cell::UnsafeCell;

const BLOCK: usize = 512;

/// An array stack. Unlike in a `Vec`, the simulator sees each element's memory, which never moves.
#[derive(Debug, Default)]
pub struct Serial {
    blocks: Vec<Box<CachePadded<[UnsafeCell<u64>; BLOCK]>>>,
    len: usize,
}

impl Serial {
    #[inline]
    pub fn push(&mut self, value: u64) {
        if self.len == self.blocks.len() * BLOCK {
            self.grow();
        }
        // SAFETY: `&mut self` excludes every other access.
        self.above_top().with_mut(|place| unsafe { place.write(value) });
        self.len += 1;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u64> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: `&mut self` excludes every other access.
        Some(self.above_top().with(|place| unsafe { place.read() }))
    }

    #[inline]
    fn above_top(&self) -> &UnsafeCell<u64> {
        &self.blocks[self.len / BLOCK][self.len % BLOCK]
    }

    #[cold]
    fn grow(&mut self) {
        self.blocks.push(Box::new(CachePadded::new(std::array::from_fn(|_| UnsafeCell::new(0)))));
    }
}
