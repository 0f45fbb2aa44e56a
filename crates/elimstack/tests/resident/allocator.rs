//! Finds out which allocator serves this process, and asks it to give memory back.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{fmt, mem, ptr};

type MiVersion = unsafe extern "C" fn() -> c_int;
type MiCollect = unsafe extern "C" fn(force: bool);
type Mallctl =
    unsafe extern "C" fn(*const c_char, *mut c_void, *mut usize, *mut c_void, usize) -> c_int;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Allocator {
    Glibc,
    Mimalloc,
    Jemalloc,
}

impl Allocator {
    /// The allocator whose library provides every function that Rust allocates and frees with.
    ///
    /// It is not enough that a library is loaded, because another may come before it.
    pub fn in_use() -> Option<Self> {
        let functions = [c"malloc", c"calloc", c"realloc", c"posix_memalign", c"free"];
        let owns_them = |own_function| {
            let library = library_of(own_function);
            library.is_some() && functions.iter().all(|function| library_of(function) == library)
        };
        [
            (Self::Glibc, c"gnu_get_libc_version"),
            (Self::Mimalloc, c"mi_collect"),
            (Self::Jemalloc, c"mallctl"),
        ]
        .into_iter()
        .find_map(|(allocator, own_function)| owns_them(own_function).then_some(allocator))
    }

    /// Asks the allocator to return its free pages to the kernel now.
    pub fn give_back(self) {
        match self {
            // SAFETY: the function has no preconditions.
            Self::Glibc => _ = unsafe { libc::malloc_trim(0) },
            // SAFETY: this is the type in `mimalloc.h`, and the function has no preconditions.
            Self::Mimalloc => unsafe { function::<MiCollect>(c"mi_collect")(true) },
            // The number 4096 is jemalloc's `MALLCTL_ARENAS_ALL`.
            Self::Jemalloc => {
                for command in [c"thread.tcache.flush", c"arena.4096.purge"] {
                    // SAFETY: these commands have no answer.
                    unsafe { mallctl(command, ptr::null_mut(), ptr::null_mut()) };
                }
            }
        }
    }
}

/// Shows the name and the version.
impl fmt::Display for Allocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Glibc => {
                // SAFETY: the function returns a static C string.
                let version = unsafe { CStr::from_ptr(libc::gnu_get_libc_version()) };
                write!(f, "glibc {}", version.to_string_lossy())
            }
            Self::Mimalloc => {
                // SAFETY: this is the type in `mimalloc.h`, and the function has no preconditions.
                let version = unsafe { function::<MiVersion>(c"mi_version")() };
                write!(f, "mimalloc {}.{}.{}", version / 100, version / 10 % 10, version % 10)
            }
            Self::Jemalloc => {
                let (mut text, mut size) = (ptr::null::<c_char>(), size_of::<*const c_char>());
                // SAFETY: the answer is a pointer to a static C string, and `text` has room for it.
                let version = unsafe {
                    mallctl(c"version", (&raw mut text).cast(), &raw mut size);
                    CStr::from_ptr(text).to_string_lossy()
                };
                write!(f, "jemalloc {}", version.split('-').next().unwrap_or_default())
            }
        }
    }
}

/// The address that a call to `name` reaches, or null if no library defines it.
fn address_of(name: &CStr) -> *mut c_void {
    // SAFETY: `name` is a C string.
    unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }
}

/// The base address of the library that a call to `name` reaches.
fn library_of(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the structure consists of raw pointers, which may be null.
    let mut info: libc::Dl_info = unsafe { mem::zeroed() };
    // SAFETY: `dladdr` accepts any address, and writes only to `info`.
    (unsafe { libc::dladdr(address_of(name), &raw mut info) } != 0).then_some(info.dli_fbase)
}

/// Looks up a function of a library that the program was not linked with.
///
/// # Safety
///
/// `F` must be the type of a pointer to the function `name`.
unsafe fn function<F>(name: &CStr) -> F {
    let address = address_of(name);
    assert!(!address.is_null(), "no library defines {name:?}");
    // SAFETY: the address is that of the function, and the caller vouches for its type.
    unsafe { mem::transmute_copy(&address) }
}

/// Sends jemalloc a command that takes no argument.
///
/// # Safety
///
/// `answer` and `size` must both be null, or else describe room for the command's answer.
unsafe fn mallctl(command: &CStr, answer: *mut c_void, size: *mut usize) {
    // SAFETY: this is the type in `jemalloc.h`, and the caller vouches for the pointers.
    let error = unsafe {
        function::<Mallctl>(c"mallctl")(command.as_ptr(), answer, size, ptr::null_mut(), 0)
    };
    assert_eq!(error, 0, "jemalloc refused {command:?}");
}
