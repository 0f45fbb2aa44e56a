//! Model threads that outlive their jobs, and so keep their thread-locals from one to the next.

use std::cell::Cell;
use std::rc::Rc;

use elimstack_sync::thread::destroy_locals;
use loom::thread::{self, JoinHandle};

type Job = Box<dyn FnOnce()>;
type Inbox = Cell<Option<Order>>;

enum Order {
    Run(Job),
    Leave,
}

/// Idle threads are parked, and the cells here are plain, so loom explores nothing but the jobs.
pub(super) struct Crew {
    members: Vec<(JoinHandle<()>, Rc<Inbox>)>,
    busy: Rc<Cell<usize>>,
}

impl Crew {
    pub(super) fn new(size: usize) -> Self {
        let busy = Rc::new(Cell::new(0));
        let hire = |_| {
            let inbox = Rc::new(Cell::new(None));
            let (orders, busy, chief) = (Rc::clone(&inbox), Rc::clone(&busy), thread::current());
            let member = thread::spawn(move || {
                loop {
                    match orders.take() {
                        None => thread::park(),
                        Some(Order::Leave) => return destroy_locals(),
                        Some(Order::Run(job)) => {
                            job();
                            if busy.replace(busy.get() - 1) == 1 {
                                chief.unpark();
                            }
                        }
                    }
                }
            });
            (member, inbox)
        };
        let crew = Self { members: (0..size).map(hire).collect(), busy };
        // loom would count the choice of the very first thread to run as a preemption.
        crew.run((0..size).map(|index| (index, Box::new(|| ()) as Job)));
        crew
    }

    /// Gives each job to the member with its index, and waits for them all.
    ///
    /// A job that runs alone happens before whatever follows. Jobs that run together are not
    /// ordered with each other, and are sure to be ordered with the caller only by `dismiss`.
    pub(super) fn run(&self, jobs: impl IntoIterator<Item = (usize, Job)>) {
        for (index, job) in jobs {
            let (member, inbox) = &self.members[index];
            self.busy.set(self.busy.get() + 1);
            inbox.set(Some(Order::Run(job)));
            member.thread().unpark();
        }
        while self.busy.get() > 0 {
            thread::park();
        }
    }

    /// Ends the threads, one after another.
    pub(super) fn dismiss(self) {
        for (member, inbox) in self.members {
            inbox.set(Some(Order::Leave));
            member.thread().unpark();
            member.join().unwrap();
        }
    }
}
