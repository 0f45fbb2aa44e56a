//! Runs a function as a thread ends, on Linux with glibc.
//!
//! glibc runs the destructors of thread-locals once, before those of pthread keys. One that is
//! registered from a key's destructor never runs, and its entry leaks. But glibc goes round the
//! keys up to four times, so a key that is set that late does have its destructor run.

use core::ffi::{c_int, c_uint, c_void};

use super::atomic::AtomicU32;
use super::atomic::Ordering::{Acquire, Relaxed, Release};

type Destructor = unsafe extern "C" fn(*mut c_void);

unsafe extern "C" {
    fn pthread_key_create(key: *mut c_uint, destructor: Destructor) -> c_int;
    fn pthread_key_delete(key: c_uint) -> c_int;
    fn pthread_setspecific(key: c_uint, value: *const c_void) -> c_int;
}

const UNMADE: c_uint = c_uint::MAX;

/// A pthread key that is made at its first use, and never deleted.
pub(crate) struct Key {
    key: AtomicU32,
    destructor: Destructor,
}

impl Key {
    pub(crate) const fn new(destructor: Destructor) -> Self {
        Self { key: AtomicU32::new(UNMADE), destructor }
    }

    /// Has this thread pass `value` to the destructor, unless the system refuses.
    ///
    /// # Safety
    ///
    /// The destructor may be called once with `value`, whenever the thread ends.
    pub(crate) unsafe fn set(&'static self, value: *const c_void) -> bool {
        // SAFETY: the key exists, and the caller answers for the destructor's call.
        self.get().is_some_and(|key| unsafe { pthread_setspecific(key, value) } == 0)
    }

    fn get(&self) -> Option<c_uint> {
        loop {
            // Acquire pairs with the Release below: glibc's record of the key is written.
            let mut key = self.key.load(Acquire);
            if key != UNMADE {
                return Some(key);
            }
            #[cfg(not(target_feature = "crt-static"))]
            stay_loaded(self.destructor as *const c_void);
            // SAFETY: `key` can be written, and the destructor stays mapped.
            if unsafe { pthread_key_create(&raw mut key, self.destructor) } != 0 {
                return None;
            }
            // Release pairs with the Acquire above.
            if self.key.compare_exchange(UNMADE, key, Release, Relaxed).is_err() {
                // SAFETY: the key is ours, and was never used.
                unsafe { pthread_key_delete(key) };
            }
        }
    }
}

/// Keeps `dlclose` from unmapping `code`, if that is in a shared library.
#[cfg(not(target_feature = "crt-static"))]
fn stay_loaded(code: *const c_void) {
    use core::ffi::c_char;

    const LAZY: c_int = 1;
    const NO_LOAD: c_int =
        if cfg!(any(target_arch = "mips", target_arch = "mips64")) { 8 } else { 4 };
    const NO_DELETE: c_int = 0x1000;

    unsafe extern "C" {
        /// `info` is a `Dl_info`: four pointers, of which the first is the file's name.
        fn dladdr(address: *const c_void, info: *mut [*const c_char; 4]) -> c_int;
        fn dlopen(file: *const c_char, flags: c_int) -> *mut c_void;
        fn getauxval(kind: core::ffi::c_ulong) -> core::ffi::c_ulong;
    }
    /// The entry of the auxiliary vector that points into the main program.
    const AT_ENTRY: core::ffi::c_ulong = 9;

    let object_of = |address: *const c_void| {
        let mut info = [core::ptr::null(); 4];
        // SAFETY: `info` can be written, and the address is only looked up.
        (unsafe { dladdr(address, &raw mut info) } != 0).then_some((info[0], info[1]))
    };
    // SAFETY: it has no preconditions.
    let main_program = object_of(unsafe { getauxval(AT_ENTRY) } as usize as *const c_void);
    if let Some((name, _)) = object_of(code).filter(|&object| Some(object) != main_program) {
        // SAFETY: the name lives as long as the library is mapped, and nothing new is loaded.
        unsafe { dlopen(name, LAZY | NO_LOAD | NO_DELETE) };
    }
}
