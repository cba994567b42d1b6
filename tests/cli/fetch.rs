//! Downloads from a server on loopback, and copies from the mirror.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::support::{Sandbox, mirror, printed};

/// The SHA-256 of `abc`, from FIPS 180-2.
const HASH: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

/// Runs `lithoray fetch` against a server that gives one request this answer.
fn fetch(sandbox: &Sandbox, answer: &'static str) -> (Option<i32>, String) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/picks.txt", server.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut client, _) = server.accept().unwrap();
        BufReader::new(&client).lines().find(|line| line.as_ref().unwrap().is_empty());
        client.write_all(format!("HTTP/1.1 {answer}").as_bytes()).unwrap();
    });
    let set = "[tiny]\ntitle = 'Tiny'\ncredit = 'This test'\nlicence = 'MIT'";
    let files = format!("files = [{{ path = 'picks.txt', url = '{url}', sha256 = '{HASH}' }}]");
    sandbox.write("sources.toml", format!("{set}\n{files}"));
    let mut command = sandbox.command("fetch tiny --sources sources.toml");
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
