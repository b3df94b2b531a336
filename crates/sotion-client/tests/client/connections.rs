//! What goes over the wire, and on which connection.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use sotion_client::{ErrorKind, Uuid, reqwest};
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;

use crate::{KEY, quick};

fn own_http() -> reqwest::ClientBuilder {
    reqwest::Client::builder().no_proxy().tls_certs_only([])
}

/// Answers one request on each connection, and closes that a moment later without warning. The
/// request is passed on once it has.
fn closing_server() -> (String, mpsc::Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, (sender, requests)) =
        (format!("http://{}", listener.local_addr().unwrap()), mpsc::channel());
    std::thread::spawn(move || {
        for socket in listener.incoming() {
            let (mut socket, mut request) = (socket.unwrap(), [0; 2000]);
            let size = socket.read(&mut request).unwrap();
            socket.write_all(b"HTTP/1.1 202 Accepted\r\ncontent-length: 0\r\n\r\n").unwrap();
            std::thread::sleep(Duration::from_millis(100));
            // Dropping it would not do: a process that another test starts holds it for a moment.
            socket.shutdown(std::net::Shutdown::Both).ok();
            sender.send(String::from_utf8_lossy(&request[..size]).into_owned()).ok();
        }
    });
    (url, requests)
}

#[tokio::test]
async fn the_callers_own_headers_are_sent_and_ours_fill_the_gaps() {
    let headers = [("x-gateway".parse().unwrap(), "1".parse().unwrap())].into_iter().collect();
    for (http, expected) in [
        (own_http().default_headers(headers), ["x-gateway: 1", "user-agent: sotion-client/"]),
        (own_http().user_agent("mine/1"), ["user-agent: mine/1\r", "accept-encoding: gzip\r"]),
    ] {
        let (url, requests) = closing_server();
        let client = quick(KEY, &url).http_client(http.build().unwrap()).build().unwrap();
        client.delete_member(Uuid::nil()).await.unwrap();
        let request = requests.recv().unwrap();
        assert!(expected.iter().chain([&KEY]).all(|part| request.contains(part)), "{request}");
        assert!(!request.contains("api-version"), "{request}");
    }
}

#[tokio::test]
async fn the_users_other_http_clients_ask_for_no_compression() {
    let (url, requests) = closing_server();
    own_http().build().unwrap().get(url).send().await.unwrap();
    assert!(!requests.recv().unwrap().contains("accept-encoding"));
}

#[tokio::test]
async fn a_connection_that_closed_while_the_runtime_was_blocked_loses_no_write() {
    let (url, requests) = closing_server();
    for builder in [quick(KEY, &url), quick(KEY, &url).http_client(own_http().build().unwrap())] {
        let client = builder.build().unwrap();
        for _ in 0..3 {
            client.delete_member(Uuid::nil()).await.unwrap();
            requests.recv().unwrap();
        }
    }
}

#[tokio::test]
async fn an_untrusted_certificate_is_named_and_not_tried_again() {
    let own = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(own.signing_key.serialize_der()).into();
    let config = ServerConfig::builder_with_provider(default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(vec![own.cert.der().clone()], key).unwrap();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    // A second attempt would find nobody listening, and say so.
    tokio::spawn(async move {
        let socket = listener.accept().await.unwrap().0;
        tokio_rustls::TlsAcceptor::from(Arc::new(config)).accept(socket).await.ok();
    });
    let client = quick(KEY, &url).http_client(own_http().build().unwrap()).build().unwrap();
    let error = client.get_site().await.unwrap_err();
    assert_eq!((error.kind(), error.may_have_written()), (ErrorKind::Transport, false));
    assert!(error.to_string().starts_with("GET /site: the server's certificate"), "{error}");
}
