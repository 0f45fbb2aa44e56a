//! The paper's benchmark on a virtual machine: fill the stack, run the cores, drain it, and check
//! the account.

use std::cell::{Cell, RefCell};
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::{Context, Result, ensure};
use elimstack::{BoundedStack, DefaultReclaim, Stack, TreiberStack};
use elimstack_benches::baselines::{EliminationTree, FlatCombining, HandOver, McsStack, SpinStack};
use elimstack_benches::experiments::Load;
use elimstack_benches::{Contention, Probe, Rival, Tally, dice};
use hdrhistogram::Histogram;
use indicatif::{ProgressBar, ProgressFinish};

use crate::cast::{Chosen, Subject};
use crate::costs::{Costs, NANOSECOND};
use crate::machine::{Core, Machine};
use crate::plan::{Case, Plan, Workload};
use crate::results::Sample;

/// What all the cases of a run have in common.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// The measured costs.
    pub costs: Costs,
    /// The virtual time that is counted, in nanoseconds, after a warm-up of a quarter of it.
    pub window: u64,
    /// The source of every random choice.
    pub seed: u64,
}

/// One operation, and the local work after it.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Whether it is a push.
    pub pushes: bool,
    /// The multiplications.
    pub work: u64,
}

impl Step {
    /// Draws a step of the paper's benchmark.
    pub fn draw(Load { push_percent, max_work }: Load) -> Self {
        Self { pushes: dice::below(100) < push_percent, work: dice::below(max_work + 1).into() }
    }
}

/// Chooses a core's next step.
pub type Script<'a> = &'a (dyn Fn(&Core<'_>) -> Step + Sync);

/// What the cores write down as they go.
struct Log {
    tallies: Vec<Cell<Tally>>,
    /// The operations that each core ended within the window.
    counts: Vec<Cell<u64>>,
    latencies: RefCell<Histogram<u64>>,
    failures: Cell<u64>,
    eliminated: Cell<u64>,
}

impl Trial {
    /// Runs every case of `plan`, on all the host's CPUs, with a progress bar on a terminal.
    ///
    /// # Errors
    ///
    /// As [`Trial::run`].
    pub fn run_all(&self, plan: &Plan) -> Result<Vec<(Case, Sample)>> {
        let (cases, next) = (Vec::from_iter(&plan.cases), AtomicUsize::new(0));
        let bar = ProgressBar::new(cases.len() as u64).with_finish(ProgressFinish::AndClear);
        let work = || -> Result<Vec<_>> {
            // Relaxed: the counter only deals out the cases.
            let mine = std::iter::from_fn(|| cases.get(next.fetch_add(1, Relaxed)));
            mine.map(|&&case| Ok((case, self.run(case)?))).inspect(|_| bar.inc(1)).collect()
        };
        let cpus = thread::available_parallelism().map_or(1, NonZero::get);
        let mut cells = thread::scope(|scope| {
            let workers: Vec<_> = (0..cpus).map(|_| scope.spawn(work)).collect();
            let shares = workers.into_iter().map(|worker| worker.join().expect("a case panicked"));
            shares.collect::<Result<Vec<_>>>().map(|shares| shares.concat())
        })?;
        cells.sort_by_key(|&(case, _)| case);
        Ok(cells)
    }

    /// Runs one case.
    ///
    /// # Errors
    ///
    /// If the stack ran empty, or what went in differs from what came out plus what was left.
    pub fn run(&self, case: Case) -> Result<Sample> {
        let Case { workload, transfer, subject, cores } = case;
        let trial = Self { costs: self.costs.with(transfer), ..*self };
        let (load, room) = (workload.load(), trial.most_changes());
        let sample = match workload {
            Workload::HandOver => {
                let script =
                    |core: &Core<'_>| Step { pushes: core.index().is_multiple_of(2), work: 0 };
                trial.run_script(cores, 0, &script, || aligned(HandOver::new()))
            }
            _ => trial.run_on(cores, load, || build(subject, cores, load.prefill(room) + room)),
        };
        sample.with_context(|| format!("{case:?} failed"))
    }

    /// Every operation that changes the size for good is a locked instruction on one line.
    fn most_changes(&self) -> u64 {
        2 * self.window * NANOSECOND / (self.costs.locked + self.costs.turn)
    }

    /// Runs the stack that `build` makes.
    ///
    /// # Errors
    ///
    /// As [`Trial::run`].
    pub fn run_on(
        &self,
        cores: usize,
        load: Load,
        build: impl FnOnce() -> Box<Aligned<dyn Rival<u64>>> + Send,
    ) -> Result<Sample> {
        let script = |_: &Core<'_>| Step::draw(load);
        let sample = self.run_script(cores, load.prefill(self.most_changes()), &script, build)?;
        ensure!(sample.empty_pops == 0, "the stack ran empty");
        Ok(sample)
    }

    /// Runs the stack that `build` makes, with `prefill` values, as `script` says.
    ///
    /// # Errors
    ///
    /// If what went in differs from what came out plus what was left.
    pub fn run_script(
        &self,
        cores: usize,
        prefill: u64,
        script: Script<'_>,
        build: impl FnOnce() -> Box<Aligned<dyn Rival<u64>>> + Send,
    ) -> Result<Sample> {
        let program = |machine: &Machine| {
            let mut keeper = Tally::new(self.seed);
            let stack = machine.untimed(|| {
                let stack = build();
                (0..prefill).for_each(|_| stack.0.push(0, keeper.give()));
                stack
            });
            let log = Log::new(cores);
            machine.run(|core| self.work(core, &stack.0, script, &log));
            let timed: Tally = log.tallies.iter().map(Cell::get).sum();
            machine.untimed(|| {
                // One pop too many shows a stack that makes values up.
                let left = (0..=keeper.surplus() + timed.surplus()).map_while(|_| stack.0.pop(0));
                left.for_each(|value| keeper.receive(value));
                drop(stack);
            });
            let total: Tally = [keeper, timed].into_iter().sum();
            ensure!(total.surplus() == 0 && total.balance == 0, "not conserved: {total:?}");
            Ok(Sample { empty_pops: timed.empty_pops, ..log.sample() })
        };
        // SAFETY: the stack is made, used and dropped within `untimed` and `run`.
        unsafe { Machine::with(self.costs, cores, self.seed, program) }
    }

    /// The cost of one turn of the loop, from nothing to twice the measured mean. Were it constant,
    /// a core would fit the same number of operations into every transfer, and at some transfer
    /// costs no other core could ever win a retry.
    fn draw_turn(&self) -> u64 {
        self.costs.turn * u64::from(dice::below(201)) / 100
    }

    fn work(&self, core: &Core<'_>, stack: &dyn Rival<u64>, script: Script<'_>, log: &Log) {
        let opens = self.window * NANOSECOND / 4;
        let closes = opens + self.window * NANOSECOND;
        let index = core.index();
        let mut tally = Tally::new(dice::below(u32::MAX).into());
        while core.now() < closes {
            let (step, start) = (script(core), core.now());
            core.spend(self.draw_turn());
            let empty_pops = tally.empty_pops;
            if step.pushes {
                stack.push(index, tally.give());
            } else if let Some(value) = stack.pop(index) {
                tally.receive(value);
            } else {
                tally.empty_pops += 1;
            }
            let contention = Contention::take();
            if core.now() >= opens {
                log.latencies.borrow_mut().saturating_record(core.now() - start);
            }
            if (opens..closes).contains(&core.now()) {
                add(&log.counts[index], u64::from(tally.empty_pops == empty_pops));
                add(&log.failures, contention.first_attempt_failures);
                add(&log.eliminated, contention.eliminated);
            }
            core.spend(step.work * self.costs.multiply);
        }
        log.tallies[index].set(tally);
    }
}

fn add(counter: &Cell<u64>, more: u64) {
    counter.set(counter.get() + more);
}

impl Log {
    fn new(cores: usize) -> Self {
        Self {
            tallies: vec![Cell::default(); cores],
            counts: vec![Cell::default(); cores],
            latencies: RefCell::new(Histogram::new_with_max(1 << 40, 3).expect("valid bounds")),
            failures: Cell::new(0),
            eliminated: Cell::new(0),
        }
    }

    fn sample(&self) -> Sample {
        let (counts, latencies) = (self.counts.iter().map(Cell::get), self.latencies.borrow());
        Sample {
            operations: counts.clone().sum(),
            slowest: counts.min().unwrap_or(0),
            failures: self.failures.get(),
            eliminated: self.eliminated.get(),
            mean: latencies.mean() as u64,
            p999: latencies.value_at_quantile(0.999),
            longest: latencies.max(),
            empty_pops: 0,
        }
    }
}

fn build(subject: Subject, cores: usize, capacity: u64) -> Box<Aligned<dyn Rival<u64>>> {
    let probed = |policy| Probe(Chosen::from(policy));
    let builder = |policy| Stack::builder().backoff(probed(policy));
    match subject {
        Subject::Stack(policy) => aligned(builder(policy).build()),
        Subject::Collision(policy) => aligned(builder(policy).collision_array().build()),
        Subject::Treiber(policy) => {
            aligned(TreiberStack::<_, DefaultReclaim, _>::with_backoff(probed(policy)))
        }
        Subject::Bounded => aligned(BoundedStack::with_capacity(capacity as usize)),
        Subject::SpinLock(policy) => aligned(SpinStack::new(Chosen::from(policy))),
        Subject::Mcs => aligned(McsStack::new(cores)),
        Subject::EliminationTree => aligned(EliminationTree::new(cores)),
        Subject::FlatCombining => aligned(FlatCombining::new(cores)),
    }
}

/// Boxes a stack at the start of a cache line, wherever the host's allocator puts the box.
pub fn aligned(stack: impl Rival<u64> + 'static) -> Box<Aligned<dyn Rival<u64>>> {
    Box::new(Aligned(stack))
}

/// `CachePadded` cannot hold a trait object.
#[derive(Debug)]
#[repr(align(64))]
pub struct Aligned<S: ?Sized>(S);
