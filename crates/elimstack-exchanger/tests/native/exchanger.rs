//! The exchanger's promises.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use elimstack_exchanger::Exchanger;
use elimstack_testkit::patience::repeat_until;

use crate::{ROUNDS, in_parallel, racy_wait};

/// Two threads swap boxes in step, and each frees what it gets at once.
fn swap_in_step(exchanger: &Exchanger<Box<(usize, usize)>>) {
    in_parallel(2, |thread| {
        for round in 0..ROUNDS {
            assert_eq!(*exchanger.exchange(Box::new((thread, round))), (1 - thread, round));
        }
    });
}

#[test]
fn two_threads_swap_in_step() {
    let exchanger = Exchanger::new();
    swap_in_step(&exchanger);
    assert!(format!("{exchanger:?}").contains("slots_in_use: 1,"), "two threads are no crowd");
}

#[test]
fn racing_timeouts_are_mutual_and_never_early() {
    for threads in [2, 3, 8] {
        let exchanger = Exchanger::new();
        let (met, missed) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let swaps = in_parallel(threads, |thread| {
            let (mut swaps, mut round) = (Vec::new(), 0);
            repeat_until("calls have both met and timed out", || {
                for _ in 0..ROUNDS {
                    round += 1;
                    let (id, start, timeout) = ((thread, round), Instant::now(), racy_wait(round));
                    match exchanger.exchange_timeout(Box::new(id), timeout) {
                        Ok(theirs) => swaps.push((id, *theirs)),
                        Err(own) => {
                            assert!(start.elapsed() >= timeout);
                            assert_eq!(*own.into_inner(), id);
                            missed.fetch_add(1, Relaxed);
                        }
                    }
                }
                met.fetch_max(swaps.len(), Relaxed) >= 10 && missed.load(Relaxed) >= 10
            });
            swaps
        });
        let swaps: HashMap<_, _> = swaps.into_iter().flatten().collect();
        for (own, theirs) in &swaps {
            assert_ne!(own.0, theirs.0);
            assert_eq!(swaps.get(theirs), Some(own));
        }
        swap_in_step(&exchanger);
    }
}

#[test]
fn a_crowd_pairs_off_completely() {
    let exchanger = Exchanger::new();
    for _ in 0..ROUNDS / 20 {
        let got = in_parallel(16, |thread| exchanger.exchange(thread));
        assert!((0..16).all(|thread| got[thread] != thread && got[got[thread]] == thread));
    }
}

#[test]
fn a_lone_call_that_need_not_wait_returns_its_value() {
    let exchanger = Exchanger::new();
    assert_eq!(exchanger.try_exchange(1).unwrap_err().into_inner(), 1);
    assert_eq!(exchanger.exchange_timeout(2, Duration::ZERO).unwrap_err().into_inner(), 2);
    assert_eq!(exchanger.exchange_deadline(3, Instant::now()).unwrap_err().into_inner(), 3);
}

#[test]
fn each_impatient_form_wakes_each_patient_form() {
    type Form = fn(&Exchanger<u8>, u8) -> Option<u8>;
    const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
    let patient: [Form; 3] = [
        |exchanger, value| Some(exchanger.exchange(value)),
        |exchanger, value| exchanger.exchange_timeout(value, Duration::MAX).ok(),
        |exchanger, value| exchanger.exchange_deadline(value, Instant::now() + CENTURY).ok(),
    ];
    let impatient: [Form; 3] = [
        |exchanger, value| exchanger.try_exchange(value).ok(),
        |exchanger, value| exchanger.exchange_timeout(value, Duration::ZERO).ok(),
        |exchanger, value| exchanger.exchange_deadline(value, Instant::now()).ok(),
    ];
    let exchanger = Exchanger::new();
    for (wait, arrive) in patient.into_iter().flat_map(|wait| impatient.map(|form| (wait, form))) {
        thread::scope(|scope| {
            scope.spawn(|| assert_eq!(wait(&exchanger, 1), Some(2)));
            thread::sleep(Duration::from_millis(2));
            repeat_until("the waiter is served", || arrive(&exchanger, 2) == Some(1));
        });
    }
}

#[test]
fn large_values_swap_in_step() {
    let exchanger = Exchanger::new();
    in_parallel(2, |thread| {
        for round in 0..ROUNDS {
            assert_eq!(exchanger.exchange([(thread, round); 9]), [(1 - thread, round); 9]);
        }
    });
}

#[cfg(all(unix, not(miri)))]
#[test]
fn the_last_destructor_of_a_thread_can_sleep_time_out_and_meet() {
    use elimstack_testkit::late::after_clean_up;

    let exchanger = Exchanger::new();
    after_clean_up(&|| {
        let timeout = exchanger.exchange_timeout(1, Duration::from_millis(5));
        assert_eq!(timeout.unwrap_err().into_inner(), 1);
    });
    assert!(exchanger.try_exchange(2).is_err(), "a waiter has stayed behind");
    thread::scope(|scope| {
        scope.spawn(|| after_clean_up(&|| assert_eq!(exchanger.exchange(3), 4)));
        thread::sleep(Duration::from_millis(5));
        after_clean_up(&|| assert_eq!(exchanger.exchange(4), 3));
    });
}

/// This counts the thread's own CPU time, which other load on the machine does not add to.
#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn a_long_wait_sleeps() {
    fn cpu_time() -> Duration {
        let stat = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
        Duration::from_nanos(stat.split(' ').next().unwrap().parse().unwrap())
    }

    let exchanger = Exchanger::new();
    // An emulator translates the code at its first use.
    exchanger.exchange_timeout((), Duration::from_millis(5)).unwrap_err();
    let before = cpu_time();
    exchanger.exchange_timeout((), Duration::from_secs(1)).unwrap_err();
    let spent = cpu_time() - before;
    assert!(!before.is_zero(), "this kernel does not count CPU time");
    assert!(spent < Duration::from_millis(10), "{spent:?}");
}
