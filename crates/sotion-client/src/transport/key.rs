//! The API key, and keeping it out of everything that the client hands back.

use memchr::memmem;
use reqwest::header::HeaderValue;
use secrecy::{ExposeSecret, SecretString};

use crate::error::{Error, ErrorKind};
use crate::reply::Reply;

const MASK: &[u8] = b"[redacted]";
/// A shorter key, such as `test`, can be part of an address by chance.
const SHORTEST_UNMISTAKABLE: usize = 8;

#[derive(Clone, Debug)]
pub struct Key(SecretString);

impl Key {
    pub fn pasted(text: &str) -> Self {
        Self(text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').into())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }

    pub fn header(&self) -> Result<HeaderValue, Error> {
        let key = self.0.expose_secret();
        let usable = !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_graphic());
        let header = HeaderValue::try_from(format!("Bearer {key}")).ok().filter(|_| usable);
        let mut header = header.ok_or_else(|| {
            Error::new(
                ErrorKind::Config,
                "the API key is empty, or has a space or a non-ASCII character inside; \
                 copy it again, from `so_` to its end",
            )
        })?;
        header.set_sensitive(true);
        Ok(header)
    }

    /// Servers and gateways echo what they were sent.
    pub fn mask_in(&self, reply: &mut Reply<()>) {
        let key = self.0.expose_secret().as_bytes();
        if key.len() < SHORTEST_UNMISTAKABLE && reply.head.status.is_success() {
            return;
        }
        if let Some(body) = masked(&reply.body, key) {
            reply.body = body.into();
        }
        for value in reply.head.headers.values_mut() {
            if let Some(Ok(safe)) = masked(value.as_bytes(), key).map(HeaderValue::try_from) {
                *value = safe;
            }
        }
    }
}

fn masked(text: &[u8], key: &[u8]) -> Option<Vec<u8>> {
    let (mut safe, mut copied) = (Vec::new(), 0);
    for start in memmem::find_iter(text, key) {
        safe.extend_from_slice(&text[copied..start]);
        safe.extend_from_slice(MASK);
        copied = start + key.len();
    }
    (copied > 0).then(|| [&safe, &text[copied..]].concat())
}
