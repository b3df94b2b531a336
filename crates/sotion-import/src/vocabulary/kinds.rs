//! The types in which the table is written.

/// What a header says about its column.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Address,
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

impl Meaning {
    pub fn is_about_names(self) -> bool {
        use Meaning::{FirstName, FullName, LastName, MiddleName, PerhapsName, SecondName};
        matches!(self, FullName | SecondName | PerhapsName | FirstName | MiddleName | LastName)
    }
}

/// What a value says about a person, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Good,
    /// The row is open.
    Unclear,
    /// The row is open. If it goes in, it is not paid.
    Lapsed,
    /// The row stays out by the user's earlier choice.
    Skipped,
    /// The row stays out, and says nothing against the person. A failed payment is one.
    Void,
    /// The person stays out.
    Denied,
}

/// How the values of a column tell who may enter.
#[derive(Clone, Copy, PartialEq)]
pub enum ColumnKind {
    /// Each value is a status, such as `active` or `banned`.
    Status,
    /// The values look like statuses, but the header is not known. `declined` may then be about an
    /// invitation or about access, so it is unclear.
    PerhapsStatus,
    /// A yes or a date gives this standing, as under `Banned`.
    YesMeans(Standing),
    /// A no gives this standing, as under `Active`.
    NoMeans(Standing),
    /// Some rows say yes and others do not, under a header that is not known.
    YesNo,
    /// Each value is the day on which a membership ends.
    EndDate,
    /// A word such as `banned` keeps a person out, and one such as `expired` leaves the row open.
    Other,
    /// Only a word such as `banned` counts.
    Unrelated,
    /// A remark such as `(banned)` counts, and so does a stand-in for a deleted person.
    Name,
    /// The same counts as in a name.
    Address,
    Ignored,
}

impl ColumnKind {
    pub fn is_about_entry(self) -> bool {
        use ColumnKind::{EndDate, NoMeans, PerhapsStatus, Status, YesMeans};
        matches!(self, Status | PerhapsStatus | YesMeans(_) | NoMeans(_) | EndDate)
    }

    /// The kind of `Not banned`, given that of `Banned`.
    pub fn negated(self) -> Self {
        match self {
            Self::YesMeans(standing) => Self::NoMeans(standing),
            Self::NoMeans(standing) => Self::YesMeans(standing),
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
    /// Whether the vendor sets its columns, so that a further yes/no column or column of addresses
    /// is known to decide nothing.
    pub is_whole: bool,
    /// Whether each row is one purchase. Its price does not show that the buyer is a paying member,
    /// and a free one is not in conflict with a paid one.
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
        is_whole: false,
        lists_purchases: false,
        guard: None,
    };
    pub const WHOLE: Self = Self { is_whole: true, ..Self::PLAIN };
}
