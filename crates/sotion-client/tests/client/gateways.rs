//! What a gateway does to replies: it compresses them, fails for a moment, or names a pause.

use std::io::Write;

use axum::response::{AppendHeaders, IntoResponse};
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};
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
async fn compressed_replies_are_decoded() {
    let (text, size) = (SITE.as_bytes(), u8::try_from(SITE.len()).unwrap());
    let mut deflate = ZlibEncoder::new(Vec::new(), Compression::fast());
    deflate.write_all(text).unwrap();
    let mut bare_deflate = DeflateEncoder::new(Vec::new(), Compression::fast());
    bare_deflate.write_all(text).unwrap();
    // One stored block, which saves an encoder.
    let brotli = [&[(size - 1) << 4, (size - 1) >> 4, 0x10], text, &[3]].concat();
    let zstd = |text| zstd::encode_all(text, 1).unwrap();
    for (encoding, body) in [
        ("gzip", gzip(text)),
        ("x-gzip", gzip(text)),
        ("GZIP", gzip(text)),
        ("gzip, gzip", gzip(&gzip(text))),
        ("gzip", [gzip(&text[..9]), gzip(&text[9..])].concat()),
        ("identity", text.to_vec()),
        ("Identity,,gzip", gzip(text)),
        ("br ,\tgzip", gzip(&brotli)),
        ("ZSTD", [zstd(&text[..9]), zstd(&text[9..])].concat()),
        // A proxy has decoded it, and left the header.
        ("gzip", text.to_vec()),
        ("deflate", deflate.finish().unwrap()),
        ("deflate", bare_deflate.finish().unwrap()),
        ("br", brotli),
        ("zstd", zstd(text)),
    ] {
        let site = serving(200, encoding, body).await.client().site().await;
        assert_eq!(site.expect(encoding).slug, "s");
    }
    serving(204, "gzip", Vec::new()).await.client().delete_member(Uuid::nil()).await.unwrap();
}

#[tokio::test]
async fn codings_on_several_header_lines_are_decoded() {
    let codings = AppendHeaders([("content-encoding", "gzip"); 2]);
    let server = Scripted::start(move |_, _| (codings, gzip(&gzip(SITE.as_bytes())))).await;
    assert_eq!(server.client().site().await.unwrap().slug, "s");
}

#[tokio::test]
async fn a_compressed_reply_that_is_cut_short_counts_as_lost() {
    let server = serving(200, "gzip", gzip(SITE.as_bytes())[..20].to_vec()).await;
    assert_eq!(server.client().site().await.unwrap_err().kind(), ErrorKind::Transport);
}

#[tokio::test]
async fn an_import_gets_past_a_firewalls_size_limit_whatever_its_403_looks_like() {
    for words in ["<html>", r#"{"message":"Forbidden"}"#, "error code: 1020"] {
        let server = Scripted::start(move |_, body| {
            if body.to_string().len() > 8192 { reply(403, words) } else { all("created", &body) }
        });
        // With names this long, even the first batch is too large.
        let members = numbered(300).map(|member| member.display_name("n".repeat(500)));
        let summary = server.await.client().import(members).run().await;
        assert_eq!(summary.to_string(), "300 created", "{words}");
    }
}

#[tokio::test]
async fn the_size_cap_and_the_masking_apply_to_the_decoded_reply() {
    for encoding in ["gzip", "x-gzip"] {
        let server = serving(200, encoding, gzip(&[b' '; 200_000])).await;
        let client = quick(KEY, &server.base_url).max_reply_size(100_000).build().unwrap();
        assert_eq!(client.site().await.unwrap_err().kind(), ErrorKind::ReplyTooLarge);
    }

    let error = serving(401, "gzip", gzip(KEY.as_bytes())).await.client().site().await.unwrap_err();
    assert_eq!(error.body(), Some(&b"[redacted]"[..]));
}

#[tokio::test]
async fn a_read_is_repeated_after_any_transient_status() {
    for status in [408, 520, 524, 530] {
        let server =
            Scripted::start(move |n, _| if n == 0 { reply(status, "") } else { reply(200, SITE) });
        server.await.client().site().await.unwrap();
    }
}

#[tokio::test]
async fn nothing_is_sent_into_a_pause_that_a_503_names() {
    let pause = |_, _| ([("retry-after", "3600")], reply(503, "")).into_response();
    let server = Scripted::start(pause).await;
    let client = server.client();
    assert_eq!(client.site().await.unwrap_err().kind(), ErrorKind::Server);
    assert_eq!(client.site().await.unwrap_err().kind(), ErrorKind::RateLimited);
    assert_eq!(server.requests(), 1);
}
