//! Turns operations back into a case.

use std::collections::HashMap;
use std::sync::Arc;

use super::{End, Op};
use crate::case::{Case, Group, Request, Step, Who};

/// The case that plays these operations again, which may come from several attempts. What was one
/// address or one group stays one, and what differed stays apart.
pub fn case_of<'a>(ops: impl IntoIterator<Item = &'a Arc<Op>>) -> Case {
    let (mut slots, mut groups) = (HashMap::new(), HashMap::new());
    let mut case = Case::of_steps("", []);
    for op in ops {
        let mut step = op.step.clone();
        for who in step.whos_mut() {
            let (bound, next) = (op.binding.bound(who), slots.len());
            let slot = match who {
                Who::Fresh { .. } => Some(*slots.entry(bound.stem).or_insert(next)),
                // A filler that an earlier operation of these has made is the case's own.
                Who::Filler(_) => slots.get(&bound.stem).copied(),
            };
            if let Some(slot) = slot {
                *who = Who::Fresh { slot, shape: bound.shape };
            }
        }
        for group in step.groups_mut().into_iter().filter(|it| matches!(it, Group::Own(_))) {
            let next = u8::try_from(groups.len()).unwrap_or(u8::MAX);
            *group = Group::Own(*groups.entry((&op.binding.prefix, *group)).or_insert(next));
        }
        case.steps.push(step);
    }
    case
}

/// The steps of an attempt that the API has carried out or refused, with only the groups that could
/// be made.
pub fn as_tested(ops: &[Arc<Op>]) -> Case {
    let steps =
        ops.iter().filter(|op| op.is_a_step() && !matches!(op.end, End::Failed(_))).map(|op| {
            let Some(round) = op.round() else { return op.step.clone() };
            let reached =
                op.step.requests().iter().zip(&round.exchanges).filter(|(request, it)| {
                    it.interception().is_none() && !request.is_resend && !it.reply.is_server_error()
                });
            let as_sent = |(request, _): (&Request, _)| {
                let beside_deletion = request.beside_deletion.clone().filter(|_| round.has_deleted);
                Request { beside_deletion, ..request.clone() }
            };
            Step::Send(reached.map(as_sent).collect())
        });
    let mut case = Case::of_steps("", steps);
    case.retain_groups(|group| ops[0].binding.groups.contains_key(&group));
    case
}
