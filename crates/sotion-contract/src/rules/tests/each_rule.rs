//! For each rule, a history that passes it, and the same with one fault that breaks it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::recorder::{Recorder, Stored, checked, id_of};
use crate::case::Group::{Foreign, Own, Scope};
use crate::case::{Caller, Change, Item, Request, Shape, Spelling, Step};
use crate::history::{RawReply, Site, View};
use crate::level::Level;
use crate::rules::chance::ERROR_RATES;
use crate::rules::table::rules;

type Script = fn(&mut Recorder);

fn batch(slots: impl IntoIterator<Item = usize>) -> Request {
    Request::of(slots.into_iter().map(Item::fresh))
}

fn one() -> Request {
    batch([0])
}

fn named() -> Request {
    Request::of([Item::fresh(0).named("Reader").paid(true)])
}

fn in_german() -> Request {
    let further = [("locale".into(), json!("de"))].into_iter().collect();
    Request::of([Item { further, ..Item::fresh(0) }])
}

fn bad() -> Request {
    Request::of([Item::shaped(0, Shape::NO_AT)])
}

fn spoilt(defect: &str) -> Request {
    Request::of([Item { defects: vec![defect.parse().unwrap()], ..Item::fresh(0) }])
}

fn status(status: u16) -> impl Fn(&mut RawReply) {
    move |reply| reply.status = Some(status)
}

fn header(name: &'static str, value: &str) -> impl Fn(&mut RawReply) {
    move |reply| reply.set_header(name, value)
}

fn set(pointer: &str, value: Value) -> impl Fn(&mut RawReply) {
    let (parent, field) = pointer.rsplit_once('/').unwrap();
    move |reply| reply.json.pointer_mut(parent).unwrap()[field] = value.clone()
}

fn last(status: &str) -> impl Fn(&mut RawReply) {
    move |reply| {
        reply.json["data"].as_array_mut().unwrap().last_mut().unwrap()["status"] = json!(status)
    }
}

/// Answers a batch of one plain item as created, with these fields.
fn taken(member: Value) -> impl Fn(&mut RawReply) {
    move |reply| {
        let result = json!({ "email": address(0), "status": "created", "member": member });
        (reply.status, reply.json) = (Some(207), json!({ "data": [result] }));
    }
}

fn address(slot: usize) -> String {
    format!("{}m{slot:03}ab@example.com", "t".repeat(19))
}

fn add(address: String) -> impl Fn(&mut Vec<Stored>) {
    let json = json!({ "id": uuid::Uuid::max(), "email": address });
    move |members| {
        members.push(Stored { site: Site::First, json: json.clone(), groups: Vec::new() })
    }
}

fn unnamed_in(wrong: fn(View) -> bool) -> impl Fn(View, &mut Vec<Value>) {
    move |view, rows| {
        for row in rows.iter_mut().filter(|_| wrong(view)) {
            row["displayName"] = Value::Null;
        }
    }
}

#[rustfmt::skip]
const ON_REPLIES: &[(&str, Script)] = &[
    ("status.207", |it| _ = it.send_and(one(), status(200))),
    ("status.no-5xx", |it| _ = it.send_and(one().groups([]), status(500))),
    ("shape.no-secrets", |it| _ = it.send_and(one(), set("/data/0/member/passwordHash", json!("x")))),
    ("member.time-order", |it| {
        it.send_and(one(), set("/data/0/member/updatedAt", json!("2023-11-14T22:13:19Z")));
    }),
    ("member.further-fields", |it| {
        it.with_a_locale().send_and(in_german(), set("/data/0/member/locale", json!("en")));
    }),
    ("status.content-type", |it| _ = it.send_and(one(), header("content-type", "text/plain"))),
    ("status.independent", |it| _ = it.send(one()).send_and(batch([0, 1]), last("error"))),
    ("limits.accepted", |it| _ = it.send_and(batch(0..500), status(413))),
    ("limits.empty", |it| _ = it.send_and(batch([]), status(207))),
    ("limits.oversize", |it| _ = it.send_and(batch(0..501), status(207))),
    ("summary.total", |it| _ = it.send_and(one(), set("/summary/total", json!(2)))),
    ("summary.sum", |it| _ = it.send_and(one(), set("/summary/failed", json!(1)))),
    ("summary.tally", |it| _ = it.send_and(one(), set("/summary/created", json!(0)))),
    ("results.one-each", |it| _ = it.send_and(one(), set("/data", json!([])))),
    ("results.member", |it| _ = it.send_and(batch([0, 0]), set("/data/1/member", Value::Null))),
    ("results.error", |it| _ = it.send_and(one(), set("/data/0/error", Value::Null))),
    ("shape.schema", |it| _ = it.send_and(one(), set("/data/0/member/id", json!(7)))),
    ("shape.decodes", |it| _ = it.send_and(one(), set("/summary/total", json!(1.0)))),
    ("member.email", |it| _ = it.send_and(one(), set("/data/0/member/email", json!(address(1))))),
    ("member.id", |it| _ = it.send_and(batch([0, 1]), |reply| {
        reply.json["data"][1]["member"]["id"] = reply.json["data"][0]["member"]["id"].clone();
    })),
    ("member.name", |it| _ = it.send_and(named(), set("/data/0/member/displayName", json!("R")))),
    ("member.paid", |it| _ = it.send_and(named(), set("/data/0/member/paid", json!(false)))),
    ("member.timestamps", |it| {
        it.send_and(one(), set("/data/0/member/createdAt", json!("2023-11-14T22:03:20Z")));
    }),
    ("member.initial-state", |it| _ = it.send_and(one(), set("/data/0/member/verified", json!(true)))),
    ("member.fields", |it| _ = it.send_and(one(), taken(json!({ "email": address(0) })))),
    ("unique.existing", |it| _ = it.send(one()).send_and(one(), last("created"))),
    ("unique.repeat", |it| _ = it.send_and(batch([0, 0]), last("created"))),
    ("unique.race", |it| _ = it.race([one(), one()], last("created"))),
    ("unique.race-losers", |it| _ = it.race([one(), one()], last("error"))),
    ("unique.distinct", |it| _ = it.send_and(one(), last("conflict"))),
    ("unique.sites", |it| _ = it.send(one()).send_and(one().by(Caller::SecondKey), last("conflict"))),
    ("address.ordinary", |it| _ = it.send_and(one(), last("error"))),
    ("name.accepted", |it| _ = it.send_and(named(), status(400))),
    ("address.invalid", |it| _ = it.send_and(bad(), last("created"))),
    ("keys.missing", |it| _ = it.send_and(one().by(Caller::NoKey), status(400))),
    ("keys.wrong", |it| _ = it.send_and(one().by(Caller::WrongKey), status(400))),
    ("input.no-5xx", |it| _ = it.send_and(bad(), status(500))),
    ("input.types", |it| _ = it.send_and(spoilt("text-paid"), taken(json!({ "paid": true })))),
    ("input.read-only", |it| _ = it.send_and(spoilt("read-only-fields"), taken(json!({ "verified": true })))),
    ("input.spelling", |it| _ = it.send_and(one().spelt([Spelling::Charset]), status(415))),
    ("input.consistent", |it| {
        it.send(one().groups([]).about("no-groups-listed")).send_and(one().groups([]), taken(json!({})));
    }),
    ("stored.conflicts", |it| _ = it.send(one()).send_and(Request { is_resend: true, ..one() }, last("created"))),
    ("errors.no-leak", |it| _ = it.send_and(bad(), set("/data/0/error/message", json!("at a.js:1")))),
    ("headers.integers", |it| _ = it.send_and(one(), header("x-ratelimit-limit", "9.0"))),
    ("headers.reset", |it| _ = it.send_and(one(), header("x-ratelimit-reset", "60"))),
    ("headers.request-id", |it| _ = it.send_and(one(), header("x-request-id", "7"))),
    ("headers.present", |it| _ = it.send_and(one(), header("x-request-id", ""))),
    ("headers.remaining", |it| _ = it.send_and(one(), header("x-ratelimit-remaining", "-1"))),
];

#[rustfmt::skip]
const ON_VIEWS: &[(&str, Script)] = &[
    ("shape.no-secrets", |it| it.send(one()).stored(|all| all[0].json["login_token"] = json!("x"))),
    ("member.time-order", |it| {
        it.send(one()).stored(|all| all[0].json["createdAt"] = json!("2023-11-14T22:13:21.5Z"));
    }),
    ("member.further-fields", |it| {
        it.with_a_locale().send(in_german()).stored(|all| all[0].json["locale"] = Value::Null);
    }),
    ("member.usable", |it| {
        it.send(one()).edit(Step::Change(Item::fresh(0).who, Change::Paid(false))).stored(|_| {});
    }),
    ("unique.listed", |it| it.send(one()).stored(add(address(0)))),
    ("keys.site", |it| {
        it.send(one()).send(batch([1]).by(Caller::SecondKey)).stored(|all| all[1].site = Site::First);
    }),
    ("stored.readable", |it| it.send(one()).stored(Vec::clear)),
    ("stored.fields", |it| it.send(one()).stored(|all| all[0].json["status"] = json!("blocked"))),
    ("stored.refused", |it| it.send(one().groups([])).stored(add(address(0)))),
    ("stored.failed-item", |it| it.send(Request::of([Item::fresh(0).named("")])).stored(add(address(0)))),
    ("stored.unchanged", |it| it.send(one()).send(named()).stored(|all| all[0].json["paid"] = json!(true))),
    ("stored.unreported", |it| it.send(one()).stored(add(address(1)))),
    ("groups.joined", |it| it.send(one().groups([Own(0)])).stored(|all| all[0].groups.clear())),
    ("groups.scope", |it| it.send(one()).send(one().groups([Scope])).stored(|all| all[0].groups.push(id_of(Scope)))),
    ("groups.foreign", |it| {
        it.send(one()).send(one().groups([Foreign])).stored(|all| all[0].groups.push(id_of(Foreign)));
    }),
    ("groups.unlisted", |it| it.send(one().groups([Own(0)])).stored(|all| all[0].groups.push(id_of(Own(1))))),
    ("views.by-id", |it| it.send(named()).shown(unnamed_in(|view| view == View::ById))),
    ("views.by-email", |it| it.send(named()).shown(unnamed_in(|view| view == View::ByEmail))),
    ("views.search", |it| it.send(named()).shown(unnamed_in(|view| view == View::Search))),
    ("views.group-list", |it| {
        it.send(named().groups([Own(0)])).shown(unnamed_in(|view| matches!(view, View::GroupList(_))));
    }),
    ("views.member-count", |it| {
        it.send(one().groups([Own(0)])).shown(|view, rows| rows.retain(|_| !matches!(view, View::MemberCount(_))));
    }),
    ("views.paging", |it| it.send(batch(0..3)).shown(|_, rows| rows.extend(rows.get(1).cloned()))),
];

#[test]
fn each_rule_passes_a_lawful_history_and_is_broken_by_a_faulty_one() {
    for (rule, script) in ON_REPLIES.iter().chain(ON_VIEWS) {
        let lawful = checked(script, false);
        assert_eq!(
            Vec::from_iter(lawful.findings.iter().map(|it| it.rule.name())),
            [""; 0],
            "{rule}"
        );
        assert!(lawful.exercised.contains_key(rule), "{rule}");
        // Only the triage files a refusal under `name.accepted`.
        let findings = checked(script, true).findings;
        let is_broken = match *rule {
            "name.accepted" => findings.iter().any(|it| it.may_be_about_a_name()),
            _ => findings.iter().any(|it| it.rule.name() == *rule),
        };
        assert!(is_broken, "{rule}: {:?}", Vec::from_iter(findings.iter().map(|it| &it.signature)));
    }
}

/// No single history breaks a rule on the rate of errors. `chance.rs` has their tests.
#[test]
fn every_rule_has_such_a_history() {
    let tested = ON_REPLIES.iter().chain(ON_VIEWS).map(|(rule, _)| *rule);
    let tested = BTreeSet::from_iter(tested.chain(ERROR_RATES.map(|(rule, _)| rule.name())));
    assert_eq!(
        tested,
        rules().filter(|it| it.level() != Level::Open).map(|it| it.name()).collect()
    );
}

#[test]
fn opposite_faults_under_one_rule_have_different_signatures() {
    let signature = |reset: &str| {
        let script = |it: &mut Recorder| _ = it.send_and(one(), header("x-ratelimit-reset", reset));
        checked(script, true).findings[0].signature.to_string()
    };
    assert_eq!(
        ["60", "1700000000000"].map(signature),
        ["headers.reset, too low", "headers.reset, too high"]
    );
}

#[test]
fn copies_within_one_request_of_a_race_are_a_repeat_and_no_race() {
    let script = |it: &mut Recorder| _ = it.race([batch([1]), batch([0, 0])], last("created"));
    let broken = Vec::from_iter(checked(script, true).findings.iter().map(|it| it.rule.name()));
    assert!(broken.contains(&"unique.repeat") && !broken.contains(&"unique.race"), "{broken:?}");
}

/// Each site then lists the address that it was sent, so only the ids show the fault.
#[test]
fn members_with_one_address_that_have_swapped_sites_break_the_rule_on_keys() {
    let is_broken = |script: Script| {
        checked(script, true).findings.iter().any(|it| it.rule.name() == "keys.site")
    };
    assert!(is_broken(|it| {
        it.race([one(), one().by(Caller::SecondKey)], |_| {});
        it.stored(|all| all.iter_mut().for_each(|it| it.site = it.site.other()));
    }));
    // A server may derive the id from the address, which gives both members the same one.
    assert!(!is_broken(|it| {
        let id = json!(uuid::Uuid::from_u128(100));
        it.race([one(), one().by(Caller::SecondKey)], |reply| {
            reply.json["data"][0]["member"]["id"] = id.clone();
        });
        it.stored(|all| all[1].json["id"] = id.clone());
    }));
}
