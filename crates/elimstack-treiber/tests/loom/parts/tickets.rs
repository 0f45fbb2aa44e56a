//! What `Epoch` passes from one thread to another: recent nodes, and the stamp on the ticket.

use elimstack_testkit::model::{check, together};

use super::collector::collect;
use super::epoch::Epoch;
use super::stage::As;
use super::strategy::Strategy;

type Stage = super::stage::Stage<Epoch>;

#[test]
fn a_pinned_reader_comes_before_the_reuse() {
    check(3, &["by the second"], || {
        let stage = Stage::new(1);
        stage.retire(0, 0);
        Epoch::tidy(As(&stage, 0));
        let threads: &[fn(&Stage)] = &[
            |stage| {
                stage.touch(0);
                collect();
            },
            |stage| Epoch::tidy(As(stage, 1)),
        ];
        together(&stage, threads);
    });
}

#[test]
fn a_node_that_is_handed_in_passes_to_the_thread_that_looks() {
    check(3, &["by the second"], || {
        let threads: &[fn(&Stage)] = &[
            |stage| stage.retire(0, 0),
            |stage| {
                for _ in 0..2 {
                    Epoch::tidy(As(stage, 1));
                    collect();
                }
            },
        ];
        together(&Stage::new(1), threads);
    });
}
