//! What a firewall kept from the API, and whether it minded the size.

use std::collections::BTreeSet;

use crate::history::{Exchange, Site};
use crate::text::{counted, excerpt};

#[derive(Debug, Default)]
pub struct Firewall {
    refused: BTreeSet<Refused>,
    largest_passed: usize,
}

/// These sort by size.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Refused {
    size: usize,
    /// The value that it was meant to test, if it had only one item.
    value: Option<String>,
    description: String,
}

impl Firewall {
    pub fn observe(&mut self, exchange: &Exchange) {
        let (sent, size) = (&exchange.sent, exchange.sent.body.len());
        if !exchange.is_blocked() {
            self.largest_passed = self.largest_passed.max(size);
            return;
        }
        let value = match &sent.items[..] {
            [item] => Some(excerpt(item.name.text().unwrap_or(&item.email))),
            _ => None,
        };
        let key = if sent.site() == Site::Second { ", with the second key" } else { "" };
        let description = format!("{}{key}", excerpt(&String::from_utf8_lossy(&sent.body)));
        self.refused.insert(Refused { size, value, description });
    }

    /// The size takes the blame if nothing as large got through. For any other refusal the cause
    /// cannot be seen, so the smallest request is quoted.
    pub fn notices(&self) -> Vec<String> {
        let (for_size, others): (Vec<_>, Vec<_>) =
            self.refused.iter().partition(|refused| refused.size > self.largest_passed);
        let mut notices = Vec::from_iter(for_size.first().map(|smallest| {
            format!(
                "a firewall refused every body of {} bytes or more; the largest that got through \
                 had {}",
                smallest.size, self.largest_passed
            )
        }));
        notices.extend(others.first().map(|smallest| {
            format!(
                "a firewall refused {}, though larger ones got through; the smallest was {}",
                counted(others.len(), "request"),
                smallest.description
            )
        }));
        let values = BTreeSet::from_iter(others.iter().filter_map(|it| it.value.as_ref()));
        if !values.is_empty() {
            let examples = Vec::from_iter(values.iter().take(3).map(|value| format!("`{value}`")));
            let (count, examples) = (counted(values.len(), "value"), examples.join(", "));
            notices.push(format!("a firewall kept {count} from being tested, such as {examples}"));
        }
        notices
    }
}
