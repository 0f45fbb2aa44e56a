use std::alloc::Layout;
use std::sync::Mutex;

use elimstack_simulator::costs::Costs;
use elimstack_simulator::machine::{Core, Machine};
use elimstack_sync::atomic::AtomicU64;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{CachePadded, memory};

use crate::COSTS;

/// Long enough for everything before it to be over.
const LATER: u64 = 1_000_000_000;

/// Runs `body` on each core with the data that `make` returns, and gives each core's answer.
fn answers<D, const CORES: usize>(
    make: impl FnOnce() -> D + Send,
    body: impl Fn(&Core<'_>, &D) -> u64 + Sync,
) -> [u64; CORES] {
    let answers = Mutex::new([0; CORES]);
    let program = |machine: &Machine| {
        let data = CachePadded::new(make());
        machine.run(|core| {
            let answer = body(core, &data);
            answers.lock().unwrap()[core.index()] = answer;
        });
    };
    // SAFETY: no test lets a block out of `run`.
    unsafe { Machine::with(COSTS, CORES, 0, program) };
    answers.into_inner().unwrap()
}

/// The time that `step` takes when it starts at `start`.
fn time<R>(core: &Core<'_>, start: u64, step: impl FnOnce() -> R) -> u64 {
    core.spend(start - core.now());
    step();
    core.now() - start
}

#[test]
fn readers_share_a_line_and_a_writer_takes_it() {
    let Costs { plain, transfer, .. } = COSTS;
    let (miss, word) = (transfer + plain, AtomicU64::default);
    // Each entry is a core, whether it writes, and what that must cost.
    let script = [
        (0, true, plain),
        (1, false, miss),
        (0, false, plain),
        (1, false, plain),
        (0, true, miss),
        (0, true, plain),
        (1, false, miss),
    ];
    answers::<_, 2>(word, |core, word| {
        for (start, (who, writes, cost)) in (0..).map(|step| step * LATER).zip(script) {
            if who == core.index() {
                let access =
                    || if writes { word.store(1, Relaxed) } else { _ = word.load(Relaxed) };
                assert_eq!(time(core, start, access), cost);
            }
        }
        0
    });
}

#[test]
fn requests_queue_for_one_line_and_not_for_several() {
    let service = COSTS.transfer + COSTS.locked;
    let take = |stride: usize| {
        answers(<[AtomicU64; 32]>::default, |core, words| {
            if core.index() == 0 {
                return time(core, 0, || words.iter().for_each(|word| word.store(0, Relaxed)));
            }
            time(core, LATER, || words[core.index() * stride].fetch_add(1, Relaxed))
        })
    };
    let [_, neighbours @ ..]: [u64; 4] = take(1);
    assert_eq!(neighbours, [service, 2 * service, 3 * service]);
    let [_, apart @ ..]: [u64; 4] = take(8);
    assert_eq!(apart, [service; 3]);
}

#[test]
fn cells_count_as_atomics_do() {
    let times = answers(
        || UnsafeCell::new(0_u64),
        |core, cell| time(core, core.index() as u64 * LATER, || cell.with_mut(|_| ())),
    );
    assert_eq!(times, [COSTS.plain, COSTS.transfer + COSTS.plain]);
}

/// The calibration takes the transfer cost from this very loop on the host.
#[test]
fn the_transfer_benchmark_gives_back_the_transfer_cost() {
    const STEPS: u64 = 1000;
    let [_, end] = answers(AtomicU64::default, |core, counter| {
        for turn in (core.index() as u64..STEPS).step_by(2) {
            while counter.compare_exchange(turn, turn + 1, Relaxed, Relaxed).is_err() {}
        }
        core.now()
    });
    let measured = (end / STEPS - COSTS.locked) as f64;
    assert!((measured / COSTS.transfer as f64 - 1.0).abs() < 0.01, "{measured}");
}

#[test]
fn blocks_are_aligned_apart_and_reused() {
    answers::<_, 1>(
        || (),
        |_, ()| {
            let mut taken = Vec::new();
            for (size, align) in
                [(1, 1), (24, 8), (100_000, 4096), (16, 16), (65_000, 128), (900, 64)]
            {
                let layout = Layout::from_size_align(size, align).unwrap();
                // SAFETY: the size is not zero, and the block that is freed has this layout.
                let (first, start) = unsafe {
                    let first = memory::alloc(layout);
                    memory::dealloc(first, layout);
                    (first.addr(), memory::alloc(layout).addr())
                };
                assert_eq!((start, start % align), (first, 0));
                assert!(taken.iter().all(|&(from, to)| to <= start || start + size <= from));
                taken.push((start, start + size));
            }
            0
        },
    );
}
