//! A gateway in front of the sandbox, which a test tells what to do with each request.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use crate::Site;

#[derive(Clone)]
pub struct Request {
    /// The method and the target, such as `POST /members/bulk`.
    pub line: String,
    bytes: Vec<u8>,
    server: String,
}

impl Request {
    pub fn is_write(&self) -> bool {
        !self.line.starts_with("GET")
    }

    /// Has the sandbox serve it, and gives the whole reply.
    pub fn forward(&self) -> String {
        let (mut server, mut reply) = (TcpStream::connect(&self.server).unwrap(), String::new());
        server.write_all(&self.bytes).unwrap();
        server.read_to_string(&mut reply).unwrap();
        reply
    }

    fn read(client: &TcpStream, server: String) -> Option<Self> {
        let mut reader = BufReader::new(client);
        let lines = (&mut reader).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|it| it.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        reader.read_exact(&mut body).ok()?;
        let line = head.first()?.replace("/api/v1", "").replace(" HTTP/1.1", "");
        let head = head.join("\r\n") + "\r\nconnection: close\r\n\r\n";
        Some(Self { line, bytes: [head.as_bytes(), &body].concat(), server })
    }
}

/// `head` is a status, and any further headers.
pub fn reply(head: &str, body: &str) -> String {
    format!("HTTP/1.1 {head}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len())
}

impl Site {
    /// Starts a gateway that gives each request the reply of `answer`, and returns its base URL.
    /// An empty reply keeps the client waiting.
    pub fn gateway(&self, answer: impl Fn(&Request) -> String + Send + Sync + 'static) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let base_url = format!("http://{}/api/v1", listener.local_addr().unwrap());
        let server = self.sandbox.base_url().split('/').nth(2).unwrap().to_owned();
        let answer = Arc::new(answer);
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let (answer, server) = (Arc::clone(&answer), server.clone());
                std::thread::spawn(move || {
                    if let Some(request) = Request::read(&client, server) {
                        let _ = client.write_all(answer(&request).as_bytes());
                        let _ = client.read(&mut [0]);
                    }
                });
            }
        });
        base_url
    }
}
