use core::cell::Cell;
use std::vec::Vec;

use super::*;
use crate::turns::load::Mode;

/// A world in which time passes only when the test says so, and the load is what it says.
struct World {
    now: Cell<Option<Moment>>,
    gate: Cell<Gate>,
    load: Cell<Load>,
    reports: core::cell::RefCell<Vec<Report>>,
}

impl Rota for World {
    fn now(&self) -> Option<Moment> {
        self.now.get()
    }

    fn random_below(&self, bound: u32) -> u32 {
        bound / 2
    }

    fn gate(&self) -> Gate {
        self.gate.get()
    }

    fn set_gate(&self, gate: Gate) {
        self.gate.set(gate);
    }

    fn report(&self, report: Report, _: Moment) -> Load {
        self.reports.borrow_mut().push(report);
        self.load.get()
    }

    fn book(&self, load: Load, now: Moment, operations: u32) -> Turn {
        let turn = load.next_turn(now, operations);
        self.load.set(Load { horizon: turn.end, last_turn: turn.number, ..load });
        turn
    }
}

const START: Moment = Moment(u32::MAX - 20_000);
/// The gate of a thread that does nothing in any of these tests, as if it had been stopped.
const STRANGER: Gate = Gate(u32::MAX);

const REGULAR: Seat = Seat { key: Gate::SHUT, ..Seat::NEW };

impl World {
    fn new(mode: Mode, crowd: u32, queue: u32, gate: Gate) -> Self {
        let load = Load { mode, crowd: crowd << 8, horizon: START.plus(queue), ..Load::UNKNOWN };
        let (now, reports) = (Cell::new(Some(START)), Default::default());
        Self { now, gate: Cell::new(gate), load: Cell::new(load), reports }
    }

    fn spend(&self, time: u32) {
        self.now.set(self.now.get().map(|now| now.plus(time)));
    }

    /// Spends the pause after so many losses in vain, and returns its length.
    fn sit_out(&self, seat: &mut Seat, losses: u32) -> u32 {
        let wait = seat.pause(self, losses).unwrap().wait.as_nanos() as u32;
        self.spend(wait);
        seat.observe(self, Outcome::Alone);
        wait
    }

    /// A seat whose long turn has just begun with a won attempt.
    fn holder(&self) -> Seat {
        let mut seat = REGULAR;
        self.sit_out(&mut seat, 1);
        seat.observe(self, Outcome::Won);
        assert!(seat.holds(self.gate()));
        seat
    }

    /// Makes operations of 10 ns for as long as the seat has passes, and counts them.
    fn run(&self, seat: &mut Seat) -> u32 {
        let passes = if seat.key == self.gate() { mem::take(&mut seat.passes) } else { 0 };
        self.spend(10 * passes);
        passes
    }

    fn booked(&self) -> u32 {
        self.load.get().last_turn
    }
}

#[test]
fn a_loser_retries_at_once_and_books_only_in_a_jam() {
    let (world, mut seat) = (World::new(Mode::Open, 2, 0, Gate::IDLE), REGULAR);
    for losses in 1..=OPEN_RETRIES {
        assert_eq!(seat.pause(&world, losses), Some(Pause::NONE));
    }
    assert_eq!((world.gate(), world.booked()), (Gate::OPEN, 0));
    seat.pause(&world, OPEN_RETRIES + 1);
    assert!(world.booked() == 1 && world.reports.borrow()[0].is_jammed);
}

#[test]
fn without_a_clock_there_is_no_plan_and_the_gate_stays_idle() {
    let (world, mut seat) = (World::new(Mode::Open, 2, 0, Gate::IDLE), REGULAR);
    world.now.set(None);
    assert!((1..20).all(|losses| seat.pause(&world, losses).is_none()));
    assert_eq!(world.gate(), Gate::IDLE);
}

#[test]
fn a_turn_begins_by_the_clock_whoever_has_the_gate() {
    let (world, mut seat) = (World::new(Mode::Long, 2, 5_000, STRANGER), REGULAR);
    assert_eq!(world.sit_out(&mut seat, 0), 5_000 - LEAD);
    assert_eq!(world.gate(), Gate::held(1));
}

#[test]
fn an_eliminated_thread_keeps_its_place() {
    let (world, mut seat) = (World::new(Mode::Paced, 8, 5_000, Gate::SHUT), REGULAR);
    assert_eq!(seat.pause(&world, 0).unwrap().width, 4);
    world.spend(2_000);
    seat.observe(&world, Outcome::Eliminated);
    assert_eq!((world.sit_out(&mut seat, 0), world.booked()), (3_000 - LEAD, 1));
    seat.observe(&world, Outcome::Won);
    world.sit_out(&mut seat, 0);
    let report = world.reports.borrow()[1];
    assert_eq!((world.booked(), report.meetings, report.last_turn), (2, 1, Some(1)));
}

#[test]
fn the_time_of_a_batch_counts_as_that_of_several_operations() {
    for (values, weight) in [(1, 1), (3, 1), (16, 5), (usize::MAX, 8)] {
        let world = World::new(Mode::Long, 2, 0, STRANGER);
        let mut seat = world.holder();
        world.run(&mut seat);
        world.set_gate(STRANGER);
        world.sit_out(seat.carrying(values), 0);
        let Report { operations, time, .. } = world.reports.borrow()[1];
        assert_eq!((operations, time), (HELD_STRIDE + 1, 10 * HELD_STRIDE / weight));
    }
}

#[test]
fn a_holder_runs_until_it_is_displaced_and_reports_its_pace() {
    let world = World::new(Mode::Long, 2, 0, STRANGER);
    let mut seat = world.holder();
    assert_eq!(world.run(&mut seat), HELD_STRIDE);
    assert_eq!(seat.pause(&world, 0), Some(Pause::NONE));
    world.set_gate(STRANGER);
    assert_eq!(world.run(&mut seat), 0);
    world.sit_out(&mut seat, 0);
    let Report { operations, time, .. } = world.reports.borrow()[1];
    assert_eq!((operations, time), (HELD_STRIDE + 2, 10 * HELD_STRIDE));
}

#[test]
fn only_a_quick_holder_that_makes_no_glances_leaves_turns_uncounted() {
    for (mode, crowd, is_quick, period) in [
        (Mode::Long, 2, true, UNCOUNTED + 1),
        (Mode::Long, 2, false, 1),
        (Mode::Stretched, 4, true, 1),
    ] {
        let world = World::new(mode, crowd, 0, STRANGER);
        let mut seat = world.holder();
        for turn in 0..20 {
            let is_counted = turn % period == 0;
            assert_eq!(seat.free_gate(), if is_counted { Gate::IDLE } else { world.gate() });
            for _ in 0..if is_quick && is_counted { 2 } else { 0 } {
                world.run(&mut seat);
                world.sit_out(&mut seat, 0);
            }
            world.spend(world.now().unwrap().until(world.load.get().horizon));
            world.set_gate(STRANGER);
            world.sit_out(&mut seat, 0);
            seat.observe(&world, Outcome::Won);
            let report = *world.reports.borrow().last().unwrap();
            assert_eq!((report.is_uncounted, report.operations > 0), (!is_counted, is_counted));
        }
    }
}

#[test]
fn a_holder_glances_into_the_array_in_a_stretched_round() {
    let world = World::new(Mode::Stretched, 64, 0, STRANGER);
    let mut seat = world.holder();
    world.run(&mut seat);
    assert_eq!(seat.pause(&world, 0), Some(Pause::new(Duration::ZERO).with_width(32)));
}

#[test]
fn a_thread_that_is_left_alone_idles_the_gate() {
    let world = World::new(Mode::Long, 2, 0, STRANGER);
    let mut seat = world.holder();
    let mut looks = 0;
    while world.gate() != Gate::IDLE {
        world.run(&mut seat);
        seat.pause(&world, 0);
        looks += 1;
    }
    assert_eq!(looks, (2 * TURN).div_ceil(10 * HELD_STRIDE));

    let (world, mut seat) = (World::new(Mode::Open, 2, 0, Gate::OPEN), REGULAR);
    assert!((0..2 * QUIET).all(|_| seat.pause(&world, 0) == Some(Pause::NONE)));
    assert_eq!(world.gate(), Gate::IDLE);
}

#[test]
fn an_operation_that_is_due_runs_an_errand_and_keeps_its_turn() {
    let (world, mut seat) = (World::new(Mode::Stretched, 8, 300_000, STRANGER), REGULAR);
    assert!((PATIENCE * 3 / 4..PATIENCE).contains(&world.sit_out(&mut seat, 0)));
    for losses in 1..=ERRAND_RETRIES {
        assert_eq!((world.sit_out(&mut seat, losses), world.gate()), (0, STRANGER));
    }
    assert_eq!((world.sit_out(&mut seat, ERRAND_RETRIES + 1), world.gate()), (0, Gate::SHUT));
    let waits = [2, 3].map(|more| world.sit_out(&mut seat, ERRAND_RETRIES + more));
    assert!(waits[0] > 0 && waits[1] == 2 * waits[0]);
    seat.observe(&world, Outcome::Won);
    world.sit_out(&mut seat, 0);
    assert_eq!(world.booked(), 1);
}

#[test]
fn a_holder_steps_aside_for_an_errand_and_then_goes_on() {
    let world = World::new(Mode::Long, 2, 0, STRANGER);
    let mut seat = world.holder();
    world.set_gate(Gate::SHUT);
    assert_eq!(world.sit_out(&mut seat, 0), Load::UNKNOWN.slot());
    assert_eq!((world.gate(), world.booked()), (Gate::held(1), 1));
}

#[test]
fn a_thread_that_loses_all_through_its_turn_says_so_and_books_again() {
    let (world, mut seat) = (World::new(Mode::Paced, 8, 0, Gate::SHUT), REGULAR);
    world.sit_out(&mut seat, 0);
    assert_eq!(seat.pause(&world, 1), Some(Pause::NONE));
    world.spend((GRACE + 1) * Load::UNKNOWN.slot());
    seat.pause(&world, 2);
    assert!(world.booked() == 2 && world.reports.borrow()[1].lost_turn);
}

#[test]
fn a_loser_at_an_open_gate_times_its_gaps_and_learns_of_long_turns() {
    let (world, mut seat) = (World::new(Mode::Long, 2, 0, Gate::OPEN), REGULAR);
    for _ in 0..SAMPLE * SAMPLES_A_REPORT {
        assert_eq!(world.sit_out(&mut seat, 1), 0);
        seat.observe(&world, Outcome::Won);
        world.spend(30);
        assert_eq!(world.sit_out(&mut seat, 0), 0);
    }
    let Report { operations, time, .. } = world.reports.borrow()[0];
    assert_eq!((operations, time, world.booked()), (SAMPLES_A_REPORT, 30 * SAMPLES_A_REPORT, 0));
    world.sit_out(&mut seat, 1);
    assert_eq!(world.gate(), Gate::held(1));
}

#[test]
fn a_newcomer_idles_the_gate_once() {
    let (world, mut seat) = (World::new(Mode::Long, 2, 5_000, STRANGER), Seat::NEW);
    assert_eq!((world.sit_out(&mut seat, 0), world.gate()), (0, Gate::IDLE));
    world.set_gate(STRANGER);
    assert_eq!(world.sit_out(&mut seat, 0), 5_000 - LEAD);
}
