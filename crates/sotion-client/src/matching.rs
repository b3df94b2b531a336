//! Pairs results with items. The API promises neither their order nor the spelling of the echo.

use std::borrow::Cow;

use foldhash::{HashMap, HashMapExt};

use crate::error::quote;
use crate::types::{BulkResult, NewMember};

/// The form in which two spellings of one address are equal.
pub fn normalized(email: &str) -> Cow<'_, str> {
    let email = email.trim();
    if email.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        email.into()
    } else {
        email.to_lowercase().into()
    }
}

/// The results in the order of `items`, or why there is no such order.
pub fn in_input_order(
    items: &[NewMember],
    mut results: Vec<BulkResult>,
) -> Result<Vec<BulkResult>, String> {
    if items.len() != results.len() {
        return Err(format!("{} items got {} results", items.len(), results.len()));
    }
    let fits =
        |(item, result): (&NewMember, &BulkResult)| mismatch(item, result) == (false, false, false);
    if items.iter().zip(&results).all(fits) {
        return Ok(results);
    }
    let mut unanswered: HashMap<_, Vec<usize>> = HashMap::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        unanswered.entry(normalized(&item.email)).or_default().push(index);
    }

    // Created results choose first: only their member shows which copy of an address won.
    let mut positions = vec![0; results.len()];
    for created in [true, false] {
        for (result, position) in results.iter().zip(&mut positions) {
            if result.member.is_some() != created {
                continue;
            }
            let stray = || format!("no item is left for the result {}", quote(&result.email));
            let copies = unanswered.get_mut(&normalized(&result.email)).ok_or_else(stray)?;
            let best = (0..copies.len()).min_by_key(|copy| mismatch(&items[copies[*copy]], result));
            *position = copies.remove(best.ok_or_else(stray)?);
        }
    }

    for index in 0..results.len() {
        while positions[index] != index {
            let target = positions[index];
            results.swap(index, target);
            positions.swap(index, target);
        }
    }
    Ok(results)
}

/// Lower is a better fit. The member's fields weigh more than the echo, which may be normalised.
fn mismatch(item: &NewMember, result: &BulkResult) -> (bool, bool, bool) {
    let name = |name: &Option<String>| name.as_deref().unwrap_or_default().trim().to_owned();
    let member = result.member.as_ref();
    (
        member.is_some_and(|m| {
            m.display_name != item.display_name && name(&m.display_name) != name(&item.display_name)
        }),
        member.is_some_and(|m| m.paid.is_some_and(|paid| paid != item.paid)),
        item.email != result.email,
    )
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn order(items: &[NewMember], results: Value) -> Result<Vec<Value>, String> {
        let results = in_input_order(items, serde_json::from_value(results).unwrap())?;
        Ok(results.iter().map(|result| json!(result.status)).collect())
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
        assert_eq!(order(&items, results).unwrap(), ["conflict", "error", "created"]);
    }

    #[test]
    fn missing_stray_and_doubled_results_do_not_match() {
        let items = [NewMember::new("a@example.com"), NewMember::new("b@example.com")];
        let result = |email| json!({ "email": email, "status": "conflict" });
        for results in [
            json!([result("a@example.com")]),
            json!([result("a@example.com"), result("c@example.com")]),
            json!([result("a@example.com"), result("a@example.com")]),
        ] {
            assert!(order(&items, results).is_err());
        }
    }
}
