//! Firmware with neither `std` nor an allocator. If a dependency brought in `std`, its panic
//! handler would clash with this one, and `alloc` would ask for an allocator.

#![no_std]

static FREE: elimstack::ArrayStack<u32, 8> = elimstack::ArrayStack::new();

#[unsafe(no_mangle)]
pub extern "C" fn recycle(block: u32) -> u32 {
    FREE.push(block).err().or_else(|| FREE.pop()).unwrap_or(0)
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
