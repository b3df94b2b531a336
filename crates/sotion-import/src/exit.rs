//! The exit codes, which scripts rely on.

#[derive(Clone, Copy)]
pub enum Exit {
    EveryoneIn = 0,
    SomeLeftOut = 1,
    Usage = 2,
    Stopped = 3,
}
