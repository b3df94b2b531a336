//! Counts what an undo would do or has done, and describes it.

use foldhash::HashMap;
use sotion_client::{Error, Uuid};

use super::judge::Reversal;
use super::target::Target;
use crate::text::{number, quoted, section};

#[derive(Default)]
pub struct Tally {
    deleted: usize,
    restored: usize,
    edited: usize,
    removed_from_groups: usize,
    undone_already: usize,
    /// For each group, how many members leave it, those who are deleted included.
    leaving: HashMap<Uuid, usize>,
    /// Each kept member's line in the results file, with the message about it.
    kept: Vec<(u32, String)>,
    failed: usize,
}

impl Tally {
    pub fn add(&mut self, target: &Target, reversal: &Reversal) {
        self.deleted += usize::from(reversal.deletes);
        self.edited += usize::from(reversal.edits());
        if reversal.restores() {
            self.restored += 1;
            self.removed_from_groups += reversal.leaves.len();
        }
        self.undone_already += usize::from(*reversal == Reversal::default());
        for group in &reversal.leaves {
            *self.leaving.entry(*group).or_default() += 1;
        }
        if let Some(reason) = reversal.kept {
            self.keep(target, reason);
        }
    }

    pub fn add_failure(&mut self, target: &Target, error: &Error) {
        self.failed += 1;
        self.keep(target, &error.to_string());
    }

    fn keep(&mut self, target: &Target, reason: &str) {
        let text = format!("line {} {}: {reason}", target.line, quoted(&target.email));
        self.kept.push((target.line, text));
    }

    /// Keeps only the members that need no write. The undo counts the others again as it goes.
    pub fn without_work(self, is_work: impl Fn(u32) -> bool) -> Self {
        let kept = self.kept.into_iter().filter(|(line, _)| !is_work(*line)).collect();
        Self { kept, failed: self.failed, undone_already: self.undone_already, ..Self::default() }
    }

    pub fn leaving(&self, group: Uuid) -> usize {
        self.leaving.get(&group).copied().unwrap_or(0)
    }

    pub fn has_kept_any(&self) -> bool {
        !self.kept.is_empty()
    }

    /// How often the undo triggers each webhook event.
    pub fn events(&self, deleted_groups: usize) -> [(&'static str, usize); 4] {
        [
            ("member.deleted", self.deleted),
            ("member.updated", self.edited),
            ("access-group.member.removed", self.removed_from_groups),
            ("access-group.deleted", deleted_groups),
        ]
    }

    /// Lists at most `most` of the members who are kept. The verbs are for deleting and restoring.
    pub fn lines(&self, [deleted, restored]: [&str; 2], most: usize) -> Vec<String> {
        let mut kept: Vec<_> = self.kept.iter().collect();
        kept.sort_unstable();
        let kept = kept.into_iter().map(|(_, text)| text.clone());
        let mut lines = section("Kept", kept, most, "--dry-run lists them all");
        let mut counts = format!(
            "Members: {} {deleted}, {} {restored}, {} kept",
            number(self.deleted),
            number(self.restored),
            number(self.kept.len() - self.failed)
        );
        for (count, what) in [(self.undone_already, "undone already"), (self.failed, "failed")] {
            if count > 0 {
                counts += &format!(", {} {what}", number(count));
            }
        }
        lines.extend([String::new(), counts + "."]);
        if self.failed > 0 {
            lines.push("Run the undo again to retry those that failed.".to_owned());
        }
        lines
    }
}
