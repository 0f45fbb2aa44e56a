//! Programs that must not compile, each after a twin that does and differs in one place.

/// Documents a module with a program that holds `$right`, and the same one with `$wrong`.
macro_rules! twins {
    ($name:ident, $error:literal, [$($before:expr),*], $right:literal, $wrong:literal, $after:expr) => {
        #[doc = concat!("```\n", $($before,)* $right, $after, "\n```")]
        #[doc = concat!("```compile_fail,", $error, "\n", $($before,)* $wrong, $after, "\n```")]
        mod $name {}
    };
}

/// The cases for one stack type. `$type` is generic over `T`, and `$new` makes a value of it.
macro_rules! stack {
    ($name:ident, $type:literal, $new:literal) => {
        mod $name {
            stack!(@cases concat!(
                "use elimstack::*; use std::{cell::Cell, rc::Rc, sync::MutexGuard};\n",
                "type S<T> = ", $type, "; fn new<T>() -> S<T> { ", $new, " }\n",
                "fn send(_: impl Send) {}\n"
            ));
        }
    };
    (@cases $prelude:expr) => {
        twins!(sending_rc, "E0277", [$prelude, "send(new::<"], "Cell<u8>", "Rc<u8>", ">());");
        twins!(sharing_rc, "E0277", [$prelude, "send(&new::<"], "Cell<u8>", "Rc<u8>", ">());");
        // A guard is `Sync`, which is not enough: a pop moves it to another thread.
        twins!(sharing_a_guard, "E0277", [$prelude, "send(&new::<"],
            "Cell<u8>", "MutexGuard<'static, u8>", ">());");
        twins!(shortening_a_lifetime, "",
            [$prelude, "fn f<'a>(stack: &'a S<&'static str>) -> &'a S<&"], "'static", "'a",
            " str> { stack }");
        twins!(outliving_a_borrow, "E0597",
            [$prelude, "struct Reads<'a>(&'a String);\n",
                "impl Drop for Reads<'_> { fn drop(&mut self) { assert!(self.0.is_empty()) } }\n"],
            "let text = String::new(); let stack = new();",
            "let stack = new(); let text = String::new();",
            "let _ = stack.push(Reads(&text));");
    };
}

/// The cases for the iterators of one stack type.
macro_rules! iterators {
    ($name:ident, $new:literal) => {
        mod $name {
            iterators!(@cases concat!(
                "use elimstack::*; use std::{cell::Cell, rc::Rc};\n",
                "fn send(_: impl Send) {} let mut stack = ", $new, ";\n"
            ));
        }
    };
    (@cases $prelude:expr) => {
        twins!(sending_into_iter, "E0277", [$prelude, "let _ = stack.push("], "Cell", "Rc",
            "::new(1)); send(stack.into_iter());");
        twins!(sending_iter_mut, "E0277", [$prelude, "let _ = stack.push("], "Cell", "Rc",
            "::new(1)); send(stack.iter_mut());");
        twins!(popping_under_a_peek, "E0502",
            [$prelude, "let _ = stack.push(1); let top = stack.peek_mut().unwrap();"],
            "*top = 2; stack.pop();", "stack.pop(); *top = 2;", "");
        twins!(storing_a_short_borrow, "E0597",
            [$prelude, "let _ = stack.push(\"\"); { let text = String::new();\n",
                "for value in stack.iter_mut() { *value = "],
            "\"static\"", "&text", "; } } stack.pop();");
    };
}

#[cfg(feature = "hazard")]
stack!(hazard, "Stack<T, Hazard>", "S::default()");
#[cfg(feature = "tagged")]
stack!(tagged, "Stack<T, Tagged>", "S::default()");
#[cfg(feature = "epoch")]
stack!(epoch, "Stack<T, Epoch>", "S::default()");
#[cfg(feature = "hazard")]
stack!(collision, "Stack<T, Hazard, backoff::Adaptive, CollisionArray<T>>", "S::default()");
#[cfg(feature = "hazard")]
stack!(treiber_hazard, "TreiberStack<T, Hazard>", "S::default()");
#[cfg(feature = "tagged")]
stack!(treiber_tagged, "TreiberStack<T, Tagged>", "S::default()");
#[cfg(feature = "epoch")]
stack!(treiber_epoch, "TreiberStack<T, Epoch>", "S::default()");
#[cfg(feature = "alloc")]
stack!(bounded, "BoundedStack<T>", "S::with_capacity(1)");
stack!(array, "ArrayStack<T, 1>", "S::new()");

#[cfg(feature = "hazard")]
iterators!(unbounded_iterators, "Stack::new()");
iterators!(fixed_iterators, "ArrayStack::<_, 1>::new()");

#[cfg(feature = "hazard")]
mod batches {
    twins!(
        sending_rc,
        "E0277",
        [
            "use std::{cell::Cell, rc::Rc}; fn send(_: impl Send) {}\n",
            "let stack = elimstack::Stack::new(); stack.push("
        ],
        "Cell",
        "Rc",
        "::new(1)); send(stack.pop_all());"
    );
    twins!(
        outliving_the_stack,
        "E0505",
        ["let stack = elimstack::Stack::<u8>::new(); let batch = stack.pop_all();"],
        "drop(batch); drop(stack);",
        "drop(stack); drop(batch);",
        ""
    );
}

#[cfg(feature = "hazard")]
twins!(
    sharing_a_policy_that_is_not_sync,
    "E0277",
    [
        "use elimstack::backoff::*; use std::{cell::Cell, sync::Mutex}; fn send(_: impl Send) {}\n",
        "struct Policy<C>(C);\n",
        "impl<C> Backoff for Policy<C> { fn pause(&self, r: Round) -> Pause { NoBackoff.pause(r) } }\n",
        "send(&elimstack::Stack::<u8>::builder().backoff(Policy("
    ],
    "Mutex",
    "Cell",
    "::new(0))).build());"
);

twins!(
    a_capacity_past_the_limit,
    "E0080",
    ["let new: fn() -> _ = elimstack::ArrayStack::<(), { 1 << "],
    "4",
    "24",
    " }>::new; std::hint::black_box(new);"
);
