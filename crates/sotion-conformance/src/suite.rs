//! The public API for configuring and starting a run.

use std::path::PathBuf;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::case::Case;
use crate::corpus::generated;
use crate::error::UsageError;
use crate::progress::{Listener, Progress};
use crate::report::{Baseline, Report};
use crate::rules::{Choice, Rule};
use crate::run::{self, Plan};
use crate::settings::{DEFAULT_LEDGER_DIR, Depth, Limits, Settings};
use crate::spec::Spec;
use crate::target::Target;

/// A conformance run, ready to start.
#[derive(Clone, Debug)]
#[must_use]
pub struct Suite {
    settings: Settings,
    baseline: Option<Baseline>,
}

impl Suite {
    /// How many cases proptest generates for a default run: enough to cover every combination.
    pub const DEFAULT_CASES: u32 = generated::SET;

    /// A default run with a random seed.
    pub fn new(target: Target) -> Self {
        let settings = Settings {
            target,
            spec: Spec::default(),
            // Short enough to type, and to survive any JSON reader.
            seed: uuid::Uuid::new_v4().as_fields().0.into(),
            depth: Depth::Default,
            cases: None,
            named_cases: Vec::new(),
            own_cases: Vec::new(),
            rules: Choice::default(),
            strict: false,
            keep: false,
            fail_fast: false,
            limits: Limits::default(),
            shrink_requests: 250,
            ledger_dir: Some(DEFAULT_LEDGER_DIR.into()),
            har: None,
            listener: Listener::default(),
            sandbox_flags: None,
            config_flags: None,
        };
        Self { settings, baseline: None }
    }

    /// Sets the seed for generating cases. The addresses are still new in every run.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|settings| settings.seed = seed)
    }

    /// Tests against your own copy of the spec, such as one with another field or a lower limit.
    pub fn spec(self, spec: Spec) -> Self {
        self.with(|settings| settings.spec = spec)
    }

    /// Sets how much the run sets out to test.
    pub fn depth(self, depth: Depth) -> Self {
        self.with(|settings| settings.depth = depth)
    }

    /// Goes on to shrinking and the clean-up as soon as a rule that counts is broken.
    pub fn fail_fast(self, fail_fast: bool) -> Self {
        self.with(|settings| settings.fail_fast = fail_fast)
    }

    /// Sets how many cases proptest generates, on top of the fixed ones.
    pub fn cases(self, cases: u32) -> Self {
        self.with(|settings| settings.cases = Some(cases))
    }

    /// Plays only the case with this name. Call it several times to play several cases.
    pub fn case(self, name: impl Into<String>) -> Self {
        self.with(|settings| settings.named_cases.push(name.into()))
    }

    /// Judges only the rule of this name, or else those whose names start with it. Calls add up.
    pub fn only(self, prefix: impl Into<String>) -> Self {
        self.with(|settings| settings.rules.only.push(prefix.into()))
    }

    /// Leaves out the rule of this name, or else those whose names start with it.
    pub fn skip(self, prefix: impl Into<String>) -> Self {
        self.with(|settings| settings.rules.skip.push(prefix.into()))
    }

    /// Like [`skip`](Self::skip), with a reason that the report shows. A rule that
    /// [`only`](Self::only) is given by its whole name is judged all the same.
    pub fn leave_out(self, prefix: impl Into<String>, reason: impl Into<String>) -> Self {
        self.with(|settings| settings.rules.left_out.push((prefix.into(), reason.into())))
    }

    /// Adds [a rule of your own](crate::custom), which judges the replies of every case.
    pub fn add_rule(self, rule: &'static Rule) -> Self {
        self.with(|settings| settings.rules.own.push(rule))
    }

    /// Adds [a case of your own](crate::custom), which is played at every depth.
    pub fn add_case(self, case: Case) -> Self {
        self.with(|settings| settings.own_cases.push(case))
    }

    /// Makes a breach of a SHOULD rule fail the run.
    pub fn strict(self, strict: bool) -> Self {
        self.with(|settings| settings.strict = strict)
    }

    /// Skips the clean-up. The ledger stays, for a [`Cleaner`](crate::Cleaner).
    pub fn keep(self, keep: bool) -> Self {
        self.with(|settings| settings.keep = keep)
    }

    /// Sets how many cases, or deletions, are under way at once, from 1 to 64. Default: 8, but
    /// only as many batches as the target finishes in 10 s. The requests of a race always go together.
    pub fn concurrency(self, concurrency: usize) -> Self {
        self.with(|settings| settings.limits.concurrency = Some(concurrency.clamp(1, 64)))
    }

    /// Caps the requests, those of the clean-up included.
    pub fn max_requests(self, requests: u64) -> Self {
        self.with(|settings| settings.limits.requests = Some(requests))
    }

    /// Caps the members that the run creates.
    pub fn max_members(self, members: u64) -> Self {
        self.with(|settings| settings.limits.members = Some(members))
    }

    /// Caps the time. Testing ends early enough for the clean-up, which itself is never cut short.
    pub fn max_time(self, time: Duration) -> Self {
        self.with(|settings| settings.limits.time = Some(time))
    }

    /// Sets about how many requests may go into shrinking one failure. Default: 250.
    pub fn shrink_budget(self, shrink_requests: u64) -> Self {
        self.with(|settings| settings.shrink_requests = shrink_requests)
    }

    /// Sets the ledger's folder, or `None` for a target that will not outlive the run.
    /// Default: [`DEFAULT_LEDGER_DIR`].
    pub fn ledger_dir(self, ledger_dir: Option<PathBuf>) -> Self {
        self.with(|settings| settings.ledger_dir = ledger_dir)
    }

    /// Records every request and reply of the run, clean-up included, in this HAR 1.2 file. Keys,
    /// cookies, the values of extra headers and other people's members are masked.
    pub fn har(self, path: impl Into<PathBuf>) -> Self {
        self.with(|settings| settings.har = Some(path.into()))
    }

    /// Judges the run against a reviewed result: known failures pass, and changed behaviour fails.
    pub fn baseline(self, baseline: Baseline) -> Self {
        Self { baseline: Some(baseline), ..self }
    }

    /// Calls `listen` with news while the run is under way.
    pub fn on_progress(self, listen: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.with(|settings| settings.listener = Listener::new(listen))
    }

    /// For the binary: replay commands then start a sandbox with these flags.
    #[doc(hidden)]
    pub fn in_sandbox(self, flags: Vec<String>) -> Self {
        self.with(|settings| settings.sandbox_flags = Some(flags))
    }

    /// For the binary: these flags lead a replay command to the settings file that has its rules.
    #[doc(hidden)]
    pub fn configured_by(self, flags: Vec<String>) -> Self {
        self.with(|settings| settings.config_flags = Some(flags))
    }

    /// Runs the suite and cleans up. Dropping the future skips the clean-up: to stop early, use
    /// [`run_until`](Self::run_until).
    ///
    /// # Errors
    /// Only for unusable settings. Whatever the target does is in the report.
    pub async fn run(&self) -> Result<Report, UsageError> {
        self.run_until(std::future::pending()).await
    }

    /// Like [`run`](Self::run), but goes to the clean-up as soon as `interrupt` completes.
    pub async fn run_until(
        &self,
        interrupt: impl Future<Output = ()>,
    ) -> Result<Report, UsageError> {
        let interrupted = CancellationToken::new();
        // Boxed: its depth would bring a caller's own futures to rustc's recursion limit.
        let mut running =
            Box::pin(run::run(&self.settings, self.baseline.as_ref(), interrupted.clone()));
        tokio::select! {
            // The interrupt is polled first, so that a signal handler is in place before any write.
            biased;
            () = interrupt => interrupted.cancel(),
            report = &mut running => return report,
        }
        running.await
    }

    /// The names of the cases that the run would play. It sends nothing.
    pub fn case_names(&self) -> Result<Vec<String>, UsageError> {
        run::case_names(&self.settings)
    }

    /// Checks the guards and works out the cost. It only reads.
    pub async fn plan(&self) -> Result<Plan, UsageError> {
        run::plan(&self.settings).await
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }
}
