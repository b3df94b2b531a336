//! Tells a field that was given from one that was left out.

use serde::{Deserialize, Deserializer};

/// The mark on a flag that was set to its default on purpose.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given(pub bool);

/// Two values that make the same request are equal, however they were made.
impl PartialEq for Given {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Reads `null` as `Some(None)`, where serde alone would take it for a missing field.
pub fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    field: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}
