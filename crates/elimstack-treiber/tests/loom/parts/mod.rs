//! Models of the private parts of node memory, compiled from the library's own sources.
//!
//! In a model of a whole stack, the CAS on the top orders so much that it would hide a weak
//! ordering in these.

#![allow(dead_code, unfulfilled_lint_expectations, reason = "the models use a part of each file")]

#[path = "../../../src/unbounded/head/mod.rs"]
#[allow(unused_imports, reason = "as above")]
mod head;
#[path = "../../../src/unbounded/link.rs"]
mod link;
#[path = "../../../src/unbounded/node.rs"]
mod node;

#[path = "."]
mod memory {
    #[path = "../../../src/unbounded/memory/block.rs"]
    mod block;
    #[path = "../../../src/unbounded/memory/chunk.rs"]
    mod chunk;
    #[path = "../../../src/unbounded/memory/depot.rs"]
    mod depot;
    #[path = "../../../src/unbounded/memory/shelf.rs"]
    mod shelf;

    mod chunks;
    mod shelves;
}

#[path = "."]
mod reclaim {
    #[path = "../../../src/unbounded/reclaim/epoch.rs"]
    mod epoch;
    #[path = "../../../src/unbounded/reclaim/hazard.rs"]
    mod hazard;
    #[path = "../../../src/unbounded/reclaim/limbo.rs"]
    mod limbo;
    #[path = "../../../src/unbounded/reclaim/readers.rs"]
    mod readers;
    #[path = "../../../src/unbounded/reclaim/retired.rs"]
    mod retired;
    #[path = "../../../src/unbounded/reclaim/strategy.rs"]
    mod strategy;

    mod epochs;
    mod scans;
    mod stage;

    trait Reclaim {}
}
