//! A fixed stack holds exactly what it was asked to.

use std::time::Duration;

use elimstack::{ArrayStack, BoundedStack, Heap, Inline};
use elimstack_testkit::drops::Ledger;
use elimstack_treiber::FixedTreiberStack;

use crate::support::policies::{Borrowed, Probe};
use crate::support::workload::{keep_busy, together};
use crate::support::{panic_of, scaled};

const MAX_CAPACITY: usize = BoundedStack::<()>::MAX_CAPACITY;

/// Fills a stack, checks that it refuses one more, and empties it. Twice, so that nodes are reused.
macro_rules! assert_holds {
    ($stack:expr, $capacity:expr) => {
        let (stack, capacity): (_, usize) = (&$stack, $capacity);
        for _ in 0..2 {
            assert_eq!((stack.capacity(), stack.len()), (capacity, 0));
            assert!((0..capacity).all(|value| stack.push(value as u32).is_ok()));
            assert_eq!((stack.push(u32::MAX), stack.len()), (Err(u32::MAX), capacity));
            assert!(std::iter::from_fn(|| stack.pop()).eq((0..capacity as u32).rev()));
        }
    };
}

#[test]
fn small_capacities_are_exact() {
    for capacity in [0, 1, 2, 3, 4, 5, 255, 256, 257] {
        assert_holds!(BoundedStack::with_capacity(capacity), capacity);
    }
    assert_holds!(ArrayStack::<_, 0>::new(), 0);
    assert_holds!(ArrayStack::<_, 1>::new(), 1);
    assert_holds!(ArrayStack::<_, 256>::new(), 256);
}

#[test]
fn the_largest_capacities_are_exact() {
    for capacity in [MAX_CAPACITY - 1, MAX_CAPACITY].map(scaled) {
        let stack = BoundedStack::with_capacity(capacity);
        assert_eq!(std::iter::from_fn(|| stack.push(()).ok()).count(), capacity);
        assert_eq!((stack.len(), stack.capacity()), (capacity, capacity));
        assert_eq!((stack.pop(), stack.push(()), stack.push(())), (Some(()), Ok(()), Err(())));
    }
}

#[test]
fn a_capacity_past_the_limit_is_refused_with_the_limit() {
    for capacity in [MAX_CAPACITY + 1, usize::MAX] {
        let message = panic_of(|| BoundedStack::<u64>::with_capacity(capacity)).unwrap();
        assert!(message.contains(&MAX_CAPACITY.to_string()), "{message}");
    }
}

#[test]
fn an_array_stack_can_be_a_static() {
    static STACK: ArrayStack<u32, 3> = ArrayStack::new();
    assert_holds!(STACK, 3);
}

/// Has two threads each pop from a full stack and push back, which must never find it full.
macro_rules! assert_room_after_pop {
    ($probe:ident, $stack:expr) => {
        let $probe = Probe::adaptive();
        let stack = $stack;
        (0..4_u64).for_each(|value| stack.push(value).unwrap());
        together(2, |_| {
            keep_busy(scaled(200_000), &|| $probe.has_had_its_chance(), &mut || {
                assert_eq!(stack.push(stack.pop().unwrap()), Ok(()));
            });
        });
        let mut values: Vec<_> = stack.into_iter().collect();
        values.sort_unstable();
        assert_eq!(values, [0, 1, 2, 3]);
    };
}

#[test]
fn a_pop_from_a_full_stack_makes_room_for_a_push() {
    assert_room_after_pop!(
        probe,
        BoundedStack::with_capacity_and_backoff(4, &probe as Borrowed<'_>)
    );
    assert_room_after_pop!(probe, ArrayStack::<_, 4, _>::with_backoff(&probe as Borrowed<'_>));
}

test_fixed!(
    #[test]
    fn is_full_follows_the_length() {
        let stack = new();
        for value in 0..CAPACITY {
            assert!(!stack.is_full());
            fill(&stack, [value]);
        }
        assert!(stack.is_full());
        stack.pop();
        assert!(!stack.is_full());
    }

    #[test]
    fn pop_all_frees_each_place_as_it_yields_the_value() {
        let stack = new();
        assert_eq!(stack.pop_all().next(), None);
        fill(&stack, 0..CAPACITY);
        let mut all = stack.pop_all();
        assert_eq!((stack.len(), stack.is_empty(), stack.is_full()), (0, true, false));
        for left in (0..CAPACITY).rev() {
            assert_eq!(stack.push(left), Err(left));
            assert_eq!((all.next(), all.len()), (Some(left), left));
            assert_eq!(stack.push(left), Ok(()));
        }
        assert_eq!((all.next(), stack.is_full()), (None, true));
        assert!(stack.pop_all().eq(0..CAPACITY));
    }

    #[test]
    fn a_half_used_drain_drops_the_rest_and_frees_their_places_even_if_one_panics() {
        for panics in [false, true] {
            let (ledger, refill) = (Ledger::new(5), Ledger::new(CAPACITY));
            let stack = new();
            fill(&stack, (0..5).map(|id| ledger.value(id).panicking_if(panics && id == 2)));
            assert_eq!(panic_of(|| _ = stack.pop_all().next()).is_some(), panics);
            ledger.assert_each_dropped_once();
            fill(&stack, refill.values());
        }
    }

    #[test]
    fn a_forgotten_drain_only_takes_its_places_out_of_use() {
        let ledger = Ledger::new(CAPACITY);
        let stack = new();
        fill(&stack, ledger.values().take(3));
        std::mem::forget(stack.pop_all());
        fill(&stack, (3..CAPACITY).map(|id| ledger.value(id)));
        assert!(stack.push(ledger.value(0)).is_err());
        drop(stack);
        assert_eq!(ledger.drops()[..4], [1, 0, 0, 1]);
    }

    #[test]
    fn extend_panics_at_the_first_value_without_room() {
        let ledger = Ledger::new(CAPACITY + 1);
        let mut stack = new();
        stack.extend(ledger.values().take(2));
        let rest = (2..=CAPACITY).map(|id| ledger.value(id));
        let message = panic_of(|| stack.extend(rest)).unwrap();
        assert!(message.contains(&format!("capacity of {CAPACITY}")), "{message}");
        assert!(stack.pop_all().map(|value| value.id()).eq((0..CAPACITY).rev()));
        ledger.assert_each_dropped_once();
    }

    #[test]
    fn values_that_go_round_through_pop_all_always_find_room() {
        let probe = Probe::waiting(Duration::from_micros(2));
        let stack = with_policy(&probe);
        fill(&stack, 0..CAPACITY);
        together(8, |index| {
            keep_busy(scaled(2000), &|| probe.has_had_its_chance(), &mut || match index {
                0 => fill(&stack, stack.pop_all()),
                _ => fill(&stack, stack.pop()),
            });
        });
        let mut values: Vec<_> = stack.pop_all().collect();
        values.sort_unstable();
        assert!(values.into_iter().eq(0..CAPACITY));
    }
);

#[test]
fn a_stack_without_places_is_both_empty_and_full() {
    let stack = ArrayStack::<u8, 0>::new();
    assert!(stack.is_empty() && stack.is_full() && stack.pop_all().len() == 0);
}

#[test]
fn a_collected_bounded_stack_has_room_for_just_its_values() {
    for len in [0, 1, 100] {
        // The filter hides the length.
        let stack: BoundedStack<_> = (0..2 * len).filter(|value| value % 2 == 0).collect();
        assert_eq!((stack.capacity(), stack.len(), stack.is_full()), (len, len, true));
        assert!(stack.into_iter().eq((0..len).rev().map(|value| 2 * value)));
    }
}

#[test]
fn collecting_too_many_values_is_refused_with_the_limit() {
    assert!(ArrayStack::<_, 4>::from_iter(0..3).into_iter().eq([2, 1, 0]));
    let message = panic_of(|| ArrayStack::<_, 4>::from_iter(0..)).unwrap();
    assert!(message.contains("capacity of 4"), "{message}");

    let refusal = |values: &mut dyn Iterator<Item = ()>| {
        let message = panic_of(|| BoundedStack::<_>::from_iter(values)).unwrap();
        assert!(message.contains(&MAX_CAPACITY.to_string()), "{message}");
    };
    refusal(&mut std::iter::repeat(()));
    if !cfg!(miri) {
        refusal(&mut std::iter::from_fn(|| Some(())));
    }
}

#[test]
fn the_treiber_stack_has_the_same_calls() {
    let mut stack: FixedTreiberStack<_, Inline<3>> = (1..=2).collect();
    stack.extend([3]);
    assert!(stack.is_full() && stack.try_push(4) == Ok(Err(4)));
    assert!(stack.pop_all().eq([3, 2, 1]));

    let stack: FixedTreiberStack<_, Heap> = (1..=2).collect();
    stack.clear();
    assert_eq!((stack.len(), stack.capacity()), (0, 2));
}

/// How many bytes of `start..start + len` are in memory, to within a page.
#[cfg(all(target_os = "linux", not(miri)))]
fn resident(start: usize, len: usize) -> usize {
    // SAFETY: it has no preconditions.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let mut pages = vec![0_u8; len / page];
    let start = std::ptr::without_provenance_mut(start / page * page);
    // SAFETY: there is a byte for each page, and the pages are only asked about.
    assert_eq!(unsafe { libc::mincore(start, pages.len() * page, pages.as_mut_ptr()) }, 0);
    pages.iter().filter(|&&state| state & 1 == 1).count() * page
}

#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn a_bounded_stack_touches_its_memory_as_it_fills() {
    /// Memory with this alignment cannot be had zeroed without being written.
    #[derive(Clone, Copy)]
    #[repr(align(64))]
    struct Aligned(#[expect(dead_code)] [u8; 256]);

    fn check<T: Copy>(value: T) {
        const MIB: usize = 1 << 20;
        let mut stack = BoundedStack::with_capacity(1 << 20);
        stack.extend([value]);
        let first = std::ptr::from_mut(stack.peek_mut().unwrap()).addr();
        // Calls that take turns reuse the same places.
        for _ in 0..scaled(100_000) {
            stack.extend([value; 2]);
            stack.clear();
        }
        // A kernel may give out 2 MiB at a time.
        assert!(resident(first, 300 * MIB) <= 4 * MIB);
        stack.extend(std::iter::repeat_n(value, 1 << 15));
        assert!((9 * MIB..=14 * MIB).contains(&resident(first, 300 * MIB)));
    }
    check([1_u8; 312]);
    check(Aligned([1; 256]));
}
