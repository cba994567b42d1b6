//! Where a grid is cut, and what lies in those planes.

use lithoray_report::Settings;
use lithoray_report::figures::{Plane, Stencil, atlas, degree_ticks, interpolated};
use lithoray_report::page::ThinnedGrid;
use model::{Grid, LatLon, Phase, Projection};
use plot::{Plot, Scale};

use crate::fixtures::{appraised, edges, edited, run_on};

#[test]
fn a_cropped_map_keeps_its_cells_and_a_border_runs_round_those_inside() {
    let grid = Grid::new([vec![0.0, 1.0, 2.0, 3.0, 4.0], vec![0.0, 5.0, 6.0], vec![]]).unwrap();
    let cut = Plane::Level { depth: 0.0 }.cut(&grid).within([Some([1.0, 3.5]), Some([7.0, 8.0])]);
    assert_eq!(cut.edges, [vec![1.0, 2.0, 3.0, 3.5], vec![0.0, 5.0, 6.0]]);
    assert_eq!(cut.cells().collect::<Vec<_>>(), [1, 2, 3, 5, 6, 7]);
    let borders = cut.borders(|cell| Some([2, 3].contains(&cell)));
    assert_eq!(borders, [[[2.0, 0.0], [2.0, 5.0]], [[2.0, 5.0], [3.5, 5.0]]]);
}

#[test]
fn a_section_along_any_line_holds_the_cells_that_the_grid_locates() {
    let edges = [vec![0.0, 1.0, 2.0, 4.0], vec![-2.0, 0.0, 1.0], vec![0.0, 0.5, 3.0]];
    let grid = Grid::new(edges).unwrap();
    let lines = [
        ([-1.0, -3.0], [5.0, 2.0]),
        ([4.0, 0.5], [0.0, 0.5]),
        ([1.5, -2.0], [1.5, 1.0]),
        ([0.0, -1.0], [2.0, 1.0]),
    ];
    for (from, to) in lines {
        let plane = Plane::Vertical { from, to };
        let cut = plane.cut(&grid);
        for step in 0..97 {
            let fraction = (f64::from(step) + 0.31) / 97.0;
            let point = model::between([from[0], from[1], 1.0], [to[0], to[1], 1.0], fraction);
            let ([across, depth], off) = plane.project(point);
            let column = cut.edges[0].partition_point(|&edge| edge <= across) - 1;
            assert_eq!(cut.cell(column, 1), grid.locate(point), "{point:?}");
            assert!(depth == 1.0 && off < 1e-12);
        }
    }
}

#[test]
fn coarse_padding_is_cropped_and_every_view_meets_the_resolved_cells() {
    let padded = [vec![-200.0, -60.0], edges(-10.0, 10.0, 20), vec![60.0, 200.0]].concat();
    let depths = [edges(0.0, 10.0, 10), vec![40.0, 150.0]].concat();
    let mut run = appraised(run_on([padded.clone(), padded, depths], &[Phase::P], 5, 5));
    let grid = run.space().grid.clone().unwrap();
    let inside = |cell| model::distance(grid.centre(cell), [4.0, -4.0, 4.0]) < 6.0;
    run.resolution = Some(edited(run.resolution.as_ref().unwrap(), |resolution| {
        resolution.resolved = (0..grid.cells()).map(inside).collect();
        resolution.kernels.clear();
    }));
    let atlas = atlas([&run; 2], &[], &Settings::default()).unwrap().unwrap();
    for ([low, high], middle) in atlas.window.0.into_iter().zip([4.0, -4.0, 5.0]) {
        assert!(low <= middle - 5.0 && middle + 5.0 <= high && high - low < 16.0);
    }
    let mut views = atlas.all_views().into_iter().flatten();
    assert!(views.all(|view| atlas.cut(view.plane).cells().any(inside)));
    assert_eq!(atlas.reach, 1.0);
}

fn sections(edit: impl Fn(&mut artifact::Geometry)) -> Vec<Plane> {
    let axes = [edges(0.0, 40.0, 8), edges(0.0, 40.0, 8), edges(0.0, 30.0, 6)];
    let mut run = run_on(axes, &[Phase::P], 11, 10);
    run.geometry = run.geometry.map(|geometry| edited(&geometry, edit));
    let atlas = atlas([&run; 2], &[], &Settings { crop: false, ..Settings::default() });
    atlas.unwrap().unwrap().sections.iter().map(|view| view.plane).collect()
}

#[test]
fn sections_run_along_and_across_a_fault() {
    let on_fault = |step: u8| [10.0 + 2.0 * f64::from(step), 15.0 + f64::from(step), 9.0];
    let along = Plane::Vertical { from: [0.0, 10.0], to: [40.0, 30.0] };
    let across = Plane::Vertical { from: [10.0, 40.0], to: [30.0, 0.0] };
    assert_eq!(sections(|survey| survey.events = (0..11).map(on_fault).collect()), [along, across]);
}

#[test]
fn a_section_lies_under_each_spread() {
    let found = sections(|survey| {
        let steps = || (1..14).map(|step| 3.0 * f64::from(step) - 1.5);
        survey.shots.fill(true);
        survey.events.iter_mut().for_each(|shot| shot[2] = 0.0);
        survey.stations = steps().flat_map(|at| [[at, at, 0.0], [at, 9.0, 0.0]]).collect();
    });
    let lines = [([0.0, 0.0], [40.0, 40.0]), ([0.0, 9.0], [40.0, 9.0])];
    assert_eq!(found, lines.map(|(from, to)| Plane::Vertical { from, to }));
}

#[test]
fn a_section_joins_each_pair_of_boreholes_with_rays() {
    let (source, receivers) = ([5.0, 5.0], [[35.0, 10.0], [20.0, 35.0]]);
    let found = sections(|survey| {
        let down = |[x, y]: [f64; 2], step: usize| [x, y, 2.0 * step as f64];
        survey.shots.fill(true);
        survey.events = (0..11).map(|step| down(source, step)).collect();
        survey.stations = (0..10).map(|step| down(receivers[step % 2], step)).collect();
    });
    assert_eq!(found, receivers.map(|to| Plane::Vertical { from: source, to }));
}

#[test]
fn a_gradient_on_uneven_nodes_is_exact_in_any_plane() {
    let nodes = [vec![0.0, 1.0, 3.0, 4.0], vec![-2.0, 0.0, 5.0], vec![0.0, 0.5, 2.0, 3.0]];
    let (grid, field) =
        (Grid::of_nodes(nodes).unwrap(), |[x, y, z]: [f64; 3]| x - 2.0 * y + 5.0 * z);
    let values = Vec::from_iter((0..grid.cells()).map(|cell| field(grid.centre(cell))));
    let (across, down) = ([0.3, 2.2, 3.9, 40.0], [0.1, 1.7]);
    for plane in
        [Plane::Level { depth: 1.2 }, Plane::Vertical { from: [0.0, -1.0], to: [4.0, 4.0] }]
    {
        let lattice = interpolated(&grid, &values, plane, [&across, &down]);
        for (pixel, value) in lattice.values.iter().enumerate() {
            let expected = field(plane.point([across[pixel % 4], down[pixel / 4]]));
            assert!(if pixel % 4 == 3 { value.is_nan() } else { (value - expected).abs() < 1e-12 });
        }
    }
}

#[test]
fn a_step_gains_no_overshoot() {
    let (positions, values) = ([0.0, 1.0, 2.0, 3.0, 4.0], [1.0, 1.0, 1.0, 9.0, 9.0]);
    let curve =
        (0..=40).map(|step| Stencil::new(&positions, 0.1 * f64::from(step)).apply(|i| values[i]));
    assert!(curve.clone().is_sorted() && plot::extent(curve) == Some([1.0, 9.0]));
}

#[test]
fn ticks_stand_at_their_degrees_across_the_antimeridian() {
    let origin = LatLon { lat: -40.0, lon: 179.95 };
    let projection = Projection::new(origin, model::LengthUnit::Kilometre);
    let side = || Scale::between("", [-30.0, 30.0]);
    let [top, right] = degree_ticks(&projection, &Plot::true_scale("", side(), side(), 320.0));
    let labels: Vec<_> = top.iter().map(|(_, label)| label.as_str()).collect();
    assert_eq!(labels[labels.len() - 3..], ["179.8°E", "180°", "179.8°W"]);
    let (y, _) = right.iter().find(|(_, label)| label == "40°S").unwrap();
    assert!((projection.to_globe([30.0, *y]).lat + 40.0).abs() < 1e-4);
}

#[test]
fn a_thinned_grid_spans_the_same_box_and_each_kept_cell_lies_in_its_block() {
    let edges = |count: u32| (0..=count).map(|edge| f64::from(edge).powf(1.1)).collect();
    let grid = Grid::new([edges(23), edges(10), edges(3)]).unwrap();
    let shown = ThinnedGrid::of(&grid, 100);
    let thinned = Grid::new(shown.edges).unwrap();
    assert!((50..=100).contains(&thinned.cells()) && thinned.cells() == shown.cells.len());
    assert_eq!(thinned.corners(thinned.cells() - 1)[1], grid.corners(grid.cells() - 1)[1]);
    for (block, &cell) in shown.cells.iter().enumerate() {
        assert_eq!(thinned.locate(grid.centre(cell)), Some(block));
    }
}
