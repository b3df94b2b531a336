//! Pairs results with items. The API promises neither their order nor the spelling of the echo.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::address::{folded, normalized};
use crate::types::{BulkResult, NewMember};

/// For each item, the position of its result, if it has one.
pub fn rows_of(items: &[NewMember], results: &[BulkResult]) -> Vec<Option<usize>> {
    let has_status = |result: &BulkResult| !result.status.as_str().is_empty();
    let fits = |(item, result): (&NewMember, &BulkResult)| {
        mismatch(item, result) == (false, false, false) && has_status(result)
    };
    if items.len() == results.len() && items.iter().zip(results).all(fits) {
        return (0..items.len()).map(Some).collect();
    }
    let mut rows = vec![None; items.len()];
    let mut left: Vec<_> = results.iter().enumerate().filter(|(_, one)| has_status(one)).collect();
    // Created results choose first: only their member shows which copy of an address won.
    left.sort_by_key(|(_, result)| result.member.is_none());

    // The looser form gets only what is left, since it may join two addresses that differ.
    for form in [normalized as fn(&str) -> Cow<'_, str>, folded] {
        let mut unanswered: HashMap<_, Vec<usize>> = HashMap::default();
        for (index, item) in items.iter().enumerate().filter(|(index, _)| rows[*index].is_none()) {
            unanswered.entry(form(&item.email)).or_default().push(index);
        }
        left.retain(|&(row, result)| {
            let stored = result.member.as_ref().map(|member| &member.email);
            let item = std::iter::once(&result.email).chain(stored).find_map(|email| {
                let copies = unanswered.get_mut(&form(email))?;
                let best = (0..copies.len()).min_by_key(|at| mismatch(&items[copies[*at]], result));
                Some(copies.remove(best?))
            });
            item.inspect(|item| rows[*item] = Some(row)).is_none()
        });
    }
    rows
}

/// Lower is a better fit. The member's fields weigh more than the echo, which may be normalised.
fn mismatch(item: &NewMember, result: &BulkResult) -> (bool, bool, bool) {
    let name = |name: &Option<String>| name.as_deref().unwrap_or_default().trim().to_owned();
    let member = result.member.as_ref();
    (
        member.is_some_and(|m| {
            m.display_name != item.display_name && name(&m.display_name) != name(&item.display_name)
        }),
        member.is_some_and(|m| m.paid.is_some_and(|paid| paid != item.paid.unwrap_or(false))),
        item.email != result.email,
    )
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn order(items: &[NewMember], results: Value) -> Vec<String> {
        let results: Vec<BulkResult> = serde_json::from_value(results).unwrap();
        let status = |row: Option<usize>| row.map_or("none", |row| results[row].status.as_str());
        rows_of(items, &results).into_iter().map(|row| status(row).to_owned()).collect()
    }

    #[test]
    fn the_created_result_goes_to_the_copy_that_won() {
        let items = [
            NewMember::new("a@example.com").display_name("first"),
            NewMember::new("b@example.com"),
            NewMember::new(" A@example.com").display_name("second"),
        ];
        let member =
            json!({ "id": uuid::Uuid::nil(), "email": "a@example.com", "displayName": "second" });
        let results = json!([
            { "email": "a@example.com", "status": "created", "member": member },
            { "email": "a@example.com", "status": "conflict" },
            { "email": "B@EXAMPLE.COM", "status": "error" },
        ]);
        assert_eq!(order(&items, results), ["conflict", "error", "created"]);
    }

    #[test]
    fn missing_stray_and_doubled_results_cost_only_their_own_item() {
        let items = [NewMember::new("a@example.com"), NewMember::new("b@example.com")];
        let result = |email| json!({ "email": email, "status": "conflict" });
        for results in [
            json!([result("a@example.com")]),
            json!([result("a@example.com"), result("c@example.com")]),
            json!([result("a@example.com"), result("a@example.com")]),
        ] {
            assert_eq!(order(&items, results), ["conflict", "none"]);
        }
    }

    #[test]
    fn an_echo_matches_however_it_is_trimmed_or_folded() {
        let spellings = [
            ("\u{feff}A@example.com\u{1f}", "a@example.com"),
            ("İSMAİL@example.com", "ismail@example.com"),
            ("ILIK@example.com", "ılık@example.com"),
            ("ΟΔΟΣ@example.com", "οδοσ@example.com"),
            ("Maße@example.com", "MASSE@EXAMPLE.COM"),
            ("straße@example.com", "straße@example.com"),
            ("strasse@example.com", "strasse@example.com"),
            ("e\u{301}@example.com", "é@example.com"),
            ("e\u{300}@example.com", "è@example.com"),
            ("b@BÜCHER.example", "b@xn--bcher-kva.example"),
        ];
        let results =
            spellings.iter().rev().map(|(sent, echo)| json!({ "email": echo, "status": sent }));
        let sent = spellings.map(|(sent, _)| sent);
        assert_eq!(order(&sent.map(NewMember::new), results.collect()), sent);
    }
}
