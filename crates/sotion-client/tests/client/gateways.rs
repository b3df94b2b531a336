//! What a gateway does to replies: it compresses them, fails for a moment, or names a pause.

use std::io::Write;

use axum::response::IntoResponse;
use flate2::Compression;
use flate2::write::GzEncoder;
use sotion_client::{ErrorKind, Uuid};

use crate::{KEY, Scripted, all, numbered, quick, reply};

const SITE: &str = r#"{"data":{"slug":"s"}}"#;

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

async fn serving(status: u16, encoding: &'static str, body: Vec<u8>) -> Scripted {
    let status = axum::http::StatusCode::from_u16(status).unwrap();
    Scripted::start(move |_, _| (status, [("content-encoding", encoding)], body.clone())).await
}

#[tokio::test]
async fn gzip_is_decoded_in_one_member_or_several() {
    let text = SITE.as_bytes();
    for (encoding, body) in [
        ("gzip", gzip(text)),
        ("GZIP", gzip(text)),
        ("gzip", [gzip(&text[..9]), gzip(&text[9..])].concat()),
        ("identity", text.to_vec()),
    ] {
        let site = serving(200, encoding, body).await.client().get_site().await;
        assert_eq!(site.expect(encoding).slug, "s");
    }
    serving(204, "gzip", Vec::new()).await.client().delete_member(Uuid::nil()).await.unwrap();
}

#[tokio::test]
async fn any_other_coding_is_an_error_that_names_it() {
    for encoding in ["br", "zstd", "deflate", "gzip, gzip"] {
        let server = serving(200, encoding, SITE.into()).await;
        let error = server.client().get_site().await.unwrap_err();
        assert_eq!((error.kind(), server.requests()), (ErrorKind::Undecodable, 1));
        assert!(error.to_string().contains(&format!("coding {encoding:?}")), "{error}");
    }
}

#[tokio::test]
async fn a_challenge_or_a_login_page_is_an_error_at_once_that_names_the_gateway() {
    for (status, header, body, name) in [
        (202, "x-amzn-waf-action", "", "AWS WAF"),
        (405, "x-amzn-waf-action", "<html>", "AWS WAF"),
        (429, "x-vercel-mitigated", "<html>", "Vercel"),
        (503, "cf-mitigated", "<html>", "Cloudflare"),
        (200, "server", "\n<!DOCTYPE html><form>", "login page"),
        (401, "server", "<html>", "login page"),
        (407, "server", "", "login page"),
    ] {
        let headers = [(header, "challenge"), ("retry-after", "200")];
        let server = Scripted::start(move |_, _| (headers, reply(status, body))).await;
        let client = server.client();
        let summary = client.import(numbered(100)).run().await;
        let errors = [
            client.delete_member(Uuid::nil()).await.unwrap_err(),
            client.get_site().await.unwrap_err(),
            summary.error.unwrap(),
        ];
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Gateway, "{error}");
            assert!(error.to_string().contains(name), "{error}");
            assert_eq!(error.may_have_written(), status == 200);
        }
        assert_eq!((server.requests(), summary.not_sent), (3, 80), "{status}");
    }
}

#[tokio::test]
async fn a_compressed_reply_that_is_cut_short_counts_as_lost() {
    let server = serving(200, "gzip", gzip(SITE.as_bytes())[..20].to_vec()).await;
    assert_eq!(server.client().get_site().await.unwrap_err().kind(), ErrorKind::Transport);
}

#[tokio::test]
async fn an_import_gets_past_a_firewalls_size_limit_whatever_its_refusal_looks_like() {
    for (status, words) in [
        (403, "<html>"),
        (403, r#"{"message":"Forbidden"}"#),
        (403, "error code: 1020"),
        (406, "<html>"),
    ] {
        let server = Scripted::start(move |_, body| {
            if body.to_string().len() > 8192 { reply(status, words) } else { all("created", &body) }
        });
        // With names this long, even the first batch is too large.
        let members = numbered(300).map(|member| member.display_name("n".repeat(500)));
        let summary = server.await.client().import(members).run().await;
        assert_eq!(summary.to_string(), "300 created", "{words}");
    }
}

#[tokio::test]
async fn the_size_cap_and_the_masking_apply_to_the_decoded_reply() {
    let server = serving(200, "gzip", gzip(&[b' '; 200_000])).await;
    let client = quick(KEY, &server.base_url).max_reply_size(100_000).build().unwrap();
    assert_eq!(client.get_site().await.unwrap_err().kind(), ErrorKind::ReplyTooLarge);

    let error =
        serving(401, "gzip", gzip(KEY.as_bytes())).await.client().get_site().await.unwrap_err();
    assert_eq!(error.body(), Some(&b"[redacted]"[..]));
}

#[tokio::test]
async fn a_read_is_repeated_after_any_transient_status() {
    for status in [408, 520, 524, 530] {
        let server =
            Scripted::start(move |n, _| if n == 0 { reply(status, "") } else { reply(200, SITE) });
        server.await.client().get_site().await.unwrap();
    }
}

#[tokio::test]
async fn nothing_is_sent_into_a_pause_that_a_503_names() {
    let pause = |_, _| ([("retry-after", "3600")], reply(503, "")).into_response();
    let server = Scripted::start(pause).await;
    let client = server.client();
    assert_eq!(client.get_site().await.unwrap_err().kind(), ErrorKind::Server);
    assert_eq!(client.get_site().await.unwrap_err().kind(), ErrorKind::RateLimited);
    assert_eq!(server.requests(), 1);
}
