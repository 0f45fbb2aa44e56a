//! Programs that must not compile, each beside a twin that does.

/// Makes two doctests of `$program`: one that ends in `$bad`, and one that ends in `$good`.
macro_rules! twins {
    ($name:ident, $subject:literal, $error:literal, $program:literal, $bad:literal, $good:literal) => {
        #[doc = concat!("```compile_fail,", $error, "\n", twins!($subject, $program, $bad))]
        #[doc = concat!("```\n", twins!($subject, $program, $good))]
        mod $name {}
    };
    ($subject:literal, $program:literal, $case:literal) => {
        concat!(
            "type Subject<T> = elimstack_exchanger::",
            $subject,
            ";\n",
            $program,
            "\n",
            $case,
            "\n```"
        )
    };
}

/// What holds of every type.
macro_rules! bounds {
    ($subject:literal) => {
        twins!(
            sending_needs_send,
            $subject,
            "E0277",
            "fn send<S: Send>() {}",
            "send::<Subject<std::rc::Rc<u8>>>();",
            "send::<Subject<std::cell::Cell<u8>>>();"
        );
        twins!(
            sharing_needs_send,
            $subject,
            "E0277",
            "fn share<S: Sync>() {}",
            "share::<Subject<std::sync::MutexGuard<'static, u8>>>();",
            "share::<Subject<std::cell::Cell<u8>>>();"
        );
        twins!(
            lifetimes_cannot_shrink,
            $subject,
            "",
            "type Long = Subject<&'static str>;",
            "fn cast<'a>(long: &'a Long) -> &'a Subject<&'a str> { long }",
            "fn cast<'a>(long: &'a Long) -> &'a Subject<&'static str> { long }"
        );
    };
}

/// What holds of a type with a destructor. `InlineArray` has none, and keeps no value to drop.
macro_rules! drop_check {
    ($subject:literal) => {
        twins!(
            borrows_outlive_it,
            $subject,
            "E0597",
            "struct Reader<'a>(&'a String);
impl Drop for Reader<'_> { fn drop(&mut self) { assert!(self.0.is_empty()) } }
fn tie<T>(_: &Subject<T>, _: T) {}",
            "let subject = Subject::new(); let text = String::new(); tie(&subject, Reader(&text));",
            "let text = String::new(); let subject = Subject::new(); tie(&subject, Reader(&text));"
        );
    };
}

mod exchanger {
    bounds!("Exchanger<T>");
    drop_check!("Exchanger<T>");
}

mod elimination_array {
    bounds!("EliminationArray<T>");
    drop_check!("EliminationArray<T>");
}

mod collision_array {
    bounds!("CollisionArray<T>");
    drop_check!("CollisionArray<T>");
}

mod inline_array {
    bounds!("InlineArray<T, 4>");
}

/// ```compile_fail,E0277
/// use elimstack_exchanger::{Eliminate, EliminationArray, Miss, Pause};
/// struct Mine;
/// impl Eliminate<Mine> for EliminationArray<u8> {
///     fn width(&self) -> usize { 0 }
///     fn give(&self, _: Mine, _: Pause) -> Result<(), Miss<Mine>> { Ok(()) }
///     fn take(&self, _: Pause) -> Result<Mine, Miss<()>> { Ok(Mine) }
/// }
/// ```
///
/// ```
/// use elimstack_exchanger::{Eliminate, EliminationArray};
/// struct Mine;
/// assert_eq!(Eliminate::<Mine>::width(&EliminationArray::with_width(2)), 2);
/// ```
mod eliminate_is_sealed {}
