//! The binary's allocator: mimalloc, with three changes that let a run keep its memory limit.
//!
//! - A large block is a mapping of its own. It grows without a copy, so a doubling vector never holds its contents
//!   twice, and it goes back to the system the moment that it is freed. Only such blocks get huge pages, since
//!   clearing a few of those is a large part of the time and memory of an easy task.
//! - Under `ulimit -v` or `ulimit -d`, small blocks come from the C library, since mimalloc reserves address space by
//!   the gigabyte.
//! - An allocation that fails waits for the supervisor to write a report, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::Duration;

use mimalloc::MiMalloc;

use super::memory::resource_limits;
use crate::cli::exit::Exit;

/// Held back under a `ulimit`, and given up when an allocation fails, to leave room for the report.
const RESERVE: Layout = Layout::new::<[u8; 2 << 20]>();
const RETRIES: u32 = 200;
const RETRY_INTERVAL: Duration = Duration::from_millis(2);

static IS_CONFINED: OnceLock<bool> = OnceLock::new();
static RESERVED: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

pub(crate) struct Allocator;

/// Whether the system has refused memory.
pub(super) fn has_failed() -> bool {
    HAS_FAILED.load(Ordering::Relaxed)
}

/// Where a block comes from. It follows from the layout alone, so a block goes back to where it came from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Mimalloc,
    CLibrary,
    Mapping,
}

impl Origin {
    #[inline]
    fn of(layout: Layout) -> Self {
        if mapping::suits(layout) {
            Self::Mapping
        } else if *IS_CONFINED.get_or_init(prepare) {
            Self::CLibrary
        } else {
            Self::Mimalloc
        }
    }
}

/// Runs at the first allocation. Returns whether a `ulimit` confines the process.
#[cold]
fn prepare() -> bool {
    // Otherwise each thread that starts makes the C library reserve 64 MiB of address space.
    // SAFETY: `mallopt` has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
    let is_confined = resource_limits().iter().any(Option::is_some);
    if is_confined {
        // SAFETY: the layout is not empty.
        RESERVED.store(unsafe { System.alloc(RESERVE) }, Ordering::Release);
    }
    is_confined
}

/// Never returns null.
#[inline]
fn insist(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let block = allocate();
    if block.is_null() { retry_or_exit(&allocate) } else { block }
}

#[cold]
fn retry_or_exit(allocate: &dyn Fn() -> *mut u8) -> *mut u8 {
    HAS_FAILED.store(true, Ordering::Relaxed);
    let reserved = RESERVED.swap(std::ptr::null_mut(), Ordering::Acquire);
    if !reserved.is_null() {
        // SAFETY: it came from `System` with this layout, and the swap hands it to one thread only.
        unsafe { System.dealloc(reserved, RESERVE) };
    }
    // If a supervisor is running, it ends the process or frees memory in this time.
    for _ in 0..RETRIES {
        std::thread::sleep(RETRY_INTERVAL);
        let block = allocate();
        if !block.is_null() {
            return block;
        }
    }
    let message = b"error: out of memory\n";
    // SAFETY: the pointer and the length describe `message`.
    unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
    Exit::MemoryLimit.end_process()
}

// SAFETY: each call goes, with the caller's guarantees, to the one allocator that `Origin::of` names for the layout.
// A block that changes its origin as it changes size is copied.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        insist(|| match Origin::of(layout) {
            Origin::Mimalloc => unsafe { MiMalloc.alloc(layout) },
            Origin::CLibrary => unsafe { System.alloc(layout) },
            Origin::Mapping => mapping::allocate(layout.size()),
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        insist(|| match Origin::of(layout) {
            Origin::Mimalloc => unsafe { MiMalloc.alloc_zeroed(layout) },
            Origin::CLibrary => unsafe { System.alloc_zeroed(layout) },
            Origin::Mapping => mapping::allocate(layout.size()),
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match Origin::of(layout) {
            Origin::Mimalloc => unsafe { MiMalloc.dealloc(block, layout) },
            Origin::CLibrary => unsafe { System.dealloc(block, layout) },
            Origin::Mapping => unsafe { mapping::free(block, layout.size()) },
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let resized = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        insist(|| match (Origin::of(layout), Origin::of(resized)) {
            (Origin::Mimalloc, Origin::Mimalloc) => unsafe { MiMalloc.realloc(block, layout, size) },
            (Origin::CLibrary, Origin::CLibrary) => unsafe { System.realloc(block, layout, size) },
            (Origin::Mapping, Origin::Mapping) => unsafe { mapping::resize(block, layout.size(), size) },
            _ => unsafe {
                let moved = self.alloc(resized);
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
                moved
            },
        })
    }
}

/// Blocks that are anonymous mappings. Each function returns null where the system refuses.
mod mapping {
    use std::alloc::Layout;

    const HUGE_PAGE: usize = 2 << 20;
    const SMALLEST_PAGE: usize = 4096;
    const SMALLEST_BLOCK: usize = 1 << 20;
    /// In smaller blocks, the unused part of a huge page would be too large a share.
    const SMALLEST_WITH_HUGE_PAGES: usize = 2 * HUGE_PAGE;

    /// Only Linux can resize a mapping.
    #[inline]
    pub(super) fn suits(layout: Layout) -> bool {
        cfg!(target_os = "linux") && layout.size() >= SMALLEST_BLOCK && layout.align() <= SMALLEST_PAGE
    }

    /// The kernel aligns a mapping of whole huge pages so that it can back it with them.
    fn length(size: usize) -> usize {
        size.next_multiple_of(HUGE_PAGE)
    }

    /// Takes what `mmap` or `mremap` returned for a block of `size` bytes.
    fn adopt(address: *mut libc::c_void, size: usize) -> *mut u8 {
        if address == libc::MAP_FAILED {
            return std::ptr::null_mut();
        }
        #[cfg(target_os = "linux")]
        if size >= SMALLEST_WITH_HUGE_PAGES {
            // SAFETY: the advice covers exactly the mapping, and does not change its contents.
            unsafe { libc::madvise(address, length(size), libc::MADV_HUGEPAGE) };
        }
        address.cast()
    }

    /// The block is zeroed.
    pub(super) fn allocate(size: usize) -> *mut u8 {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping touches no existing memory.
        adopt(unsafe { libc::mmap(std::ptr::null_mut(), length(size), access, kind, -1, 0) }, size)
    }

    /// # Safety
    ///
    /// `block` is a live block of `size` bytes from this module.
    pub(super) unsafe fn free(block: *mut u8, size: usize) {
        unsafe { libc::munmap(block.cast(), length(size)) };
    }

    /// # Safety
    ///
    /// As for [`free`].
    #[cfg(target_os = "linux")]
    pub(super) unsafe fn resize(block: *mut u8, size: usize, new_size: usize) -> *mut u8 {
        adopt(unsafe { libc::mremap(block.cast(), length(size), length(new_size), libc::MREMAP_MAYMOVE) }, new_size)
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) unsafe fn resize(_: *mut u8, _: usize, _: usize) -> *mut u8 {
        std::ptr::null_mut()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_vector_keeps_its_contents_as_it_moves_between_origins() {
        let mut bytes = vec![7u8; 1000];
        for length in [1 << 19, 3 << 20, 40 << 20, 1 << 20, 100] {
            let kept = bytes.len().min(length);
            bytes.resize(length, 7);
            bytes.shrink_to_fit();
            assert_eq!((bytes[0], bytes[kept - 1], bytes[length - 1]), (7, 7, 7));
        }
        assert_eq!(vec![0u8; 9 << 20].last(), Some(&0));
    }
}
