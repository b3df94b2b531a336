//! Writes the JSON of a request by hand, since serde_json cannot vary white space, escapes or the
//! order of keys.

use serde_json::Value;

use crate::case::{Further, Name, Spelling};
use crate::history::{Sent, SentItem};

/// A proxy that has buffered a body tends to pass it on in multiples of this. Where a socket itself
/// cuts a body cannot be known, so [`Spelling::TwoPackets`] makes a cut of its own.
const CHUNK: usize = 8192;
/// The most spaces that are added to push a character across the end of a chunk.
const MOST_PADDING: usize = 3072;

pub fn write(sent: &Sent) -> String {
    let writer = BodyWriter {
        spellings: &sent.request.spellings,
        unknown_fields: sent.request.unknown_fields,
    };
    let mut fields = vec![("members", "\0".to_owned())];
    if sent.request.groups.is_some() {
        let ids = sent.group_ids.iter().map(|id| match writer.has(Spelling::CapitalIds) {
            true => format!("\"{id:X}\""),
            false => format!("\"{id}\""),
        });
        fields.push(("accessGroupIds", format!("[{}]", Vec::from_iter(ids).join(writer.comma()))));
    }
    fields.extend(written(&sent.request.further));
    let outline = writer.object(fields, true);
    let (head, tail) = outline.split_once('\0').unwrap_or_default();
    let margin = if writer.has(Spelling::WhiteSpace) { " \n" } else { "" };

    let mut body = format!("{margin}{head}[");
    let texts: Vec<_> =
        sent.items.iter().enumerate().map(|(position, item)| writer.item(item, position)).collect();
    for (position, item) in sent.items.iter().enumerate() {
        body += if position > 0 { writer.comma() } else { "" };
        if !item.prior.is_member() {
            body.extend(std::iter::repeat_n(
                ' ',
                padding_to_straddle(body.len(), &texts[position..]),
            ));
        }
        body += &texts[position];
    }
    let body = format!("{body}]{tail}{margin}");
    if sent.is_malformed() { spoil(body.parse().unwrap_or_default(), sent) } else { body }
}

fn spoil(mut body: Value, sent: &Sent) -> String {
    let items = body["members"].as_array_mut().into_iter().flatten();
    for (json, item) in items.zip(&sent.items) {
        for defect in &item.defects {
            defect.spoil_item(json, &sent.spec);
        }
    }
    match &sent.request.defect {
        Some(defect) => defect.spoil_body(body, &sent.spec),
        None => body.to_string(),
    }
}

fn written(further: &Further) -> impl Iterator<Item = (&str, String)> {
    further.iter().map(|(name, value)| (name.as_str(), value.to_string()))
}

/// How many spaces to put before the first of `items`, so that one of its multi-byte characters
/// lies across the end of a chunk. It is 0 if a later item is nearer to that end. A server that
/// decodes each chunk separately then corrupts a name every time, and not only by bad luck.
fn padding_to_straddle(offset: usize, items: &[String]) -> usize {
    let mut start = offset;
    let mut insides = items.iter().map(|text| {
        let inside = (0..text.len())
            .rfind(|index| !text.is_char_boundary(*index))
            .map(|index| start + index);
        start += text.len() + ",".len();
        inside
    });
    let Some(inside) = insides.next().flatten() else { return 0 };
    let end = inside.next_multiple_of(CHUNK);
    let is_nearest = insides.flatten().next().is_none_or(|next| next > end);
    if is_nearest && end - inside <= MOST_PADDING { end - inside } else { 0 }
}

struct BodyWriter<'a> {
    spellings: &'a [Spelling],
    unknown_fields: bool,
}

impl BodyWriter<'_> {
    fn has(&self, spelling: Spelling) -> bool {
        self.spellings.contains(&spelling)
    }

    fn comma(&self) -> &'static str {
        if self.has(Spelling::WhiteSpace) { " ,\n  " } else { "," }
    }

    fn item(&self, item: &SentItem, position: usize) -> String {
        let SentItem { email, name, paid, .. } = item;
        let mut fields = vec![("email", self.string(email))];
        if *name != Name::Absent {
            fields.push(("displayName", name.text().map_or("null".into(), |it| self.string(it))));
        }
        fields.extend(paid.map(|paid| ("paid", paid.to_string())));
        fields.extend(written(&item.further));
        self.object(fields, position.is_multiple_of(2))
    }

    fn object(&self, mut fields: Vec<(&str, String)>, may_turn: bool) -> String {
        fields.extend(self.unknown_fields.then(|| ("conformanceProbe", "true".into())));
        if self.has(Spelling::KeyOrder) && may_turn {
            fields.reverse();
        }
        let colon = if self.has(Spelling::WhiteSpace) { " : " } else { ":" };
        let fields = fields.iter().map(|(key, value)| format!("{}{colon}{value}", self.key(key)));
        let margin = if self.has(Spelling::WhiteSpace) { "\n" } else { "" };
        format!("{{{margin}{}}}", Vec::from_iter(fields).join(self.comma()))
    }

    fn key(&self, key: &str) -> String {
        let key = Value::from(key).to_string();
        if self.has(Spelling::EscapedKeys) { key.replacen('e', r"\u0065", 1) } else { key }
    }

    /// Letters and digits are never escaped, so that a shell variable can stand for the run's tag.
    fn string(&self, text: &str) -> String {
        if !self.has(Spelling::Escapes) {
            return Value::from(text).to_string();
        }
        let escaped = text.encode_utf16().map(|unit| match u8::try_from(unit) {
            Ok(b'/') => r"\/".to_owned(),
            Ok(byte) if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("\\u{unit:04x}"),
        });
        format!("\"{}\"", String::from_iter(escaped))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Group, Request, Role};
    use crate::corpus::{Recipe, fixed};
    use crate::history::Binding;
    use crate::history::Model;

    fn body(request: &Request) -> String {
        let groups = [0, 1].map(|number| (Group::Own(number), uuid::Uuid::max())).into();
        let binding = Binding { groups, ..Binding::new("t".repeat(19), "example.com") };
        write(&binding.bind(request, &Model::default(), None))
    }

    fn full_batch(seed: u64) -> Request {
        let cases = fixed::usual(Recipe::at(seed));
        let case = cases.iter().find(|case| case.role == Role::Fillers).unwrap();
        case.requests().next().unwrap().clone()
    }

    #[test]
    fn every_spelling_is_another_text_with_the_same_meaning() {
        let request = full_batch(1);
        let meaning = |text: &str| text.replace("FFFF", "ffff").parse::<Value>().unwrap();
        for spelling in Spelling::COMMON[2..6].iter().chain(&Spelling::RARE[..1]) {
            let (plain, respelt) = (body(&request), body(&request.clone().spelt([*spelling])));
            assert!(plain != respelt && meaning(&plain) == meaning(&respelt), "{spelling:?}");
        }
    }

    #[test]
    fn a_character_lies_across_the_first_64_kib_at_any_seed() {
        for seed in 0..30 {
            assert!(!body(&full_batch(seed)).is_char_boundary(64 << 10), "seed {seed}");
        }
    }
}
