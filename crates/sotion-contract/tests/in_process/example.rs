//! The README's example.

use axum::{body::to_bytes, http::Request};
use pollster::block_on;
use proptest::prelude::*;
use sotion_contract::{check, strategies};
use tower::ServiceExt;

proptest! {
    #[test]
    fn the_handler_keeps_the_contract(batch in strategies::batch()) {
        let request = Request::post("/members/bulk").header("content-type", "application/json");
        let reply = block_on(app().oneshot(request.body(batch.to_string())?))?;
        let reply = reply.map(|body| block_on(to_bytes(body, usize::MAX)).unwrap());

        let violations = check(batch.to_string(), &reply);
        prop_assert!(violations.is_empty(), "{violations}");
    }
}

fn app() -> axum::Router {
    crate::handler::app(None)
}
