use std::vec::Vec;

use super::*;

const SLOT: u32 = 300;
const WELL: Usage = Usage { gap: 5, was_busy: true, eliminations: 0, has_moved: false };

/// The load of a `crowd` that has made the same report many times.
fn after(crowd: u32, usage: Usage) -> Load {
    let mut load = Load {
        slot: SLOT * ONE,
        crowd: crowd * ONE,
        length: ROUND,
        operations: 0,
        has_array: true,
    };
    (0..100).for_each(|_| load.hear_usage(usage));
    load
}

fn queue(wait: u32) -> Queue {
    Queue { end: Moment(wait), number: 0 }
}

#[test]
fn turns_grow_from_nothing_while_they_are_used_well() {
    let mut load = Load::UNKNOWN;
    assert!(!load.long_turns_pay());
    (0..20).for_each(|_| load.hear_usage(WELL));
    assert!(load.long_turns_pay());
    assert_eq!(load.length(), 4_600);
}

#[test]
fn each_kind_of_waste_ends_the_long_turns() {
    for (crowd, usage) in [
        (2, Usage { was_busy: false, ..WELL }),
        (2, Usage { gap: SLOT / 2, ..WELL }),
        (30, Usage { gap: SLOT / 10, eliminations: 9, ..WELL }),
        (3, Usage { has_moved: true, ..WELL }),
    ] {
        assert!(!after(crowd, usage).long_turns_pay(), "{crowd} threads, {usage:?}");
    }
    for (crowd, usage) in [
        (2, Usage { gap: SLOT / 2 - 1, eliminations: 100, has_moved: true, ..WELL }),
        (30, Usage { gap: SLOT / 10, eliminations: 8, ..WELL }),
    ] {
        assert!(after(crowd, usage).long_turns_pay(), "{crowd} threads, {usage:?}");
    }
}

#[test]
fn one_outlier_changes_little() {
    let (usual, mut load) = (after(16, WELL), after(16, WELL));
    load.hear_usage(Usage { gap: u32::MAX, eliminations: u32::MAX, ..WELL });
    assert_eq!(load.length(), usual.length());
    load.hear_time(u32::MAX);
    assert!((SLOT + 1..SLOT + SLOT / 32).contains(&load.slot()));
    load.hear_number(1, queue(ROUND), Moment(0));
    assert!((16..=17).contains(&load.crowd()));
}

#[test]
fn the_slot_follows_the_time_of_an_operation_within_its_bounds() {
    for (time, slot) in [(0, SLOTS.0), (400, 300), (4_000, 3_000), (u32::MAX, SLOTS.1)] {
        let mut load = Load::UNKNOWN;
        (0..1_000).for_each(|_| load.hear_time(time));
        assert!(load.slot().abs_diff(slot) <= slot / 32, "{time} ns gave {load:?}");
    }
}

#[test]
fn the_top_is_shared_again_unless_there_is_a_queue_or_a_jam() {
    let idle = after(8, Usage { was_busy: false, ..WELL });
    let kind = |load: Load, wait, losses| load.next_turn(queue(wait), Moment(0), losses, true).kind;
    assert_eq!(
        [0, SLOT, 2 * SLOT].map(|wait| kind(idle, wait, 1)),
        [Kind::Last, Kind::Last, Kind::Short]
    );
    assert_eq!(kind(idle, 0, RETRIES), Kind::Short);
    assert_eq!([0, 1].map(|losses| kind(after(8, WELL), 0, losses)), [Kind::Last, Kind::Long]);
}

/// Runs 210 rounds of a `crowd` whose threads each book a turn as their last one ends, and returns
/// the long turns of each. The clock and the numbers wrap meanwhile.
fn long_turns(crowd: u32, operations_of: fn(usize) -> u32) -> Vec<u32> {
    let mut load = Load { operations: 1_000, ..after(crowd, WELL) };
    let mut queue = Queue { end: Moment(u32::MAX - ROUND), number: u32::MAX - 100 };
    let mut threads = Vec::from_iter((0..crowd).map(|_| (queue.end, 0_u32, 0)));
    for round in 0..210 {
        for (index, (now, short_turns, long_turns)) in threads.iter_mut().enumerate() {
            let turn = load.next_turn(queue, *now, 1, *short_turns == 0 && round > 0);
            assert!(turn.start.since(*now) <= LONGEST_WAIT, "{crowd} threads");
            *short_turns = short_turns.saturating_sub(1);
            if turn.kind == Kind::Long {
                *short_turns = load.hear_operations(operations_of(index));
                *long_turns += 1;
            }
            (*now, queue) = (turn.end, Queue { end: turn.end, number: turn.number });
        }
    }
    threads.into_iter().map(|(_, _, long_turns)| long_turns).collect()
}

#[test]
fn a_crowd_of_any_size_waits_one_round_and_shares_the_long_turns() {
    for crowd in 2..=64 {
        let counts = long_turns(crowd, |_| 1_000);
        let (least, most) = (counts.iter().min().unwrap(), counts.iter().max().unwrap());
        assert!(*least >= 210 / 7 && most - least <= 2, "{crowd} threads: {least} to {most}");
    }
}

#[test]
fn threads_that_do_less_in_their_turns_get_more_of_them() {
    let counts = long_turns(32, |index| if index % 2 == 0 { 600 } else { 1_200 });
    let [slow, quick] = [0, 1].map(|first| counts.iter().skip(first).step_by(2).sum::<u32>());
    assert!((3 * quick..=5 * quick).contains(&(2 * slow)), "{counts:?}");
}

#[test]
fn a_queue_that_only_seems_to_lie_ahead_is_over() {
    let start = |wait| after(2, WELL).next_turn(queue(wait), Moment(0), 1, true).start;
    assert_eq!([LONGEST_WAIT, 100_000, 999_000].map(start), [LONGEST_WAIT, 0, 0].map(Moment));
}

#[test]
fn any_count_of_operations_is_accepted() {
    for first in [0, u32::MAX] {
        let mut load = after(64, WELL);
        for operations in [first, u32::MAX, 0].into_iter().flat_map(|count| [count; 500]) {
            assert!(load.hear_operations(operations) <= 12, "{load:?}");
        }
    }
}

#[test]
fn no_crowd_is_too_large_to_plan_for() {
    let mut load = Load::UNKNOWN;
    for time in [0, u32::MAX] {
        for _ in 0..2_000 {
            load.hear_time(time);
            load.hear_number(1, queue(LONGEST_WAIT), Moment(0));
            load.hear_usage(WELL);
        }
        let turn = load.next_turn(queue(LONGEST_WAIT), Moment(0), 1, true);
        assert!(load.crowd() > 16 && turn.kind == Kind::Short, "{load:?}");
    }
}
