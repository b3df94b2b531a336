//! The types in which the table is written.

/// What a header says about its column.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Address,
    /// Taken only where there is no `Address`.
    SecondAddress,
    FullName,
    /// Taken only where there is no `FullName`.
    SecondName,
    /// Taken only where there is no `FullName`, and most values look like full names.
    PerhapsName,
    FirstName,
    MiddleName,
    LastName,
    /// Says who pays, with a yes or an amount.
    Paid,
    /// Says who pays, with the name of a plan.
    PaidPlan,
    /// Taken only where there is no `Paid` or `PaidPlan`.
    SecondPaid,
    /// Says who pays in some exports, and something else in others.
    PerhapsPaid,
}

/// What a value says about a person. Where a row has several, the one that is last here decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Good,
    /// Goes in, and is counted in the plan. They may get no mail, or not have confirmed yet.
    Doubtful,
    /// Goes in as not paid, and is counted in the plan.
    Lapsed,
    /// Stays out by the user's choice.
    Skipped,
    /// Stays out.
    Denied,
}

/// How the values of a column tell who may enter.
#[derive(Clone, Copy, PartialEq)]
pub enum ColumnKind {
    /// Each value is a status, such as `active` or `banned`.
    Status,
    /// The values look like statuses, but the header is not known. `declined` may then be about an
    /// invitation or about access, so it counts as unknown.
    PerhapsStatus,
    /// A yes or a date gives this standing, as under `Banned`.
    YesMeans(Standing),
    /// A no gives this standing, as under `Active`.
    NoMeans(Standing),
    /// Anything but a no or a zero may keep a person out, as under `Refund amount`.
    YesIsUnknown,
    /// A no may keep a person out, as under `Course access`. The unknown words of the header may
    /// also reverse that, so in a column that has a no, a yes is unknown too.
    NoIsUnknown,
    /// Each value is the day on which a membership ends.
    EndDate,
    /// Only a word that cannot mean anything else, such as `banned`, keeps a person out.
    Other,
}

impl ColumnKind {
    /// The kind of `Not banned`, given that of `Banned`.
    pub fn negated(self) -> Self {
        match self {
            Self::YesMeans(standing) => Self::NoMeans(standing),
            Self::NoMeans(standing) => Self::YesMeans(standing),
            Self::YesIsUnknown => Self::NoIsUnknown,
            Self::NoIsUnknown => Self::YesIsUnknown,
            other => other,
        }
    }
}

/// How a file keeps a spreadsheet from running a cell as a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Guard {
    None,
    /// An apostrophe comes before a cell that starts with `=`, `+`, `-` or `@`.
    Leading,
    /// An apostrophe comes wherever a formula could start, as in a results file.
    Everywhere,
}

/// An export that the general words would misread. Each text is a comma-separated list.
pub struct Export {
    pub name: &'static str,
    /// A file is this export if it has one header from each of these lists.
    pub headers: &'static [&'static str],
    /// The column with the person's name.
    pub name_column: &'static str,
    /// The column that is filled for payers, and empty for everyone else.
    pub filled_for_payers: &'static str,
    /// The one column that says who may enter.
    pub only_status_column: &'static str,
    /// The columns that only seem to say who may enter.
    pub ignored_columns: &'static str,
    /// The statuses that mean something else here.
    pub statuses: &'static [(Standing, &'static str)],
    /// Whether its amounts are the prices of single purchases. Such a price does not show that the
    /// buyer is a paying member, so the plan names the column and the import does not stop.
    pub lists_purchases: bool,
    /// `None` if it has to be found from the cells.
    pub guard: Option<Guard>,
}

impl Export {
    /// A file that is no known export.
    pub const PLAIN: Self = Self {
        name: "",
        headers: &[],
        name_column: "",
        filled_for_payers: "",
        only_status_column: "",
        ignored_columns: "",
        statuses: &[],
        lists_purchases: false,
        guard: None,
    };
}
