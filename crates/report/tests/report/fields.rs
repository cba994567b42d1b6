//! The columns of model.csv.

use artifact::{Field, Quantity};
use lithoray_report::fields::{ColourRange, FieldRole, FieldSpec, Mask};
use lithoray_report::figures::Scene;
use lithoray_report::{Run, Settings};
use plot::Palette;

use crate::fixtures::{edited, volcano};

#[test]
fn the_columns_of_both_phases_follow_from_slowness() {
    let run = volcano();
    let (fields, cells, cell) = (run.fields(), run.space().cells, 1234);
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

#[test]
fn the_error_of_vp_vs_is_one_column_and_brings_the_posterior_errors_of_velocity() {
    let with = |names: &[&str]| {
        let run = volcano();
        let field = |name: &&str| Field {
            name: (*name).into(),
            label: String::new(),
            quantity: Quantity::SlownessError,
            values: vec![0.01; run.reference_slowness.len()],
        };
        let fields = names.iter().map(field).collect();
        let errors = edited(run.errors.as_ref().unwrap(), |errors| errors.fields = fields);
        Run { errors: Some(errors), ..run }
    };
    let plain = with(&["posterior_error"]).fields();
    let run = with(&["posterior_error", "vp_vs_error"]);
    let fields = run.fields();
    let names = fields.iter().map(|field| field.name.as_str());
    let added: Vec<_> = names.filter(|name| plain.iter().all(|old| old.name != *name)).collect();
    assert_eq!(added, ["posterior_velocity_error", "posterior_vs_error", "vp_vs_error"]);
    let value = |name: &str| fields.iter().find(|field| field.name == name).unwrap().values[9];
    assert!((value("posterior_vs_error") - 0.01 * value("vs").powi(2)).abs() < 1e-12);
    assert_eq!(value("vp_vs_error"), 0.01);
    let settings = Settings::default();
    let scene = Scene::new([&run; 2], &[], &settings).unwrap();
    assert_eq!(scene.maps.iter().filter(|map| map.name == "vp_vs_error").count(), 1);
}

fn stored(name: &str, quantity: Quantity) -> FieldSpec {
    let field = Field { name: name.into(), label: String::new(), quantity, values: vec![] };
    FieldRole::of_stored(&field).spec()
}

#[test]
fn a_stored_field_keeps_its_name() {
    for name in ["resolution", "resolution_error", "spikes_score", "posterior_error", "other"] {
        assert_eq!(stored(name, Quantity::Ratio).columns, [name.into(), format!("{name}_s")]);
    }
}

#[test]
fn an_unknown_field_is_drawn_by_its_quantity_whatever_its_name_holds() {
    let spec = stored("true_velocity_error_input", Quantity::Slowness);
    assert_eq!(spec.columns[1], "true_velocity_error_input_s");
    assert_eq!(
        (spec.palette, spec.range, spec.mask),
        (Palette::BlueToRed, ColourRange::Symmetric, Mask::Fade)
    );
}
