//! Where the key may be sent.

use std::net::IpAddr;

use reqwest::Url;

use crate::error::{Error, ErrorKind};

/// Checks a base URL. Its errors do not quote the text, which may hold a secret.
pub fn parse(text: &str, allow_http: bool) -> Result<Url, Error> {
    let unusable = |why: &str| {
        let message = format!("the base URL {why}; it looks like https://HOST/api/v1");
        Error::new(ErrorKind::Config, message)
    };
    let url = Url::parse(text.trim()).map_err(|error| unusable(&format!("is no URL ({error})")))?;
    if !matches!(url.scheme(), "http" | "https") {
        Err(unusable("starts with neither https:// nor http://"))
    } else if !url.username().is_empty() || url.password().is_some() {
        Err(unusable("has a user name or password"))
    } else if url.query().is_some() || url.fragment().is_some() {
        Err(unusable("has a query or a fragment"))
    } else if url.scheme() == "http" && !is_loopback(&url) && !allow_http {
        let message = "plain HTTP would show the key to the network; use https://, or allow it \
                       with --allow-http (in Rust, `allow_http(true)`)";
        Err(Error::new(ErrorKind::Config, message))
    } else {
        Ok(url)
    }
}

/// Whether `url` names this machine: `localhost`, `127.0.0.0/8` or `::1`. It resolves no name.
pub fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback(),
        Err(_) => host == "localhost",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_is_told_from_its_look_alikes() {
        for (url, expected) in [
            ("http://localhost:80", true),
            ("http://LOCALHOST", true),
            ("http://127.8.9.1", true),
            ("http://[::1]:1", true),
            ("http://[::ffff:127.0.0.1]", true),
            ("http://localhost.example.com", false),
            ("http://127.0.0.1.example.com", false),
            ("http://localhost@example.com", false),
            ("http://0.0.0.0", false),
        ] {
            assert_eq!(is_loopback(&url.parse().unwrap()), expected, "{url}");
        }
    }

    #[test]
    fn plain_http_goes_only_to_loopback_unless_it_is_allowed() {
        for url in ["http://staging.example.com", "HTTP://192.0.2.1:80", "http://localhost.example"]
        {
            assert!(parse(url, false).unwrap_err().to_string().contains("--allow-http"), "{url}");
            assert!(parse(url, true).is_ok(), "{url}");
        }
        for url in ["https://staging.example.com", "http://localhost:8080", "http://[::1]"] {
            assert!(parse(url, false).is_ok(), "{url}");
        }
    }
}
