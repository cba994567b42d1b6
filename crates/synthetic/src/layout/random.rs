//! Stations and earthquakes at random, joined by the shortest pairs.

use model::{Axis, InputError, Point};
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::pairs::{PlacedEnds, fault, limit_rays, require_count};
use crate::Stream;
use crate::space::{Lengths, Space, finite, positive};

/// The most pairs among which the shortest are sought.
const MAX_CANDIDATES: f64 = 1e10;
/// The draws after which a cluster is taken to lie outside the grid.
const MAX_DRAWS: usize = 10_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Random {
    stations: usize,
    sources: usize,
    /// How many pairs are timed; all of them by default.
    rays: Option<usize>,
    /// Each source keeps so many of its nearest stations, however far they are.
    min_picks: usize,
    /// The least and the greatest depth of a source.
    depths: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    source_clusters: Vec<Cluster>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    station_clusters: Vec<Cluster>,
}

/// A Gaussian cloud that holds a fraction of the points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Cluster {
    centre: Vec<f64>,
    radius: Lengths,
    share: f64,
}

impl Default for Random {
    fn default() -> Self {
        Self {
            stations: 20,
            sources: 200,
            rays: None,
            min_picks: 0,
            depths: None,
            source_clusters: Vec::new(),
            station_clusters: Vec::new(),
        }
    }
}

impl Random {
    pub(super) fn validate(&self) -> Result<(), InputError> {
        require_count("stations", self.stations)?;
        require_count("sources", self.sources)?;
        let all = self.stations as f64 * self.sources as f64;
        match self.rays {
            None => limit_rays("sources", all)?,
            Some(rays) if rays as f64 > all => {
                return Err(fault("rays", format!("is more than the {all} pairs that there are")));
            }
            Some(_) if all > MAX_CANDIDATES => {
                let cause = format!("makes {all} pairs, and the limit is {MAX_CANDIDATES}");
                return Err(fault("sources", cause));
            }
            Some(rays) => require_count("rays", rays)?,
        }
        let (least, rays) = (self.min_picks as f64 * self.sources as f64, self.rays());
        if least > rays as f64 {
            return Err(fault("min_picks", format!("needs {least} rays, and there are {rays}")));
        }
        if self.depths.is_some_and(|[top, bottom]| !(0.0..f64::INFINITY).contains(&(bottom - top)))
        {
            return Err(fault("depths", "must be two finite depths, the lesser first"));
        }
        for (key, clusters) in [
            ("source_clusters", &self.source_clusters),
            ("station_clusters", &self.station_clusters),
        ] {
            for Cluster { centre, radius, share } in clusters {
                let sizes = positive("radius", radius.values()).and(positive("share", &[*share]));
                finite("centre", centre).and(sizes).map_err(|cause| fault(key, cause))?;
            }
            if clusters.iter().map(|cluster| cluster.share).sum::<f64>() > 1.0 + 1e-9 {
                return Err(fault(key, "the shares add up to more than 1"));
            }
        }
        Ok(())
    }

    pub(super) fn plan(&self, space: &Space, seed: u64) -> Result<PlacedEnds, InputError> {
        let (mut ground, mut crust) = (*space, *space);
        ground.high[2] = space.low[2];
        if let Some([top, bottom]) = self.depths {
            if !space.has(Axis::Z) || top < space.low[2] || bottom > space.high[2] {
                return Err(fault("depths", "must lie within the z axis of the grid"));
            }
            (crust.low[2], crust.high[2]) = (top, bottom);
        }
        let mut random = Stream::Stations.of(seed);
        let receivers = scatter(self.stations, &self.station_clusters, space, &ground, &mut random)
            .map_err(|cause| fault("station_clusters", cause))?;
        let mut random = Stream::Sources.of(seed);
        let sources = scatter(self.sources, &self.source_clusters, space, &crust, &mut random)
            .map_err(|cause| fault("source_clusters", cause))?;
        let pairs = shortest_pairs(&sources, &receivers, self.rays(), self.min_picks);
        Ok(PlacedEnds { sources, receivers, pairs })
    }

    fn rays(&self) -> usize {
        self.rays.unwrap_or(self.stations.saturating_mul(self.sources))
    }
}

/// Points in `region`: first those of each cluster, then the rest uniformly.
fn scatter(
    count: usize,
    clusters: &[Cluster],
    space: &Space,
    region: &Space,
    random: &mut impl Rng,
) -> Result<Vec<Point>, String> {
    let mut points = Vec::with_capacity(count);
    let mut share = 0.0;
    for cluster in clusters {
        let centre = space.point("centre", &cluster.centre)?;
        let radius = space.lengths("radius", &cluster.radius)?;
        share += cluster.share;
        while points.len() < count.min((share * count as f64).round() as usize) {
            let draw = |_| {
                [0, 1, 2].map(|axis| match region.has(Axis::ALL[axis]) {
                    true => centre[axis] + radius[axis] * random.sample::<f64, _>(StandardNormal),
                    false => region.low[axis],
                })
            };
            let inside = (0..MAX_DRAWS).map(draw).find(|&point| region.holds(point));
            points.push(inside.ok_or_else(|| {
                format!("the cluster at {:?} lies outside the grid or its `depths`", cluster.centre)
            })?);
        }
    }
    points.resize_with(count, || [0, 1, 2].map(|axis| region.along(axis, random.random())));
    Ok(points)
}

/// The `count` shortest pairs, those of each source's `min_picks` nearest receivers among them,
/// in the order of the sources. The room taken grows with `count`, not with all pairs.
fn shortest_pairs(
    sources: &[Point],
    receivers: &[Point],
    count: usize,
    min_picks: usize,
) -> Vec<[u32; 2]> {
    // The bits of a distance sort as it does, and the pair settles ties.
    type Candidate = (u64, [u32; 2]);
    let keep_shortest = |kept: &mut Vec<Candidate>| {
        let cut = (kept.len() > count).then(|| kept.select_nth_unstable(count).1.0);
        kept.truncate(count);
        cut.unwrap_or(u64::MAX)
    };
    let (mut kept, mut cut) = (Vec::new(), u64::MAX);
    let mut own: Vec<Candidate> = Vec::new();
    for (&from, source) in sources.iter().zip(0..) {
        own.clear();
        own.extend(
            (receivers.iter().zip(0..))
                .map(|(&to, receiver)| (model::distance(from, to).to_bits(), [source, receiver])),
        );
        if (1..own.len()).contains(&min_picks) {
            own.select_nth_unstable(min_picks);
        }
        own.iter_mut().take(min_picks).for_each(|(distance, _)| *distance = 0);
        kept.extend(own.iter().filter(|(distance, _)| *distance <= cut));
        if kept.len() > count + count / 2 {
            cut = keep_shortest(&mut kept);
        }
    }
    keep_shortest(&mut kept);
    let mut pairs: Vec<_> = kept.iter().map(|&(_, pair)| pair).collect();
    pairs.sort_unstable();
    pairs
}
