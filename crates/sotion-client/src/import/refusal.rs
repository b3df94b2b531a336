//! Reads a refusal: is it about one item, or about the whole request?

use uuid::Uuid;

use crate::{Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// The key, a group or the URL: no smaller batch would fare better.
    Request,
    /// An item, or the batch's size.
    Items,
    /// Only trying can tell.
    Unknown,
}

/// The API documents no error codes, so this goes by the status and the message.
pub fn blame(error: &Error, groups: &[Uuid]) -> Blame {
    let status = error.status().filter(|_| error.kind() == ErrorKind::Refused);
    match status.map(|status| status.as_u16()) {
        Some(413) => Blame::Items,
        Some(400 | 409 | 422) => {
            blame_by_words(&String::from_utf8_lossy(error.body().unwrap_or_default()), groups)
        }
        _ => Blame::Request,
    }
}

fn blame_by_words(body: &str, groups: &[Uuid]) -> Blame {
    let body = body.to_lowercase();
    let names_a_group = !groups.is_empty()
        && (body.contains("group") || groups.iter().any(|id| body.contains(&id.to_string())));
    let names_an_item =
        ["email", "displayname", "members[", "members."].iter().any(|word| body.contains(word));
    match (names_a_group, names_an_item) {
        (true, false) => Blame::Request,
        (false, true) => Blame::Items,
        _ => Blame::Unknown,
    }
}

/// Whether any server would take this address. It only steers the search: the server decides.
pub fn looks_plain(email: &str) -> bool {
    let is_plain = |part: &str, joiners: &[char]| {
        part.split(joiners)
            .all(|run| !run.is_empty() && run.bytes().all(|b| b.is_ascii_alphanumeric()))
    };
    email.len() <= 100
        && email.split_once('@').is_some_and(|(local, domain)| {
            local.len() <= 64
                && is_plain(local, &['.', '+', '-', '_', '\''])
                && domain.contains('.')
                && is_plain(domain, &['.', '-'])
        })
}
