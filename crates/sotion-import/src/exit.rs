//! The exit codes, which scripts rely on.

#[derive(Clone, Copy)]
pub enum Exit {
    /// Everyone who should be in is in, or everything is undone.
    Complete = 0,
    Incomplete = 1,
    Usage = 2,
    Stopped = 3,
}
