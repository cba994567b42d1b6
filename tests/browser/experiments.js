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
