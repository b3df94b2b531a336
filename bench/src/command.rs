//! The `sotion-import` command, beside the client's import alone.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::Result;

use crate::import::address;
use crate::measure::Target::AtMost;
use crate::measure::{KEY, Server, Usage, binary, in_turn, median, report, report_ratio, usage};

const ROWS: u64 = 1_000_000;

pub fn against_the_library() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let list = folder.path().join("members.csv");
    let mut file = BufWriter::new(File::create(&list)?);
    writeln!(file, "Email,Name")?;
    (0..ROWS).try_for_each(|number| writeln!(file, "{},Reader {number}", address(number)))?;
    file.flush()?;

    let command = || {
        let server = Server::start(&[])?;
        let settings = [("SOTION_API_KEY", KEY), ("SOTION_BASE_URL", &server.base_url)];
        let flags = ["--yes", "--results", "results.csv"];
        let state = tempfile::tempdir()?;
        let mut import = binary("sotion-import")?;
        usage(import.envs(settings).env("XDG_STATE_HOME", state.path()).arg(&list).args(flags))
    };
    let library = || {
        let server = Server::start(&[])?;
        usage(binary("sotion-bench")?.args(["send", "import", &server.base_url, &ROWS.to_string()]))
    };
    let (command, library) = in_turn(3, command, library)?;
    let both = |of: fn(&Usage) -> f64| [median(&command, of), median(&library, of)];
    report_ratio(
        "Time for a million rows, sotion-import / the library",
        both(|run| run.seconds),
        "s",
        AtMost(1.5),
    );
    report(
        "Memory of sotion-import for a million rows, MB",
        median(&command, |run| run.megabytes),
        AtMost(200.0),
        "from CSV, with --results",
    );
    Ok(())
}
