//! Reads the JSON that JavaScript, Python or Go would read, and serde_json does not.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::Value;

/// Far below serde_json's limit, and far above anything that the API nests.
const DEEPEST: usize = 32;

/// JSON is UTF-8. A byte-order mark is left out, and a broken character becomes U+FFFD.
pub fn decode(body: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body))
}

/// The first value in `text`. Half a surrogate pair becomes U+FFFD. `NaN`, a number out of range
/// and whatever is nested too deeply become strings. Of a repeated key, the last counts.
pub fn parse(text: &str) -> Option<Value> {
    let (mut mended, mut rest) = (String::with_capacity(text.len()), text);
    let (mut depth, mut too_deep_from) = (0_usize, 0);
    while let Some(first) = rest.chars().next() {
        let mut size = first.len_utf8();
        match first {
            '"' => size = copy_string(rest, &mut mended)?,
            '[' | '{' => {
                depth += 1;
                if depth == DEEPEST {
                    too_deep_from = mended.len();
                }
                mended.push(first);
            }
            ']' | '}' => {
                if mended.ends_with(',') {
                    mended.pop();
                }
                mended.push(first);
                if depth == DEEPEST {
                    let nested = Value::from(mended.split_off(too_deep_from));
                    write!(mended, "{nested}").ok()?;
                }
                depth = depth.checked_sub(1)?;
                if depth == 0 {
                    break;
                }
            }
            ',' | ':' => mended.push(first),
            _ if first.is_whitespace() => {}
            _ => {
                size = rest.find(|c: char| ",:[]{}\"".contains(c)).unwrap_or(rest.len());
                let word = rest[..size].trim_end();
                write!(mended, "{}", word.parse().unwrap_or_else(|_| Value::from(word))).ok()?;
            }
        }
        rest = &rest[size..];
    }
    mended.parse().ok()
}

/// Copies the string that `text` starts with, and returns its size there.
fn copy_string(text: &str, mended: &mut String) -> Option<usize> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok()
    };
    mended.push('"');
    let mut at = 1;
    loop {
        let letter = text[at..].chars().next()?;
        let (size, replacement) = match (letter, unit(at)) {
            (_, Some(0xd800..=0xdbff)) if matches!(unit(at + 6), Some(0xdc00..=0xdfff)) => {
                (12, None)
            }
            (_, Some(0xd800..=0xdfff)) => (6, Some(0xfffd)),
            ('\\', _) => (1 + text[at + 1..].chars().next()?.len_utf8(), None),
            (..' ', _) => (1, Some(u32::from(letter))),
            _ => (letter.len_utf8(), None),
        };
        match replacement {
            Some(unit) => write!(mended, "\\u{unit:04x}").ok()?,
            None => mended.push_str(&text[at..at + size]),
        }
        at += size;
        if letter == '"' {
            return Some(at);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::TestRunner;
    use serde_json::json;

    use super::*;

    #[test]
    fn what_other_parsers_take_is_read() {
        for (text, expected) in [
            (r#"["\ud83d", "\ud83d\ude00", "\\ud83d"]"#, json!(["\u{fffd}", "😀", "\\ud83d"])),
            ("[NaN, -Infinity, 1e999, 1.5, null]", json!(["NaN", "-Infinity", "1e999", 1.5, null])),
            ("{\"a\": 1, \"a\": \"\t\",}\0", json!({ "a": "\t" })),
        ] {
            assert_eq!(parse(text), Some(expected), "{text}");
        }
        assert!(parse(&["[".repeat(100_000), "]".repeat(100_000)].concat()).is_some());
        assert_eq!(parse(r#"{"data": [{"email": "a"#), None);
    }

    #[test]
    fn no_text_panics_and_good_json_keeps_its_meaning() {
        let pieces = ["[", "]", "{", "}", "\"", "\\", "\\ud800", "\\u", "é", ",", ":", "1", " "];
        let texts = prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..12);
        let check = |pieces: Vec<&str>| {
            let text = pieces.concat();
            let (generous, strict) = (parse(&text), text.parse::<Value>().ok());
            prop_assert!(strict.is_none() || generous == strict);
            let quoted = json!([text]);
            prop_assert_eq!(parse(&quoted.to_string()), Some(quoted));
            Ok(())
        };
        TestRunner::deterministic().run(&texts, check).unwrap();
    }
}
