//! The fields of a member, and what a server may make of those that it was sent.

use chrono::DateTime;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::{SentItem, normalized};
use crate::case::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Id,
    Email,
    Name,
    Paid,
    Status,
    Verified,
    CreatedAt,
    UpdatedAt,
    RegisteredAt,
    LastLoginAt,
}

impl Field {
    /// A member has to be read back with these.
    pub const CORE: [Self; 4] = [Self::Id, Self::Email, Self::Name, Self::Paid];
    pub const OTHERS: [Self; 6] = [
        Self::Status,
        Self::Verified,
        Self::CreatedAt,
        Self::UpdatedAt,
        Self::RegisteredAt,
        Self::LastLoginAt,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Email => "email",
            Self::Name => "displayName",
            Self::Paid => "paid",
            Self::Status => "status",
            Self::Verified => "verified",
            Self::CreatedAt => "createdAt",
            Self::UpdatedAt => "updatedAt",
            Self::RegisteredAt => "registeredAt",
            Self::LastLoginAt => "lastLoginAt",
        }
    }
}

/// Whether `actual` is the item's address, in lower case and whole. The server may have removed
/// surrounding white space and control characters, and may give the domain in its ASCII form.
pub fn is_lawful_email(item: &SentItem, actual: &str) -> bool {
    let visible = |address: &str| address.replace(char::is_control, "");
    let in_ascii = || {
        let (local, domain) = item.address.rsplit_once('@')?;
        Some(format!("{local}@{}", idna::domain_to_ascii(domain).ok()?))
    };
    actual == item.address
        || in_ascii().is_some_and(|address| address == actual)
        || (actual == actual.to_lowercase()
            && visible(&normalized(actual)) == visible(&item.address))
}

/// The time in a field, in Unix seconds.
pub fn seconds_of(time: &Value) -> Option<i64> {
    Some(DateTime::parse_from_rfc3339(time.as_str()?).ok()?.timestamp())
}

/// Whether `actual` is the name that was sent. The server may change white space and control
/// characters, normalise Unicode, and turn a blank name into null.
pub fn is_lawful_name(sent: &Name, actual: Option<&Value>) -> bool {
    let folded =
        |name: &str| Vec::from_iter(name.nfkc().collect::<String>().split_whitespace()).join(" ");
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

/// Whether `actual` is the `paid` that was sent. If none was sent, the reply may leave the field
/// out. Only `member.fields` reports that.
pub fn is_lawful_paid(sent: Option<bool>, actual: Option<&Value>) -> bool {
    actual.map_or(sent.is_none(), |actual| *actual == sent.unwrap_or(false))
}
