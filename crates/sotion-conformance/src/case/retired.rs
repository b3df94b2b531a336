//! The names of cases that earlier releases had, with the cases that now cover them.

use super::defects;

const MALFORMED: &str = "generated-3";

/// Each case with the retired names that stand for it. A name may stand for several.
const SUCCESSORS: [(&str, &str); 12] = [
    ("generated-0", "conflicts-among-new looked-up-first existing-in-capitals created-in-capitals"),
    ("generated-1", "one-group"),
    ("generated-2", "group-grows second-site"),
    (MALFORMED, "malformed-bodies no-local-part no-domain empty-address"),
    (
        "quick-batches",
        "address-apostrophe address-dot address-hyphen address-longest address-plus-tag \
         address-subdomain address-underscore created-in-capitals existing-in-capitals \
         conflicts-among-new existing-then-new fields-beside-each-other names-in-scripts \
         names-longest names-plain names-with-symbols repeat-among-others",
    ),
    (
        "full-batch",
        "group-grows six-groups twins-in-turn twins-in-turn-backwards twins-together twins-together-backwards",
    ),
    ("full-and-mixed", "full-with-last-new"),
    ("three-copies-each", "repeat-side-by-side"),
    ("repeat-in-every-case", "repeat-in-capitals"),
    ("blank-among-present", "name-empty"),
    ("race-for-ten", "race-for-one race-in-capitals"),
    ("quick-race", "quick-second-site"),
];

/// The cases that `--case` plays for a name.
pub fn cases_for(name: &str) -> Vec<&str> {
    let covers = |(_, retired): &&(&str, &str)| retired.split_whitespace().any(|it| it == name);
    let mut cases = Vec::from_iter(SUCCESSORS.iter().filter(covers).map(|(case, _)| *case));
    cases.extend(defects::named(name).map(|_| MALFORMED));
    if cases.is_empty() { vec![name] } else { cases }
}
