//! The strategies and the check, against a handler in the same process.
#![cfg(test)]

mod checker;
mod example;
mod handler;
mod shrinking;
mod strategies;

use axum::Router;
use axum::body::{Bytes, to_bytes};
use http::{Request, Response};
use pollster::block_on;
use tower::ServiceExt;

fn post(app: &Router, body: &str) -> Response<Bytes> {
    let request = Request::post("/members/bulk").header("content-type", "application/json");
    let reply = block_on(app.clone().oneshot(request.body(body.to_owned()).unwrap())).unwrap();
    reply.map(|body| block_on(to_bytes(body, usize::MAX)).unwrap())
}
