//! The exit codes, which scripts rely on.

#[derive(Clone, Copy)]
pub enum Exit {
    /// Everyone who should be a member is one, or the undo reversed everything.
    Complete = 0,
    Incomplete = 1,
    Usage = 2,
    Stopped = 3,
}
