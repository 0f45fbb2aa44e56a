//! Programs that must not compile, each after a twin that does and differs in one place.

/// Documents a module for each program, where `$right` compiles and `$wrong` does not.
macro_rules! cases {
    ($($name:ident $error:literal: $before:literal [$right:literal, not $wrong:literal] $after:literal)+) => {$(
        #[doc = concat!("```\n", prelude!(), $before, $right, $after, "\n```")]
        #[doc = concat!("```compile_fail,", $error, "\n", prelude!(), $before, $wrong, $after, "\n```")]
        mod $name {}
    )+};
}

macro_rules! prelude {
    () => {
        "use elimstack_pool::*; use std::{cell::Cell, rc::Rc, sync::{Arc, MutexGuard}};
        fn send<T: Send>() {}
        struct Reads<'a>(&'a String);
        impl Drop for Reads<'_> { fn drop(&mut self) { assert!(self.0.is_empty()) } }\n"
    };
}

// A guard is `Sync`, which is not enough: an object is dropped by whichever thread has it last.
cases! {
    sending_rc "E0277": "send::<Pool<" ["Cell<u8>", not "Rc<u8>"] ">>();"
    sharing_rc "E0277": "send::<&Pool<" ["Cell<u8>", not "Rc<u8>"] ">>();"
    sharing_a_guard "E0277": "send::<&Pool<" ["Cell<u8>", not "MutexGuard<u8>"] ">>();"
    sending_a_loan "E0277": "send::<Loan<" ["Cell<u8>", not "MutexGuard<u8>"] ">>();"
    sending_an_owned_loan "E0277": "send::<OwnedLoan<" ["Cell<u8>", not "MutexGuard<u8>"] ">>();"
    sharing_a_loan "E0277": "send::<&Loan<" ["u8", not "Cell<u8>"] ">>();"
    sharing_an_owned_loan "E0277": "send::<&OwnedLoan<" ["u8", not "Cell<u8>"] ">>();"
    a_hook_that_cannot_be_shared "E0277": "let seen = " ["Arc::new(())", not "Cell::new(())"]
        "; let _ = Pool::<u8>::new().with_reset_closure(move |_| { let _ = &seen; true });"
    shortening_a_pools_lifetime "":
        "fn f<'a>(pool: &'a Pool<&'static str>) -> &'a Pool<&" ["'static", not "'a"] " str> { pool }"
    shortening_a_loans_lifetime "":
        "fn f<'a>(loan: Loan<'a, &'static str>) -> Loan<'a, &" ["'static", not "'a"] " str> { loan }"
    shortening_an_owned_loans_lifetime "":
        "fn f<'a>(loan: OwnedLoan<&'static str>) -> OwnedLoan<&" ["'static", not "'a"] " str> { loan }"
    a_pool_outliving_a_borrow "E0597": "" [
        "let text = String::new(); let pool = Pool::new();",
        not "let pool = Pool::new(); let text = String::new();"
    ] "drop(pool.attach(Reads(&text)));"
    an_owned_loan_outliving_a_borrow "E0597": "" [
        "let text = String::new(); let _loan;", not "let _loan; let text = String::new();"
    ] "_loan = Arc::new(Pool::new()).get_owned_or_else(|| Reads(&text));"
    a_loan_outliving_its_pool "E0505": "let pool = Pool::new(); let loan = pool.attach(1);"
        ["drop(loan); drop(pool);", not "drop(pool); drop(loan);"] ""
    a_reference_outliving_its_loan "E0505": "let pool = Pool::new(); let loan = pool.attach(1);"
        ["let object = *loan;", not "let object = &*loan;"] "drop(loan); object.to_string();"
    a_reference_escaping_retain "E0521": "let mut seen = Vec::new(); Pool::<u8>::new().retain(|it| {"
        ["seen.push(*it);", not "seen.push(it);"] "true });"
}
