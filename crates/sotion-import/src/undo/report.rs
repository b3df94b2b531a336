//! Describes what an undo would do or has done.

use std::path::Path;

use super::groups::GroupPlan;
use super::judge::UNCERTAIN;
use super::member::Target;
use crate::site::Site;
use crate::text::{counted, fact, number, quoted, section, some_of};

pub fn heading(
    site: &Site,
    journal: &Path,
    targets: &[Target],
    damaged_line: Option<usize>,
) -> Vec<String> {
    let changes =
        format!("{}, with changes to {}", journal.display(), counted(targets.len(), "member"));
    let damage = damaged_line.map(|line| format!("line {line} is damaged; a change may be missed"));
    let lines = [fact("Site", &site.description), fact("Journal", &changes)];
    lines.into_iter().chain(damage.map(|text| fact("Note", &text))).collect()
}

/// How often the undo triggers each webhook event.
pub fn events(targets: &[Target], groups: &GroupPlan) -> [(&'static str, usize); 4] {
    let reversals = || targets.iter().map(|target| &target.reversal);
    [
        ("member.deleted", reversals().filter(|it| it.deletes).count()),
        ("member.updated", reversals().filter(|it| it.edits()).count()),
        ("access-group.member.removed", reversals().map(|it| it.leaves.len()).sum()),
        ("access-group.deleted", groups.empty.len()),
    ]
}

pub fn uncertain(targets: &[Target]) -> impl Iterator<Item = &Target> {
    targets.iter().filter(|target| target.reversal.kept == Some(UNCERTAIN))
}

/// It lists at most `most` of those who are kept.
pub fn lines(targets: &[Target], groups: &GroupPlan, is_done: bool, most: usize) -> Vec<String> {
    let kept = targets.iter().filter_map(|target| {
        let reason = target.failure.as_deref().or(target.reversal.kept)?;
        Some(format!("{}: {reason}", quoted(&target.email)))
    });
    let mut lines =
        section("Kept", kept.chain(groups.kept.clone()), most, "--dry-run lists them all");
    let sound = || targets.iter().filter(|it| it.failure.is_none());
    let written = || sound().filter(|it| it.reversal.writes() && (it.is_confirmed || !is_done));
    let deleted = written().filter(|it| it.reversal.deletes).count();
    let kept = sound().filter(|it| it.reversal.kept.is_some()).count();
    let idle = sound().filter(|it| !it.reversal.writes() && it.reversal.kept.is_none()).count();
    let [delete, restore] =
        if is_done { ["deleted", "restored"] } else { ["to delete for good", "to restore"] };
    let restored = number(written().count() - deleted);
    let mut counts = format!(
        "Members: {} {delete}, {restored} {restore}, {} kept",
        number(deleted),
        number(kept)
    );
    let failed = targets.len() - sound().count();
    for (count, what) in [(idle, "undone already"), (failed, "failed")] {
        if count > 0 {
            counts += &format!(", {} {what}", number(count));
        }
    }
    lines.extend([String::new(), counts + "."]);
    if !groups.empty.is_empty() {
        lines.push(format!(
            "Groups {delete}: {}.",
            some_of(groups.empty.iter().map(|it| it.2.clone()))
        ));
    }
    if failed > 0 {
        lines.push("Run the undo again to retry those that failed.".to_owned());
    }
    if let count @ 1.. = uncertain(targets).count() {
        let members = counted(count, "member");
        lines.push(format!(
            "The import may have created {members}. If it did, pass --uncertain delete."
        ));
    }
    lines
}
