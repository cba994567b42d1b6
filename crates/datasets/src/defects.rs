//! The blocks of unknowns for the defects that a survey of its kind and layout can have.

use std::collections::HashMap;

use artifact::{Geometry, Measure, Observations};
use model::statistics::{median, range};
use model::{BlockId, Defect, End, Grid, Grouping, Point, Support, SurveyKind, offset};

use crate::clock_steps::clock_periods;

/// Sensors are in one well if they are nearer on the map than this fraction of the median offset.
const WELL_RADIUS: f64 = 0.15;
/// So many events about one node are a swarm.
const MIN_SWARM: usize = 5;
/// Only the largest swarms get delays, so that those stay fewer than the nodes.
const MAX_SWARMS: usize = 128;

/// A whole survey, before it is inverted.
#[derive(Clone, Copy)]
pub struct SurveyLayout<'a> {
    /// The ends of its rays.
    pub geometry: &'a Geometry,
    /// Its picks.
    pub observations: &'a Observations,
    /// Their times in the reference model.
    pub reference: &'a [f64],
    /// The grid on which velocities are found.
    pub grid: &'a Grid,
    /// Its kind, if that is known.
    pub kind: Option<SurveyKind>,
    /// Whether each station has a delay as a rule.
    pub has_station_terms: bool,
    /// Whether it has differential times, whose limit of weight stands for the delays of swarms.
    pub has_differences: bool,
    /// Whether its velocities may vary sideways.
    pub is_lateral: bool,
}

/// The blocks for all that may be wrong with a survey. Some may be empty.
pub fn defect_blocks(survey: SurveyLayout) -> Vec<(BlockId, Support)> {
    let SurveyLayout { geometry, observations, kind, .. } = survey;
    let (events, stations) = (geometry.events.len(), geometry.stations.len());
    let measure = observations.measure();
    let is_active = matches!(kind, Some(SurveyKind::Refraction | SurveyKind::Crosshole));
    let is_shot = |event: u32| {
        measure == Measure::Times
            && (is_active || geometry.shots.get(event as usize) == Some(&true))
    };
    let shots_by = |key: &dyn Fn(u32) -> Option<usize>| {
        Grouping::by((0..events as u32).map(|event| key(event).filter(|_| is_shot(event))))
    };
    let of_events = |events| Support::Groups { events, stations: Grouping::together(stations) };
    let epochs = geometry.epochs.as_ref().map_or(1, |epochs| epochs.times().len());
    // Of two epochs, the repeat is the one that differs.
    let repeat = |event| Some(geometry.epoch(event)).filter(|&epoch| epoch > 0 || epochs > 2);
    let each_shot = of_events(shots_by(&|event| Some(event as usize)));

    let mut defects = vec![
        (Defect::TimeZero, of_events(shots_by(&|_| Some(0)))),
        (Defect::EpochTimeZero, of_events(shots_by(&repeat))),
        (Defect::ShotDelay, each_shot.clone()),
    ];
    if !survey.has_station_terms {
        defects.push((Defect::StationDelay(End::Receiver), Support::Stations(stations)));
    }
    if epochs > 1 {
        let events = Grouping::by((0..events as u32).map(repeat));
        let support = Support::Groups { events, stations: Grouping::apart(stations) };
        defects.push((Defect::EpochDelay, support));
    } else if !is_active && measure != Measure::SurfaceWaves {
        defects.push((Defect::ClockStep, clock_periods(geometry, observations, survey.reference)));
    }
    // A teleseism's time tells too little of where its station stands. Differences in a 1-D model would
    // move a station to where lateral structure makes it seem to be.
    if !measure.is_relative() && (survey.is_lateral || !survey.has_differences) {
        defects.push((Defect::Position(End::Receiver), Support::Stations(stations)));
        let sites = (measure == Measure::SurfaceWaves).then(|| of_events(Grouping::apart(events)));
        defects.extend(sites.clone().map(|sites| (Defect::StationDelay(End::Source), sites)));
        defects.push((Defect::Position(End::Source), sites.unwrap_or(each_shot)));
    }
    if kind == Some(SurveyKind::Crosshole) {
        let offsets = (0..geometry.pairs.len()).map(|row| geometry.ends(row));
        let radius = WELL_RADIUS * median(offsets.map(|[a, b]| offset(a, b))).unwrap_or(0.0);
        let [of_shot, of_station] =
            [&geometry.events, &geometry.stations].map(|at| wells(at, radius));
        let strings =
            |events| Support::Groups { events, stations: Grouping::by(of_station.clone()) };
        let in_epoch = |event: u32| Some(of_shot[event as usize]? * epochs + repeat(event)?);
        defects.extend([
            (Defect::StringDepth(End::Receiver), strings(Grouping::together(events))),
            (Defect::EpochStringDepth(End::Receiver), strings(shots_by(&repeat))),
            (Defect::StringDepth(End::Source), of_events(Grouping::by(of_shot.clone()))),
            (Defect::EpochStringDepth(End::Source), of_events(shots_by(&in_epoch))),
            (Defect::Anisotropy, of_events(Grouping::together(events))),
        ]);
    }
    let mut blocks =
        Vec::from_iter(defects.into_iter().map(|(defect, at)| (BlockId::Defect(defect), at)));
    if measure == Measure::Times && !is_active && !survey.has_differences {
        let paths = Support::Groups { events: swarms(survey), stations: Grouping::apart(stations) };
        let of_phase = |phase| (BlockId::PathDelays(phase), paths.clone());
        blocks.extend(geometry.phases().into_iter().map(of_phase));
    }
    blocks
}

/// The well of each sensor that hangs in one with others. A well runs farther down than across.
fn wells(sensors: &[Point], radius: f64) -> Vec<Option<usize>> {
    let mut members: Vec<Vec<Point>> = Vec::new();
    let mut join = |&sensor: &Point| {
        let is_near = |well: &Vec<Point>| well.iter().any(|&other| offset(sensor, other) <= radius);
        let well = members.iter().position(is_near).unwrap_or(members.len());
        members.resize(members.len().max(well + 1), Vec::new());
        members[well].push(sensor);
        well
    };
    let well_of = Vec::from_iter(sensors.iter().map(&mut join));
    let is_upright = |well: &Vec<Point>| {
        let [x, y, z] = [0, 1, 2].map(|i| range(well.iter().map(|at| at[i]))).map(|[a, b]| b - a);
        z > x.hypot(y)
    };
    let upright = Vec::from_iter(members.iter().map(is_upright));
    well_of.into_iter().map(|well| upright[well].then_some(well)).collect()
}

/// The events that lie about one node with enough others.
fn swarms(SurveyLayout { geometry, grid, .. }: SurveyLayout) -> Grouping {
    let chart = model::Chart::of_grid(geometry.frame, grid);
    let node = |&event: &Point| grid.locate(chart.map_or(event, |chart| chart.on_axes(event)));
    let nodes = Vec::from_iter(geometry.events.iter().map(node));
    let mut counts = HashMap::<usize, usize>::new();
    nodes.iter().flatten().for_each(|&node| *counts.entry(node).or_default() += 1);
    let mut sizes = Vec::from_iter(counts.values().copied());
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let least = sizes.get(MAX_SWARMS).map_or(0, |size| size + 1).max(MIN_SWARM);
    Grouping::by(nodes.into_iter().map(|node| node.filter(|node| counts[node] >= least)))
}
