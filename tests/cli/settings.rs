//! Bad experiments and bad command lines.

use std::process::Stdio;

use crate::crosshole::{EXPERIMENT, wells};
use crate::support::{Sandbox, printed};

#[test]
fn a_bad_setting_is_named_with_its_line_and_cause() {
    let sandbox = wells(4);
    let cases = [
        ("lambda = 20", "lamda = 20", "did you mean `lambda`"),
        ("lambda = 20", "lambda = -1", "invert.lambda"),
        ("lambda = 20", "lambda = nan", "invert.lambda"),
        ("lambda = 20", "solver = 'lsq'", "did you mean `lsqr`"),
        ("lambda = 20", "iterations = 2.5", "a whole number"),
        ("lambda = 20", "relaxation = 0.5", "invert.relaxation"),
        ("lambda = 20", "lambda = ", "not valid TOML"),
        ("[invert]", "[inverse]", "did you mean `invert`"),
        ("sigma = 0.01", "sigma = 0", "data.sigma"),
        ("sigma = 0.01", "hold_out = 1.5", "data.hold_out"),
        ("velocity = 4.0", "velocity = 'fast'", "expected a number"),
        ("velocity = 4.0", "velocity = -4", "reference.velocity"),
        ("velocity = 4.0", "layers = [[0, 4], [0, 5]]", "reference.layers"),
        ("to = 10, step = 1", "to = 10, step = 0", "grid.x"),
        ("to = 10, step = 1", "to = 10, step = 1e-12", "grid"),
        ("z = { from = 0, to = 12, step = 1 }", "z = [0, 5, 3]", "grid.z"),
        ("method = \"straight\"", "method = 'curved'", "unknown value `curved`"),
    ];
    for (good, bad, cause) in cases {
        let line = 1 + EXPERIMENT.lines().position(|line| line.contains(good)).unwrap();
        sandbox.write("bad.toml", EXPERIMENT.replace(good, bad));
        let said = sandbox.refused("run bad.toml");
        assert!(said.contains(&format!("bad.toml:{line}:")) && said.contains(cause), "{said}");
    }
}

#[test]
fn a_bad_flag_is_named() {
    let sandbox = wells(4);
    for (flags, cause) in [
        ("--lambda many", "--set invert.lambda=many"),
        ("--lambda -3", "--set invert.lambda=-3"),
        ("--set invert.smothing=2", "did you mean `smoothing`"),
        ("--set smoothing", "KEY=VALUE"),
        ("--set title.text=2", "title"),
        ("--threads 0", "--threads"),
        ("--memory lots", "512M"),
        ("--out picks.csv", "is a file"),
        ("--cache picks.csv", "is a file"),
    ] {
        let said = sandbox.refused(&format!("invert wells.toml {flags}"));
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn a_file_that_is_no_experiment_is_refused() {
    let sandbox = wells(4);
    sandbox.write("empty.toml", "");
    sandbox.write("binary.toml", [0xff, 0x00, 0x80, 0x81]);
    sandbox.write("lost.toml", EXPERIMENT.replace("picks.csv", "lost.csv"));
    for (file, named) in [
        ("absent.toml", "absent.toml"),
        ("empty.toml", "data.picks"),
        ("binary.toml", "binary.toml:1"),
        ("picks.csv", "picks.csv:1"),
        ("lost.toml", "lost.csv"),
        (".", "cannot read"),
    ] {
        let said = sandbox.refused(&format!("run {file}"));
        assert!(said.contains(named), "{said}");
    }
}

#[test]
fn an_experiment_saved_by_windows_gives_the_same_model() {
    let sandbox = wells(8);
    let expected = sandbox.run("invert wells.toml", "plain").model("ds");
    let text = format!("\u{feff}{}", EXPERIMENT.replace('\n', "\r\n"));
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &wide] {
        sandbox.write("saved.toml", bytes);
        assert_eq!(sandbox.run("invert saved.toml", "saved").model("ds"), expected);
    }
}

#[test]
fn results_never_replace_the_users_files() {
    let sandbox = wells(4);
    sandbox.write("experiment.toml", EXPERIMENT);
    sandbox.run("invert experiment.toml", ".");
    assert_eq!(sandbox.read("experiment.toml"), EXPERIMENT);
    sandbox.write("mine/residuals.csv", sandbox.read("picks.csv"));
    let said = sandbox.refused("invert wells.toml --set data.picks=mine/residuals.csv --out mine");
    assert!(said.contains("is an input"), "{said}");
    assert!(sandbox.refused("init picks.csv").contains("exists already"));
}

#[test]
fn a_fault_in_a_variant_is_found_at_its_line() {
    let sandbox = wells(4);
    let first = EXPERIMENT.lines().count() + 1;
    for (variant, line, cause) in [
        ("name = 'a'\ninvert.lambda = -2", first + 2, "invert.lambda"),
        ("name = '../a'", first + 1, "folder"),
        ("invert.lambda = 2", first, "needs a name"),
    ] {
        sandbox.write("bad.toml", format!("{EXPERIMENT}[[variants]]\n{variant}"));
        let said = sandbox.refused("run bad.toml");
        assert!(said.contains(&format!("bad.toml:{line}:")) && said.contains(cause), "{said}");
    }
}

#[test]
fn a_variant_that_cannot_take_a_flag_is_left_out_with_a_warning() {
    let sandbox = wells(8);
    let variants = "[[variants]]\nname = 'art'\ninvert.solver = 'art'\ninvert.smoothing = 0\n\
                    [[variants]]\nname = 'stiff'\ninvert.lambda = 99";
    sandbox.write("wells.toml", format!("{EXPERIMENT}{variants}"));
    let run = sandbox.run("report wells.toml --solver svd --set invert.rank=5", "out");
    assert_eq!(run.at("variants.stiff.invert.solver"), "svd");
    assert!(run.at("warnings").to_string().contains("Variant art is left out"));
}

#[test]
fn help_has_examples_and_bash_completes_commands() {
    let sandbox = Sandbox::new();
    let commands = "run import raytrace matrix-build invert resolution errors report sweep export \
                    init fetch inspect cache completions";
    for command in commands.split(' ') {
        assert!(sandbox.ok(&format!("{command} --help")).contains("Example"), "{command}");
    }
    let attempt =
        "COMP_WORDS=(lithoray mat); COMP_CWORD=1; _lithoray lithoray mat; echo $COMPREPLY";
    sandbox.write("complete.sh", sandbox.ok("completions bash") + attempt);
    let output = sandbox.launch("bash", "complete.sh").output().unwrap();
    assert_eq!(printed(&output).trim(), "matrix-build");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = wells(4);
    for line in ["invert wells.toml", "completions zsh", "cache list"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success(), "{}", printed(&output));
    }
}
