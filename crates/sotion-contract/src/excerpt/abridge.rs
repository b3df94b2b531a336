//! Cuts a request down to what fits on a line.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::FailedRequest;

/// Longer batches and items are shown whole only in the JSON report.
const MOST_ITEMS: usize = 6;
const LONGEST_ITEM: usize = 400;

impl FailedRequest {
    /// The text as it was sent. Of a large batch: the first two items, the last, and the one at
    /// fault.
    pub(super) fn abridged(&self) -> [String; 3] {
        let text = self.text.clone().unwrap_or_else(|| self.body.to_string());
        let mut parts = [const { String::new() }; 3];
        parts[0].extend(self.note.iter().map(|note| format!("({note}) ")));
        let items = if self.body["members"].is_array() { items_in(&text) } else { Vec::new() };
        let is_large = items.len() > MOST_ITEMS;
        parts[0].extend(is_large.then(|| format!("{} items: ", items.len())));

        let at_fault = if items.len() > 1 { self.item_at_fault } else { None };
        let is_shown = |index: usize| {
            !is_large || index < 2 || index + 1 == items.len() || at_fault == Some(index)
        };
        let (mut part, mut next, mut copied) = (0, 0, 0);
        for (index, item) in items.iter().enumerate().filter(|(index, _)| is_shown(*index)) {
            match index - next {
                0 => parts[part] += &text[copied..item.start],
                skipped => parts[part] += &format!(",…{skipped} more…,"),
            }
            part += usize::from(at_fault == Some(index));
            parts[part] += &brief(&text[item.clone()]);
            part += usize::from(at_fault == Some(index));
            (next, copied) = (index + 1, item.end);
        }
        parts[part] += &text[copied..];
        parts
    }
}

/// Where each item of `members` is in a request's text.
fn items_in(text: &str) -> Vec<Range<usize>> {
    // The start of the key may be escaped.
    let key = text.find("mbers\"").unwrap_or(text.len());
    let mut rest = text[key..].split_once('[').unwrap_or_default().1;
    let mut items = Vec::new();
    loop {
        rest = rest.trim_start_matches([',', ' ', '\n']);
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        let Some(Ok(_)) = values.next() else { return items };
        let start = text.len() - rest.len();
        items.push(start..start + values.byte_offset());
        rest = &rest[values.byte_offset()..];
    }
}

fn brief(item: &str) -> String {
    let count = item.chars().count();
    if count <= LONGEST_ITEM {
        return item.into();
    }
    let part = |skipped| String::from_iter(item.chars().skip(skipped).take(LONGEST_ITEM / 4));
    format!(
        "{}…{} more characters…{}",
        part(0),
        count - LONGEST_ITEM / 2,
        part(count - LONGEST_ITEM / 4)
    )
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_request_is_shown_as_it_was_sent() {
        let text = r#"{"x":[],"members" : [{"z":1,"a":"\u0041"} , {"a":2}]}"#;
        let (body, item_at_fault) = (text.parse().unwrap(), Some(1));
        let request = FailedRequest {
            note: None,
            body,
            text: Some(text.into()),
            at_fault: true,
            item_at_fault,
        };
        let parts = request.abridged();
        assert_eq!((parts.concat().as_str(), parts[1].as_str()), (text, r#"{"a":2}"#));
    }

    #[test]
    fn the_item_at_fault_stays_in_sight() {
        let shown = |size: u32, item_at_fault| {
            let body = json!({ "members": Vec::from_iter(0..size) });
            FailedRequest { note: None, body, text: None, at_fault: true, item_at_fault }
                .abridged()
                .join("|")
        };
        assert_eq!(shown(0, None), r#"{"members":[]}||"#);
        assert_eq!(shown(3, Some(0)), r#"{"members":[|0|,1,2]}"#);
        assert_eq!(shown(9, Some(8)), r#"9 items: {"members":[0,1,…6 more…,|8|]}"#);
        assert_eq!(
            shown(500, Some(250)),
            r#"500 items: {"members":[0,1,…248 more…,|250|,…248 more…,499]}"#
        );
    }
}
