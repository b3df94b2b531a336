//! Says in words how a member differs from its row, or was changed.

use sotion_client::Changes;

use crate::text::quoted;

pub const BLOCKED: &str = "the site has blocked this member";
pub const UNCLEAR: &str = "a member now; this import may have created it";

/// Groups are described by `joining`, because the client knows only their ids.
pub fn name_and_flag(changes: &Changes) -> Vec<String> {
    let name = changes.display_name.as_ref().map(|new| match changes.old_display_name.as_deref() {
        None | Some("") => format!("gets the name {}", quoted(new)),
        Some(old) => format!("is renamed from {} to {}", quoted(old), quoted(new)),
    });
    let paid = changes.paid.map(|paid| match (changes.old_paid, paid) {
        (_, true) => "becomes paid",
        (Some(true), false) => "loses paid",
        (_, false) => "is marked as not paid",
    });
    name.into_iter().chain(paid.map(str::to_owned)).collect()
}

pub fn joining(group: &str) -> String {
    format!("joins {}", quoted(group))
}
