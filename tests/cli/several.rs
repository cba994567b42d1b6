//! Several files of picks, and files that `init` cannot read as they are.

use crate::gradient::survey;
use crate::support::{Sandbox, checkout};

const SOLVE: &str = "invert experiment.toml --lambda 10 --set data.max_distance=12";

#[test]
fn a_list_or_a_folder_of_files_gives_what_the_whole_gives() {
    let (sandbox, whole) = (Sandbox::new(), survey(1.0).1);
    let lines: Vec<&str> = whole.lines().collect();
    for (name, rows) in ["a", "b/c", "d"].into_iter().zip(lines[1..].chunks(lines.len() / 3 + 1)) {
        sandbox.write(&format!("parts/{name}.csv"), format!("{}\n{}\n", lines[0], rows.join("\n")));
    }
    sandbox.write("parts/.hidden", "no picks");
    sandbox.write("picks.csv", &whole);
    sandbox.ok("init picks.csv");
    let expected = sandbox.run(SOLVE, "whole");
    let of_folder = sandbox.run(&format!("{SOLVE} --set data.picks=parts"), "folder");
    sandbox.ok("init --force parts/a.csv parts/b parts/d.csv parts/a.csv");
    let of_list = sandbox.run(SOLVE, "list");
    let again = sandbox.run("invert folder/experiment.toml", "again");
    for run in [of_folder, of_list, again] {
        assert!(run.bytes("model.csv") == expected.bytes("model.csv"));
        assert_eq!(run.at("data"), expected.at("data"));
        let line = run.table("residuals.csv").numbers("line");
        assert_eq!([line[0], line[line.len() - 1]].map(|line| (line / 1e3).floor()), [1.0, 3.0]);
    }
    sandbox.write("parts/d.csv", format!("{}\n{}\n{}x\n", lines[0], lines[1], lines[1]));
    assert!(sandbox.refused(SOLVE).contains("d.csv:3: "));
}

#[test]
fn files_that_number_their_own_events_keep_them_apart() {
    let sandbox = Sandbox::new();
    let table = |x: f64| {
        format!(
            "event,station,sx,sy,sz,rx,ry,rz,time\n1,A,{x},0,5,9,9,0,2.5\n1,B,{x},0,5,0,9,0,2\n"
        )
    };
    sandbox.write("a.csv", table(0.0));
    sandbox.write("b.csv", table(1.0));
    sandbox.ok("init a.csv b.csv");
    let run = sandbox.run("invert experiment.toml --lambda 10", "out");
    assert_eq!(run.table("residuals.csv").text("event"), ["1", "1", "2:1", "2:1"]);
    assert_eq!(run.number("data.stations"), 2.0);
    sandbox.write(
        "c.pha",
        std::fs::read(checkout().join("crates/formats/samples/hypodd.pha")).unwrap(),
    );
    let said = sandbox.refused("import experiment.toml --set 'data.picks=[\"a.csv\",\"c.pha\"]'");
    assert!(said.contains("c.pha: has other coordinates"), "{said}");
}

#[test]
fn init_leaves_a_draft_whose_advice_works_and_replaces_it_only_until_it_is_edited() {
    let sandbox = Sandbox::new();
    let row = |n: u32| format!("{} 7 {} 0\n", 0.002 * f64::from(n), 2 * n);
    sandbox.write("picks.txt", (1..20).map(row).collect::<String>());
    for _ in 0..2 {
        let said = sandbox.refused("init picks.txt");
        assert!(said.contains("data.columns") && said.contains("unfinished"), "{said}");
    }
    let offered = r#"# columns = ["-", "-", "-", "-"]"#;
    let named = r#"columns = ["time", "-", "receiver_x_m", "source_x_m"]"#;
    sandbox.write("experiment.toml", sandbox.read("experiment.toml").replace(offered, named));
    assert_eq!(sandbox.run("import experiment.toml", "out").number("data.picks_used"), 19.0);
    assert!(sandbox.refused("init picks.txt").contains("exists already"));
}

#[test]
fn names_that_a_png_cannot_show_are_told() {
    let sandbox = Sandbox::new();
    let rows = "event,station,sx,sy,sz,rx,ry,rz,time\n1,桜島,0,0,5,9,9,0,2.5\n1,Ёж,0,0,5,0,9,0,2\n";
    for (text, is_told) in [(rows.into(), true), (rows.replace("桜島", "Ωb"), false)] {
        sandbox.write("picks.csv", text);
        sandbox.write("e.toml", "data.picks = 'picks.csv'\nreport.dpi = 72");
        let said = sandbox.ok("report e.toml --lambda 10");
        assert_eq!(said.contains("PNG files lacks"), is_told, "{said}");
    }
}

#[test]
fn an_overlay_is_an_input_and_its_faults_are_told() {
    let sandbox = Sandbox::new();
    let rows = "event,station,sx,sy,sz,rx,ry,rz,time\n1,A,0,0,5,9,9,0,2.5\n1,B,0,0,5,0,9,0,2\n";
    sandbox.write("picks.csv", rows);
    sandbox.write("e.toml", "data.picks = 'picks.csv'\n[report]\ndpi = 50\noverlays = 'wells.csv'");
    let command = "report e.toml --lambda 10 --out out";
    assert!(sandbox.refused(command).contains("wells.csv"));
    sandbox.write("wells.csv", "name,x,y\nWell 7,3,five");
    let said = sandbox.refused(command);
    assert!(said.contains("wells.csv") && said.contains("`y` holds `five`"), "{said}");
    sandbox.write("wells.csv", "name,x,y\nWell 7,3,5");
    assert!(sandbox.refused(&format!("{command} --set report.depths=[99]")).contains("outside"));
    // Neither fault has waited for the inversion.
    assert!(sandbox.run("invert e.toml --lambda 10", "out").built().contains(&"invert"));
    sandbox.ok(command);
    assert!(sandbox.read("out/figures/summary.svg").contains(">Well 7<"));
    assert!(sandbox.read("out/summary.json").contains("wells.csv"));
}

#[test]
fn a_preset_is_drafted_with_all_its_picks_and_a_title_that_says_what_and_where() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pha", "# 2020 1 1 0 0 0.0 64 -21 5 1 0 0 0 1\nA 1.5 1 P\nA 2.6 1 S\nB 2 1 P");
    sandbox.write("sites.csv", "station,lat,lon,elevation\nA,64.03,-21.1,90\nB,63.98,-21.12,70");
    assert!(sandbox.ok("init --preset auto a.pha sites.csv").contains("Found 3 usable picks"));
    let title = "title = \"Local earthquake tomography near 64.0°N, 21.0°W\"";
    assert!(sandbox.read("experiment.toml").contains(title));

    let sandbox = Sandbox::new();
    sandbox.write("quarry/picks.csv", "shot_x_m,receiver_x_m,time_ms\n0,10,12\n0,20,21\n0,30,27");
    sandbox.ok("init --preset auto quarry/picks.csv");
    assert!(sandbox.read("experiment.toml").contains("\"Refraction tomography: quarry\""));
}

#[test]
fn a_fault_that_only_p_meets_does_not_make_init_choose_s() {
    let sandbox = Sandbox::new();
    sandbox.write("a.pha", "# 2020 1 1 0 0 0.0 64 -21 5 1 0 0 0 1\nA 1.5 1 P\nA 2.6 1 S\nB 2 1 P");
    sandbox.write("sites.csv", "station,lat,lon,elevation\nA,64.05,-21,0\nB,about 64,-21.1,0");
    assert!(sandbox.refused("init a.pha sites.csv").contains("sites.csv:3"));
}
