//! Travel times and their derivatives.

use model::{Surface, distance};

use super::*;
use lithoray_start::forward::Medium;
use lithoray_start::layers::Stack;

#[test]
fn layers_with_slow_zones_give_the_times_of_the_layered_tracer() {
    let mut chance = Chance::new(1);
    for _ in 0..200 {
        let tops: Vec<f64> = (0..8).map(|k| f64::from(2 * k) + chance.between(0.0, 1.9)).collect();
        let v: Vec<f64> = (0..8).map(|k| 3.0 + 0.5 * f64::from(k) + chance.normal(0.5)).collect();
        let stack = Stack::new(tops[1..].to_vec(), v.iter().map(|v| 1.0 / v).collect());
        let mirrored = stack.mirrored();
        let layers = Layers::new(tops, v).unwrap();
        for _ in 0..50 {
            let [a, b] = [(); 2].map(|()| chance.between(-2.0, 18.0));
            let x = chance.between(0.0, 10.0).powi(2);
            let truth = layers.first_arrival([0.0, 0.0, a], [x, 0.0, b]).1;
            let (down, up) = (stack.first_arrival(a, b, x), mirrored.first_arrival(-a, -b, x));
            // The other tracer need not turn above both ends.
            let nearest =
                if (up.time - truth).abs() < (down.time - truth).abs() { up } else { down };
            assert_near(nearest.time, truth, 1e-5);
            assert!(down.time >= truth * (1.0 - 1e-5));
        }
    }
}

#[test]
fn an_end_on_an_interface_is_reached_along_it() {
    let stack = Stack::new(vec![3.0], vec![1.0 / 3.0, 1.0 / 5.0]);
    assert_near(stack.first_arrival(3.0, 0.0, 20.0).time, 20.0 / 5.0 + 0.8, 1e-9);
}

#[test]
fn a_gradient_gives_circular_rays_in_either_direction() {
    let depths: Vec<f64> = (0..=30).map(f64::from).collect();
    for (top, gradient) in [(4.0, 0.1), (7.0, -0.1)] {
        let v = |z: f64| top + gradient * z;
        let ln_v: Vec<f64> = depths.iter().map(|&z| v(z).ln()).collect();
        let medium = Medium::new(&depths, &ln_v, 10, None).with_upward_turns();
        let mut chance = Chance::new(2);
        for _ in 0..500 {
            let a = [0.0, 0.0, chance.between(12.0, 18.0)];
            let b = [chance.between(0.0, 40.0), 3.0, chance.between(12.0, 18.0)];
            let stretch = (gradient * distance(a, b)).powi(2) / (2.0 * v(a[2]) * v(b[2]));
            // A layer is off by at most half its step of velocity.
            assert_near(medium.arrival(a, b).time, (1.0 + stretch).acosh() / 0.1, 1.2e-3);
        }
        if gradient > 0.0 {
            assert!((medium.greatest_z([0.0; 3], [60.0, 0.0, 0.0]) - 10.0).abs() < 0.3);
        }
    }
}

#[test]
fn derivatives_agree_with_finite_differences() {
    let (depths, v) = ([0.0, 1.0, 3.0, 6.0, 12.0], [3.0, 4.0, 5.5, 5.2, 7.0]);
    let ln_v = v.map(f64::ln);
    let slope = Surface::new(vec![-99.0, 99.0], vec![0.0], vec![-5.0, 5.0]).unwrap();
    let mut chance = Chance::new(3);
    for surface in [None, Some(&slope)] {
        let medium = |ln_v: &[f64]| Medium::new(&depths, ln_v, 4, surface).with_upward_turns();
        let here = medium(&ln_v);
        for _ in 0..100 {
            let a = [chance.normal(5.0), chance.normal(5.0), chance.between(-1.0, 13.0)];
            let b = [chance.normal(20.0), chance.normal(20.0), chance.between(-1.0, 6.0)];
            let (arrival, h) = (here.arrival(a, b), 1e-5);
            for axis in 0..3 {
                let time = |by: f64| {
                    let mut moved = a;
                    moved[axis] += by;
                    here.arrival(moved, b).time
                };
                assert!(((time(h) - time(-h)) / (2.0 * h) - arrival.gradient[axis]).abs() < 1e-3);
            }
            let mut row = [0.0; 5];
            here.add_sensitivity(&arrival, &mut row);
            for node in 0..5 {
                let time = |by: f64| {
                    let mut changed = ln_v;
                    changed[node] += by;
                    medium(&changed).arrival(a, b).time
                };
                let difference = (time(h) - time(-h)) / (2.0 * h);
                assert!(
                    (difference - row[node]).abs() < 2e-3 * arrival.time,
                    "{difference} {row:?}"
                );
            }
        }
    }
}
