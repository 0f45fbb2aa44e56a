//! Freezes a thread before each of its steps in turn.

use std::rc::Rc;

use elimstack_testkit::stepper::Access;

use crate::actor::{Actor, finish_together, swings_a_head};
use crate::calls::{Call, Subject, Trial};

/// Makes a new stack for each step.
pub type Factory<'a> = &'a dyn Fn() -> Box<dyn Subject + 'a>;

/// What leads up to the freeze.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    /// What a bystander has done before.
    pub before: &'a [Call],
    /// The victim's whole life, from its first use of the stack to its exit.
    pub victim: &'a [Call],
    /// Bit `n` has the bystander push just before the victim's `n`th CAS on a head.
    pub upsets: u32,
}

/// The other threads could not finish while the victim stood before this step.
#[derive(Debug)]
pub struct Blocked(pub Access);

impl Scene<'_> {
    /// Plays the scene once for each step of the victim. With the victim frozen there, `meanwhile`
    /// runs other threads and tells whether they finished. Then the victim resumes, and the history
    /// is judged.
    ///
    /// Returns those steps, as the victim takes them in one whole run.
    pub fn freeze_everywhere(
        self,
        stack: Factory<'_>,
        mut meanwhile: impl for<'a> FnMut(&Rc<Trial<'a>>, &mut [Actor<'a>; 2]) -> bool,
    ) -> Result<Vec<Access>, Blocked> {
        for steps in 0.. {
            let stack = stack();
            let trial = Rc::new(Trial::new(&*stack));
            let (mut victim, mut others) = (Actor::new(0), [0, 1].map(Actor::new));
            others[0].order(&trial, self.before).finish();
            victim.order(&trial, self.victim).dismiss();

            let (mut upsets, mut taken) = (self.upsets, Vec::new());
            for _ in 0..steps {
                if victim.next().is_some_and(swings_a_head) {
                    if upsets & 1 == 1 {
                        others[0].order(&trial, &[Call::Push]).finish();
                    }
                    upsets >>= 1;
                }
                taken.extend(victim.step());
            }
            let Some(access) = victim.next() else { return Ok(taken) };

            let finished = meanwhile(&trial, &mut others);
            victim.finish();
            assert!(finish_together(&mut others), "{self:?} does not end even after a thaw");
            others[0].conclude(&trial);
            if !finished {
                return Err(Blocked(access));
            }
        }
        unreachable!("the victim never ends")
    }
}
