//! The `sotion-import` command.

fn main() -> std::process::ExitCode {
    sotion_import::main()
}
