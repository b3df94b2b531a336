//! Validates a raw reply against the spec itself: the generated types are looser on purpose.

use std::sync::LazyLock;

use jsonschema::Validator;
use serde_json::{Value, json};

static SCHEMAS: LazyLock<Value> = LazyLock::new(|| {
    let mut spec: Value =
        serde_json::from_str(sotion_client::raw::SPEC).expect("codegen writes valid JSON");
    let mut schemas = spec["components"]["schemas"].take();
    spell_out_nullable(&mut schemas);
    schemas
});

pub static BULK_REPLY: LazyLock<Validator> = LazyLock::new(|| {
    let schema = json!({
        "$ref": "#/components/schemas/BulkCreateResponse",
        "components": { "schemas": *SCHEMAS },
    });
    jsonschema::draft202012::options()
        .should_validate_formats(true)
        .build(&schema)
        .expect("the spec's schemas are valid")
});

/// The documented fields of one of the spec's schemas.
pub fn fields_of(schema: &str) -> impl Iterator<Item = &'static str> + use<> {
    SCHEMAS[schema]["properties"]
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.keys().map(String::as_str))
}

/// JSON Schema has a type union where OpenAPI 3.0 has `nullable`.
fn spell_out_nullable(schema: &mut Value) {
    if schema["nullable"] == true {
        schema["type"] = json!([schema["type"], "null"]);
    }
    match schema {
        Value::Object(fields) => fields.values_mut().for_each(spell_out_nullable),
        Value::Array(items) => items.iter_mut().for_each(spell_out_nullable),
        _ => {}
    }
}

/// The fields of a bulk request that the spec has and no case sends.
pub fn unexercised_fields() -> Vec<String> {
    unexercised_in(&SCHEMAS)
}

fn unexercised_in(schemas: &Value) -> Vec<String> {
    let sent = [
        ("BulkCreateRequest", "", &["members", "accessGroupIds"][..]),
        ("NewMember", "members[].", &["email", "displayName", "paid"]),
    ];
    let unsent = sent.into_iter().flat_map(|(schema, path, sent)| {
        let fields =
            schemas[schema]["properties"].as_object().into_iter().flat_map(|fields| fields.keys());
        fields
            .filter(|field| !sent.contains(&field.as_str()))
            .map(move |field| format!("{path}{field}"))
    });
    unsent.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_field_that_no_case_sends_is_named() {
        let mut grown = SCHEMAS.clone();
        for schema in ["BulkCreateRequest", "NewMember"] {
            assert!(fields_of(schema).count() > 1, "the spec has no schema {schema}");
            grown[schema]["properties"]["note"] = json!({ "type": "string" });
        }
        let mut new = unexercised_in(&grown);
        new.retain(|field| !unexercised_fields().contains(field));
        assert_eq!(new, ["note", "members[].note"]);
    }
}
