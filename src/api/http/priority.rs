//! The API's threads give way to the daemon's, so that no load delays an alert.

/// The niceness of the threads that serve requests. Much more, and the status would wait long
/// behind Postgres's work on a download.
pub const REQUESTS: i32 = 5;
/// Large replies give way to those in turn, so that they do not delay the status.
pub const DOWNLOADS: i32 = 19;

/// Lowers the calling thread's priority for good, since only root could raise it again.
pub fn lower_to(niceness: i32) {
    // SAFETY: a system call with no pointers. On Linux, 0 names the calling thread alone.
    unsafe { nix::libc::setpriority(nix::libc::PRIO_PROCESS, 0, niceness) };
}
