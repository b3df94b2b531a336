//! The kinds of thing that the table knows.

/// What a header says about its column.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Address,
    /// Taken only where there is no `Address`.
    SecondAddress,
    FullName,
    /// Taken only where there is no `FullName`.
    SecondName,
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

/// What a value says about a person. Of several values in a row, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Good,
    /// Goes in and is counted, like someone who gets no mail or has not confirmed yet.
    Doubtful,
    /// Goes in and is counted, and is not paid.
    Lapsed,
    /// Stays out by the user's choice.
    Skipped,
    /// Stays out.
    Denied,
}

/// How a file keeps a spreadsheet from running a cell as a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Guard {
    None,
    /// An apostrophe comes before a cell that starts with `=`, `+`, `-` or `@`.
    Leading,
    /// As a results file does.
    Everywhere,
}

/// An export that the general words would misread. Each text is a list between commas.
pub struct Export {
    pub name: &'static str,
    /// It is recognised by having a header from each of these lists.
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
    pub guard: Option<Guard>,
}

impl Export {
    /// Any other file.
    pub const PLAIN: Self = Self {
        name: "",
        headers: &[],
        name_column: "",
        filled_for_payers: "",
        only_status_column: "",
        ignored_columns: "",
        statuses: &[],
        guard: None,
    };
}
