//! Pushes and pops that meet in the array.

use std::time::Duration;

use elimstack_testkit::patience::PATIENCE;

use crate::support::policies::Probe;
use crate::support::scaled;
use crate::support::workload::{Mix, together};

test_stacks!(
    #[test]
    fn a_forced_elimination_leaves_the_top_untouched() {
        const PAIRS: usize = 10;
        let probe = Probe::waiting(PATIENCE);
        let stack = with_policy(&probe);
        stack.push(Box::new(usize::MAX));
        probe.set_eager(true);
        together(2, |side| {
            for value in 0..PAIRS {
                match side {
                    0 => assert_eq!(stack.pop(), Some(Box::new(value))),
                    _ => stack.push(Box::new(value)),
                }
                assert_eq!(stack.len(), 1);
            }
        });
        assert_eq!((probe.eliminations(), probe.timeouts()), (2 * PAIRS, 0));
        assert!(stack.into_iter().eq([Box::new(usize::MAX)]));
    }

    #[test]
    fn a_visit_that_meets_nobody_goes_on_to_the_top() {
        for wait in [Duration::ZERO, Duration::from_micros(5)] {
            let probe = Probe::eager(wait);
            let stack = with_policy(&probe);
            fill(&stack, [1_u64, 2]);
            assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
            assert_eq!((probe.eliminations(), probe.timeouts()), (0, 5));
        }
    }

    #[test]
    fn eliminations_mix_with_operations_on_the_top() {
        let probe = Probe::eager(Duration::from_micros(2));
        let stack = with_policy(&probe);
        let mix = Mix { offer: &|value| offer(&stack, value), pop: &|| stack.pop() };
        mix.run(6, scaled(3000), &|| probe.eliminations() >= 6 && probe.timeouts() > 0);
        assert_eq!(probe.eliminations() % 2, 0);

        #[cfg(feature = "stats")]
        {
            let stats = stack.stats();
            assert_eq!(stats.first_attempt_failures as usize, probe.first_failures());
            assert_eq!(stats.eliminations as usize, probe.eliminations());
            assert_eq!(stats.timeouts as usize, probe.timeouts());
        }
    }

    #[cfg(feature = "stats")]
    #[test]
    fn stats_count_lost_attempts_and_nothing_when_alone() {
        let probe = Probe::adaptive();
        let stack = with_policy(&probe);
        let mix = Mix { offer: &|value| offer(&stack, value), pop: &|| stack.pop() };
        mix.run(1, 100, &|| true);
        let stats = stack.stats();
        assert_eq!((stats.first_attempt_failures, stats.eliminations, stats.timeouts), (0, 0, 0));

        mix.run(4, 0, &|| probe.has_had_its_chance());
        assert_eq!(stack.stats().first_attempt_failures as usize, probe.first_failures());
    }
);

test_fixed!(
    #[test]
    fn losers_eliminate() {
        // A loser waits for longer than a time slice, so another can come even on one CPU.
        let probe = Probe::waiting(Duration::from_millis(10));
        let stack = with_policy(&probe);
        let mix = Mix { offer: &|value| offer(&stack, value), pop: &|| stack.pop() };
        mix.run(6, 0, &|| probe.eliminations() > 0 || probe.gives_up());
        assert_eq!(probe.eliminations() % 2, 0);
    }
);

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod configuration {
    use elimstack::backoff::{
        Backoff, Constant, Exponential, NoBackoff, Outcome, Pause, Round, SpinThenYield,
    };
    use elimstack::{CollisionArray, EliminationArray, Stack};

    use super::*;
    use crate::support::panic_of;
    use crate::support::policies::Borrowed;

    const MAX_WIDTH: usize = EliminationArray::<u64>::MAX_WIDTH;

    fn accepted(push: impl FnOnce()) -> Result<(), u64> {
        push();
        Ok(())
    }

    #[test]
    fn a_width_out_of_range_is_refused_with_the_limit() {
        assert_eq!(CollisionArray::<u64>::MAX_WIDTH, MAX_WIDTH);
        for width in [0, MAX_WIDTH + 1, usize::MAX] {
            let slots = panic_of(|| Stack::<u64>::builder().width(width).build());
            let paper = panic_of(|| Stack::<u64>::builder().collision_array().width(width).build());
            for message in [slots, paper] {
                assert!(message.unwrap().contains(&MAX_WIDTH.to_string()));
            }
        }
    }

    /// Checks the width that the stack reports, and passes everything on.
    struct Expecting<'a>(usize, &'a Probe);

    impl Backoff for Expecting<'_> {
        fn pause(&self, round: Round) -> Pause {
            assert_eq!(round.slots, self.0);
            self.1.pause(round)
        }

        fn observe(&self, outcome: Outcome) {
            self.1.observe(outcome);
        }

        fn collides_first(&self) -> bool {
            true
        }
    }

    #[test]
    fn a_width_in_range_is_exact_and_eliminates() {
        for width in [1, 2, MAX_WIDTH - 1, MAX_WIDTH] {
            let probes = [(); 2].map(|()| Probe::waiting(Duration::from_micros(2)));
            let policies = probes.each_ref().map(|probe| Expecting(width, probe));
            let builder = |policy| Stack::builder().width(width).backoff::<Borrowed<'_>>(policy);
            let slots = builder(&policies[0]).build();
            let paper = builder(&policies[1]).collision_array().build();
            let mixes = [
                Mix { offer: &|value| accepted(|| slots.push(value)), pop: &|| slots.pop() },
                Mix { offer: &|value| accepted(|| paper.push(value)), pop: &|| paper.pop() },
            ];
            for (mix, probe) in mixes.iter().zip(&probes) {
                mix.run(4, 0, &|| probe.eliminations() > 0);
            }
        }
    }

    #[test]
    fn every_fixed_policy_keeps_every_value() {
        /// Counts with the probe, and decides with the policy.
        struct Counted<'a>(&'a (dyn Backoff + Sync), Probe);

        impl Backoff for Counted<'_> {
            fn pause(&self, round: Round) -> Pause {
                self.1.pause(round);
                self.0.pause(round)
            }
        }

        let policies: [&(dyn Backoff + Sync); 5] = [
            &NoBackoff,
            &Constant::new(Duration::from_micros(1)),
            &Exponential::default(),
            &Exponential::new(Duration::from_nanos(1), Duration::MAX),
            &SpinThenYield::new(Duration::ZERO, 0),
        ];
        for policy in policies {
            let policy = Counted(policy, Probe::waiting(Duration::ZERO));
            let stack = Stack::builder().backoff(&policy as Borrowed<'_>).build();
            let mix = Mix { offer: &|value| accepted(|| stack.push(value)), pop: &|| stack.pop() };
            mix.run(4, scaled(5000), &|| policy.1.has_had_its_chance());
        }
    }

    #[test]
    fn the_longest_wait_ends_when_a_partner_comes() {
        let probe = Probe::waiting(Duration::MAX);
        probe.set_eager(true);
        let stack = Stack::builder().backoff(&probe as Borrowed<'_>).build();
        together(2, |side| match side {
            0 => stack.push(7_u64),
            _ => assert_eq!(stack.pop(), Some(7)),
        });
    }
}
