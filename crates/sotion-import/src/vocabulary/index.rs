//! Makes the lists of the table searchable.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::text::{word, words};

/// Maps the words of one or more lists to a value. It is built when it is first used.
pub type Index<T> = LazyLock<HashMap<String, T>>;

pub fn index<T: Copy>(lists: &[(T, &str)]) -> HashMap<String, T> {
    let mut index = HashMap::default();
    for (value, list) in lists {
        index.extend(list.split(',').map(|item| (word(item), *value)));
    }
    index
}

/// Whether the text is an item of the list. This reads the whole list, so it is too slow to call
/// for every row.
pub fn is_listed(list: &str, text: &str) -> bool {
    let text = word(text);
    !text.is_empty() && list.split(',').any(|item| word(item) == text)
}

/// Whether a word of the header is an item of the list.
pub fn has_word(header: &str, list: &str) -> bool {
    words(header).iter().any(|word| is_listed(list, word))
}

/// The key of a text after the filler words have been taken out.
pub fn without(fillers: &Index<()>, text: &str) -> String {
    words(text).into_iter().filter(|word| !fillers.contains_key(word)).collect()
}
