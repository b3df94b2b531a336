//! What a gateway says in the API's place is never judged, and never a success.

use axum::response::IntoResponse;

use crate::gateway::{self, answer};
use crate::{LivedIn, SHORT, User};

#[tokio::test]
async fn a_refusal_of_large_bodies_is_no_violation_whatever_its_status() {
    for (status, header) in
        [(406, "server"), (202, "x-amzn-waf-action"), (429, "x-vercel-mitigated")]
    {
        let site = LivedIn::start(&[]).await;
        let url = gateway::start(site.url(), move |call| async move {
            if call.body.len() > 16_000 {
                ([(header, "challenge")], answer(status, "<html>")).into_response()
            } else {
                call.forward().await
            }
        });
        let output = User::of(&url.await).run("--quick --strict").await;
        output.is(3, &format!("could not be checked: a firewall answered {status}"));
        site.assert_as_it_was();
    }
}

#[tokio::test]
async fn a_challenge_of_every_request_ends_the_run_at_once() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |_| {
        ([("x-vercel-mitigated", "challenge")], answer(429, "<html>")).into_response()
    });
    let user = User::of(&url.await);
    user.run("--json report.json").await.is(3, "NO VERDICT  a gateway (Vercel)");
    assert_eq!(user.json("report.json")["cost"]["requests"], 1);
}

#[tokio::test]
async fn a_coding_that_was_not_offered_is_named() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        ([("content-encoding", "br")], call.forward().await).into_response()
    });
    User::of(&url.await).run(SHORT).await.is(3, r#"content coding "br""#);
}

#[tokio::test]
async fn the_users_own_user_agent_is_sent() {
    let site = LivedIn::start(&[]).await;
    let url = gateway::start(site.url(), async |call| {
        let agents = Vec::from_iter(call.parts.headers.get_all("user-agent"));
        if agents == ["mine/1"] { call.forward().await } else { answer(403, "<html>") }
    });
    User::of(&url.await).run(&format!("{SHORT} -H 'User-Agent: mine/1'")).await.is(0, "CONFORMS");
}
