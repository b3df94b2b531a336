use http::Response;
use serde_json::{Value, json};
use sotion_contract::custom::{Rule, breach};
use sotion_contract::{Checker, Violations, check};

use crate::handler::app;
use crate::post;

const ONE: &str = r#"{"members":[{"email":"Reader@example.com","displayName":"Reader"}]}"#;

fn titles(violations: Violations) -> Vec<String> {
    violations.iter().map(|it| it.title()).collect()
}

fn plain(status: u16, body: &str) -> Response<&str> {
    Response::builder().status(status).body(body).unwrap()
}

#[test]
fn only_a_checker_that_knows_the_site_asks_for_a_particular_status() {
    let (site, mut checker) = (app(None), Checker::new().empty_site());
    let (created, conflict) = (post(&site, ONE), post(&site, ONE));
    assert!(check(ONE, &created).is_empty() && check(ONE, &conflict).is_empty());
    assert_eq!(titles(Checker::new().empty_site().check(ONE, &conflict)), ["unique.distinct"]);
    assert!(checker.check(ONE, &created).is_empty() && checker.check(ONE, &conflict).is_empty());
    assert_eq!(titles(checker.check(ONE, &created)), ["unique.existing"]);
}

#[test]
fn no_reply_passes_by_being_taken_for_a_gateway() {
    for status in [200, 401, 403, 404, 429, 503] {
        let violations = check(ONE, &plain(status, "<html>"));
        assert_eq!(violations[0].title(), format!("status.207 (HTTP {status})"));
    }
}

#[test]
fn a_request_that_may_be_refused_may_still_not_get_a_5xx() {
    let group = "5c7c0de0-0000-4000-8000-000000000002";
    let item =
        |field: &str, value: Value| json!({ "members": [{ "email": "a@b.co", field: value }] });
    for request in [
        json!({ "members": [{ "email": "a@b.co" }], "accessGroupIds": [group] }),
        json!({ "members": [{ "email": "a..b@b.co" }, { "email": "<a>@b.co" }] }),
        json!({ "members": [{ "email": " a@b.co" }] }),
        item("paid", json!("yes")),
        item("displayName", json!(" ")),
        item("verified", json!(true)),
        json!([]),
        json!({ "members": [7] }),
    ] {
        let judged =
            |status| Checker::new().strict(true).check(request.to_string(), &plain(status, ""));
        assert!(judged(422).is_empty(), "{request}");
        assert!(judged(500)[0].rule.ends_with(".no-5xx"), "{request}");
    }
}

#[test]
fn a_strict_checker_has_the_warnings_too_and_says_what_it_could_not_apply() {
    let (reply, mut checker) = (post(&app(None), ONE), Checker::new().strict(true));
    assert_eq!(titles(checker.check(ONE, &reply)), ["headers.present"]);
    let unapplied = Vec::from_iter(checker.unapplied().map(Rule::name));
    for (rule, is_applied) in
        [("summary.total", true), ("limits.empty", false), ("errors.rare", false)]
    {
        assert_eq!(unapplied.contains(&rule), !is_applied, "{rule}");
    }
    assert!(Checker::new().strict(true).skip("headers").check(ONE, &reply).is_empty());
}

#[test]
fn it_takes_a_rule_of_the_users_own() {
    static RULE: Rule =
        Rule::must("team.paid").asks("Everybody pays.").on_replies(|round, checks| {
            for (item, member) in round.created() {
                checks
                    .item(item, member["paid"] == true, || breach("paid", item.sent().to_string()));
            }
        });
    let violations = Checker::new().add_rule(&RULE).check(ONE, &post(&app(None), ONE));
    assert_eq!(violations[0].actual, r#"{"displayName":"Reader","email":"Reader@example.com"}"#);
}
