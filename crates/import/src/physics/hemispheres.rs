//! Events whose times belong to their mirror image on the globe.

use model::sphere::DEGREE;
use model::statistics::{interpolated::median, rounded};
use model::{InputError, Point};

use super::evidence::{MUCH_BETTER, scatter_with};
use super::rays::{Ray, gathers, median_speed, rays_of};
use crate::Result;
use crate::survey::LocatedPicks;

/// No wave is faster along the surface, in m/s: PKIKP reaches the antipode at 16.5 km/s.
const FASTEST: f64 = 17e3;

type Mirror = fn(Point) -> Point;

const MIRRORS: [(Mirror, &str); 4] = [
    (|[lon, lat, z]| [-lon, lat, z], "the sign of longitude is flipped"),
    (|[lon, lat, z]| [lon, -lat, z], "the sign of latitude is flipped"),
    (|[lon, lat, z]| [-lon, -lat, z], "the signs of latitude and longitude are flipped"),
    (|[lon, lat, z]| [lat, lon, z], "latitude and longitude are swapped"),
];

/// Either the events or the stations may be the mirrored ones, so neither is moved.
pub(super) fn refuse_mirror_image(survey: &LocatedPicks) -> Result<()> {
    if !survey.geographic {
        return Ok(());
    }
    let (rays, gathers) = (rays_of(survey, &survey.picks), gathers(survey));
    let mirrored = |rays: &[Ray], mirror: Mirror| {
        let moved = |ray: &Ray| Ray::between(survey, &ray.pick, [mirror(ray.ends[0]), ray.ends[1]]);
        Vec::from_iter(rays.iter().map(moved))
    };
    let offset = |rays: &[Ray]| median(rays.iter().map(|ray| ray.offset));
    let images = MIRRORS.map(|(mirror, cause)| (offset(&mirrored(&rays, mirror)), mirror, cause));
    let nearest = images.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, mirror, cause)) = nearest.filter(|image| image.0 < 0.5 * offset(&rays)) else {
        return Ok(());
    };
    let is_too_fast = |rays: &[Ray]| median_speed(survey, rays) > FASTEST;
    let fits_better = || {
        let [as_read, image] =
            [&gathers, &mirrored(&gathers, mirror)].map(|rays| scatter_with(rays, [1.0; 2]));
        image < MUCH_BETTER.powi(2) * as_read
    };
    if is_too_fast(&mirrored(&rays, mirror)) || !(is_too_fast(&rays) || fits_better()) {
        return Ok(());
    }
    Err(InputError::in_data(format!(
        "the events lie {}° from the stations, to which a median travel time of {} {} cannot belong. It seems that {cause} in the events or in the stations. North and east are positive, but SIMULPS and Hypoinverse take an angle without a letter as north and west",
        rounded(offset(&rays) * survey.units.length.metres() / 1e3 / DEGREE, 3),
        rounded(median(rays.iter().map(|ray| ray.pick.time)), 3),
        survey.units.time.symbol()
    )))
}
