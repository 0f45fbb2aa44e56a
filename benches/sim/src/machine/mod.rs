//! A machine of virtual cores, each a coroutine with a clock of its own.
//!
//! The core whose clock is earliest runs, so every access takes effect in order of virtual time.

mod caches;
mod heap;

use std::alloc::Layout;
use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::mem::ManuallyDrop;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use elimstack_sync::hook::{self, Access, Kind, Scheduler};

use self::caches::Caches;
use self::heap::Heap;
use crate::costs::{Costs, NANOSECOND};

/// The most cores in a machine: a line's holders are the bits of a word.
pub const MAX_CORES: usize = u64::BITS as usize;

/// Cores, their caches and their heap.
#[derive(Debug)]
pub struct Machine {
    costs: Costs,
    cores: usize,
    caches: RefCell<Caches>,
    heap: RefCell<Heap>,
    /// The next seed to hand out.
    seed: Cell<u64>,
    /// The turn of the earliest core that is not running.
    horizon: Cell<Turn>,
}

/// A time, with a core's index in the low bits to break ties.
type Turn = u64;

impl Machine {
    /// Lends a new machine to `program`.
    ///
    /// It gets an OS thread of its own, and with it fresh globals, so its arguments alone decide
    /// what happens.
    ///
    /// # Safety
    ///
    /// A value that holds memory from `elimstack_sync::memory` must be made, used and dropped
    /// within [`Machine::untimed`] and [`Machine::run`] of one machine.
    ///
    /// # Panics
    ///
    /// Unless `cores` is from 1 to [`MAX_CORES`].
    pub unsafe fn with<R: Send>(
        costs: Costs,
        cores: usize,
        seed: u64,
        program: impl FnOnce(&Self) -> R + Send,
    ) -> R {
        assert!((1..=MAX_CORES).contains(&cores), "a machine has from 1 to {MAX_CORES} cores");
        let boot = || {
            program(&Self {
                costs,
                cores,
                caches: RefCell::default(),
                heap: RefCell::new(Heap::new(cores)),
                seed: Cell::new(seed.rotate_left(32)),
                horizon: Cell::new(0),
            })
        };
        std::thread::scope(|scope| scope.spawn(boot).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs `body` by itself on the first core, leaving nothing in any cache.
    pub fn untimed<R>(&self, body: impl FnOnce() -> R) -> R {
        let core = Core { machine: self, index: 0, clock: Cell::new(0), yielder: None };
        // SAFETY: nothing switches stacks, and the caller of `with` answers for the heap.
        unsafe { hook::run(&core, body) }
    }

    /// Runs `body` on every core, starting at time zero with empty caches.
    pub fn run(&self, body: impl Fn(&Core<'_>)) {
        self.caches.take();
        let start = |index| {
            let body = &body;
            let main = move |yielder: &Yielder<(), Turn>, ()| {
                let core =
                    Core { machine: self, index, clock: Cell::new(0), yielder: Some(yielder) };
                // SAFETY: only `Core::await_turn` switches stacks, and the stack is freed after the
                // coroutine has returned. The caller of `with` answers for the heap.
                unsafe { hook::run(&core, || body(&core)) }
            };
            // SAFETY: the coroutine is resumed only in this call. If another core panics, it is
            // leaked, and not unwound from the middle of an atomic access.
            ManuallyDrop::new(unsafe {
                Coroutine::with_stack_unchecked(DefaultStack::default(), main)
            })
        };
        let mut coroutines: Vec<_> = (0..self.cores).map(start).collect();
        let mut waiting: BinaryHeap<_> = (1..self.cores as Turn).map(Reverse).collect();
        let mut running = Some(0);
        while let Some(turn) = running {
            self.horizon.set(waiting.peek().map_or(Turn::MAX, |next| next.0));
            running = match coroutines[turn as usize % MAX_CORES].resume(()) {
                CoroutineResult::Yield(later) => {
                    let replace =
                        |mut next: PeekMut<'_, Reverse<_>>| std::mem::replace(&mut next.0, later);
                    waiting.peek_mut().map(replace)
                }
                CoroutineResult::Return(()) => waiting.pop().map(|next| next.0),
            };
        }
        coroutines.into_iter().map(ManuallyDrop::into_inner).for_each(drop);
    }
}

/// One virtual core.
pub struct Core<'a> {
    machine: &'a Machine,
    index: usize,
    clock: Cell<u64>,
    /// Empty in [`Machine::untimed`].
    yielder: Option<&'a Yielder<(), Turn>>,
}

impl Core<'_> {
    /// Which core this is.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The core's clock, in picoseconds. This reading is free.
    pub fn now(&self) -> u64 {
        self.clock.get()
    }

    /// Spends time on work that touches no shared memory.
    pub fn spend(&self, picoseconds: u64) {
        self.clock.set(self.now() + picoseconds);
    }

    /// Lets every core that is behind `time` catch up.
    #[inline]
    fn await_turn(&self, yielder: &Yielder<(), Turn>, time: u64) {
        let turn = time * MAX_CORES as u64 + self.index as u64;
        if turn > self.machine.horizon.get() {
            yielder.suspend(turn);
        }
    }

    /// Gets the line of `address` and spends `cost` on it. Returns at the moment when the line
    /// changes hands, which is when the access has to take effect.
    #[inline]
    fn touch(&self, address: usize, writes: bool, cost: u64) {
        let Some(yielder) = self.yielder else { return };
        let Machine { caches, costs, .. } = self.machine;
        self.await_turn(yielder, self.now());
        let mut all = caches.borrow_mut();
        let line = all.line(address, self.index);
        if !line.serves(self.index, writes) {
            let start = line.reserve(self.now(), costs.transfer + cost);
            drop(all);
            // The request travels for half of the transfer, while the holder goes on using the line.
            self.await_turn(yielder, start + costs.transfer / 2);
            caches.borrow_mut().line(address, self.index).grant(self.index, writes);
            self.clock.set(start + costs.transfer);
        }
        self.spend(cost);
    }
}

impl Scheduler for Core<'_> {
    fn access(&self, Access { kind, address, size, .. }: Access) {
        let costs = &self.machine.costs;
        let (writes, cost) = match kind {
            Kind::Load | Kind::Read => (false, costs.plain),
            Kind::Store | Kind::Write => (true, costs.plain),
            Kind::Cas | Kind::Update => (true, costs.locked),
            // Each thread has a core to itself, so there is nobody to give way to.
            Kind::Spin | Kind::Yield | Kind::Park | Kind::Unpark => return self.spend(costs.spin),
        };
        // A cell may be far larger than the part that is used, so only its first line counts.
        if size != 0 {
            self.touch(address, writes, cost);
        }
    }

    fn nanoseconds(&self) -> u64 {
        self.spend(self.machine.costs.clock);
        self.now() / NANOSECOND
    }

    fn seed(&self) -> u64 {
        self.machine.seed.replace(self.machine.seed.get().wrapping_add(1))
    }

    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.machine.heap.borrow_mut().alloc(self.index, layout)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.machine.heap.borrow_mut().dealloc(self.index, block, layout);
    }
}

impl std::fmt::Debug for Core<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "core {} at {} ps", self.index, self.now())
    }
}
