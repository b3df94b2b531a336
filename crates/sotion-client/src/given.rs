//! The mark on a flag that was set to its default on purpose.

#[derive(Clone, Copy, Debug, Default)]
pub struct Given(pub bool);

/// Two values that make the same request are equal, however they were made.
impl PartialEq for Given {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
