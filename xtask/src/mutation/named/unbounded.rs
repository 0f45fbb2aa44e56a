//! Faults in the unbounded stack, its slabs and its reclamation.

use super::Named;

pub const FAULTS: &[Named] = &[
    Named { name: "tag increment removed", faulty: "Word { link, tag: seen.tag }" },
    Named { name: "hazard re-check removed", faulty: "false" },
    Named {
        name: "a node that another thread left on top is not marked as shared",
        faulty: "true",
    },
    Named { name: "a walk enters a slab without checking its anchor", faulty: "" },
    Named { name: "a walk does not protect its slab", faulty: "false" },
    Named {
        name: "a walk trusts an anchor that was marked again",
        faulty: "seen.link.is_shared()",
    },
    Named { name: "a shared node is reused without being retired", faulty: "false" },
    Named { name: "a drain reuses a node that has to wait", faulty: "next.node()" },
    Named { name: "a lost CAS keeps its hazard", faulty: "" },
    Named { name: "a scan ignores the hazards", faulty: "Link::NULL" },
    Named { name: "a slab is freed under its reader", faulty: "true" },
    Named { name: "a pop does not pin", faulty: "" },
    Named {
        name: "a node that has been on top under Epoch is not marked as shared",
        faulty: "guard.shared.compare_exchange(guard.state.0, new)",
    },
    Named { name: "nodes are reused before their grace period is over", faulty: "true" },
    Named {
        name: "a pop of the partial list trusts an item that left before its reference",
        faulty: "true",
    },
    Named { name: "a slab is freed while nodes are out", faulty: "may_detach" },
    Named { name: "no slab is ever freed", faulty: "false" },
    Named { name: "a thread never flushes a magazine", faulty: "" },
    Named { name: "a flush trusts a stale extent", faulty: "true" },
    Named { name: "a descriptor claims a slab before it has one", faulty: "0" },
];
