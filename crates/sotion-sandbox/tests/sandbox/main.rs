//! The sandbox over real sockets, with plain JSON and none of the client's types.
#![cfg(test)]

mod bad_input;
mod binary;
mod data;
mod operations;
mod updates;
mod variants;

use reqwest::Method;
use reqwest::header::HeaderMap;
use serde_json::{Value, json};

#[derive(Clone)]
struct Api {
    http: reqwest::Client,
    base_url: String,
    key: String,
}

struct Reply {
    status: u16,
    headers: HeaderMap,
    body: Value,
}

impl Api {
    fn new(base_url: &str, key: &str) -> Self {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        Self { http, base_url: base_url.into(), key: key.into() }
    }

    fn of(sandbox: &sotion_sandbox::Sandbox) -> Self {
        Self::new(sandbox.base_url(), sandbox.key())
    }

    async fn send(&self, method: Method, path: &str, body: impl Into<Vec<u8>>) -> Reply {
        let request =
            self.http.request(method, format!("{}{path}", self.base_url)).bearer_auth(&self.key);
        let response = request
            .header("content-type", "application/json")
            .body(body.into())
            .send()
            .await
            .unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Reply { status, headers, body: response.json().await.unwrap_or_default() }
    }

    async fn get(&self, path: &str) -> Reply {
        self.send(Method::GET, path, "").await
    }

    async fn delete(&self, path: &str) -> u16 {
        self.send(Method::DELETE, path, "").await.status
    }

    async fn post(&self, path: &str, body: Value) -> Reply {
        self.send(Method::POST, path, body.to_string()).await
    }

    async fn patch(&self, path: &str, body: Value) -> Reply {
        self.send(Method::PATCH, path, body.to_string()).await
    }

    async fn create(&self, emails: impl IntoIterator<Item = impl ToString>) -> Reply {
        let members: Value =
            emails.into_iter().map(|email| json!({ "email": email.to_string() })).collect();
        self.post("/members/bulk", json!({ "members": members })).await
    }
}

impl Reply {
    /// The path in `Location`.
    fn location(&self) -> &str {
        self.headers["location"].to_str().unwrap().strip_prefix("/api/v1").unwrap()
    }

    fn column(&self, field: &str) -> Vec<&str> {
        self.body["data"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[field].as_str().unwrap())
            .collect()
    }
}
