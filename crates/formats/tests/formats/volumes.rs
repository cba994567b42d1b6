//! 3-D models. In the samples, Vp is `5 + 0.1 i + 0.2 j + k` at node `(i, j, k)`, and Vp/Vs is 1.75.

use model::{LengthUnit, Units};

use crate::support::*;

fn volume(path: &Path, units: Units) -> Result<Volume> {
    match read_model(path, units, true)? {
        ModelFile::Volume(volume) => Ok(volume),
        other => panic!("{other:?}"),
    }
}

fn of_text(text: &str) -> Result<Volume> {
    volume(file(text).path(), Units::default())
}

fn vp(volume: &Volume) -> &[f64] {
    volume.vp.as_ref().unwrap()
}

#[test]
fn every_format_gives_the_same_nodes_in_any_units() {
    let units = Units { length: LengthUnit::Metre, ..Units::default() };
    for name in ["emc3.nc", "emc4.nc", "volume.csv", "simulps.mod"] {
        assert_eq!(outline_of(&samples().join(name), None).unwrap().contents, [Content::Layers]);
        let found = volume(&samples().join(name), units).unwrap();
        // A column that names no unit is in those of the experiment.
        let scale = if name == "volume.csv" { 1.0 } else { 1e3 };
        for (node, (vp, vs)) in vp(&found).iter().zip(found.vs.as_ref().unwrap()).enumerate() {
            let [i, j, k] = [node % 3, node / 3 % 2, node / 6].map(|index| index as f64);
            assert!((vp / scale - (5.0 + 0.1 * i + 0.2 * j + k)).abs() < 1e-6, "{name}: {found:?}");
            assert!((vp / vs - 1.75).abs() < 1e-6);
        }
        let (placing, x, y) = match name {
            "simulps.mod" => (Placing::Grid, [-150e3, 0.0, 100e3], [-100e3, 100e3]),
            _ => (Placing::Globe, [-21.5, -21.25, -21.0], [63.75, 64.25]),
        };
        assert_eq!((found.placing, found.axes), (placing, [x.into(), y.into(), vec![-1e3, 20e3]]));
    }
}

#[test]
fn tomodds_x_points_east_and_values_may_touch() {
    let changes = [("  2  2  2\n  0  0  0\n", ""), (" 6.40 6.30 6.20", "10.4010.3010.20")];
    let found = of_text(&edited("simulps.mod", &changes)).unwrap();
    assert_eq!(
        (&found.axes[0][..], vp(&found)[0], vp(&found)[9]),
        (&[-100.0, 0.0, 150.0][..], 5.2, 10.4)
    );
    assert_refused(of_text(&edited("simulps.mod", &[(" 6.40 6.30 6.20\n", "")])), "21 values");
}

#[test]
fn gaps_are_filled_and_told_and_a_broken_grid_is_refused() {
    let found = of_text("x,z,vp\n0,0,\n1,0,3\n0,1,4\n1,1,5\n1,2,6\n").unwrap();
    assert_eq!((&found.placing, vp(&found)), (&Placing::Grid, &[4.0, 3.0, 4.0, 5.0, 6.0, 6.0][..]));
    assert!(says(&found.notes, "2 of the model's 6 nodes"));
    assert_refused(of_text("x,z,vp\n0,0,3\n1,1,3\n0,0,4\n"), ":4: repeats the node of line 2");
    assert_refused(of_text("x,z,vp\n0,0,3\n1,1,-3\n"), ":3: a velocity is below 0");
    let scattered: String = (0..9).map(|n| format!("{n},{n},{n},5\n")).collect();
    assert_refused(of_text(&format!("x,y,z,vp\n{scattered}")), "no rectilinear grid");
}

#[test]
fn a_row_of_units_units_in_cells_and_an_empty_column_change_nothing() {
    let clean = of_text("x,z,vp\n0,0,3\n1,0.5,4\n").unwrap();
    for text in [
        "x,z,vp\n-,m,-\n0,0,3\n1,500,4\n",
        "x,z_m,vp\n0,0 m,3\n1,500m,4\n",
        "x,z,vp,vs\n0,0,3,\n1,0.5,4,\n",
    ] {
        assert_eq!(of_text(text).unwrap(), clean, "{text}");
    }
    assert_refused(of_text("x,z_m,vp\n0,0,3\n1,0.5 km,4\n"), "holds `0.5 km`");
}
