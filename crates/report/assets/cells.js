// The viewer's data, and the cells in a plane. Nothing here touches the page.

/**
 * @typedef {[number, number]} Pair
 * @typedef {[number, number, number]} Point
 * @typedef {{ digits: number, exponent: number, data: string }} Packed
 *
 * @typedef {object} Field
 * @property {string} name Its column in model.csv.
 * @property {string} label
 * @property {string} unit
 * @property {Packed} packed
 * @property {?number} mask The place of the mask of its trusted cells.
 * @property {number} palette
 * @property {Pair} ends
 * @property {number} reach The least that a scale spans on each side of its middle: two errors.
 * @property {boolean} logarithmic
 * @property {?Point} point The point of a kernel.
 * @property {?number} epoch Its place among the epochs, if it changes with them.
 * @property {boolean} smooth Whether it is interpolated between nodes.
 * @property {boolean} contoured
 * @property {?number} refractor The value whose contour is drawn bold.
 *
 * @typedef {object} Feature A user's point or line.
 * @property {string} name
 * @property {[number, number, ?number][]} vertices
 *
 * @typedef {object} Survey
 * @property {number[][]} edges Along x, y and z; none on the axis that a 2-D grid lacks.
 * @property {number[][]} centres
 * @property {Pair[]} window The range along each axis that the figures show.
 * @property {string} unit
 * @property {[string, string]} labels Of the main plane's axes.
 * @property {?[Pair, Pair]} line The first section, or the plane of a vertical 2-D grid.
 * @property {number} depth Of the first map.
 * @property {number} reach How far from a section its stations and events may lie.
 * @property {{ at: Point, name: string }[]} stations
 * @property {Point[]} events
 * @property {Point[]} shots
 * @property {?number[][][]} globe Meshes of latitude and longitude over the grid.
 * @property {?number[][]} ground A mesh of its depth.
 * @property {number[][]} palettes The RGB of each level, then of each level faded.
 * @property {boolean} world Whether the map is of the whole Earth, and its axes mean nothing.
 * @property {string} receiver The audience's word for one.
 * @property {boolean} elevation Whether the vertical axis reads as −z.
 * @property {number} exaggeration
 * @property {Pair[][]} coast
 * @property {Feature[]} features
 * @property {string[]} masks A byte for each cell: 1 if it is resolved, plus twice its smoothed trust from 0 to 126, or 127 in the air.
 * @property {Field[]} fields
 * @property {string[]} epochs
 *
 * @typedef {object} Plane
 * @property {boolean} vertical
 * @property {[Pair, Pair]} ranges Of the axis across the page, and of the other.
 * @property {[string, string]} labels
 * @property {(across: number, other: number) => Point} point
 * @property {(point: Point) => Pair} project
 * @property {(point: Point) => boolean} isNear
 */

/** @param {string} text zlib's format, in base 64. */
async function inflate(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/**
 * Undoes src/page/pack.rs, which describes the format.
 * @param {Packed} packed
 */
async function unpack({ digits, exponent, data }) {
  const bytes = await inflate(data);
  const count = bytes.length / 4;
  const values = new Float64Array(count);
  const unit = 10 ** (digits - 1);
  const steps = Array.from({ length: 620 }, (_, k) => 10 ** (exponent + k));
  for (let cell = 0, code = 0; cell < count; cell++) {
    let folded = 0;
    for (let plane = 0; plane < 4; plane++) folded |= bytes[plane * count + cell] << (8 * plane);
    code = (code + ((folded >>> 1) ^ -(folded & 1))) | 0;
    const size = Math.abs(code);
    const k = Math.max(0, Math.floor((size - unit) / (9 * unit)));
    values[cell] = size === 2 ** 31 ? NaN : Math.sign(code) * (size - 9 * unit * k) * steps[k];
  }
  return values;
}

/**
 * A value with just the digits that were kept of it.
 * @param {number} value
 * @param {Packed} packed
 */
function written(value, { digits, exponent }) {
  if (value === 0) return "0";
  const known = Math.floor(Math.log10(Math.abs(value)) + 1e-12) - exponent + 1;
  return value.toPrecision(Math.max(1, Math.min(digits, known))).replace(/^-/, "−");
}

/**
 * A coordinate or a tick, without the noise of rounding.
 * @param {number} value
 */
function plain(value) {
  return String(Number(value.toPrecision(10))).replace(/^-/, "−");
}

/**
 * @param {number[]} edges
 * @returns {Pair}
 */
function rangeOf(edges) {
  return [edges[0] ?? 0, edges.at(-1) ?? 0];
}

/**
 * The cell along one axis that holds a coordinate, or NaN. An inner edge belongs to the cell after it.
 * @param {number[]} edges
 * @param {number} at
 */
function indexAlong(edges, at) {
  if (edges.length === 0) return 0;
  let [low, high] = [0, edges.length - 1];
  if (!(at >= edges[low] && at <= edges[high])) return NaN;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= at) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * What each coordinate of a point adds to the number of its cell.
 * @param {Survey} survey
 * @param {Point} point
 */
function partsOfCell({ edges, centres }, point) {
  const strides = [1, centres[0].length, centres[0].length * centres[1].length];
  return point.map((at, axis) => strides[axis] * indexAlong(edges[axis], at));
}

/**
 * Interpolates in a mesh that spans the grid.
 * @param {Survey} survey
 * @param {number[][]} mesh
 * @param {Point} point
 */
function fromMesh({ edges }, mesh, point) {
  const [[i, u], [j, v]] = [mesh[0].length, mesh.length].map((nodes, axis) => {
    const [low, high] = rangeOf(edges[axis]);
    const at = high > low ? ((nodes - 1) * (point[axis] - low)) / (high - low) : 0;
    const node = Math.max(0, Math.min(nodes - 2, Math.floor(at)));
    return [node, at - node];
  });
  const [south, north] = [mesh[j], mesh[j + 1]].map((row) => row[i] + u * (row[i + 1] - row[i]));
  return south + v * (north - south);
}

/**
 * The map of one layer.
 * @param {Survey} survey
 * @param {Pair[]} box The range to be shown along each axis.
 * @param {number} layer
 * @returns {Plane}
 */
function levelPlane({ edges, centres, labels }, box, layer) {
  return {
    vertical: false,
    ranges: [box[0], box[1]],
    labels,
    point: (x, y) => [x, y, centres[2][layer]],
    project: ([x, y]) => [x, y],
    isNear: (point) => indexAlong(edges[2], point[2]) === layer,
  };
}

/**
 * The section under a line. It is measured in x or y if it runs along one, and else from its start.
 * @param {Survey} survey
 * @param {Pair[]} box The range to be shown along each axis.
 * @param {[Pair, Pair]} line
 * @returns {Plane}
 */
function verticalPlane({ edges, reach, unit, elevation, labels }, box, [from, to]) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const [cos, sin] = [0, 1].map((i) => (to[i] - from[i]) / length);
  const axis = [cos, sin].indexOf(1);
  const start = from[axis] ?? 0;
  const flat = edges.some((list) => list.length === 0);
  return {
    vertical: true,
    ranges: [flat ? box[axis] : [start, start + length], box[2]],
    labels: flat ? labels : [`${["x", "y"][axis] ?? "Distance from A"} (${unit})`, `${elevation ? "Elevation" : "Depth"} (${unit})`],
    point: (across, z) => [from[0] + (across - start) * cos, from[1] + (across - start) * sin, z],
    project: ([x, y, z]) => [start + (x - from[0]) * cos + (y - from[1]) * sin, z],
    isNear: ([x, y]) => flat || Math.abs((y - from[1]) * cos - (x - from[0]) * sin) <= reach,
  };
}
