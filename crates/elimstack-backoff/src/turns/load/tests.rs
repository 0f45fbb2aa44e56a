use super::*;

const NOW: Moment = Moment(u32::MAX - 1_000);

/// The load after `crowd` threads with this pace and these meetings have taken many turns, on a
/// machine whose miss is 60 ns.
fn settled(crowd: u32, pace: u32, meetings: u32) -> Load {
    let mut load = Load::UNKNOWN;
    for _ in 0..2_000 {
        book(&mut load, crowd, pace, meetings);
    }
    load
}

/// One booking, by a thread that finds all the others in the queue.
fn book(load: &mut Load, crowd: u32, pace: u32, meetings: u32) -> Turn {
    let report = Report {
        operations: 100,
        time: 100 * pace,
        meetings,
        last_turn: Some(load.last_turn.wrapping_sub(crowd - 1)),
        ..Report::NONE
    };
    load.horizon = NOW.plus((crowd - 1) * load.slot());
    load.hear(report, 60, NOW);
    load.last_turn += 1;
    load.next_turn(NOW, 100)
}

fn length(turn: Turn) -> u32 {
    turn.end.since(turn.start)
}

#[test]
fn an_uncounted_turn_is_taken_for_a_usual_one() {
    let (before, mut load) = (settled(16, 10, 0), settled(16, 10, 0));
    let last_turn = Some(load.last_turn.wrapping_sub(15));
    load.hear(Report { is_uncounted: true, last_turn, ..Report::NONE }, 60, NOW);
    assert_eq!((load.pace, load.operations), (before.pace, before.operations));
    assert_eq!(load.amends(load.usual_operations()), 16);
}

#[test]
fn each_load_gets_the_mode_that_suits_it() {
    for (crowd, pace, meetings, mode) in [
        (2, 10, 0, Mode::Long),
        (2, 300, 0, Mode::Open),
        (3, 300, 5, Mode::Open),
        (8, 400, 3, Mode::Paced),
        (8, 50, 4, Mode::Stretched),
        (64, 50, 30, Mode::Paced),
        (64, 50, 1, Mode::Long),
        (64, 10, 30, Mode::Stretched),
        (64, 10, 4, Mode::Long),
        (512, 10, 0, Mode::Paced),
    ] {
        assert_eq!(settled(crowd, pace, meetings).mode, mode, "{crowd}, {pace}, {meetings}");
    }
}

#[test]
fn turns_follow_each_other_and_share_the_round() {
    for (crowd, meetings, expected) in
        [(2, 0, TURN), (3, 0, 2 * TURN), (16, 0, ROUND / 16), (16, 9, STRETCH * ROUND / 16)]
    {
        let load = settled(crowd, 10, meetings);
        let turn = load.next_turn(NOW, 100);
        assert_eq!((turn.start, turn.number), (load.horizon, load.last_turn + 1));
        assert!(length(turn).abs_diff(expected) < expected / 50, "{crowd}: {turn:?}");
        assert!(turn.gate.is_held());
    }
}

#[test]
fn a_spoiled_turn_is_made_up_for_and_a_lucky_one_paid_back() {
    let load = settled(16, 10, 0);
    let tenths = |operations| (length(load.next_turn(NOW, operations)) * 160 + ROUND / 2) / ROUND;
    assert_eq!([0, 100, 200, u32::MAX].map(tenths), [15, 10, 5, 5]);
}

#[test]
fn a_crowd_that_is_underestimated_does_not_overrun_the_round() {
    let mut load = Load { horizon: NOW, ..settled(4, 10, 0) };
    (0..10).for_each(|_| load.horizon = load.next_turn(NOW, 100).end);
    assert!((ROUND..ROUND + ROUND / 8).contains(&NOW.until(load.horizon)));
}

#[test]
fn a_queue_that_has_run_out_starts_again_now() {
    for past in [1, 1_000_000, u32::MAX / 2] {
        let load = Load { horizon: Moment(NOW.0 - past), ..Load::UNKNOWN };
        assert_eq!(load.next_turn(NOW, 100).start, NOW);
    }
}

#[test]
fn one_preemption_changes_neither_the_mode_nor_the_turns() {
    let mut load = settled(2, 10, 0);
    let (before, time, last_turn) = (load, 50_000_000, Some(load.last_turn - 1));
    load.hear(Report { operations: 200, time, last_turn, ..Report::NONE }, time, NOW);
    assert!(load.long_turns_pay() && load.slot() < before.slot() + before.slot() / 16);
    assert_eq!(length(load.next_turn(NOW, 100)), TURN);
}

#[test]
fn two_threads_share_the_whole_round_while_others_are_descheduled() {
    let mut load = settled(2, 10, 0);
    load.hear(Report { last_turn: Some(load.last_turn - 300), ..Report::NONE }, 60, NOW);
    let lengths = [(); ABSENCE as usize].map(|()| length(book(&mut load, 2, 10, 0)));
    assert!(lengths[100].abs_diff(ROUND / 2) < ROUND / 20, "{}", lengths[100]);
    assert_eq!(lengths.last(), Some(&TURN));
}

#[test]
fn a_thread_that_works_in_bursts_is_busy() {
    let mut load = settled(2, 10, 0);
    for gap in 0..2_000 {
        let time = if gap % 32 == 0 { 10_000 } else { 5 };
        load.hear(Report { operations: 1, time, ..Report::NONE }, 60, NOW);
    }
    assert!(!load.long_turns_pay());
}

#[test]
fn long_turns_end_only_with_a_round() {
    let mut load = settled(16, 10, 0);
    load.chosen = load.last_turn;
    let long = (0..40).take_while(|_| book(&mut load, 16, 900, 0).gate.is_held()).count();
    assert_eq!((long, load.mode), (16, Mode::Paced));
}

#[test]
fn a_jam_shuts_the_gate_until_the_queue_shows_that_few_wait() {
    let mut load = settled(2, 300, 0);
    load.hear(Report { is_jammed: true, ..Report::NONE }, 60, NOW);
    assert_eq!(load.next_turn(NOW, 100).gate, Gate::SHUT);
    assert!((0..10).any(|_| book(&mut load, 2, 300, 0).gate == Gate::OPEN));
}

#[test]
fn the_miss_ignores_hits_and_queues_and_grows_when_turns_are_lost() {
    let mut load = Load::UNKNOWN;
    for fetch in [0, 2, 60, 60, 900].into_iter().cycle().take(1_000) {
        load.hear(Report::NONE, fetch, NOW);
    }
    assert!((54..=66).contains(&load.miss()), "{load:?}");
    (0..100).for_each(|_| load.hear(Report { lost_turn: true, ..Report::NONE }, 60, NOW));
    assert_eq!(load.miss(), MOST_MISS);
}

#[test]
fn no_report_overflows_an_estimate() {
    let extremes = [0, 1, u32::MAX];
    for (fetch, number) in extremes.into_iter().flat_map(|a| extremes.map(|b| (a, b))) {
        let mut load = Load::UNKNOWN;
        for _ in 0..500 {
            let (operations, meetings, last_turn) = (number, number, Some(number));
            let report = Report { operations, time: fetch, meetings, last_turn, ..Report::NONE };
            load.hear(report, fetch, NOW);
            let turn = load.next_turn(NOW, 100);
            (load.horizon, load.last_turn) = (turn.end, turn.number);
            assert!(length(turn) > 0 && load.width() > 0 && load.glance_every() != Some(0));
        }
    }
}
