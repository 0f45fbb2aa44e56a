//! Finds a thread's record in constant time, whatever its number.

use core::alloc::Layout;
use core::ptr::{self, NonNull};
use core::slice;

use crate::atomic::AtomicPtr;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::{const_fn, heap, memory};

/// A hash table without collisions: a number's low bits choose its slot, and the table grows
/// until the numbers in it differ there. So a single thread needs a single slot.
///
/// It is only a cache. An entry that is made while another thread grows the table may be lost.
pub(super) struct Index<R> {
    table: AtomicPtr<Table<R>>,
}

#[repr(C)]
struct Table<R> {
    /// The number of slots, which is a power of two, less one.
    mask: usize,
    /// The table that this one replaced. A thread may still be reading it.
    smaller: *mut Table<R>,
    slots: [AtomicPtr<R>; 0],
}

type Slots<R> = [AtomicPtr<R>];

/// Something that is filed under a number.
pub(super) trait Numbered {
    fn number(&self) -> usize;
}

impl<R> Index<R> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { table: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// The table, if there is one, and its slots.
    #[inline(always)]
    fn load(&self) -> Option<(NonNull<Table<R>>, &Slots<R>)> {
        // Acquire pairs with the Release in `grow`: the table is initialised.
        let table = NonNull::new(self.table.load(Acquire))?;
        // SAFETY: a published table lives as long as the index.
        Some((table, unsafe { Table::slots(table) }))
    }
}

impl<R: Numbered> Index<R> {
    #[inline(always)]
    pub(super) fn get(&self, number: usize) -> Option<&R> {
        let (_, slots) = self.load()?;
        let slot = &slots[number & (slots.len() - 1)];
        Self::occupant(slot).filter(|record| record.number() == number)
    }

    /// # Safety
    ///
    /// `record` outlives every use of the index but its drop.
    pub(super) unsafe fn insert(&self, record: &R) {
        loop {
            let Some((table, slots)) = self.load() else {
                self.grow(ptr::null_mut(), &[], 1);
                continue;
            };
            let slot = &slots[record.number() & (slots.len() - 1)];
            let Some(other) = Self::occupant(slot) else {
                // Release pairs with the Acquire in `occupant`.
                return slot.store(ptr::from_ref(record).cast_mut(), Release);
            };
            match other.number() ^ record.number() {
                0 => return,
                difference => self.grow(table.as_ptr(), slots, 2 << difference.trailing_zeros()),
            }
        }
    }

    #[inline(always)]
    fn occupant(slot: &AtomicPtr<R>) -> Option<&R> {
        // Acquire pairs with the Release in `insert`: the record is initialised.
        // SAFETY: the record is alive, by the contract of `insert`.
        unsafe { slot.load(Acquire).as_ref() }
    }

    /// Replaces `smaller`, whose slots are `old`, unless another thread does so first.
    fn grow(&self, smaller: *mut Table<R>, old: &Slots<R>, len: usize) {
        let table = Table::new(smaller, len);
        // SAFETY: the table is ours until it is published.
        let slots = unsafe { Table::slots(table) };
        for record in old.iter().filter_map(Self::occupant) {
            // Relaxed: the CAS below publishes it.
            slots[record.number() & (len - 1)].store(ptr::from_ref(record).cast_mut(), Relaxed);
        }
        // Release pairs with the Acquire in `load`.
        if self.table.compare_exchange(smaller, table.as_ptr(), Release, Relaxed).is_err() {
            // SAFETY: nobody else has seen it.
            unsafe { Table::free(table) };
        }
    }
}

impl<R> Drop for Index<R> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every use.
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

impl<R> Table<R> {
    fn new(smaller: *mut Self, len: usize) -> NonNull<Self> {
        let table = heap::allocate(Self::layout(len)).cast::<Self>();
        // SAFETY: the block has room for the fields and `len` slots.
        unsafe {
            table.write(Self { mask: len - 1, smaller, slots: [] });
            let slots = (&raw mut (*table.as_ptr()).slots).cast::<AtomicPtr<R>>();
            (0..len).for_each(|index| slots.add(index).write(AtomicPtr::new(ptr::null_mut())));
        }
        table
    }

    /// # Safety
    ///
    /// `table` came from `new`, and lives for `'a`.
    #[inline(always)]
    unsafe fn slots<'a>(table: NonNull<Self>) -> &'a Slots<R> {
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
        Layout::array::<AtomicPtr<R>>(len)
            .and_then(|slots| Layout::new::<Self>().extend(slots))
            .expect("there are fewer threads than addresses")
            .0
    }
}
