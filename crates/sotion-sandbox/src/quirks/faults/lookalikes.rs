//! Faults that take a borderline address, and then mistake a near one for it.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::api::is_valid_address;
use crate::quirks::call::{Call, Outcome};
use crate::quirks::reply::Reply;
use crate::quirks::{Quirk, on_batches};
use crate::store::Window;

pub const FAULTS: &[Quirk] = &[
    on_batches(
        "rare-marks-ignored",
        "Addresses that differ by rare punctuation conflict.",
        |call| {
            compare_by(
                &call,
                |email| email.replace(|c| "!#$%&*/=?^`{|}~".contains(c), ""),
                |_| false,
            )
        },
    ),
    on_batches(
        "accents-ignored",
        "Accents are accepted, and do not tell addresses apart.",
        |call| compare_by(&call, unaccented, |email| is_valid_address(&unaccented(email))),
    ),
    on_batches(
        "compared-by-first-100",
        "Addresses are compared by their first 100 characters.",
        |call| compare_by(&call, |email| email.chars().take(100).collect(), |_| false),
    ),
    on_batches("percent-wildcard", "A percent sign matches any text, as in SQL's LIKE.", |call| {
        let mut known = site_addresses(&call);
        call.with_outcomes(|_, email| {
            let email = is_valid_address(email).then(|| email.to_lowercase())?;
            if email.contains('%') && known.iter().any(|other| is_like(other, &email)) {
                return Some(Outcome::Fails("conflict"));
            }
            known.push(email);
            None
        })
    }),
];

/// An address conflicts with any other that has its `key`, in the site or earlier in the batch.
fn compare_by(
    call: &Call<'_>,
    key: impl Fn(&str) -> String,
    also_accepts: impl Fn(&str) -> bool,
) -> Reply {
    let mut owners: HashMap<_, _> =
        site_addresses(call).into_iter().map(|email| (key(&email), email)).collect();
    call.with_outcomes(|_, email| {
        let is_valid = is_valid_address(email);
        let email = (is_valid || also_accepts(email)).then(|| email.to_lowercase())?;
        if *owners.entry(key(&email)).or_insert_with(|| email.clone()) != email {
            return Some(Outcome::Fails("conflict"));
        }
        (!is_valid).then_some(Outcome::StoredAs(email))
    })
}

fn site_addresses(call: &Call<'_>) -> Vec<String> {
    call.members(Window::ALL).into_iter().map(|member| member.email).collect()
}

fn unaccented(text: &str) -> String {
    text.nfd().filter(|c| !is_combining_mark(*c)).collect()
}

fn is_like(text: &str, pattern: &str) -> bool {
    let mut pieces = pattern.split('%');
    let (first, last) = (pieces.next().unwrap_or_default(), pieces.next_back().unwrap_or_default());
    let middle = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
        .is_some()
}
