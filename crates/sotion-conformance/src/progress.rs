//! What a run says while it is under way.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// News from a run. Its `Display` is one line, safe for a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// What is about to be written to, and with which seed and tag.
    Notice(String),
    /// How far a stage has come.
    #[non_exhaustive]
    Stage {
        /// Such as `Playing cases`.
        name: &'static str,
        /// Units of work that are done.
        done: usize,
        /// Units of work in all.
        total: usize,
    },
    /// A rule was broken. The report will have the smallest case, or a notice that says why not.
    #[non_exhaustive]
    Found {
        /// The rule's name.
        rule: &'static str,
        /// The case that showed it.
        case: String,
    },
    /// A request has had no answer yet. This comes every two seconds until it has one.
    #[non_exhaustive]
    Awaiting {
        /// The items of its batch, or 0 if it is another call.
        items: usize,
        /// How long ago it was sent.
        duration: Duration,
    },
    /// Requests are held back.
    #[non_exhaustive]
    Waiting {
        /// For what.
        reason: &'static str,
        /// For about how long.
        duration: Duration,
    },
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Notice(text) => f.write_str(&crate::text::printable(text)),
            Self::Stage { name, done, total } => write!(f, "{name}: {done} of {total}"),
            Self::Found { rule, case } => write!(f, "Found a breach of {rule}, in the case {case}"),
            Self::Awaiting { items, duration } => {
                let request = match items {
                    0 => "a request".into(),
                    _ => format!("a batch of {}", crate::text::counted(*items, "item")),
                };
                write!(f, "No answer yet to {request}, after {} s", duration.as_secs())
            }
            Self::Waiting { reason, duration } => {
                write!(f, "Waiting {:.0} s for {reason}", duration.as_secs_f64().ceil())
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Listener(Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl Listener {
    pub fn new(listen: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listen)))
    }

    /// The same listener, with the text of each notice changed on its way.
    pub fn with_notices(self, change: impl Fn(&str) -> String + Send + Sync + 'static) -> Self {
        Self::new(move |progress| match progress {
            Progress::Notice(text) => self.tell(Progress::Notice(change(&text))),
            other => self.tell(other),
        })
    }

    pub fn tell(&self, progress: Progress) {
        if let Some(listen) = &self.0 {
            listen(progress);
        }
    }

    pub fn stage(&self, name: &'static str, done: usize, total: usize) {
        self.tell(Progress::Stage { name, done, total });
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}
