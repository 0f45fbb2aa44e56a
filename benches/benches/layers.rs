//! The uncontended cost of each layer: `cargo bench --package elimstack-benches`.

use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use elimstack::backoff::{Adaptive, Backoff, Exponential, Outcome, Pause, Round};
use elimstack::{ArrayStack, BoundedStack, Epoch, Hazard, Stack, Tagged, TreiberStack};
use elimstack_benches::Rival;
use elimstack_benches::host::peers::{Floor, Locked};
use elimstack_exchanger::{CollisionArray, Eliminate, EliminationArray, Exchanger};
use elimstack_sync::random;

fn pair(criterion: &mut Criterion, name: &str, stack: impl Rival<u64>) {
    criterion.bench_function(&format!("push and pop/{name}"), |bencher| {
        bencher.iter(|| {
            stack.push(0, black_box(1));
            stack.pop(0)
        });
    });
}

fn plan(criterion: &mut Criterion, name: &str, policy: impl Backoff) {
    criterion.bench_function(&format!("plan a pause/{name}"), |bencher| {
        bencher.iter(|| {
            let pause = policy.pause(black_box(Round::new(1, 8)));
            policy.observe(Outcome::Won);
            pause
        });
    });
}

/// A visit that meets nobody. The shortest wait makes it post its offer and withdraw it.
fn visit(criterion: &mut Criterion, name: &str, array: impl Eliminate<u64>) {
    let pause = Pause::new(Duration::from_nanos(1));
    criterion.bench_function(&format!("give to nobody/{name}"), |bencher| {
        bencher.iter(|| array.give(black_box(1), pause).is_ok());
    });
    criterion.bench_function(&format!("take from nobody/{name}"), |bencher| {
        bencher.iter(|| array.take(pause).is_ok());
    });
}

fn main() {
    let criterion = &mut Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();

    criterion.bench_function("random slot", |bencher| bencher.iter(|| random::below(black_box(8))));

    plan(criterion, "Adaptive", Adaptive::new());
    plan(criterion, "Exponential", Exponential::default());

    visit(criterion, "EliminationArray", EliminationArray::new());
    visit(criterion, "CollisionArray", CollisionArray::new());
    let exchanger = Exchanger::new();
    criterion.bench_function("try_exchange with nobody", |bencher| {
        bencher.iter(|| exchanger.try_exchange(black_box(1_u64)).is_ok());
    });

    pair(criterion, "TreiberStack, Hazard", TreiberStack::<u64, Hazard>::default());
    pair(criterion, "TreiberStack, Tagged", TreiberStack::<u64, Tagged>::default());
    pair(criterion, "TreiberStack, Epoch", TreiberStack::<u64, Epoch>::default());
    pair(criterion, "Stack, Hazard", Stack::<u64, Hazard>::default());
    pair(criterion, "Stack, Tagged", Stack::<u64, Tagged>::default());
    pair(criterion, "Stack, Epoch", Stack::<u64, Epoch>::default());
    pair(criterion, "BoundedStack", BoundedStack::with_capacity(64));
    pair(criterion, "ArrayStack", ArrayStack::<u64, 64>::new());
    pair(criterion, "parking_lot", Locked::<parking_lot::Mutex<Vec<u64>>>::default());
    pair(criterion, "floor", Floor::default());

    criterion.final_summary();
}
