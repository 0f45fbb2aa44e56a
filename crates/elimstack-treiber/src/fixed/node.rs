//! A place for one value, and the slice of such places.

use core::mem::MaybeUninit;

use elimstack_sync::MODEL;
use elimstack_sync::atomic::{AtomicU32, Ordering::Relaxed};
use elimstack_sync::cell::UnsafeCell;

/// The index of no node, which ends a list.
pub(super) const END: u32 = 0;

/// A node's memory. Nothing reads or writes it before the node's first use.
///
/// Its two numbers are atomic because a thread that is about to lose its CAS may read them while
/// the node is being reused. They are `Relaxed`: the CAS on the head that leads here orders them.
#[derive(Debug)]
pub struct Entry<T> {
    next: AtomicU32,
    /// While the node is in the stack, the number of values from here down.
    depth: AtomicU32,
    value: UnsafeCell<MaybeUninit<T>>,
}

/// All the nodes of one stack.
pub(super) type Slab<T> = [MaybeUninit<Entry<T>>];

/// A node that has been made. It proves nothing about who owns the node.
pub(super) struct Node<'a, T> {
    pub(super) index: u32,
    entry: &'a Entry<T>,
}

impl<T> Clone for Node<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Node<'_, T> {}

impl<'a, T> Node<'a, T> {
    /// Makes the node at `index`, without a value.
    ///
    /// # Safety
    ///
    /// This is the only call for `index`.
    #[inline]
    pub(super) unsafe fn make(slab: &'a Slab<T>, index: u32) -> Self {
        let entry = slab[index as usize - 1].as_ptr().cast_mut();
        // SAFETY: nobody else knows of the node yet, and each field is a cell. A plain cell of
        // uninitialised bytes needs no writing, which leaves its pages alone; a model checker's
        // does.
        unsafe {
            (&raw mut (*entry).next).write(AtomicU32::new(END));
            (&raw mut (*entry).depth).write(AtomicU32::new(0));
            if MODEL {
                Self::make_cell(entry);
            }
            Self { index, entry: &*entry }
        }
    }

    /// Apart from `make`, whose frame would otherwise have room for several values in a debug
    /// build.
    unsafe fn make_cell(entry: *mut Entry<T>) {
        // SAFETY: `make` may write the entry.
        unsafe { (&raw mut (*entry).value).write(UnsafeCell::new(MaybeUninit::uninit())) };
    }

    /// The node at `index`, unless that is `END`.
    ///
    /// # Safety
    ///
    /// The node's making happens before this call.
    #[inline(always)]
    pub(super) unsafe fn at(slab: &'a Slab<T>, index: u32) -> Option<Self> {
        let entry = slab.get((index as usize).wrapping_sub(1))?;
        // SAFETY: the node has been made.
        Some(Self { index, entry: unsafe { entry.assume_init_ref() } })
    }

    /// Where the value lives, whether or not there is one.
    ///
    /// # Safety
    ///
    /// The caller owns the node.
    #[inline(always)]
    pub(super) unsafe fn value(self) -> *mut T {
        elimstack_sync::label!("value");
        self.entry.value.with_mut(|value| value.cast())
    }

    #[inline(always)]
    pub(super) fn next(self) -> u32 {
        self.entry.next.load(Relaxed)
    }

    #[inline(always)]
    pub(super) fn set_next(self, next: u32) {
        self.entry.next.store(next, Relaxed);
    }

    /// The number of values from `node` down.
    #[inline(always)]
    pub(super) fn depth(node: Option<Self>) -> u32 {
        elimstack_sync::label!("depth");
        node.map_or(0, |node| node.entry.depth.load(Relaxed))
    }

    #[inline(always)]
    pub(super) fn set_depth(self, depth: u32) {
        self.entry.depth.store(depth, Relaxed);
    }
}
