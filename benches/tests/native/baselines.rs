//! The paper's rivals are stacks. The harness and the simulator check that they conserve values.

use elimstack_benches::Rival;
use elimstack_benches::baselines::{EliminationTree, FlatCombining, McsStack};
use elimstack_sync::random;

fn is_a_stack_on_one_thread(stack: impl Rival<u64>) {
    let mut model = Vec::new();
    for value in 0..20_000 {
        if model.is_empty() || random::below(100) < 55 {
            stack.push(0, value);
            model.push(value);
        } else {
            assert_eq!(stack.pop(0), model.pop());
        }
    }
    assert!(std::iter::from_fn(|| stack.pop(0)).eq(model.into_iter().rev()));
}

#[test]
fn each_is_a_stack_on_one_thread() {
    is_a_stack_on_one_thread(McsStack::new(32));
    is_a_stack_on_one_thread(FlatCombining::new(32));
    is_a_stack_on_one_thread(EliminationTree::new(32));
}
