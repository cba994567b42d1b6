//! Clusters, their planes, and true north.

use lithoray_report::seismicity::{BestPlane, Compass, clusters};
use model::{Frame, LatLon, Point, Section};

use crate::fixtures::scatter;

/// Events on a square patch, 1 long, that lie by turns `off` above and below it.
fn patch(centre: Point, [strike, dip]: [f64; 2], off: f64, pairs: usize) -> Vec<Point> {
    let [(s, c), (sd, cd)] = [strike, dip].map(|angle| angle.to_radians().sin_cos());
    // Aki and Richards' vectors, as east, north and down.
    let axes = [[s, c, 0.0], [c * cd, -s * cd, sd], [c * sd, -s * sd, -cd]];
    let event = |index: usize| {
        let [along, down] = [0, 1].map(|stream| scatter(index / 2, stream) - 0.5);
        let parts = [along, down, if index.is_multiple_of(2) { off } else { -off }];
        [0, 1, 2].map(|i| centre[i] + (0..3).map(|k| parts[k] * axes[k][i]).sum::<f64>())
    };
    (0..2 * pairs).map(event).collect()
}

fn sizes(events: &[Point], bridge: f64) -> Vec<usize> {
    clusters(events, bridge).iter().map(Vec::len).collect()
}

#[test]
fn a_plane_comes_back_with_its_strike_dip_and_thickness() {
    for attitude in [[146.0, 85.0], [326.0, 85.0], [10.0, 30.0], [250.0, 5.0]] {
        let plane = BestPlane::of(&patch([5e5, 7e6, 4.0], attitude, 0.02, 50));
        let found = [plane.strike, plane.dip, plane.spreads[0]];
        assert!(model::distance(found, [attitude[0], attitude[1], 0.02]) < 1e-6, "{found:?}");
        assert!(plane.is_planar());
    }
    // It strikes north and dips 30° to the east, so a point straight below it is in the footwall.
    let plane = BestPlane::of(&patch([0.0; 3], [0.0, 30.0], 0.0, 9));
    assert!(model::distance(plane.resolve([0.0, 3.0, 2.0]), [3.0, 1.0, -3f64.sqrt()]) < 1e-9);
}

#[test]
fn a_ball_and_a_line_have_no_plane() {
    for stretch in [1.0, 30.0] {
        let event = |index| [stretch * scatter(index, 0), scatter(index, 1), scatter(index, 2)];
        assert!(!BestPlane::of(&Vec::from_iter((0..99).map(event))).is_planar());
    }
}

#[test]
fn clusters_stand_out_of_a_background_whatever_the_size_of_the_catalogue() {
    for scale in [1, 40] {
        let faults =
            [([5.0, 5.0, 4.0], 0.0, 30), ([9.0, 5.0, 4.0], 70.0, 20), ([20.0, 25.0, 3.0], 0.0, 15)];
        let mut events = faults
            .map(|(at, strike, pairs)| patch(at, [strike, 80.0], 0.01, scale * pairs))
            .concat();
        let stray =
            |index| [0, 1, 2].map(|axis| [30.0, 30.0, 10.0][axis] * scatter(index, axis + 3));
        events.extend((0..100 * scale).map(stray));
        // The first two are within the bridge, but lie on no common plane.
        let found = sizes(&events, 5.0);
        assert_eq!(found.len(), 3, "{found:?}");
        for (size, (.., pairs)) in found.iter().zip(faults) {
            assert!((2 * scale * pairs..=2 * scale * pairs * 21 / 20).contains(size), "{found:?}");
        }
    }
}

#[test]
fn patches_of_one_fault_are_one_cluster_unless_they_are_far_apart() {
    let events = [3.0, 6.0].map(|depth| patch([0.0, 0.0, depth], [40.0, 90.0], 0.01, 40)).concat();
    assert_eq!([sizes(&events, 3.0), sizes(&events, 1.0)], [vec![160], vec![80, 80]]);
    assert_eq!([sizes(&[], 1.0), sizes(&[[1.0; 3]; 9], 1.0)], [vec![], vec![9]]);
}

#[test]
fn north_follows_the_meridian_on_a_rotated_grid() {
    let section = Some(Section { start: [0.0; 2], direction: [0.0, 1.0] });
    let local = Frame { section, ..Frame::default() };
    assert_eq!(Compass::at(&local, [3.0; 3]).turn([1.0, 0.0, 2.0]), [0.0, 1.0, 2.0]);
    assert_eq!(Compass::at(&local, [3.0; 3]).turn_errors([1.0, 5.0, 2.0]), [5.0, 1.0, 2.0]);
    // One degree east of the origin, the meridian has turned by the sine of the latitude.
    let frame = Frame { origin: Some(LatLon { lat: 60.0, lon: 10.0 }), ..local };
    let [x, y] = frame.on_axes(frame.projection().unwrap().to_map(LatLon { lat: 60.0, lon: 11.0 }));
    let compass = Compass::at(&frame, [x, y, 0.0]);
    let [east, north, _] = compass.turn([1.0, 0.0, 0.0]);
    assert!((east.atan2(north).to_degrees() - 60f64.to_radians().sin()).abs() < 1e-3);
    // The lengths of a degree at 60° on WGS84.
    assert!((compass.degree[0] - 55.80).abs() < 0.01 && (compass.degree[1] - 111.41).abs() < 0.01);
}
