//! Looks headers and values up in `table`, which holds all that is known about vendors and words.

mod access;
mod cells;
mod headers;
mod index;
mod kinds;
mod payment;
mod table;

pub use self::access::*;
pub use self::cells::*;
pub use self::headers::*;
pub use self::index::is_listed;
pub use self::kinds::{ColumnKind, Export, Guard, Meaning, Standing};
pub use self::payment::*;

/// Whether the value is a yes, a no, a status or a plan, and so is unlikely to be a name.
pub fn is_known_value(value: &str) -> bool {
    yes_or_no(value).is_some() || standing(value, &Export::PLAIN).is_some() || is_plan(value)
}

#[cfg(test)]
mod tests {
    use foldhash::HashMap;

    use super::*;
    use crate::text::word;

    #[test]
    fn no_word_has_two_meanings() {
        let statuses = table::STATUSES.iter().map(|it| it.1).chain([table::DENIALS]);
        let headers = table::HEADERS.iter().map(|it| it.1);
        let plans = vec![table::PAID_PLANS, table::FREE_PLANS, table::TIERS];
        for lists in [statuses.collect(), headers.collect(), plans] {
            let mut owners = HashMap::default();
            for (at, list) in Vec::into_iter(lists).enumerate() {
                for item in list.split(',') {
                    assert_eq!(*owners.entry(word(item)).or_insert(at), at, "{item}");
                }
            }
        }
    }
}
