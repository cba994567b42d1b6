//! Downloads from a server on loopback, and copies from the mirror.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::support::{Sandbox, mirror, printed};

/// The SHA-256 of `abc`, from FIPS 180-2.
const HASH: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

/// Runs `lithoray fetch`, without retries, against a server that gives one request this answer.
fn fetch(sandbox: &Sandbox, answer: &'static str) -> (Option<i32>, String) {
    fetch_with(sandbox, vec![answer], "--retries 0")
}

/// The server gives these answers in turn. After one that ends in `...`, it is silent until the
/// client hangs up.
fn fetch_with(sandbox: &Sandbox, answers: Vec<&'static str>, flags: &str) -> (Option<i32>, String) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/picks.txt", server.local_addr().unwrap());
    std::thread::spawn(move || {
        for answer in answers {
            let (mut client, _) = server.accept().unwrap();
            BufReader::new(&client).lines().find(|line| line.as_ref().unwrap().is_empty());
            write!(client, "HTTP/1.1 {}", answer.trim_end_matches("...")).unwrap();
            if answer.ends_with("...") {
                _ = client.read(&mut [0]);
            }
        }
    });
    let set = "[tiny]\ntitle = 'Tiny'\ncredit = 'This test'\nlicence = 'MIT'";
    let files = format!("files = [{{ path = 'picks.txt', url = '{url}', sha256 = '{HASH}' }}]");
    sandbox.write("sources.toml", format!("{set}\n{files}"));
    let mut command = sandbox.command(&format!("fetch tiny --sources sources.toml {flags}"));
    let output = command.env_remove("LITHORAY_DATA_MIRROR").env("NO_PROXY", "127.0.0.1").output();
    let output = output.unwrap();
    (output.status.code(), printed(&output))
}

#[test]
fn a_download_is_checked_credited_and_not_repeated() {
    let sandbox = Sandbox::new();
    let sound = "200 OK\r\nContent-Length: 3\r\n\r\nabc";
    for answer in [sound, "500 Gone\r\n\r\n"] {
        let (status, said) = fetch(&sandbox, answer);
        assert!(status == Some(0) && said.contains("This test"), "{said}");
        assert_eq!(sandbox.read("data/tiny/picks.txt"), "abc");
    }
    sandbox.write("data/tiny/picks.txt", "edited");
    fetch(&sandbox, sound);
    assert_eq!(sandbox.read("data/tiny/picks.txt.changed"), "edited");
    sandbox.write("data/tiny/picks.txt", "again");
    fetch(&sandbox, sound);
    let kept = ["", "-2"].map(|end| sandbox.read(&format!("data/tiny/picks.txt.changed{end}")));
    assert_eq!(kept, ["edited", "again"]);
}

#[test]
fn a_bad_download_leaves_nothing() {
    let sandbox = Sandbox::new();
    for (answer, cause) in [
        ("200 OK\r\nContent-Length: 3\r\n\r\nabd", "SHA-256"),
        ("200 OK\r\nContent-Length: 3\r\n\r\nab", "cannot get"),
        ("404 Not Found\r\nContent-Length: 0\r\n\r\n", "404"),
    ] {
        let (status, said) = fetch(&sandbox, answer);
        assert!(status == Some(1) && said.contains(cause), "{said}");
        assert!(!sandbox.path("data/tiny/picks.txt").exists());
    }
}

#[test]
fn what_may_pass_is_tried_again_after_the_pause_that_the_server_asks_for() {
    let sound = "200 OK\r\nContent-Length: 3\r\n\r\nabc";
    let cases = [
        ("429 Too Many Requests\r\nRetry-After: 1\r\n\r\n", Some(1.0)),
        ("503 Service Unavailable\r\n\r\n", Some(0.25)),
        ("200 OK\r\nContent-Length: 3\r\n\r\nab", Some(0.25)),
        ("200 OK\r\n\r\nab", Some(0.25)),
        ("200 OK\r\nContent-Length: 3\r\n\r\na...", Some(1.25)),
        ("404 Not Found\r\n\r\n", None),
        ("503 Busy\r\nRetry-After: Fri, 01 Jan 2100 00:00:00 GMT\r\n\r\n", None),
    ];
    // They only wait, so all do at once.
    std::thread::scope(|scope| {
        for (first, least_seconds) in cases {
            scope.spawn(move || {
                let (sandbox, started) = (Sandbox::new(), std::time::Instant::now());
                let (status, said) = fetch_with(&sandbox, vec![first, sound], "--timeout 1");
                assert_eq!(status, Some(least_seconds.map_or(1, |_| 0)), "{first}: {said}");
                assert_eq!(sandbox.path("data/tiny/picks.txt").exists(), least_seconds.is_some());
                assert!(started.elapsed().as_secs_f64() >= least_seconds.unwrap_or(0.0), "{first}");
            });
        }
    });
}

#[test]
fn a_pipeline_without_its_data_names_the_command_that_gets_it() {
    let sandbox = Sandbox::new();
    sandbox.ok("init --pipeline hengill");
    assert!(sandbox.refused("run hengill.toml").contains("`lithoray fetch hengill`"));
    assert!(sandbox.refused("fetch hengil").contains("hengill-auto"));
}

#[test]
fn every_listed_set_has_the_hash_of_the_mirrors() {
    let Some(mirror) = mirror() else { return };
    let sandbox = Sandbox::new();
    let listing = sandbox.ok("fetch");
    let names: Vec<&str> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    let mut command = sandbox.command(&format!("fetch {}", names.join(" ")));
    let output = command.env("LITHORAY_DATA_MIRROR", mirror).output().unwrap();
    assert!(output.status.success(), "{}", printed(&output));
    sandbox.ok("init --pipeline hengill");
    sandbox.ok("import hengill.toml");
}
