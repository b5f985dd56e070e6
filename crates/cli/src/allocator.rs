//! Settings for glibc's allocator. Threads share its heaps, so without them one tenant's request
//! waits while a heap is locked for another tenant's large graph or listing.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
const SETTINGS: [(libc::c_int, libc::c_int); 3] = [
    // No "fast bins". A later allocation would merge all their blocks at once, in up to 0.2 s.
    (libc::M_MXFAST, 0),
    // A larger block is mapped by itself, so growing it copies nothing under a heap's lock.
    (libc::M_MMAP_THRESHOLD, 2 << 20),
    // With that fixed, glibc would give back and ask again for every 128 KiB.
    (libc::M_TRIM_THRESHOLD, 8 << 20),
];

/// Call it before any thread is started.
pub fn tune() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, value) in SETTINGS {
        #[expect(unsafe_code, reason = "glibc has no other way to set them from inside")]
        // SAFETY: it takes two integers, and refuses a value that is out of range.
        unsafe {
            libc::mallopt(parameter, value);
        }
    }
}
