//! The spec's examples, and the types that are generated from it.

use serde_json::{Value, json};
use sotion_client::types::{BulkCreateRequest, BulkCreateResponse};

#[test]
fn the_examples_fit_the_schemas_that_schemars_derives() {
    let spec: Value = sotion_client::raw::SPEC.parse().unwrap();
    let operation = &spec["paths"]["/members/bulk"]["post"];
    for (part, schema) in [
        (&operation["requestBody"], schemars::schema_for!(BulkCreateRequest)),
        (&operation["responses"]["207"], schemars::schema_for!(BulkCreateResponse)),
    ] {
        let schema = jsonschema::validator_for(schema.as_value()).unwrap();
        schema.validate(&part["content"]["application/json"]["example"]).unwrap();
        assert!(!schema.is_valid(&json!({ "key": "value" })));
    }
}
