//! What a firewall kept from the API, and whether it minded the size or the text.

use std::collections::BTreeSet;

use crate::model::Exchange;
use crate::text::{counted, excerpt};

#[derive(Debug, Default)]
pub struct Firewall {
    /// The size of each body that it refused, with the value if there was only one item.
    refused: BTreeSet<(usize, Option<String>)>,
    largest_passed: usize,
}

impl Firewall {
    pub fn observe(&mut self, exchange: &Exchange) {
        let (size, items) = (exchange.sent.body.len(), &exchange.sent.items[..]);
        if !exchange.is_blocked() {
            self.largest_passed = self.largest_passed.max(size);
        } else if let [item] = items {
            self.refused.insert((size, Some(excerpt(item.name.text().unwrap_or(&item.email)))));
        } else {
            self.refused.insert((size, None));
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.refused.extend(other.refused);
        self.largest_passed = self.largest_passed.max(other.largest_passed);
    }

    pub fn has_refused_any(&self) -> bool {
        !self.refused.is_empty()
    }

    /// The size takes the blame if nothing as large got through, and the text otherwise.
    pub fn notices(&self) -> Vec<String> {
        let (for_size, for_text): (Vec<_>, Vec<_>) =
            self.refused.iter().partition(|(size, _)| *size > self.largest_passed);
        let mut notices = Vec::from_iter(for_size.first().map(|(smallest, _)| {
            format!(
                "a firewall refused every body of {smallest} bytes or more; the largest that got \
                 through had {}",
                self.largest_passed
            )
        }));
        let values = BTreeSet::from_iter(for_text.iter().filter_map(|(_, value)| value.as_ref()));
        if !values.is_empty() {
            let examples = Vec::from_iter(values.iter().take(3).map(|value| format!("`{value}`")));
            let (count, examples) = (counted(values.len(), "value"), examples.join(", "));
            notices.push(format!("a firewall kept {count} from being tested, such as {examples}"));
        } else if !for_text.is_empty() {
            let count = counted(for_text.len(), "request");
            notices.push(format!("a firewall refused {count} for something in their text"));
        }
        notices
    }
}
