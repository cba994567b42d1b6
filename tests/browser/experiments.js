// Small experiments whose reports the tests open.

/** Ends a script, an element, a comment and an attribute, and would run if it were taken as markup. */
export const MARKUP = `</script></text>--><img src=x onerror="document.title='run'">&amp;`;
/** Short enough for an axis to show it whole. */
export const STATION = "<i>&\"'</i>";
/** The centre of the slow body, which is that of a cell. No two of its coordinates are alike or opposite. */
export const BODY = { x: 5, y: -3, z: 7 };

export const VOLCANO = `
title = ${JSON.stringify(MARKUP)}
credit = ${JSON.stringify(MARKUP)}
[data]
picks = "picks.csv"
sigma = 0.005
hold_out = 0.1
[reference]
velocity = 5
[grid]
origin = { lat = -38.7, lon = 176.1 }
x = { from = -12, to = 12, step = 2 }
y = { from = -10, to = 10, step = 2 }
z = [0, 2, 4, 6, 8, 11, 15]
[raytrace]
method = "straight"
[invert]
lambda = 100
[resolution]
methods = ["exact", "checkerboard"]
points = [[-3.0, 5.0, 3.0]]
[errors]
method = "covariance"
[report]
dpi = 50
`;

export const CROSSHOLE = `
[synthetic]
units = { length = "m", time = "ms" }
noise = 0.01
survey = { layout = "sides", sides = ["west", "east"], points = 16 }
bodies = [{ shape = "gaussian", centre = [3.5, 8.5], radius = 1.5, dv_percent = -10 }]
[reference]
velocity = 2
[grid]
x = { from = 0, to = 10, step = 1 }
z = { from = 0, to = 12, step = 1 }
[raytrace]
method = "straight"
[report]
figures = false
region = { z = [2, 12] }
[[variants]]
name = "rough"
invert.lambda = 1
`;

/** The picks of VOLCANO: times along straight rays through a Gaussian body that is 8 % slow. */
export function picks() {
  const STEPS = 60;
  const scattered = (index, axis) => (index * [0.8191725, 0.6710436, 0.5497005][axis]) % 1;
  const lines = ["event,station,source_x,source_y,source_z,receiver_x,receiver_y,receiver_z,time"];
  for (let event = 1; event <= 120; event++) {
    const from = [22, 18, 11].map((size, axis) => [-11, -9, 3][axis] + size * scattered(event, axis));
    for (let station = 0; station < 20; station++) {
      const to = [-9 + 4.5 * (station % 5), -7.5 + 5 * Math.floor(station / 5), 0];
      let slowness = 0;
      for (let step = 0.5; step < STEPS; step++) {
        const away = Object.values(BODY).map((at, axis) => from[axis] + ((to[axis] - from[axis]) * step) / STEPS - at);
        slowness += 1 / (5 - 0.4 * Math.exp(-(Math.hypot(...away) ** 2) / 12)) / STEPS;
      }
      const name = station === 7 ? `"${STATION.replaceAll('"', '""')}"` : `S${station}`;
      lines.push([`e${event}`, name, ...from, ...to, slowness * Math.hypot(...from.map((at, axis) => at - to[axis]))].join());
    }
  }
  return lines.join("\n");
}

/** A slow body on nodes 1 m apart, which appears in the last of three surveys. */
export const PLUME = `
[synthetic]
units = { length = "m", time = "ms" }
epochs = 3
noise = 0.005
survey = { layout = "sides", sides = ["west", "east"], points = 12 }
bodies = [
  { shape = "gaussian", centre = [6, 3], radius = 2, dv_percent = 8 },
  { shape = "gaussian", centre = [4, 7], radius = 1.5, dv_percent = -6, since = 3 },
]
[reference]
velocity = 2
[grid]
basis = "nodes"
x = { from = 0, to = 10, step = 1 }
z = { from = 0, to = 10, step = 1 }
[raytrace]
method = "straight"
[report]
figures = false
crop = false
`;

/** The middle of a slow patch in the Tyrrhenian Sea. It is a node of SPHERE. */
export const PATCH = { lon: 12, lat: 40 };

export const SPHERE = `
preset = "surface-waves"
[data]
picks = "paths.csv"
[grid]
earth = "sphere"
lon = { from = 4, to = 20, step = 1 }
lat = { from = 34, to = 46, step = 1 }
[report]
dpi = 50
crop = false
overlays = "faults.geojson"
`;

export const FAULTS = JSON.stringify({
  type: "FeatureCollection",
  features: [
    { type: "Feature", properties: { name: STATION }, geometry: { type: "LineString", coordinates: [[6, 36], [10, 38]] } },
    { type: "Feature", properties: { name: MARKUP }, geometry: { type: "Point", coordinates: [7, 43] } },
  ],
});

/** The paths of SPHERE: mean velocities between all pairs of 36 stations, across the patch. */
export function paths() {
  const STEPS = 40;
  const stations = Array.from({ length: 36 }, (_, i) => [35 + 10 * ((i * 0.7548777) % 1), 5 + 14 * ((i * 0.5698403) % 1)]);
  const lines = ["source_lat,source_lon,receiver_lat,receiver_lon,velocity"];
  stations.forEach((from, index) => {
    for (const to of stations.slice(0, index)) {
      let slowness = 0;
      for (let step = 0.5; step < STEPS; step++) {
        const away = [PATCH.lat, PATCH.lon].map((at, axis) => from[axis] + ((to[axis] - from[axis]) * step) / STEPS - at);
        slowness += 1 / (3.5 - 0.3 * Math.exp(-(Math.hypot(...away) ** 2) / 6)) / STEPS;
      }
      lines.push([...from, ...to, 1 / slowness + 0.003 * Math.sin(lines.length ** 2)].join());
    }
  });
  return lines.join("\n");
}
