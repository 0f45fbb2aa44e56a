//! Firmware for qemu's `mps2-an386`, a Cortex-M4. An interrupt handler uses the stack that the main
//! loop is using. It prints how that went.

#![no_std]
#![no_main]

use core::arch::asm;
use core::ffi::CStr;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use elimstack::ArrayStack;

static STACK: ArrayStack<u32, 1000> = ArrayStack::new();
/// The sum of the values that went in, less those that came out.
static BALANCE: AtomicU32 = AtomicU32::new(0);
static NEXT: AtomicU32 = AtomicU32::new(0);
static IN_HANDLER: AtomicBool = AtomicBool::new(false);
static TICKS: AtomicU32 = AtomicU32::new(0);
static TICKS_IN_HANDLER: AtomicU32 = AtomicU32::new(0);

/// The fewest cycles between two ticks.
const PERIOD: u32 = 4096;

const ICSR: *mut u32 = 0xE000_ED04_u32 as _;
const SHPR3: *mut u32 = 0xE000_ED20_u32 as _;
const SYST_CSR: *mut u32 = 0xE000_E010_u32 as _;
const SYST_RVR: *mut u32 = 0xE000_E014_u32 as _;

#[unsafe(link_section = ".vectors")]
#[unsafe(no_mangle)]
static VECTORS: [extern "C" fn(); 15] = {
    let mut vectors = [fault as extern "C" fn(); 15];
    (vectors[0], vectors[13], vectors[14]) = (reset, pend_sv, sys_tick);
    vectors
};

fn push_and_pop() {
    let value = NEXT.fetch_add(1, Relaxed);
    STACK.push(value).unwrap();
    BALANCE.fetch_add(value.wrapping_sub(STACK.pop().unwrap()), Relaxed);
}

/// qemu starts with zeroed memory, and the linker script allows no other initial values.
#[unsafe(no_mangle)]
extern "C" fn reset() {
    // SAFETY: these registers put PendSV below SysTick, and start SysTick on the core's clock.
    unsafe {
        SHPR3.write_volatile(0xFF << 16);
        SYST_RVR.write_volatile(PERIOD);
        SYST_CSR.write_volatile(0b111);
    }
    while STACK.stats().first_attempt_failures < 100 {
        push_and_pop();
    }
    // SAFETY: this stops SysTick.
    unsafe { SYST_CSR.write_volatile(0) };
    assert!(BALANCE.load(Relaxed) == 0 && STACK.is_empty());
    finish(c"every value came out\n");
}

extern "C" fn pend_sv() {
    IN_HANDLER.store(true, Relaxed);
    push_and_pop();
    IN_HANDLER.store(false, Relaxed);
}

/// Starts the handler, or watches over it.
extern "C" fn sys_tick() {
    let ticks = TICKS.fetch_add(1, Relaxed);
    if ticks > 20_000 {
        finish(c"the main loop seldom lost\n");
    }
    // SAFETY: this varies the period, or the ticks could fall in step with the main loop.
    unsafe { SYST_RVR.write_volatile(PERIOD + ticks * 1597 % PERIOD) };
    if !IN_HANDLER.load(Relaxed) {
        TICKS_IN_HANDLER.store(0, Relaxed);
        // SAFETY: this makes PendSV pending.
        unsafe { ICSR.write_volatile(1 << 28) };
    } else if TICKS_IN_HANDLER.fetch_add(1, Relaxed) > 1000 {
        finish(c"the handler is stuck\n");
    }
}

extern "C" fn fault() {
    finish(c"a fault\n");
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    finish(c"a panic\n")
}

fn finish(message: &CStr) -> ! {
    // SAFETY: these are the semihosting calls that print a string and end the program.
    unsafe {
        asm!("bkpt 0xAB", inout("r0") 0x04 => _, in("r1") message.as_ptr());
        asm!("bkpt 0xAB", in("r0") 0x18, in("r1") 0x20026, options(noreturn));
    }
}
