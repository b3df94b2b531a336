//! Other specs than Sotion's, for tests.

use serde_json::{Value, json};

use super::Spec;

/// Sotion's spec, with each value put at its place among the schemas.
pub fn changed(changes: &[(&str, Value)]) -> Result<Spec, String> {
    let mut document: Value = serde_json::from_str(sotion_client::raw::SPEC).unwrap();
    for (place, value) in changes {
        let (parent, key) = place.rsplit_once('/').unwrap();
        let parent = format!("/components/schemas/{parent}");
        document.pointer_mut(&parent).unwrap()[key] = value.clone();
    }
    Spec::of(&document, None)
}

pub fn with_limit(limit: usize) -> Spec {
    changed(&[("BulkCreateRequest/properties/members/maxItems", json!(limit))]).unwrap()
}
