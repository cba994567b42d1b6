use crate::page::fixtures::volcano;

#[test]
fn the_columns_of_both_phases_follow_from_slowness() {
    let run = volcano();
    let (fields, cells, cell) = (run.fields(), run.layout().cells, 1234);
    let names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
    let design = [
        "reference_velocity",
        "velocity",
        "ds",
        "dv_percent",
        "hits",
        "ray_length",
        "resolution",
        "std_error",
    ];
    assert_eq!((&names[..8], names.last()), (&design[..], Some(&"vp_vs")));
    assert!(fields.iter().all(|field| field.values.len() == cells));
    let value =
        |name: &str| fields[names.iter().position(|known| *known == name).unwrap()].values[cell];
    assert_eq!(
        value("vs"),
        1.0 / (run.reference_slowness[cells + cell] + run.solution.model[cells + cell])
    );
    assert!(
        (value("dvs_percent") - 100.0 * (value("vs") / value("reference_vs") - 1.0)).abs() < 1e-12
    );
    let units: Vec<_> = fields[1..5].iter().map(|field| run.unit_of(field)).collect();
    assert_eq!(units, ["km/s", "s/km", "%", ""]);
    assert_eq!(value("vp_vs"), value("velocity") / value("vs"));
    let nudged = 1.0 / (1.0 / value("velocity") - 1e-6 * value("std_error"));
    assert!(((nudged - value("velocity")) / (1e-6 * value("velocity_error")) - 1.0).abs() < 1e-5);
}
