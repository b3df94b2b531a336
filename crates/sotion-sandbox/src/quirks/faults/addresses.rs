//! Faults that only certain addresses meet.

use crate::api::is_valid_address;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_batches};

pub const FAULTS: &[Quirk] = &[
    on_batches(
        "second-bad-address-created",
        "Of two non-addresses in a row, the second is created.",
        |call| {
            let addresses = call.addresses();
            let is_bad = |index: usize| !crate::api::is_valid_address(&addresses[index]);
            call.with_outcomes(|index, email| match is_bad(index) {
                true if index > 0 && is_bad(index - 1) => Some(Outcome::StoredAs(email.into())),
                true => Some(Outcome::Fails("error")),
                false => None,
            })
        },
    ),
    on_batches(
        "short-local-part-refused",
        "A local part under 3 characters gets `error`.",
        |call| fail_local_part(&call, |local| local.len() < 3),
    ),
    on_batches(
        "leading-digit-refused",
        "A local part that starts with a digit gets `error`.",
        |call| fail_local_part(&call, |local| local[0].is_ascii_digit()),
    ),
    on_batches(
        "early-apostrophe-refused",
        "An apostrophe as second character gets `error`.",
        |call| fail_local_part(&call, |local| local.get(1) == Some(&b'\'')),
    ),
    on_batches(
        "late-dot-refused",
        "A dot before a local part's last character gets `error`.",
        |call| fail_local_part(&call, |local| matches!(local, [.., b'.', _])),
    ),
    on_batches(
        "later-label-hyphen-refused",
        "A hyphen in any label but the first gets `error`.",
        |call| fail_label(&call, |index, label| index > 0 && label.contains('-')),
    ),
    on_batches(
        "label-leading-digit-refused",
        "A label that starts with a digit gets `error`.",
        |call| fail_label(&call, |_, label| label.starts_with(|c: char| c.is_ascii_digit())),
    ),
    on_batches("one-character-label-refused", "A label of one character gets `error`.", |call| {
        fail_label(&call, |_, label| label.len() == 1)
    }),
    on_batches(
        "blank-address-unanswered",
        "A blank address among others gets no result.",
        |call| {
            call.with_list("members", |items| {
                items.retain(|item| {
                    item["email"].as_str().is_none_or(|email| !email.trim().is_empty())
                })
            })
        },
    ),
    on_batches(
        "final-line-feed-kept",
        "An address with a final line feed is stored with it.",
        |call| check_only(&call, |email| email.strip_suffix('\n').unwrap_or(email).into()),
    ),
    on_batches(
        "padding-kept",
        "Spaces around an address pass the check, and are stored.",
        |call| check_only(&call, |email| email.trim_matches(' ').into()),
    ),
    on_batches(
        "local-part-controls-kept",
        "Control characters in a local part are stored.",
        |call| {
            check_only(&call, |email| match email.split_once('@') {
                Some((local, domain)) => {
                    format!("{}@{domain}", local.replace(char::is_control, ""))
                }
                None => email.into(),
            })
        },
    ),
    on_batches("nul-kept", "A NUL in an address passes the check, and is stored.", |call| {
        check_only(&call, |email| email.replace('\0', ""))
    }),
];

fn fail_local_part(call: &Call<'_>, condition: impl Fn(&[u8]) -> bool) -> Reply {
    call.fail_if(|email| parts(email).is_some_and(|(local, _)| condition(local.as_bytes())))
}

fn fail_label(call: &Call<'_>, condition: impl Fn(usize, &str) -> bool) -> Reply {
    call.fail_if(|email| {
        parts(email).is_some_and(|(_, domain)| {
            domain.split('.').enumerate().any(|(index, label)| condition(index, label))
        })
    })
}

fn parts(email: &str) -> Option<(&str, &str)> {
    email.split_once('@').filter(|_| is_valid_address(email))
}

/// Checks what `checked` leaves of an address, and stores the whole.
fn check_only(call: &Call<'_>, checked: impl Fn(&str) -> String) -> Reply {
    call.with_outcomes(|_, email| {
        (!is_valid_address(email) && is_valid_address(&checked(email)))
            .then(|| Outcome::StoredAs(email.to_lowercase()))
    })
}
