//! Which cases a run plays, and in which stages.

use std::collections::BTreeSet;
use std::iter::once;

use crate::case::LONGEST_EMAIL_DOMAIN;
use crate::case::{Case, Role, stored};
use crate::corpus::{Recipe, fixed, generated};
use crate::error::UsageError;
use crate::rules::Selection;
use crate::settings::{CaseList, Settings};

/// Generated cases beyond so many go into further stages. Members are deleted in between, so that
/// neither the site nor our memory grows with the number of cases.
const GENERATED_IN_A_STAGE: usize = generated::SET as usize;

/// A case with so many new members, or with a full batch of them, gets a stage of its own.
const COSTLY: usize = 500;

const ALL_LISTS: &[CaseList] = &[CaseList::Usual, CaseList::Extra, CaseList::COMPACT];

pub struct Schedule<'a> {
    recipe: Recipe<'a>,
    selection: &'a Selection,
    opening_sample: usize,
    fixed: Vec<Case>,
    generated: Vec<u32>,
    /// The cases that were given as steps. They come last, since their answers may have to be
    /// compared with those of a named case.
    written_out: Vec<Case>,
    /// Whether the cases were asked for by name, and so are played whatever the rules.
    pub is_by_name: bool,
}

/// Cases that are audited together. Those of one wave are played at the same time.
pub struct StagePlan {
    pub waves: Vec<Vec<Case>>,
    /// How many of its members the audit reads in every way.
    pub sample: usize,
    /// Whether the members of the stages before it are deleted first.
    pub starts_afresh: bool,
}

impl<'a> Schedule<'a> {
    /// `lists` count only where no case is asked for by name.
    pub fn of(
        settings: &'a Settings,
        selection: &'a Selection,
        lists: &[CaseList],
    ) -> Result<Self, UsageError> {
        let Settings { seed, ref named_cases, .. } = *settings;
        let recipe = Recipe {
            seed,
            spec: &settings.spec,
            domain_length: settings.target.email_domain.len().min(LONGEST_EMAIL_DOMAIN),
        };
        let mut schedule = Self {
            recipe,
            selection,
            opening_sample: settings.depth.effort().samples_the_opening.into(),
            fixed: Vec::new(),
            generated: Vec::new(),
            written_out: Vec::new(),
            is_by_name: !named_cases.is_empty(),
        };
        let own = own_cases(settings, recipe)?;
        if !schedule.is_by_name {
            schedule.fixed = [listed(lists, recipe), own].concat();
            schedule.fixed.retain(|case| selection.needs(case));
            schedule.generated = (0..generated_cases(settings)).collect();
            return Ok(schedule);
        }

        let (written_out, names): (Vec<_>, Vec<_>) =
            named_cases.iter().partition(|name| name.starts_with('['));
        let names = Vec::from_iter(names.into_iter().map(String::as_str));
        schedule.fixed = [listed(ALL_LISTS, recipe), own].concat();
        schedule.fixed.retain(|case| names.contains(&case.name.as_str()));
        let numbers = names.iter().filter_map(|name| generated::number_in(name));
        schedule.generated = BTreeSet::from_iter(numbers).into_iter().collect();
        for steps in written_out {
            schedule.written_out.push(stored::parse(steps).map_err(|error| {
                UsageError::new(format!("the steps after --case cannot be played: {error}"))
            })?);
        }
        let exists = |name: &&&str| {
            generated::number_in(name).is_some()
                || once(&fixed::first()).chain(&schedule.fixed).any(|case| case.name == **name)
        };
        match names.iter().find(|name| !exists(name)) {
            Some(name) => Err(UsageError::new(format!(
                "no case is named {name:?}; `sotion-conformance cases` lists them, \
                 or copy --case from a failure's replay command"
            ))),
            None => Ok(schedule),
        }
    }

    pub fn stages(&self) -> impl Iterator<Item = StagePlan> + Send {
        let stage = |waves: Vec<Vec<Case>>, sample, starts_afresh| StagePlan {
            waves,
            sample,
            starts_afresh,
        };
        let is_costly = |case: &Case| case.fresh().len() >= self.recipe.spec.limit().min(COSTLY);
        let with = |is_wanted: &dyn Fn(&Case) -> bool| {
            Vec::from_iter(self.fixed.iter().filter(|case| is_wanted(case)).cloned())
        };
        let mut small = with(&|case| case.fillers_needed() == 0 && !is_costly(case));
        let full = with(&|case| case.role == Role::Fillers);
        let costly = with(&|case| case.role != Role::Fillers && is_costly(case));
        let mut large = with(&|case| case.fillers_needed() > 0);
        // One large batch goes ahead, in case the target creates all of it again.
        let first_large = large.drain(..large.len().min(1)).collect();

        let mut generated = self.generated.chunks(GENERATED_IN_A_STAGE).map(|numbers| {
            let cases = generated::cases(self.recipe, numbers.iter().copied());
            Vec::from_iter(cases.filter(|case| self.is_by_name || self.selection.needs(case)))
        });
        let (histories, others): (Vec<_>, _) =
            generated.next().into_iter().flatten().partition(|case| case.role == Role::History);
        small.extend(histories);
        let main = vec![full, first_large, large, others];
        let written_out = self
            .written_out
            .iter()
            .flat_map(|case| (0..case.tries()).map(|turn| vec![case.in_turn(turn)]));
        // The cheap cases come first, so that under a tight cap they are the ones that are played.
        [
            stage(vec![vec![fixed::first()]], self.opening_sample, false),
            stage(vec![small], 1, false),
        ]
        .into_iter()
        .chain([stage(main, 2, false)])
        .chain(generated.map(move |cases| stage(vec![cases], 2, true)))
        .chain(costly.into_iter().map(move |case| stage(vec![vec![case]], 1, true)))
        .chain([stage(written_out.collect(), 1, false)])
        .filter(|stage| stage.cases().next().is_some())
    }
}

impl StagePlan {
    pub fn cases(&self) -> impl Iterator<Item = &Case> {
        self.waves.iter().flatten()
    }
}

pub fn generated_cases(settings: &Settings) -> u32 {
    settings.cases.unwrap_or(settings.depth.effort().generated_sets * generated::SET)
}

fn own_cases(settings: &Settings, recipe: Recipe<'_>) -> Result<Vec<Case>, UsageError> {
    if settings.own_cases.is_empty() {
        return Ok(Vec::new());
    }
    let built_in = once(fixed::first()).chain(listed(ALL_LISTS, recipe));
    let mut names = BTreeSet::from_iter(built_in.map(|case| case.name));
    for case @ Case { name, .. } in &settings.own_cases {
        let is_fit = name.starts_with(char::is_alphanumeric) && !name.contains([',', ' ']);
        if !is_fit || generated::number_in(name).is_some() || !names.insert(name.clone()) {
            return Err(UsageError::new(format!(
                "the case {name:?} needs a name of its own, with no space or comma"
            )));
        }
        stored::verify(case)
            .map_err(|why| UsageError::new(format!("the case {name:?} cannot be played: {why}")))?;
    }
    Ok(settings.own_cases.clone())
}

fn listed(lists: &[CaseList], recipe: Recipe<'_>) -> Vec<Case> {
    let cases = lists.iter().flat_map(|list| match list {
        CaseList::Compact { new_at_once } => fixed::quick(recipe, *new_at_once),
        CaseList::Usual => fixed::usual(recipe),
        CaseList::Extra => fixed::deep(recipe),
    });
    cases.collect()
}
