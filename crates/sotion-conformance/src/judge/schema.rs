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
    let schema = json!({ "$ref": "#/components/schemas/BulkCreateResponse", "components": { "schemas": *SCHEMAS } });
    jsonschema::draft202012::options()
        .should_validate_formats(true)
        .build(&schema)
        .expect("the spec's schemas are valid")
});

/// The documented fields of a member.
pub fn member_fields() -> impl Iterator<Item = &'static str> {
    SCHEMAS["Member"]["properties"]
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
