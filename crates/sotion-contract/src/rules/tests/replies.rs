//! Replies that are bare, garbled or nonsense.

use serde_json::{Value, json};

use super::recorder::{Recorder, checked};
use crate::case::{Item, Name, Request, Shape, names};
use crate::corpus::{Recipe, fixed, generated};
use crate::history::is_lawful_name;
use crate::level::Level;
use crate::rules::table::rules;
use crate::spec::fixtures::changed;

const ID: &str = "3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640";
const FIRST: &str = "tttttttttttttttttttm000ab@example.com";
const OLD: &str = "tttttttttttttttttttm001ab@example.com";

/// The MUST rules that a 207 with this body breaks, on a site that has `OLD`.
fn broken(items: impl IntoIterator<Item = Item>, body: &Value) -> Vec<&'static str> {
    let request = Request::of(items);
    let script = |it: &mut Recorder| {
        it.send(Request::of([Item::fresh(1)]));
        it.send_and(request.clone(), |reply| reply.json = body.clone());
    };
    let broken = checked(script, true).findings.into_iter().map(|finding| finding.rule);
    broken.filter(|rule| rule.level() == Level::Must).map(|rule| rule.name()).collect()
}

fn broken_by(change: impl FnOnce(&mut Value)) -> Vec<&'static str> {
    let mut body = json!({
        "data": [
            { "email": FIRST, "status": "created", "member": { "id": ID, "email": FIRST } },
            { "email": OLD, "status": "conflict", "error": { "code": "taken", "message": "Taken." } },
        ],
        "summary": { "total": 2, "created": 1, "failed": 1 },
    });
    change(&mut body);
    broken([Item::fresh(0), Item::fresh(1)], &body)
}

fn remove(object: &mut Value, field: &str) {
    object.as_object_mut().unwrap().remove(field);
}

#[test]
fn every_rule_needs_some_case_of_a_default_run() {
    let spec = &changed(&[("NewMember/properties/locale", json!({ "type": "string" }))]).unwrap();
    let recipe = Recipe { spec, ..Recipe::at(0) };
    let generated = generated::cases(recipe, 0..generated::SET).collect();
    let cases = [vec![fixed::first()], fixed::usual(recipe), generated].concat();
    for rule in rules() {
        assert!(cases.iter().any(|case| rule.needs_case(case)), "{}", rule.name());
    }
}

#[test]
fn a_bare_but_lawful_reply_breaks_nothing_in_any_order() {
    assert_eq!(broken_by(|_| {}), [""; 0]);
    assert_eq!(broken_by(|body| body["data"].as_array_mut().unwrap().reverse()), [""; 0]);
}

#[test]
fn each_of_the_four_core_rules_fails_on_a_reply_that_breaks_it() {
    assert_eq!(
        broken_by(|body| body["summary"]["total"] = json!(3)),
        ["summary.total", "summary.sum"]
    );
    assert_eq!(
        broken_by(|body| body["summary"]["failed"] = json!(0)),
        ["summary.sum", "summary.tally"]
    );
    assert_eq!(broken_by(|body| remove(&mut body["data"][0], "member")), ["results.member"]);
    assert_eq!(broken_by(|body| body["data"][1]["member"] = Value::Null), ["results.member"]);
    assert_eq!(broken_by(|body| remove(&mut body["data"][1], "error")), ["results.error"]);
    assert_eq!(broken_by(|body| body["data"][0]["error"] = Value::Null), ["results.error"]);
}

#[test]
fn a_null_in_place_of_a_member_is_no_member() {
    assert_eq!(broken_by(|body| body["data"][0]["member"] = Value::Null), ["shape.schema"]);
}

#[test]
fn a_reply_like_the_references_placeholder_is_refused() {
    let result = json!({ "email": FIRST, "status": "created", "member": { "id": ID, "email": FIRST }, "error": { "code": "", "message": "" } });
    let body = json!({ "data": [result], "summary": { "total": 1, "created": 1, "failed": 1 } });
    assert_eq!(broken([Item::fresh(0)], &body), ["summary.sum", "summary.tally", "results.error"]);
}

#[test]
fn nonsense_of_any_type_is_a_finding_and_no_panic() {
    for nonsense in
        [json!(null), json!(7), json!(u64::MAX), json!("x"), json!([]), json!([[]]), json!({})]
    {
        for path in [
            "",
            "/data",
            "/data/0",
            "/data/0/email",
            "/data/0/status",
            "/data/0/member",
            "/data/0/member/id",
            "/summary",
            "/summary/total",
        ] {
            assert_ne!(
                broken_by(|body| *body.pointer_mut(path).unwrap() = nonsense.clone()),
                [""; 0],
                "{nonsense} at {path}"
            );
        }
    }
}

#[test]
fn the_echo_of_a_non_address_is_not_held_to_the_format() {
    let body = json!({ "data": [{ "email": "", "status": "error", "error": {} }], "summary": { "total": 1, "created": 0, "failed": 1 } });
    assert_eq!(broken([Item::shaped(0, Shape::NO_AT)], &body), [""; 0]);
    assert_eq!(broken([Item::fresh(0)], &body), ["results.one-each", "shape.schema"]);
}

#[test]
fn a_name_may_be_tidied_but_not_cut_or_changed() {
    for (sent, stored, is_lawful) in [
        (names::PADDED, json!("Padded Reader"), true),
        (names::BLANK, json!(null), true),
        (names::DECOMPOSED, json!("Café Reader"), true),
        (names::WITH_CONTROLS, json!("Bell Tab Line Nul\u{fffd}End"), true),
        (names::WITH_CONTROLS, json!("Bell\u{7}Tab\tLine\nNul"), false),
        ("Two  Spaces", json!("Two Spaces"), true),
        ("Two  Spaces", json!("TwoSpaces"), false),
        ("Party 🎉 Reader", json!("Party"), false),
        ("007", json!(7), false),
        ("x", json!(null), false),
    ] {
        assert_eq!(
            is_lawful_name(&Name::from(sent), Some(&stored)),
            is_lawful,
            "{sent:?} as {stored}"
        );
    }
}
