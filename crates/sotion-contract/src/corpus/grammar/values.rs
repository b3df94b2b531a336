//! Values for a field that only its schema describes.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::string::string_regex;
use serde_json::{Map, Value, json};

use super::{Draw, word};
use crate::spec::{Kind, Schema};

/// Each value that is sent costs a member.
const MOST: usize = 8;
const LARGE_LIST: usize = 26;
const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";

/// Values that the schema allows, each once: the spec's own examples first, then drawn ones and those
/// at its bounds. Where it allows none of them, it is the sample alone.
pub fn notable(schema: Schema<'_>, draw: &mut Draw) -> Vec<Value> {
    let mut values = Vec::from_iter(schema.keyword("example").cloned());
    values.extend(productions(schema).iter().map(|production| draw.one(production)));
    values.extend(schema.keyword("default").cloned().into_iter().chain([Value::Null]));
    let (validator, mut allowed) = (schema.validator().ok(), Vec::new());
    for value in values {
        if !allowed.contains(&value) && validator.as_ref().is_some_and(|it| it.is_valid(&value)) {
            allowed.push(value);
        }
    }
    allowed.truncate(MOST);
    if allowed.is_empty() { vec![schema.sample()] } else { allowed }
}

/// The first gives usual values. Some may break a keyword that they do not go by.
fn productions(schema: Schema<'_>) -> Vec<BoxedStrategy<Value>> {
    let exactly = |values: Vec<Value>| values.into_iter().map(|it| Just(it).boxed()).collect();
    if let Some(values) =
        schema.keyword("enum").and_then(Value::as_array).filter(|it| !it.is_empty())
    {
        let usual = select(values.clone()).boxed();
        return [vec![usual], exactly(values.clone())].concat();
    }
    match schema.kind() {
        Some(Kind::Boolean) => exactly(vec![json!(true), json!(false)]),
        Some(Kind::Number) => exactly(numbers(schema)),
        Some(Kind::Text) => texts(schema),
        Some(Kind::Array) => lists(schema),
        Some(Kind::Object) => {
            let fields =
                schema.writable_fields().map(|(name, it)| (Just(name.to_owned()), usual(it)));
            vec![Vec::from_iter(fields).prop_map(|it| Map::from_iter(it).into()).boxed()]
        }
        None | Some(Kind::Null) => {
            schema.alternatives().map(usual).chain([Just(json!("reader")).boxed()]).collect()
        }
    }
}

fn usual(schema: Schema<'_>) -> BoxedStrategy<Value> {
    productions(schema).swap_remove(0)
}

fn numbers(schema: Schema<'_>) -> Vec<Value> {
    let bound = |name, exclusive, step| {
        let inside = schema.keyword(exclusive).and_then(|it| it.as_i64()?.checked_add(step));
        schema.keyword(name).cloned().or(inside.map(Value::from))
    };
    let bounds =
        [bound("minimum", "exclusiveMinimum", 1), bound("maximum", "exclusiveMaximum", -1)];
    let usual = [schema.keyword("multipleOf").cloned().unwrap_or(json!(7)), json!(0), json!(1.5)];
    bounds.into_iter().flatten().chain(usual).collect()
}

fn texts(schema: Schema<'_>) -> Vec<BoxedStrategy<Value>> {
    let text = |strategy: BoxedStrategy<String>| strategy.prop_map(Value::from).boxed();
    if let Some(pattern) = schema.keyword("pattern").and_then(Value::as_str) {
        // proptest takes no anchors. In a spec, `\d` and `\w` are ASCII.
        let pattern = pattern.trim_start_matches('^').trim_end_matches('$');
        let matches =
            string_regex(&format!("(?-u){pattern}")).ok().or_else(|| string_regex(pattern).ok());
        if let Some(matches) = matches {
            return vec![text(matches.boxed()); 3];
        }
    }
    if schema.format().is_some() {
        return vec![Just(schema.sample()).boxed()];
    }
    let (least, most) = (schema.size("minLength").unwrap_or(0), schema.size("maxLength"));
    let usual = 6.min(most.unwrap_or(usize::MAX)).max(least);
    let lengths = [usual, least].into_iter().chain(most);
    let words = lengths.map(|length| word(LETTERS, length, length));
    words.chain([word("é读", usual, usual)]).map(text).collect()
}

fn lists(schema: Schema<'_>) -> Vec<BoxedStrategy<Value>> {
    let (least, most) = (schema.size("minItems").unwrap_or(0), schema.size("maxItems"));
    let sizes = [2.min(most.unwrap_or(2)).max(least), least, most.unwrap_or(LARGE_LIST)];
    // A server may keep a list as a set.
    let distinct = |mut values: Vec<Value>| {
        values.sort_by_key(Value::to_string);
        values.dedup();
        Value::Array(values)
    };
    sizes.map(|size| vec(usual(schema.at("/0")), size).prop_map(distinct).boxed()).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::fixtures::changed;

    fn of(schema: Value) -> Vec<Value> {
        let spec = changed(&[("NewMember/properties/field", schema)]).unwrap();
        notable(spec.item().field("field"), &mut Draw::new(1, "", 0))
    }

    #[test]
    fn a_field_gets_its_example_its_bounds_and_null_if_it_allows_that() {
        let number = json!({ "type": "integer", "minimum": 1, "maximum": 5, "example": 3 });
        assert_eq!(of(number), [3, 1, 5]);
        let mut words = of(json!({ "type": "string", "enum": ["a", "b"], "nullable": true }));
        words.sort_by_key(Value::to_string);
        assert_eq!(words, [json!("a"), json!("b"), Value::Null]);
        let texts = of(json!({ "type": "string", "minLength": 2, "maxLength": 9 }));
        let lengths = texts.iter().map(|it| it.as_str().unwrap().chars().count());
        assert_eq!(Vec::from_iter(lengths), [6, 2, 9, 6]);
        let lists = of(json!({ "type": "array", "items": { "type": "string" } }));
        assert_eq!(Vec::from_iter(lists.iter().map(|it| it.as_array().unwrap().len())), [2, 0, 26]);
    }

    #[test]
    fn text_keeps_to_a_pattern() {
        let codes = of(json!({ "type": "string", "pattern": r"^[a-z]{2}-\d{3}$" }));
        assert_eq!(codes.len(), 3);
        assert!(codes.iter().all(|it| it.as_str().unwrap().len() == 6), "{codes:?}");
    }
}
