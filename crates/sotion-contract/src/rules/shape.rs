//! The shape of the raw reply.

use std::collections::BTreeSet;

use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind;
use sotion_client::types::BulkCreateResponse;

use super::checks::{Checks, breach};
use super::rule::Rule;
use crate::case::Class;
use crate::history::{Exchange, Round, Status};
use crate::spec::Spec;
use crate::text::excerpt;

pub const RULES: &[Rule] = &[
    Rule::must("shape.schema")
        .asks("The raw JSON is valid by the spec: required fields, types, enums and formats.")
        .on_replies(schema)
        .cites("Reference: the types and formats. Our reading: which fields are required.")
        .follows(&["results."]),
    Rule::must("shape.decodes")
        .asks("A reply that is valid by the spec decodes into the generated client's types.")
        .on_replies(decodes)
        .cites("Our reading: a client that is generated from the spec can read the reply."),
];

fn schema(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted() {
        let json = &exchange.reply.json;
        if json.is_null() {
            checks.reply(exchange, false, || {
                let error = serde_json::from_slice::<serde_json::Value>(&exchange.reply.body).err();
                let why = error.map_or("null".into(), |error| excerpt(&error.to_string()));
                breach("a JSON object", format!("{} bytes: {why}", exchange.reply.body.len()))
                    .about("not JSON")
                    .in_body("")
            });
            continue;
        }
        let mut errors = Vec::from_iter(exchange.sent.spec.reply_validator().iter_errors(json));
        errors.retain(|error| !is_excused(exchange, error));
        checks.passed_if(errors.is_empty());
        // Fields of one object that are wrong in one way are one fault.
        let kind = |error: &ValidationError<'_>| {
            let object = error.instance_path().as_str().rsplit_once('/').map(|it| it.0.to_owned());
            (object, error.kind().keyword().to_owned())
        };
        for errors in errors.chunk_by(|a, b| kind(a) == kind(b)) {
            let error = &errors[0];
            let path = error.instance_path().as_str();
            let position = in_result(path).and_then(|(index, _)| exchange.position_of(index));
            checks.check(exchange, position, false, || {
                let place = if path.is_empty() { "the body" } else { path };
                let field = path
                    .split('/')
                    .filter(|part| !part.is_empty() && part.parse::<usize>().is_err());
                let aspect = field.collect::<Vec<_>>().join(".");
                // A server usually formats all timestamps in one place, so they count as one fault.
                let cause = if aspect.ends_with("At") { "timestamps" } else { &aspect };
                breach(format!("{place} to be valid by the spec"), excerpt(&error.to_string()))
                    .signed("shape.schema", cause)
                    .in_body(path)
                    .manner(manner(errors))
                    .about(aspect)
            });
        }
    }
}

/// Such as `type created and total`.
fn manner(errors: &[ValidationError<'_>]) -> String {
    let fields = errors.iter().filter_map(|error| match error.kind() {
        ValidationErrorKind::Required { property } => property.as_str(),
        _ => error.instance_path().as_str().rsplit('/').find(|it| it.parse::<usize>().is_err()),
    });
    let fields = Vec::from_iter(BTreeSet::from_iter(fields));
    format!("{} {}", errors[0].kind().keyword(), fields.join(" and "))
}

fn is_excused(exchange: &Exchange, error: &ValidationError<'_>) -> bool {
    let Some((index, field)) = in_result(error.instance_path().as_str()) else { return false };
    let status = Status::of(&exchange.reply.json["data"][index]);
    match field {
        "email" | "member/email" => {
            let item = exchange.position_of(index).map(|position| &exchange.sent.items[position]);
            matches!(error.kind(), ValidationErrorKind::Format { .. })
                && item.is_some_and(|item| item.class != Class::Ordinary)
        }
        // These two should not be there at all, which `results.*` reports.
        "member" => status.is_some_and(|status| status != Status::Created),
        "error" => status == Some(Status::Created),
        _ => false,
    }
}

/// Splits `/data/3/member/id` into 3 and `member/id`.
fn in_result(path: &str) -> Option<(usize, &str)> {
    let path = path.strip_prefix("/data/")?;
    let (index, field) = path.split_once('/').unwrap_or((path, ""));
    Some((index.parse().ok()?, field))
}

fn decodes(round: &Round, checks: &mut Checks) {
    for exchange in round.accepted() {
        let error = serde_json::from_slice::<BulkCreateResponse>(&exchange.reply.body).err();
        // The client is generated from the built-in spec, whichever one the run has.
        if error.is_none() || Spec::default().reply_validator().is_valid(&exchange.reply.json) {
            checks.reply(exchange, error.is_none(), || {
                breach(
                    "a reply that the client can read",
                    excerpt(&error.map(|error| error.to_string()).unwrap_or_default()),
                )
                .in_body("")
            });
        }
    }
}
