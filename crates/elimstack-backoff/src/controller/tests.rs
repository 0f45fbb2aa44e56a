use super::*;

/// Runs operations of which one in `period` loses its retry too, and returns the next pause.
fn after(controller: &mut Controller, operations: u32, period: u32) -> Pause {
    for operation in 1..=operations {
        controller.pause(Round::new(1, 8));
        if operation % period == 0 {
            controller.pause(Round::new(2, 8));
        }
        controller.observe(Outcome::Won);
    }
    controller.pause(Round::new(1, 8))
}

fn width_after(controller: &mut Controller, outcome: Outcome, slots: usize) -> usize {
    (0..WIDTH_PATIENCE).for_each(|_| controller.observe(outcome));
    controller.pause(Round::new(1, slots)).width
}

#[test]
fn the_wait_rises_to_its_limit_while_retries_lose_and_falls_to_nothing_after() {
    let mut controller = Controller::new();
    assert_eq!(after(&mut controller, 1000, 2).wait, Duration::from_micros(32));
    assert_eq!(after(&mut controller, 1000, 30).wait, Duration::ZERO);
}

#[test]
fn the_wait_moves_by_doubling() {
    let mut controller = Controller::new();
    let mut last = Duration::ZERO;
    for _ in 0..100 {
        let wait = controller.pause(Round::new(2, 0)).wait;
        assert!([last, FIRST_WAIT.max(last * 2)].contains(&wait), "{last:?} to {wait:?}");
        last = wait;
    }
    assert_eq!(last, Duration::from_micros(32));
}

#[test]
fn a_follower_waits_as_long_as_its_leader() {
    let (mut leader, mut follower) = (Controller::new(), Controller::new());
    let wait = after(&mut leader, 20, 1).wait;
    follower.follow(leader.level());
    assert!(!wait.is_zero());
    assert_eq!(follower.pause(Round::new(1, 8)).wait, wait);
}

#[test]
fn the_width_doubles_in_a_crowd_up_to_the_array_and_halves_alone() {
    let mut controller = Controller::new();
    assert_eq!(controller.pause(Round::new(1, 6)).width, 1);
    let widths = [(); 3].map(|()| width_after(&mut controller, Outcome::Crowded, 6));
    assert_eq!(widths, [4, 8, 8]);
    let widths = [(); 4].map(|()| width_after(&mut controller, Outcome::Alone, 6));
    assert_eq!(widths, [4, 2, 1, 1]);
}

/// A controller that has found an array of `slots` crowded for long.
fn in_a_crowd(slots: usize) -> Controller {
    let mut controller = Controller::new();
    for _ in 0..100 {
        width_after(&mut controller, Outcome::Crowded, slots);
    }
    controller
}

#[test]
fn a_crowd_or_a_run_of_losses_stretches_only_the_longest_wait() {
    let micros = |slots, losses, level| {
        let mut controller = in_a_crowd(slots);
        controller.follow(level);
        controller.pause(Round::new(losses, slots)).wait.as_micros()
    };
    assert_eq!([1, 2, 4, 8, 64].map(|slots| micros(slots, 1, TOP_LEVEL)), [32, 64, 128, 256, 512]);
    assert_eq!(
        [2, 3, 5, 7, 99].map(|losses| micros(0, losses, TOP_LEVEL)),
        [32, 64, 128, 256, 512]
    );
    assert_eq!(micros(64, 99, TOP_LEVEL - 1), 16);
    assert_eq!(micros(1, 99, TOP_LEVEL), 32);
}

/// How many operations after an elimination go to the array first, if each ends at the top.
fn stay(mut controller: Controller) -> usize {
    assert!(!controller.collides_first());
    (0..10).for_each(|_| controller.observe(Outcome::Eliminated));
    let operate = |_: &usize| {
        let collides_first = controller.collides_first();
        controller.observe(Outcome::Won);
        collides_first
    };
    (0..100).take_while(operate).count()
}

fn after_gap(mut controller: Controller, gap: Duration) -> Controller {
    controller.observe_gap(gap);
    controller
}

#[test]
fn an_elimination_sends_the_next_operation_to_the_array_only_in_a_crowd() {
    let controllers = [Controller::new(), in_a_crowd(1), in_a_crowd(2), in_a_crowd(64)];
    assert_eq!(controllers.map(stay), [0, 0, 1, 1]);
}

#[test]
fn a_busy_thread_stays_longer_in_the_array() {
    let gaps = [Duration::ZERO, BUSY_GAP, Duration::MAX];
    assert_eq!(gaps.map(|gap| stay(after_gap(in_a_crowd(8), gap))), [1, 4, 4]);
}

#[test]
fn a_busy_thread_puts_up_with_more_losses_and_never_stretches_its_wait() {
    let waits = [2, 1].map(|period| {
        [Duration::ZERO, BUSY_GAP].map(|gap| {
            let mut controller = after_gap(in_a_crowd(8), gap);
            controller.follow(3);
            after(&mut controller, 1000, period).wait.as_micros()
        })
    });
    assert_eq!(waits, [[256, 0], [256, 32]]);
}

#[test]
fn a_gap_is_timed_only_while_there_is_a_wait_and_room_for_a_crowd() {
    let timed = [(8, 1), (8, 0), (1, 1), (0, 1)].map(|(slots, level)| {
        let mut controller = Controller::new();
        controller.follow(level);
        controller.pause(Round::new(1, slots));
        controller.observe(Outcome::Won);
        assert_eq!(controller.collides_first(), controller.wants_gap());
        controller.wants_gap()
    });
    assert_eq!(timed, [true, false, false, false]);
}

#[test]
fn the_operation_that_ends_a_gap_does_not_wait_and_leaves_no_trace() {
    for outcomes in [&[Outcome::Alone, Outcome::Won][..], &[Outcome::Eliminated]] {
        let mut controller = in_a_crowd(8);
        controller.follow(TOP_LEVEL);
        controller.observe(Outcome::Won);
        let before = Controller { timing: Timing::Idle, ..controller };
        assert_eq!(controller.pause(Round::new(0, 8)).wait, Duration::ZERO);
        outcomes.iter().for_each(|&outcome| controller.observe(outcome));
        assert_eq!(controller, before);
        assert!(!controller.collides_first());
    }
}

#[test]
fn nothing_overflows() {
    let mut controller = in_a_crowd(usize::MAX);
    let pauses = (0..1000).map(|_| controller.pause(Round::new(u32::MAX, usize::MAX)));
    let longest = Pause::new(Duration::from_micros(512)).with_width(usize::MAX);
    assert_eq!(pauses.max_by_key(|pause| pause.wait), Some(longest));
}
