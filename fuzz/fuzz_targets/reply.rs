//! The client's generous JSON. A server on loopback sends the input as the body of each reply, so
//! that it takes the same way as a real one.

#![no_main]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{LazyLock, Mutex};

use serde_json::Value;
use sotion_client::{Batch, Client, NewMember, RetryPolicy};
use tokio::runtime::{Builder, Runtime};

static BODY: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_all().build().unwrap());
static CLIENT: LazyLock<Client> = LazyLock::new(|| {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/api/v1", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            std::thread::spawn(move || serve(&stream));
        }
    });
    let builder = Client::builder("so_not_a_real_key").base_url(url);
    builder.retry(RetryPolicy::none()).pacing(false).build().unwrap()
});

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    *BODY.lock().unwrap() = body.to_vec();
    RUNTIME.block_on(check(&CLIENT, body));
});

async fn check(client: &Client, body: &[u8]) {
    let batch = Batch::new(["a@example.com", "b@example.com"].map(NewMember::new)).unwrap();
    if let Ok(reply) = client.bulk_create(&batch).await {
        assert_eq!(reply.outcomes.len(), 2);
    }
    let _ = client.list_members().await;

    // The generous parser must read plain JSON as a strict one does.
    let refusal = client.get_site().await.unwrap_err();
    if let Ok(json) = serde_json::from_slice::<Value>(body)
        && let Some(message) = json["error"].as_str()
    {
        assert_eq!(refusal.server_message(), Some(message));
    }
}

fn serve(mut stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream);
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if reader.read_line(&mut head)? == 0 {
                return Ok(());
            }
        }
        let length = head.lines().find_map(|it| it.strip_prefix("content-length: ")?.parse().ok());
        io::copy(&mut reader.by_ref().take(length.unwrap_or(0)), &mut io::sink())?;
        let status = match head.split([' ', '?']).nth(1) {
            Some("/api/v1/members/bulk") => 207,
            Some("/api/v1/members") => 200,
            _ => 400,
        };
        let body = BODY.lock().unwrap();
        let head = format!(
            "HTTP/1.1 {status} \r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), &body].concat())?;
    }
}
