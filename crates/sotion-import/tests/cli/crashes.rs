//! Runs that end at the worst moment.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use sotion_sandbox::{InitialMember, Sandbox};

use crate::gateway::Request;
use crate::{Run, Site, journals_in};

const IMPORT: [&str; 10] = [
    "list",
    "--yes",
    "--update",
    "--results",
    "results.csv",
    "--group-column",
    "tags",
    "--create-groups",
    "--batch-size",
    "2",
];
const UNDO: [&str; 3] = ["--undo", "results.csv", "--yes"];

/// Where a run is killed, counted in its writes to the site.
#[derive(Clone, Copy, Debug)]
enum Moment {
    /// The site has served the write, and its reply has not come.
    Served(usize),
    /// The write has not reached the site, and the journal has this share of the bytes that were
    /// added to it since the write before.
    Unsent(usize, f64),
}

impl Site {
    /// Returns the request at which the run was killed, if it came that far.
    fn killed(&self, list: &str, args: &[&str], moment: Moment) -> Option<Request> {
        let (Moment::Served(number) | Moment::Unsent(number, _)) = moment;
        let state = self.path("state");
        let length =
            move || journals_in(&state).iter().map(|it| it.metadata().unwrap().len()).sum();
        // The writes so far, and the length of the journal when the last of them arrived.
        let seen = Arc::new(Mutex::new((0, length())));
        let (shared, (reached, is_reached)) = (Arc::clone(&seen), mpsc::channel());
        let base_url = self.gateway(move |request| {
            let (writes, safe) = &mut *shared.lock().unwrap();
            *writes += usize::from(request.is_write());
            if *writes <= number
                || (*writes == number + 1
                    && request.is_write()
                    && matches!(moment, Moment::Served(_)))
            {
                *safe = if request.is_write() { length() } else { *safe };
                let reply = request.forward();
                if *writes <= number {
                    return reply;
                }
            }
            let _ = reached.send(request.clone());
            String::new()
        });
        let mut command = self.command(list);
        command.env("SOTION_BASE_URL", base_url).args(args);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let request = loop {
            match is_reached.recv_timeout(Duration::from_millis(5)) {
                Ok(request) => break request,
                Err(_) if child.try_wait().unwrap().is_some() => return None,
                Err(_) => {}
            }
        };
        child.kill().unwrap();
        child.wait().unwrap();
        if let (Moment::Unsent(_, share), [journal]) = (moment, &self.journals()[..]) {
            let (file, safe): (_, u64) =
                (File::options().write(true).open(journal).unwrap(), seen.lock().unwrap().1);
            let added = file.metadata().unwrap().len() - safe;
            file.set_len(safe + (added as f64 * share) as u64).unwrap();
        }
        Some(request)
    }

    /// The members with their ids and groups, and the groups.
    fn state(&self) -> (Vec<String>, Vec<String>) {
        let describe = |member: String| {
            let email = member.split('|').next().unwrap();
            format!("{member}|{}|{}", self.id_of(email), self.groups_of(email))
        };
        (self.members().into_iter().map(describe).collect(), self.groups())
    }
}

fn random_case(random: &mut fastrand::Rng) -> (Site, String) {
    let (mut members, mut list) = (Vec::new(), "email,name,paid,tags\n".to_owned());
    for number in 0..random.usize(2..7) {
        let email = format!("{number}@example.com");
        if random.bool() {
            let mut member = InitialMember::new(&email).paid(random.bool());
            if let Some(name) =
                random.choice([None, Some("李雷"), Some("007"), Some("=Old")]).unwrap()
            {
                member = member.display_name(name);
            }
            members.push(if random.bool() { member.group("Newsletter") } else { member });
        }
        let name = random.choice(["", "New Name", "李雷"]).unwrap();
        let paid = random.choice(["", "yes", "no"]).unwrap();
        let tags = random.choice(["", "Newsletter", "Club", "Club;Newsletter"]).unwrap();
        list += &format!("{email},{name},{paid},{tags}\n");
    }
    (Site::with(members), list + "last@example.com,,,\n")
}

#[test]
fn after_any_stop_an_undo_restores_the_site_or_says_that_it_has_not() {
    let (mut stops, mut doubts) = (0, 0);
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (site, list) = random_case(&mut random);
        let (before, reruns) = (site.state(), seed % 4 != 0);
        let mut moment = || match random.usize(..6) {
            write if random.bool() => Moment::Served(write),
            write => Moment::Unsent(write, random.f64()),
        };
        let moments = [moment(), moment()];
        let context = format!("seed {seed}, {moments:?}");
        stops += usize::from(site.killed(&list, &IMPORT, moments[0]).is_some());
        if reruns {
            site.run(&IMPORT).ends(0, &[]);
        }
        stops += usize::from(site.killed(&list, &UNDO, moments[1]).is_some());

        let undo = site.run(&UNDO);
        assert!(undo.code != 0 || site.state() == before, "{context}: {}", undo.text);
        doubts += usize::from(undo.code != 0);
        // No doubt is for ever: it takes only an answer and some time.
        site.let_time_pass();
        site.undo(&["--yes", "--uncertain", "delete"]).ends(0, &[]);
        assert_eq!(site.state(), before, "{context}");
    }
    assert!(stops > 30 && (1..40).contains(&doubts), "{stops} stops, {doubts} doubts");
}

#[cfg(unix)]
#[test]
fn a_full_disk_stops_the_import_before_any_write_that_it_cannot_record() {
    let members =
        (0..12).map(|at| InitialMember::new(format!("{at}@example.com")).display_name("Old"));
    let rows: String = (6..18).map(|at| format!("{at}@example.com,New,Club\n")).collect();
    for blocks in [1, 3, 5, 7] {
        let site = Site::with(members.clone());
        let (before, import) = (site.state(), site.command(format!("email,name,tags\n{rows}")));
        let mut limited = Command::new("sh");
        limited.args(["-c", &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\""), "sh"]);
        limited.arg(import.get_program()).args(["list", "--yes", "--update"]).args(&IMPORT[5..]);
        limited.envs(import.get_envs().map(|(name, value)| (name, value.unwrap())));
        Run::from(limited.current_dir(&site.folder).output().unwrap())
            .ends(3, &["cannot write the journal"]);
        site.run(&IMPORT).ends(0, &[]);
        site.let_time_pass();
        site.undo(&["--yes", "--uncertain", "delete"]).ends(0, &[]);
        assert_eq!(site.state(), before);
    }
}

#[test]
fn a_batch_that_arrives_after_its_run_was_killed_is_never_reported_as_undone() {
    let (site, list) = (Site::new(), "email,tags\na@example.com,\nb@example.com,");
    let slow = site.killed(list, &IMPORT, Moment::Unsent(0, 1.0)).unwrap();
    site.undo(&["--yes", "--uncertain", "delete"]).ends(1, &["may still arrive"]);
    // It arrives between the plan and the batch of the next run.
    let gateway = site.gateway(move |request| {
        if request.is_write() {
            slow.forward();
        }
        request.forward()
    });
    site.run_at(&gateway, &IMPORT).ends(0, &["2 new", "0 existing, 2 created or existing"]);
    site.run(&IMPORT).ends(0, &["0 new, 0 existing, 2 created or existing"]);
    site.undo(&["--yes"]).ends(1, &["a@example.com\": it is not known", "--uncertain delete"]);
    site.undo(&["--yes", "--uncertain", "keep"]).ends(1, &["2 kept"]);
    site.undo(&["--yes", "--uncertain", "delete"]).ends(0, &["2 deleted"]);
    assert_eq!(site.members(), [""; 0]);
}

#[test]
fn a_second_update_that_is_killed_has_left_the_old_values() {
    let site = Site::with([InitialMember::new("a@example.com").display_name("First").paid(true)]);
    site.import("email,name\na@example.com,Second", &IMPORT[2..5]).ends(0, &[]);
    let list = "email,name,paid,tags\na@example.com,Third,no,";
    assert!(site.killed(list, &IMPORT, Moment::Served(1)).unwrap().line.starts_with("PATCH"));
    assert_eq!(site.members(), ["a@example.com|Third|false"]);
    site.run(&IMPORT).ends(0, &["nothing to do", "To undo the import"]);
    site.undo(&["--yes"]).ends(0, &["1 restored"]);
    assert_eq!(site.members(), ["a@example.com|Second|true"]);
}

#[test]
fn an_import_that_is_at_work_is_neither_doubled_nor_undone_and_leaves_its_ids_when_killed() {
    // The allowance ends in the middle of the list, so the import cannot finish first.
    let site =
        Site::of(Sandbox::builder().rate_limit(9, Duration::from_secs(200)).start().unwrap());
    let list: String = (0..8000).map(|at| format!("{at}@example.com\n")).collect();
    let mut command = site.command(list);
    let mut child = command.args(&IMPORT[..5]).stdout(Stdio::null()).spawn().unwrap();
    let journal =
        || site.journals().first().map(|it| fs::read_to_string(it).unwrap()).unwrap_or_default();
    while !journal().contains("made") && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    let id = site.result_cells(&["import"]).swap_remove(0);
    let base_url = site.gateway({
        let site = journal().split("\"site\":").nth(1).unwrap()[..38].to_owned();
        move |_| crate::gateway::reply("200 OK", &format!(r#"{{"data": {{"id": {site}}}}}"#))
    });
    site.run_at(&base_url, &["--undo", &id, "--yes"])
        .ends(2, &["another sotion-import is at work"]);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(journal().contains(&site.id_of("0@example.com").to_string()));
}
