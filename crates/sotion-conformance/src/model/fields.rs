//! What a server may make of the fields that it was sent.

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use crate::case::Name;

/// Trimming, blank to null, control characters and Unicode normalisation are the server's choice.
pub fn is_lawful_name(sent: &Name, actual: Option<&Value>) -> bool {
    let folded = |name: &str| name.nfkc().collect::<String>().trim().to_owned();
    match (sent.text(), actual) {
        (None, None | Some(Value::Null)) => true,
        (Some(sent), None | Some(Value::Null)) => sent.trim().is_empty(),
        // It may drop, replace or escape each control character, but has to keep the rest.
        (Some(sent), Some(Value::String(actual))) if sent.contains(char::is_control) => {
            let mut rest = actual.as_str();
            sent.split(char::is_control)
                .all(|piece| rest.split_once(piece).map(|(_, after)| rest = after).is_some())
        }
        (Some(sent), Some(Value::String(actual))) => {
            sent == actual || folded(sent) == folded(actual)
        }
        _ => false,
    }
}

/// A field that was not sent may be left out, which only `member.fields` minds.
pub fn is_lawful_paid(sent: Option<bool>, actual: Option<&Value>) -> bool {
    actual.map_or(sent.is_none(), |actual| *actual == sent.unwrap_or(false))
}
