//! The hash index that finds a thread's entry in constant time, however large its ID is.

use core::alloc::Layout;
use core::ptr::{self, NonNull};
use core::slice;

use crate::atomic::AtomicPtr;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::{const_fn, heap, label, memory};

/// A hash table without collisions. The low bits of a thread ID choose its slot, and the table
/// grows until all the IDs in it differ in those bits. So a single thread needs a single slot.
///
/// It is only a cache of the container's list. If one thread inserts an entry while another grows
/// the table, the new table may lack it. Its owner then finds it in the list and inserts it again.
pub(super) struct Index<E> {
    table: AtomicPtr<Table<E>>,
}

#[repr(C)]
struct Table<E> {
    /// The number of slots, which is a power of two, less one.
    mask: usize,
    /// The table that this one replaced. Another thread may still be reading it, so it is freed
    /// only with the index.
    smaller: *mut Table<E>,
    slots: [AtomicPtr<E>; 0],
}

type Slots<E> = [AtomicPtr<E>];

/// An entry that the index files under the ID of its thread.
pub(super) trait Keyed {
    fn thread_id(&self) -> usize;
}

impl<E> Index<E> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { table: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Returns the current table and its slots, unless nothing has been inserted yet.
    #[inline(always)]
    fn load(&self) -> Option<(NonNull<Table<E>>, &Slots<E>)> {
        // Acquire pairs with the Release in `grow`, or we could see the table uninitialised.
        let table = NonNull::new(self.table.load(Acquire))?;
        // SAFETY: a published table lives as long as the index.
        Some((table, unsafe { Table::slots(table) }))
    }
}

impl<E: Keyed> Index<E> {
    #[inline(always)]
    pub(super) fn get(&self, id: usize) -> Option<&E> {
        label!("thread index");
        let (_, slots) = self.load()?;
        let slot = &slots[id & (slots.len() - 1)];
        Self::occupant(slot).filter(|entry| entry.thread_id() == id)
    }

    /// Files `entry` under its thread ID. If allocating a table panics, the index stays valid.
    ///
    /// # Safety
    ///
    /// `entry` must outlive every use of the index, other than its drop.
    pub(super) unsafe fn insert(&self, entry: &E) {
        label!("thread index");
        loop {
            let Some((table, slots)) = self.load() else {
                self.grow(ptr::null_mut(), &[], 1);
                continue;
            };
            let slot = &slots[entry.thread_id() & (slots.len() - 1)];
            let Some(other) = Self::occupant(slot) else {
                // Release pairs with the Acquire in `occupant`.
                return slot.store(ptr::from_ref(entry).cast_mut(), Release);
            };
            // The lowest bit in which the two IDs differ says how large a table separates them.
            match other.thread_id() ^ entry.thread_id() {
                0 => return,
                difference => self.grow(table.as_ptr(), slots, 2 << difference.trailing_zeros()),
            }
        }
    }

    #[inline(always)]
    fn occupant(slot: &AtomicPtr<E>) -> Option<&E> {
        // Acquire pairs with the Release in `insert`, or we could see the entry uninitialised.
        // SAFETY: the entry is alive, by the contract of `insert`.
        unsafe { slot.load(Acquire).as_ref() }
    }

    /// Replaces the table `smaller`, whose slots are `old`, by one with `len` slots. If another
    /// thread replaces it first, that thread's table stays.
    fn grow(&self, smaller: *mut Table<E>, old: &Slots<E>, len: usize) {
        let table = Table::new(smaller, len);
        // SAFETY: the table is ours until it is published.
        let slots = unsafe { Table::slots(table) };
        for entry in old.iter().filter_map(Self::occupant) {
            // Relaxed is enough, because the CAS below publishes the whole table.
            slots[entry.thread_id() & (len - 1)].store(ptr::from_ref(entry).cast_mut(), Relaxed);
        }
        // Release pairs with the Acquire in `load`.
        if self.table.compare_exchange(smaller, table.as_ptr(), Release, Relaxed).is_err() {
            // SAFETY: the CAS failed, so no other thread has seen the table.
            unsafe { Table::free(table) };
        }
    }
}

impl<E> Drop for Index<E> {
    fn drop(&mut self) {
        // Relaxed is enough, because `&mut self` shows that every other use has finished.
        let mut next = self.table.load(Relaxed);
        while let Some(table) = NonNull::new(next) {
            // SAFETY: each published table is in this chain once, and no borrow of it is left.
            unsafe {
                next = table.as_ref().smaller;
                Table::free(table);
            }
        }
    }
}

impl<E> Table<E> {
    fn new(smaller: *mut Self, len: usize) -> NonNull<Self> {
        let table = heap::allocate(Self::layout(len)).cast::<Self>();
        // SAFETY: the block has room for the fields and `len` slots.
        unsafe {
            table.write(Self { mask: len - 1, smaller, slots: [] });
            let slots = (&raw mut (*table.as_ptr()).slots).cast::<AtomicPtr<E>>();
            (0..len).for_each(|index| slots.add(index).write(AtomicPtr::new(ptr::null_mut())));
        }
        table
    }

    /// # Safety
    ///
    /// `table` came from `new`, and lives for `'a`.
    #[inline(always)]
    unsafe fn slots<'a>(table: NonNull<Self>) -> &'a Slots<E> {
        let table = table.as_ptr();
        // SAFETY: `new` initialised this many slots after the fields.
        unsafe { slice::from_raw_parts((&raw const (*table).slots).cast(), (*table).mask + 1) }
    }

    /// # Safety
    ///
    /// `table` came from `new`, and nobody uses it again.
    unsafe fn free(table: NonNull<Self>) {
        // SAFETY: it was allocated with this layout.
        unsafe { memory::dealloc(table.as_ptr().cast(), Self::layout(table.as_ref().mask + 1)) };
    }

    fn layout(len: usize) -> Layout {
        Layout::array::<AtomicPtr<E>>(len)
            .and_then(|slots| Layout::new::<Self>().extend(slots))
            .expect("there are fewer threads than addresses")
            .0
    }
}
