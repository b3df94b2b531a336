//! Running and timing processes.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

pub const KEY: &str = "so_sandbox_alpha_key";

/// A sibling of this binary, from the same release build.
pub fn binary(name: &str) -> Result<Command> {
    Ok(Command::new(std::env::current_exe()?.with_file_name(name)))
}

/// A sandbox process, whose rate limit never binds and never resets.
pub struct Server {
    process: Child,
    pub base_url: String,
}

impl Server {
    pub fn start(args: &[&str]) -> Result<Self> {
        let mut command = binary("sotion-sandbox")?;
        let mut process = command
            .args(["--rate-limit", "100000000", "--rate-window", "86400"])
            .args(args)
            .stdout(Stdio::piped())
            .spawn()?;
        let line = BufReader::new(process.stdout.take().context("no pipe")?)
            .lines()
            .next()
            .context("the sandbox did not start")??;
        Ok(Self { process, base_url: line.split(' ').next_back().unwrap_or_default().to_owned() })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

pub struct Usage {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub megabytes: f64,
    pub output: String,
}

/// Runs a command, which has to succeed, in a folder of its own.
pub fn usage(command: &mut Command) -> Result<Usage> {
    let dir = tempfile::tempdir()?;
    let (started, mut output) = (Instant::now(), String::new());
    let mut process =
        command.current_dir(&dir).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    process.stdout.take().context("no pipe")?.read_to_string(&mut output)?;
    let end = process.wait4()?;
    ensure!(end.status.success(), "{command:?} failed:\n{output}");
    let (cpu, bytes) = (end.rusage.utime + end.rusage.stime, end.rusage.maxrss);
    Ok(Usage {
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: cpu.as_secs_f64(),
        megabytes: bytes as f64 / 1e6,
        output,
    })
}

/// Runs two things in turn, so that a change in the machine's load meets both.
pub fn in_turn<T>(
    rounds: usize,
    first: impl Fn() -> Result<T>,
    second: impl Fn() -> Result<T>,
) -> Result<(Vec<T>, Vec<T>)> {
    (0..rounds).map(|_| Ok((first()?, second()?))).collect()
}

pub fn median<T>(samples: &[T], of: impl Fn(&T) -> f64) -> f64 {
    let mut values: Vec<_> = samples.iter().map(of).collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

pub fn report(what: &str, value: f64, target: Target, detail: &str) {
    let (is_met, target) = match target {
        Target::AtLeast(bound) => (value >= bound, format!(">= {bound}")),
        Target::AtMost(bound) => (value <= bound, format!("<= {bound}")),
    };
    println!(
        "{what:<56}{value:>8.2}  {target:<8}{:<8}{detail}",
        if is_met { "met" } else { "MISSED" }
    );
}

/// Reports `first / second`.
pub fn report_ratio(what: &str, [first, second]: [f64; 2], unit: &str, target: Target) {
    report(what, first / second, target, &format!("{first:.3} / {second:.3} {unit}"));
}
