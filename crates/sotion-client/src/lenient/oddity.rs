//! What was odd in a reply.

use std::fmt;

use serde::Serialize;
use serde_json::Value;

use crate::text::quote;

/// Something in a reply that is not as the API describes it.
///
/// A value that plainly means something, such as `500.0` for a count, is read that way. Any other,
/// such as a time with no zone, is left out. Either way it is kept here as it came.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Oddity {
    /// Where it is, as a JSON pointer such as `/data/7/member/updatedAt`. Empty for the whole body.
    pub path: String,
    /// What was there. `None` if it is missing, is the whole body, or may be a secret.
    pub value: Option<Value>,
    /// Whether it was left out, and not read for what it means.
    pub left_out: bool,
}

impl Oddity {
    pub(crate) fn read(path: impl Into<String>, value: Option<Value>) -> Self {
        Self { path: path.into(), value, left_out: false }
    }

    /// Whether a whole row of a list was left out.
    pub(crate) fn is_dropped_row(&self) -> bool {
        self.left_out && matches!(self.row(), Some((_, "")))
    }

    /// The row of `data` that it is in, and the rest of its path.
    pub(crate) fn row(&self) -> Option<(usize, &str)> {
        let path = self.path.strip_prefix("/data/")?;
        let (row, rest) = path.split_once('/').unwrap_or((path, ""));
        Some((row.parse().ok()?, rest))
    }
}

impl fmt::Display for Oddity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.escape_debug();
        match &self.value {
            _ if self.path.is_empty() => f.write_str("the reply is not plain UTF-8 JSON"),
            None => write!(f, "{path} is missing or unusable"),
            Some(Value::String(text)) => write!(f, "{path} is {}", quote(text)),
            Some(value) => write!(f, "{path} is the JSON {}", quote(&value.to_string())),
        }
    }
}
