"""run-docs.py FOLDER: the part of scripts/check-docs that reads the pages, and runs their blocks in FOLDER.

A block whose fence has a second word, as in "sh check-install", is run by that script instead.
"""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PATHS = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
PAGES = ["README", "staging", "ci", "recorded-traffic", "settings", "import", "client", "sandbox", "your-server"]
# What a snippet of statements takes for granted.
STATEMENTS = """
use std::time::Duration;
use sotion_client::{types::*, *};
use sotion_sandbox::{InitialGroup, InitialMember, Sandbox};
struct Row { email: String, paid: Option<bool> }

#[tokio::test]
async fn snippet() -> Result<(), Box<dyn std::error::Error>> {
    let client = Client::from_env()?;
    let rows = [Row { email: "row@example.com".into(), paid: Some(true) }];
    let members = [NewMember::new("member@example.com")];
    SNIPPET
    Ok(())
}
"""
APP = "fn app() -> axum::Router { crate::handler::app(None) }"
HANDLER = ROOT / "crates/sotion-contract/tests/in_process/handler.rs"
HANDLERS_OWN = 'serde = { version = "1", features = ["derive"] }\nserde_json = "1"\nuuid = { version = "1", features = ["serde"] }'


@dataclass
class Block:
    page: str
    language: str
    text: str


def read_blocks() -> list[Block]:
    found = [(path.stem, match) for path in PATHS for match in re.finditer(r"^```(\w+)\n(.*?)^```", path.read_text(), re.S | re.M)]
    return sorted((Block(page, match[1], match[2]) for page, match in found), key=lambda block: PAGES.index(block.page))


def run(command: str, folder: Path, code: int = 0, **variables: str) -> str:
    print("+", command, flush=True)
    done = subprocess.run(command, shell=True, cwd=folder, env=os.environ | variables, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode != code:
        sys.exit(f"{done.stdout}\nerror: that exited with {done.returncode}")
    return done.stdout


def run_commands(blocks: list[Block], folder: Path) -> None:
    shutil.copytree(ROOT / "crates/sotion-import/samples", folder / "crates/sotion-import/samples")
    for block in blocks:
        lines = block.text.splitlines()
        if block.language == "sh":
            # The sandbox's own values stand in for those that a page exports.
            for line in filter(lambda line: line and not line.startswith("export "), lines):
                run(line, folder)
        elif block.language == "console":
            for line in filter(lambda line: line.startswith("$ "), lines):
                run(line[2:], folder)
        elif block.language == "toml" and "dependencies]" not in block.text:
            (folder / "example.toml").write_text(block.text)
            # The sandbox blocks no domain, so the example's own case has to fail.
            output = run("sotion-conformance run --config example.toml", folder, code=1)
            assert "FAIL team.blocked-domain" in output and "left out: " in output, output


def run_commands_in_sentences(folder: Path) -> None:
    text = "".join(path.read_text() for path in PATHS)
    for command in sorted(set(re.findall(r"`(sotion-[a-z]+ [^`\n]+)`", text))):
        run(command.replace("SHELL", "bash"), folder)


def test_crate(folder: Path, manifests: list[str], modules: list[str], shared: str = "") -> None:
    lines = [line for text in manifests for line in text.splitlines() if not line.startswith("[")]
    dependencies = {line.split()[0]: line.replace('"URL"', f'"{ROOT.as_uri()}"') for line in lines}
    run(f"cargo new --quiet --lib --vcs none {folder.name}", folder.parent)
    with open(folder / "Cargo.toml", "a") as manifest:
        manifest.write("\n".join(dependencies.values()))
    source = "".join(f"mod snippet_{number} {{\n{text}\n}}\n" for number, text in enumerate(modules))
    (folder / "src/lib.rs").write_text(f"#![cfg(test)]\n#![allow(unused)]\n{shared}\n{source}")
    output = run("cargo test --lib", folder, INSTA_UPDATE="always", RUST_TEST_THREADS="1")
    assert f"{len(modules)} passed" in output, output


def run_snippets(blocks: list[Block], folder: Path) -> None:
    def manifests(*pages: str) -> list[str]:
        return [block.text for block in blocks if block.language == "toml" and block.page in pages]

    snippets = [block.text for block in blocks if block.language == "rust"]
    in_process = [text + APP for text in snippets if "sotion_contract" in text]
    handler = f"mod handler {{\n{HANDLER.read_text()}\n}}"
    test_crate(folder / "in-process", [*manifests("your-server"), HANDLERS_OWN], in_process, handler)
    heavy = re.findall(r"^(rustls|aws-lc-sys|reqwest|rusqlite|clap) ", run("cargo tree --prefix none", folder / "in-process"), re.M)
    assert not heavy, f"the strategies and the check pull in {heavy}"

    suites = [text for text in snippets if "sotion_conformance" in text]
    test_crate(folder / "suites", manifests("staging"), suites)
    snapshots = "".join(path.read_text() for path in (folder / "suites").rglob("*.snap"))
    assert '"team.trimmed-names": "failed"' in snapshots, "a violation has not reached its snapshot"

    others = [STATEMENTS.replace("SNIPPET", text) for text in snippets if not re.search("sotion_con", text)]
    test_crate(folder / "client", manifests("client", "sandbox"), others)


def main() -> None:
    folder, blocks = Path(sys.argv[1]), read_blocks()
    run_commands(blocks, folder)
    run_commands_in_sentences(folder)
    run_snippets(blocks, folder)
    print(f"{len(blocks)} blocks of the docs were read, and none failed")


main()
