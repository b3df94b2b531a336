//! Tells a field that is null from one that was left out.

use serde::{Deserialize, Deserializer};

/// Reads `null` as `Some(None)`, where serde alone would take it for a missing field.
pub fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    field: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}
