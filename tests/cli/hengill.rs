//! Real picks against VELEST's residuals and the SIMULPS model of the same volcano.

use crate::support::{Results, Sandbox, correlation, mirror};

/// The correlation of a run's Vp, averaged over the layers within 1 km of `depth`, with that of
/// SIMULPS where its resolution exceeds 0.2.
pub(crate) fn correlation_with_simulps(run: &Results, depth: u32) -> f64 {
    let plane = mirror().unwrap().join(format!("hengill/simulps/plane000{depth}.0.xyz"));
    let table = run.table("model.csv");
    let [lon, lat, z, ours] = ["lon", "lat", "z", "dv_percent"].map(|name| table.numbers(name));
    let per_layer = z.iter().take_while(|&&level| level == z[0]).count();
    let layers: Vec<usize> = (0..z.len())
        .step_by(per_layer)
        .filter(|&first| (z[first] - f64::from(depth)).abs() <= 1.0)
        .collect();
    let (mut a, mut b) = (Vec::new(), Vec::new());
    for line in std::fs::read_to_string(plane).unwrap().lines().skip(2) {
        let node: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let apart = |cell: &usize| {
            ((lon[*cell] - node[2]) * node[3].to_radians().cos()).hypot(lat[*cell] - node[3])
        };
        if node[11] > 0.2 {
            let column = (0..per_layer).min_by(|i, j| apart(i).total_cmp(&apart(j))).unwrap();
            a.push(layers.iter().map(|first| ours[first + column]).sum::<f64>());
            b.push(node[5]);
        }
    }
    correlation(&a, &b)
}

#[test]
fn layered_times_leave_velests_residuals() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill") else { return };
    let cases =
        [("P", false, 0.0837), ("P", true, 0.0301), ("S", false, 0.1981), ("S", true, 0.0662)];
    for (phase, delays, expected) in cases {
        let changes = format!("--set data.phase={phase} --set data.station_delays={delays}");
        let rms =
            sandbox.run(&format!("invert hengill.toml {changes}"), "out").number("fit.rms_before");
        assert!((rms / expected - 1.0).abs() < 0.01, "{changes}: {rms}");
    }
}

#[test]
fn the_model_fits_the_picks_and_resembles_that_of_simulps() {
    let Some(sandbox) = Sandbox::with_pipeline("hengill") else { return };
    let run = sandbox.run("run hengill.toml --set report.figures=false", "out");
    let counts = ["events", "stations", "picks_used"].map(|key| run.number(&format!("data.{key}")));
    assert_eq!(counts, [91.0, 62.0, 3003.0]);
    assert!((run.number("fit.rms_after") - 0.0316).abs() < 0.0005, "{}", run.at("fit"));
    let found = [0, 2, 4].map(|depth| correlation_with_simulps(&run, depth));
    println!("RMS {}, correlations {found:?}", run.number("fit.rms_after"));
    assert!(found.iter().all(|&found| found >= 0.6), "{found:?}");
    // One pick is 0.7 s late, and alone raises the RMS of a fifth that holds it to 0.045 s.
    let mut held_out = [1, 2, 3, 4, 5].map(|seed| {
        let line = format!("invert hengill.toml --set data.hold_out=0.2 --set seed={seed}");
        sandbox.run(&line, "tested").number("fit.rms_held_out")
    });
    held_out.sort_by(f64::total_cmp);
    assert!((0.030..0.038).contains(&held_out[2]), "{held_out:?}");
}
