//! What must hold for any file. The fuzzer calls this, and a test plays damaged samples through it.

use std::io::Write;

use foldhash::HashSet;

use crate::address;
use crate::args::{Format, ListFlags};
use crate::list::lower_case;
use crate::load::ListFile;
use crate::mapping::Mapping;

/// Reads the bytes as pasted text.
pub fn pasted(bytes: &[u8]) {
    let mut flags = ListFlags::default();
    flags.reading.format = Some(Format::Pasted);
    check(bytes, &flags);
}

/// Reads the bytes as a file whose kind, separator and columns have to be found.
pub fn layout(bytes: &[u8]) {
    check(bytes, &ListFlags::default());
}

/// Either the file is refused, or each answer settles its question, and every member then has a
/// unique address that parses to itself.
fn check(bytes: &[u8], flags: &ListFlags) {
    let mut file = tempfile::tempfile().expect("a temporary file");
    file.write_all(bytes).expect("room for a temporary file");
    let (mut mapping, mut taken) = (Mapping::default(), HashSet::default());
    let Ok(mut file) = ListFile::open(file, flags, &mapping) else { return };
    let loaded = loop {
        let Ok(loaded) = file.load(&mapping) else { return };
        let Some(question) = loaded.questions.first() else { break loaded };
        let answer = &question.answers[bytes.len() % question.answers.len()];
        assert!(taken.insert(answer.as_typed()), "{} settles nothing", answer.as_typed());
        mapping.add(answer.mapping().expect("flags that parse"));
    };
    let (list, mut seen) = (&loaded.list, HashSet::default());
    assert!(list.entries().is_sorted_by_key(|entry| entry.line) || bytes.starts_with(b"PK"));
    for at in list.members() {
        let email = list.email(at);
        assert_eq!(address::parse(email).map(|mailbox| mailbox.address), Ok(email));
        assert!(seen.insert(lower_case(email)), "{email} would be sent twice");
        assert_eq!(list.find(email), Some(at));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This keeps the checks above true between runs of the fuzzer.
    #[test]
    fn samples_with_pieces_cut_out_are_refused_or_read_soundly() {
        let mut random = fastrand::Rng::with_seed(1);
        for sample in [
            &include_bytes!("../samples/members.csv")[..],
            include_bytes!("../tests/exports/contacts.vcf"),
            include_bytes!("../tests/exports/beehiiv.csv"),
            include_bytes!("../tests/exports/ghost.csv"),
            include_bytes!("../tests/exports/zoom.csv"),
        ] {
            for _ in 0..25 {
                let start = random.usize(..sample.len());
                let end = sample.len().min(start + random.usize(..20));
                let damaged = [&sample[..start], &sample[end..]].concat();
                layout(&damaged);
                pasted(&damaged);
            }
        }
    }
}
