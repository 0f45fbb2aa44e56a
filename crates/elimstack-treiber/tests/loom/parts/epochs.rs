//! What `Epoch` passes from one thread to another: recent nodes, entries, and the end of a pin.

use std::mem;
use std::rc::Rc;

use elimstack_sync::initial;
use elimstack_testkit::model::{check, reach, together};

use super::epoch::Epoch;
use super::stage::As;
use super::strategy::Strategy;
use crate::unbounded::head::{Head, Plain};
use crate::unbounded::link::Link;

type Stage = super::stage::Stage<Epoch>;

/// A stack of one node, which the first thread reads and the second removes.
struct Scene {
    stage: Rc<Stage>,
    top: Plain,
}

impl Scene {
    fn new() -> Rc<Self> {
        let scene = Self { stage: Stage::new(2), top: initial() };
        assert!(scene.top.compare_and_set(Link::NONE, scene.stage.nodes[0].link()));
        Rc::new(scene)
    }

    fn pin(&self) -> impl Sized {
        // SAFETY: no model pins again before the last pin has ended.
        unsafe { Epoch::pin(As(&self.stage, 0)) }
    }

    fn read(&self) {
        let _pin = self.pin();
        if self.top.load() != Link::NONE {
            reach("read");
            self.stage.touch(0);
        }
    }

    fn remove(&self) {
        let (node, memory) = (self.stage.nodes[0], As(&self.stage, 1));
        assert!(self.top.compare_and_set(node.link(), Link::NONE));
        // SAFETY: it has been removed, once.
        unsafe { Epoch::retire(memory, node, node.link()) };
        Epoch::tidy(memory);
        if self.stage.returned.get() == 0 {
            reach("held back");
        }
        Epoch::tidy(memory);
    }
}

/// The reader's second pin never ends, so a roll call may see only that.
#[test]
fn a_pinned_reader_comes_before_the_reuse() {
    for is_listed in [false, true] {
        check(3, &["read", "held back", "by the second"], move || {
            let scene = Scene::new();
            if is_listed {
                drop(scene.pin());
            }
            let threads: &[fn(&Scene)] = &[
                |scene| {
                    scene.read();
                    mem::forget(scene.pin());
                },
                Scene::remove,
            ];
            together(&scene, threads);
        });
    }
}

/// The first thread may find that the second has recycled its node. Were it to call the roll all
/// the same, it would leave a mark that no epoch waits for, and `call_roll` asserts against that.
#[test]
fn no_epoch_starts_without_nodes() {
    check(3, &["by the first", "by the second"], || {
        let threads: &[fn(&Stage)] = &[
            |stage| {
                for node in 0..2 {
                    stage.retire(0, node);
                    Epoch::tidy(As(stage, 0));
                }
            },
            |stage| {
                Epoch::tidy(As(stage, 1));
                // SAFETY: it is the thread's only pin.
                mem::forget(unsafe { Epoch::pin(As(stage, 1)) });
            },
        ];
        together(&Stage::new(2), threads);
    });
}

#[test]
fn a_node_that_is_handed_in_passes_to_the_thread_that_looks() {
    check(3, &["by the first", "by the second"], || {
        let threads: &[fn(&Stage)] = &[
            |stage| {
                stage.retire(0, 0);
                Epoch::tidy(As(stage, 0));
            },
            |stage| Epoch::tidy(As(stage, 1)),
        ];
        together(&Stage::new(2), threads);
    });
}
