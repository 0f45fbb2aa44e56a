use std::thread;

use super::*;
use crate::turns;

/// A clock that moves only when a test says so.
pub(in crate::turns) mod time {
    use core::cell::Cell;

    std::thread_local! {
        pub static NOW: Cell<Option<u64>> = const { Cell::new(Some(1 << 30)) };
    }

    pub fn nanoseconds() -> Option<u64> {
        NOW.get()
    }

    pub fn pass(time: u32) {
        NOW.set(NOW.get().map(|now| now + u64::from(time)));
    }
}

const SLOT: u32 = 300;
const LENGTH: u32 = 4_600;

/// The schedule of two threads that use their turns well.
fn saturated() -> Schedule {
    let (schedule, now) = (Schedule::new(), Moment::now().unwrap());
    let load = Load { slot: SLOT * 256, crowd: 2 * 256, length: LENGTH, ..Load::UNKNOWN };
    let turn = Turn { number: 0, start: now, end: now, kind: Kind::Last };
    schedule.book(load, schedule.fetch(true).0, |_| turn);
    schedule
}

impl Caller {
    fn ask(&mut self, schedule: &Schedule, losses: u32) -> u32 {
        self.pause(schedule, Round::new(losses, 4), false).unwrap().wait.as_nanos() as u32
    }

    /// Waits for a turn, and makes its first two operations.
    fn take_turn(&mut self, schedule: &Schedule, losses: u32) {
        time::pass(self.ask(schedule, losses) + LEAD);
        self.observe(schedule, Outcome::Alone);
        self.observe(schedule, Outcome::Won);
        assert_eq!((self.ask(schedule, 0), schedule.owner()), (0, self.held));
        assert!(self.held.is_holder() && !self.must_be_asked());
    }
}

#[test]
fn a_thread_that_shares_the_top_books_only_now_and_then() {
    let (schedule, mut caller) = (Schedule::new(), Caller::NEW);
    for _ in 0..10 * (RETRIES + 1) {
        time::pass(10_000);
        assert_eq!(caller.ask(&schedule, 1), 0);
        caller.observe(&schedule, Outcome::Alone);
        caller.observe(&schedule, Outcome::Won);
    }
    assert_eq!((schedule.fetch(true).0.number, schedule.owner()), (10, Owner::ANYONE));
}

#[test]
fn an_eliminated_thread_keeps_its_booking_until_it_has_missed_it() {
    let (schedule, [mut holder, mut other]) = (saturated(), [Caller::NEW; 2]);
    holder.take_turn(&schedule, 1);
    let wait = other.ask(&schedule, 0);
    assert_eq!(wait, LENGTH - 2 * LEAD);
    other.observe(&schedule, Outcome::Eliminated);
    time::pass(1_000);
    assert!(other.must_be_asked());
    assert_eq!((other.ask(&schedule, 0), schedule.fetch(true).0.number), (wait - 1_000, 2));

    other.observe(&schedule, Outcome::Eliminated);
    time::pass(3 * LENGTH);
    assert_eq!((other.ask(&schedule, 0), schedule.fetch(true).0.number), (0, 3));
}

#[test]
fn of_two_turns_at_two_stacks_the_later_one_wins_at_both() {
    let ([first, second], [mut early, mut late]) =
        ([(); 2].map(|()| saturated()), [Caller::NEW; 2]);
    early.take_turn(&first, 1);
    late.take_turn(&second, 1);
    assert_eq!((late.ask(&first, 0), first.owner()), (0, Owner::ANYONE));
    assert!(early.ask(&second, 0) > LENGTH / 2);
    assert_eq!(second.owner(), late.held);
}

#[test]
fn an_operation_that_misses_a_turn_keeps_trying_and_at_last_shuts_the_holder_out() {
    let (schedule, [mut late, mut holder]) = (saturated(), [Caller::NEW; 2]);
    late.ask(&schedule, 1);
    late.observe(&schedule, Outcome::Alone);
    holder.take_turn(&schedule, 0);
    time::pass(GRACE * SLOT);
    assert!((2..RETRIES).all(|losses| late.ask(&schedule, losses) == 0));
    assert_eq!(schedule.owner(), holder.held);
    assert!((RETRIES..JAMMED).all(|losses| late.ask(&schedule, losses) == 0));
    assert!(schedule.owner().is_nobody());
    assert!(late.ask(&schedule, JAMMED) > 0, "in a bad jam it books again");
}

#[test]
fn a_thread_that_is_late_for_a_short_turn_leaves_the_next_holder_alone() {
    let (schedule, [mut late, mut holder]) = (saturated(), [Caller::NEW; 2]);
    schedule.set_owner(Owner::nobody(Moment(8)));
    late.ask(&schedule, 0);
    holder.take_turn(&schedule, 0);
    assert_eq!(late.turn.kind, Kind::Last);
    late.observe(&schedule, Outcome::Alone);
    assert_eq!(schedule.owner(), holder.held);
}

#[test]
fn a_thread_that_has_missed_its_long_turn_leaves_the_next_holder_alone() {
    let (schedule, [mut late, mut holder]) = (saturated(), [Caller::NEW; 2]);
    late.ask(&schedule, 1);
    holder.take_turn(&schedule, 1);
    time::pass(SLOT);
    late.observe(&schedule, Outcome::Alone);
    assert_eq!((late.turn.kind, schedule.owner()), (Kind::Long, holder.held));
}

#[test]
fn a_missed_booking_does_not_come_back_when_the_clock_wraps() {
    let (schedule, [mut holder, mut other]) = (saturated(), [Caller::NEW; 2]);
    holder.take_turn(&schedule, 1);
    other.ask(&schedule, 0);
    other.observe(&schedule, Outcome::Eliminated);
    time::pass(u32::MAX - 500_000);
    assert_eq!(other.ask(&schedule, 0), 0);
}

#[test]
fn in_a_crowd_a_thread_that_has_been_away_starts_with_a_short_turn() {
    let (schedule, mut caller) = (saturated(), Caller::NEW);
    let (queue, load) = schedule.fetch(true);
    schedule
        .book(Load { crowd: 64 * 256, ..load }, queue, |_| Turn { end: queue.end, ..caller.turn });
    let kinds = [0, SLOT].map(|time| {
        time::pass(time);
        caller.ask(&schedule, 1);
        caller.observe(&schedule, Outcome::Alone);
        caller.observe(&schedule, Outcome::Won);
        caller.turn.kind
    });
    assert_eq!(kinds, [Kind::Short, Kind::Long]);
}

#[test]
fn without_a_clock_it_plans_nothing() {
    time::NOW.set(None);
    let (schedule, mut caller) = (Schedule::new(), Caller::NEW);
    assert!((1..100).all(|losses| caller.pause(&schedule, Round::new(losses, 4), false).is_none()));
    assert_eq!(schedule.owner(), Owner::ANYONE);
}

/// One operation that loses no race, by this thread's own state.
fn operate(schedule: &Schedule) -> bool {
    let asks = turns::collides_first(schedule);
    if asks {
        time::pass(turns::pause(schedule, Round::new(0, 4)).unwrap().wait.as_nanos() as u32);
        turns::observe(schedule, Outcome::Alone);
        turns::observe(schedule, Outcome::Won);
    }
    asks
}

#[test]
fn a_lone_thread_soon_stops_asking_however_many_stacks_it_uses() {
    for stacks in [1, 2, 1_000] {
        for owner in [Owner::nobody, Owner::holder] {
            let schedules = std::vec::Vec::from_iter((0..stacks).map(|_| saturated()));
            schedules.iter().for_each(|schedule| schedule.set_owner(owner(Moment(8))));
            let asks = || schedules.iter().filter(|schedule| operate(schedule)).count();
            let counts = thread::scope(|scope| scope.spawn(|| [asks(), asks(), asks()]).join());
            assert_eq!(counts.unwrap(), [stacks, 1, 0]);
        }
    }
}

#[test]
fn a_holder_that_ends_its_turn_polling_shortens_the_turns() {
    let length_after = |empty_in_four: u32| {
        let schedule = saturated();
        turns::pause(&schedule, Round::new(1, 4));
        turns::observe(&schedule, Outcome::Alone);
        turns::observe(&schedule, Outcome::Won);
        for index in 0..100 {
            assert_eq!(operate(&schedule), index == 0, "only the gap is timed");
            if index % 4 < empty_in_four {
                turns::observe_empty();
            }
        }
        time::pass(LENGTH);
        schedule.set_owner(Owner::holder(Moment::now().unwrap()));
        assert!(operate(&schedule));
        schedule.fetch(true).1.length
    };
    let lengths =
        [0, 1, 3, 4].map(|empty| thread::spawn(move || length_after(empty)).join().unwrap());
    assert_eq!(lengths.map(|length| length > LENGTH), [true, true, false, false]);
}
