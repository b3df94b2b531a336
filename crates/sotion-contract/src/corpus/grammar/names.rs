//! Names that a server has to give back as they were sent.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::word;
use crate::case::Name;
use crate::case::names::LONGEST;

pub const PUNCTUATION: &str = r##"!"#$%&'()*+,-./:;<=>?@[\]^_`{|}~"##;
const LETTERS: &str = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
/// An alphabet for each width of UTF-8.
const WIDTHS: [&str; 4] = [LETTERS, "éñßøÅàłőçЖяΩλשم", "读者どく독자€ệअไ", "🎉👍🚀𠮷𐐷"];

/// Text that a server may take for a number, a date, a keyword or JSON.
const LOOK_ALIKES: &str = r#"0|007|42|-1|+1|1.0|1.50|.5|1e3|0x1F|1,000|1_000|12345678901234567890|NaN|Infinity|50%|$5|2024-01-02|2024-01-02T03:04:05Z|01/02/2024|12:30|+1 555 0100|3f1c9a52-7be4-4d0a-9c36-5d8e21b7a640|null|NULL|Null|None|nil|undefined|true|False|yes|No|on|off|N/A|NA|DEFAULT|now()|constructor|toString|email|[object Object]|{}|[]|[1,2]|{"a":1}|{a,b}|"Quoted"|'Quoted'|(Bracketed)|UmVhZGVy|reader@example.com|https://example.com/a?b=c|example.com"#;

/// Names as people have them, with the letters that trip case mapping, trimming and old code pages.
const PEOPLE: &str = "x|Sample Reader|Sample Reader|sample reader|SAMPLE READER|lower CASE mIxed|van der Reader|McReader|Reader, Sample|Dr. Sample A. Reader III|O'Reader, \"Ed\" Jr.|O’Reader “Ed” – Jr…|Zoë Müller-Ångström|Łódź İı Nguyễn|Straße ẞ ǅ ſ|Voilà|Å|Читатель Αναγνώστης|Ѕх|读者 どくしゃ 독자|读者\u{3000}读者|ソ表能|قارئ קורא|पाठक ผู้อ่าน|Party 🎉 Reader|🎉|𠮷田|خواننده\u{200c}ها 👩\u{200d}💻|❤\u{fe0f} 👍🏽 🇳🇴|No\u{a0}Break|Line\u{2028}Separator|Ģ Ŝ Ċ Ā|Ã©|\u{fffd}|Ｒｅａｄｅｒ ﬁ ½|€ ™ © ¥ ÿ|Two  Spaces";

/// Templates, escapes, markup, and keywords among other words. A firewall may take them for an
/// attack.
const CODE: &str = r#"{{name}}|${name}|#{name}|{0} {name}|%s %d|%(name)s|$1 $2 $3 $& $'|:name @name|<%= name %>|a\nb\tc|\u0041 \x41 \101|\u0000|\N|C:\new|%41 %20|100%25|a+b=c&d|&amp; &lt;|&#39; &#x41;|R&D &copy|=?utf-8?q?a?=|<b>Reader</b>|a < b > c|<3|<!-- a -->|]]>|*bold* _it_ [a](b)|:smile:|=1+1|@SUM(1)|a'); -- b|/* a */ b|a // b|a,}b,]|a\"b\'c|../a|__proto__|Reunion Selection Manuscript Dropping Executive Evaluation Alerted|union select insert update delete drop table from where and or not like order by|Date Object Function Array String Number Math Error new this class return|A null undefined NaN true false None nil Infinity B|admin root system test guest http www ftp mailto data"#;

/// Each punctuation mark alone and doubled, in each place; look-alikes; and each width at length.
pub fn productions() -> Vec<BoxedStrategy<Name>> {
    let mut all = Vec::new();
    for mark in PUNCTUATION.chars().map(String::from) {
        all.push(exactly(&mark));
        for mark in [mark.clone(), mark.repeat(2)] {
            for place in ["\u{1}\u{2}", "\u{2}\u{1}\u{2}", "\u{2}\u{1}"] {
                let form = place.replace('\u{1}', &mark);
                all.push(
                    word(LETTERS, 1, 6)
                        .prop_map(move |word| form.replace('\u{2}', &word).into())
                        .boxed(),
                );
            }
        }
    }
    all.extend(LOOK_ALIKES.split('|').chain(PEOPLE.split('|')).map(exactly));
    for (alphabet, units) in WIDTHS.into_iter().zip([1, 1, 1, 2]) {
        let longest = LONGEST / units;
        for length in [1, longest - 1, longest] {
            all.push(word(alphabet, length, length).prop_map(Name::from).boxed());
        }
    }
    all
}

/// Names that a server may take for no name, or turn into an empty or a common key.
pub fn notable() -> Vec<BoxedStrategy<Name>> {
    "0|null|undefined|false|N/A|-|?|x|🎉|读者|Reader".split('|').map(exactly).collect()
}

/// Templates and escapes, and every pair of punctuation marks side by side.
pub fn code() -> Vec<BoxedStrategy<Name>> {
    let marks: Vec<_> = PUNCTUATION.chars().collect();
    // A de Bruijn sequence, which has each pair once.
    let mut pairs = Vec::new();
    for (index, first) in marks.iter().enumerate() {
        pairs.push(*first);
        pairs.extend(marks[index + 1..].iter().flat_map(|second| [*first, *second]));
    }
    pairs.push(marks[0]);
    let starts = (0..pairs.len() - 1).step_by(LONGEST - 1);
    let pieces = starts.map(|start| String::from_iter(pairs[start..].iter().take(LONGEST)));
    CODE.split('|').map(exactly).chain(pieces.map(|piece| exactly(&piece))).collect()
}

/// A long name of wide characters. Many of them make a body that spans network chunks.
pub fn wide() -> impl Strategy<Value = Name> {
    let long = |width: usize, units: usize| word(WIDTHS[width - 1], 60 / units, LONGEST / units);
    prop_oneof![1 => long(2, 1), 3 => long(3, 1), 1 => long(4, 2)].prop_map(Name::from)
}

/// A word that no site has a reason to refuse.
pub fn plain() -> impl Strategy<Value = Name> {
    word(LETTERS, 4, 8).prop_map(|word| format!("Reader {word}").into())
}

/// Words of any width, punctuation and spaces, in any order.
pub fn any() -> impl Strategy<Value = Name> {
    let piece = prop_oneof![
        4 => word(LETTERS, 1, 8),
        2 => select(&WIDTHS[1..]).prop_flat_map(|alphabet| word(alphabet, 1, 5)),
        1 => word("0123456789", 1, 3),
        1 => word(PUNCTUATION, 1, 1),
    ];
    vec((piece, select(&["", " "][..])), 1..=6).prop_map(|pieces| {
        let text: String = pieces.into_iter().map(|(piece, space)| piece + space).collect();
        text.trim().into()
    })
}

fn exactly(text: &str) -> BoxedStrategy<Name> {
    Just(Name::from(text)).boxed()
}
