//! The conservation check has to reject every kind of broken stack.

use std::sync::Mutex;
use std::time::Duration;

use elimstack_benches::host::harness::{Lender, lend, subject};
use elimstack_benches::workload::BATCH;
use elimstack_benches::{Case, Contender, Rival, Workload};
use elimstack_testkit::patience::repeat_until;

use crate::fixtures::counted;

/// A stack whose contents are tampered with once, at its 2000th push.
struct Faulty<T> {
    state: Mutex<(Vec<T>, usize)>,
    fault: fn(&mut Vec<T>),
}

fn faulty<T>(fault: fn(&mut Vec<T>)) -> Faulty<T> {
    Faulty { state: Mutex::new((Vec::new(), 0)), fault }
}

impl<T: Send> Rival<T> for Faulty<T> {
    fn push(&self, _: usize, value: T) {
        let (values, pushes) = &mut *self.state.lock().unwrap();
        values.push(value);
        *pushes += 1;
        if *pushes == 2000 {
            (self.fault)(values);
        }
    }

    fn pop(&self, _: usize) -> Option<T> {
        self.state.lock().unwrap().0.pop()
    }
}

/// What the harness says of `fault`, with single values and with batches.
fn complaints(fault: fn(&mut Vec<u64>)) -> [Option<String>; 2] {
    let trial = counted(Workload::Mix, 2, 4000);
    [subject::<u64, 1>(faulty(fault)), subject::<u64, BATCH>(faulty(fault))]
        .map(|subject| trial.run(&*subject).err().map(|error| error.to_string()))
}

#[track_caller]
fn assert_rejected(fault: fn(&mut Vec<u64>), words: &str) {
    for complaint in complaints(fault) {
        assert!(complaint.as_ref().is_some_and(|text| text.contains(words)), "{complaint:?}");
    }
}

#[test]
fn a_sound_stack_passes() {
    assert_eq!(complaints(|_| {}), [None, None]);
}

#[test]
fn one_lost_value_is_caught() {
    assert_rejected(|values| _ = values.pop(), "values went in and");
}

#[test]
fn one_repeated_value_is_caught() {
    assert_rejected(|values| values.push(values[0]), "values went in and");
}

#[test]
fn losses_hidden_by_repeats_are_caught() {
    // With consecutive values, the count and the sum would both stay right.
    assert_rejected(|values| (values[0], values[3]) = (values[1], values[2]), "are not those");
}

#[test]
fn a_panic_in_a_thread_fails_the_trial() {
    let stack = subject::<u64, 1>(faulty::<u64>(|_| panic!("planted")));
    let error = counted(Workload::Mix, 2, 4000).run(&*stack).unwrap_err();
    assert!(error.to_string().contains("panicked"), "{error}");
}

#[test]
fn a_torn_wide_value_is_caught() {
    let torn = subject::<[u64; 32], 1>(faulty::<[u64; 32]>(|values| values[0][17] ^= 1));
    let error = counted(Workload::Wide, 2, 4000).run(&*torn).unwrap_err();
    assert!(error.to_string().contains("are not those"), "{error}");
}

#[test]
fn a_stack_that_never_runs_empty_is_caught() {
    struct Bottomless;

    impl Rival<u64> for Bottomless {
        fn push(&self, _: usize, _: u64) {}

        fn pop(&self, _: usize) -> Option<u64> {
            Some(0)
        }
    }

    let error = counted(Workload::Mix, 1, 100).run(&*subject::<u64, 1>(Bottomless)).unwrap_err();
    assert!(error.to_string().contains("not conserved"), "{error}");
}

#[test]
fn a_buffer_that_changes_on_loan_is_caught() {
    /// Changes each buffer while it is in the borrower's hands.
    struct Meddler;

    impl Lender for Meddler {
        type Loan<'a> = Vec<u8>;

        fn lend(&self) -> Vec<u8> {
            Vec::new()
        }

        fn buffer<'a>(loan: &'a mut Self::Loan<'_>) -> &'a mut Vec<u8> {
            loan.clear();
            loan
        }
    }

    let case = Case::new(Workload::PassedBuffers, 2, Contender::Pool);
    repeat_until("a buffer has been passed on", || {
        match lend(Meddler, case, Duration::from_millis(5)) {
            Ok(sample) => assert_eq!(sample.operations, 0),
            Err(error) => return error.to_string().contains("not conserved"),
        }
        false
    });
}
