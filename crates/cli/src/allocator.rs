//! The one setting of the C library's allocator that this program changes.

/// glibc keeps small freed blocks in "fast bins", and has a later allocation merge them all. After
/// a large listing that takes 0.2 s, on whichever thread allocates next, though it serves another
/// tenant. Without the bins, the thread that frees does that work.
///
/// Call it before any thread is started.
pub fn merge_blocks_as_they_are_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "the C library has no other way to set it from inside")]
    // SAFETY: it takes two integers, and glibc documents 0 as turning the bins off.
    unsafe {
        libc::mallopt(libc::M_MXFAST, 0);
    }
}
