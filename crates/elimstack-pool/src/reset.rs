//! The hook that an object passes as it comes back.

use alloc::boxed::Box;

type Closure<T> = Box<dyn Fn(&mut T) -> bool + Send + Sync>;

/// Which hook was set last.
enum Choice<T> {
    Function(fn(&mut T) -> bool),
    Closure,
}

pub(crate) struct Reset<T> {
    choice: Option<Choice<T>>,
    /// This is not part of the choice, because a `const fn` could not drop it to set a function.
    closure: Option<Closure<T>>,
}

impl<T> Reset<T> {
    pub(crate) const fn none() -> Self {
        Self { choice: None, closure: None }
    }

    pub(crate) const fn set_function(&mut self, hook: fn(&mut T) -> bool) {
        self.choice = Some(Choice::Function(hook));
    }

    pub(crate) fn set_closure(&mut self, hook: Closure<T>) {
        (self.choice, self.closure) = (Some(Choice::Closure), Some(hook));
    }

    #[inline(always)]
    pub(crate) fn is_none(&self) -> bool {
        self.choice.is_none()
    }

    /// Runs the hook, and tells whether the pool should keep the object.
    pub(crate) fn accepts(&self, object: &mut T) -> bool {
        match (&self.choice, &self.closure) {
            (Some(Choice::Function(hook)), _) => hook(object),
            (Some(Choice::Closure), Some(hook)) => hook(object),
            _ => true,
        }
    }
}
