//! JSON files that carry a `format_version`.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub fn write(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("these types have only strings as keys") + "\n"
}

/// The version is read first, so that a newer file is not mistaken for a damaged one. `T` has
/// to read every version up to `current`.
pub fn read<T: DeserializeOwned>(text: &str, current: u32, if_damaged: &str) -> Result<T, String> {
    let damaged =
        |why: &str| format!("it is damaged ({}); {if_damaged}", crate::text::excerpt(why));
    let unreadable = |error: serde_json::Error| damaged(&error.to_string());
    match serde_json::from_str::<Value>(text).map_err(unreadable)?["format_version"].as_u64() {
        Some(version) if (1..=u64::from(current)).contains(&version) => {
            serde_json::from_str(text).map_err(unreadable)
        }
        Some(version) if version > u64::from(current) => Err(format!(
            "it has format version {version}, and this release reads up to {current}; \
             upgrade sotion-conformance"
        )),
        _ => Err(damaged("it has no valid `format_version`")),
    }
}
