//! A small crosshole survey of the tests' own, as a user's table and experiment.

use std::fmt::Write;

use crate::support::Sandbox;

pub(crate) const EXPERIMENT: &str = r#"title = "Two wells"

[data]
picks = "picks.csv"
sigma = 0.01

[reference]
velocity = 4.0

[grid]
x = { from = 0, to = 10, step = 1 }
z = { from = 0, to = 12, step = 1 }

[raytrace]
method = "straight"

[invert]
lambda = 20

[report]
figures = false
"#;

/// The times between two wells of `sensors` each, through a layer from 4 to 8 km whose slowness
/// is `contrast` above that of the rest.
pub(crate) fn picks(sensors: usize, contrast: f64) -> String {
    let mut table = String::from("source_x,source_z,receiver_x,receiver_z,time\n");
    let depths = (0..sensors).map(|sensor| 12.0 * (sensor as f64 + 0.5) / sensors as f64);
    for from in depths.clone() {
        for to in depths.clone() {
            let in_layer = if from == to {
                f64::from((4.0..8.0).contains(&from))
            } else {
                (to.clamp(4.0, 8.0) - from.clamp(4.0, 8.0)) / (to - from)
            };
            let time = (to - from).hypot(10.0) * (0.25 + contrast * in_layer);
            writeln!(table, "0,{from},10,{to},{time}").unwrap();
        }
    }
    table
}

/// A sandbox with `wells.toml` and its picks.
pub(crate) fn wells(sensors: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("wells.toml", EXPERIMENT);
    sandbox.write("picks.csv", picks(sensors, 0.02));
    sandbox
}
