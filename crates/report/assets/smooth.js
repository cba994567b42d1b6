// A model on nodes between its nodes, as src/figures/smooth.rs has it. Nothing here touches the page.

/* global indexAlong */

/**
 * Cubic Hermite interpolation at a coordinate, which never leaves the range of the two nearest nodes.
 * @param {Survey} survey
 * @param {number} axis
 * @param {number} at
 * @returns {(value: (node: number) => number) => number}
 */
function stencil({ edges, centres }, axis, at) {
  const positions = centres[axis];
  const nearest = indexAlong(edges[axis], at);
  if (Number.isNaN(nearest)) return () => NaN;
  const second = Math.max(0, nearest - Number(positions[nearest] > at));
  const nodes = [-1, 0, 1, 2].map((step) => Math.max(0, Math.min(positions.length - 1, second + step)));
  const [before, from, to, after] = nodes.map((node) => positions[node]);
  const t = (at - from) / (to - from);
  if (!(to > from && t > 0)) return (value) => value(second);
  return (value) => {
    const b = value(nodes[1]);
    const c = value(nodes[2]);
    if (Number.isNaN(b) || Number.isNaN(c)) return Number.isNaN(b) ? c : b;
    const start = ((c - value(nodes[0])) * (to - from)) / (to - before) - (c - b) || 0;
    const end = ((value(nodes[3]) - b) * (to - from)) / (after - from) - (c - b) || 0;
    const cubic = b + t * (c - b + (1 - t) * ((1 - t) * start - t * end));
    return Math.min(Math.max(cubic, Math.min(b, c)), Math.max(b, c));
  };
}

/**
 * A field at the crossings of a plane's columns and rows, row by row.
 * @param {Survey} survey
 * @param {(cell: number) => number} value
 * @param {boolean} vertical
 * @param {Point[]} columns A point in each.
 * @param {number[]} rows The depth of each in a section, or else its y.
 */
function interpolated(survey, value, vertical, columns, rows) {
  const { centres } = survey;
  const strides = [1, centres[0].length, centres[0].length * centres[1].length];
  const [down, third] = vertical ? [2, 1] : [1, 2];
  const ofRows = rows.map((at) => stencil(survey, down, at));
  const lattice = new Float64Array(columns.length * rows.length);
  columns.forEach((point, column) => {
    const [first, last] = [0, third].map((axis) => stencil(survey, axis, point[axis]));
    const profile = centres[down].map((_, row) => first((i) => last((n) => value(i + row * strides[down] + n * strides[third]))));
    const atNode = (/** @type {number} */ node) => profile[node];
    ofRows.forEach((apply, row) => (lattice[row * columns.length + column] = apply(atNode)));
  });
  return lattice;
}

/**
 * How much of a colour is veiled at this trust.
 * @param {number} trust
 */
function fadingOf(trust) {
  const fraction = Math.max(0, Math.min(1, (0.65 - trust) / 0.55)) || 0;
  return 0.9 * fraction * fraction * (3 - 2 * fraction);
}

/**
 * The steps of a contour, in pixels of the lattice, by marching squares.
 * @param {Float64Array} lattice
 * @param {number} width
 * @param {number} level
 */
function contourOf(lattice, width, level) {
  const corners = [[0, 0], [1, 0], [1, 1], [0, 1]];
  /** @type {Pair[][]} */
  const steps = [];
  for (let first = 0; first + width + 1 < lattice.length; first++) {
    const high = lattice[first] > level;
    const isFlat = lattice[first + 1] > level === high && lattice[first + width] > level === high && lattice[first + width + 1] > level === high;
    if (isFlat || first % width === width - 1) continue;
    const values = corners.map(([x, y]) => lattice[first + x + y * width] - level);
    if (values.some(Number.isNaN)) continue;
    /** @type {Pair[]} */
    const crossings = [];
    corners.forEach(([x, y], side) => {
      const next = (side + 1) % 4;
      if (values[side] > 0 === values[next] > 0) return;
      const fraction = values[side] / (values[side] - values[next]);
      const [u, v] = corners[next];
      crossings.push([(first % width) + 0.5 + x + fraction * (u - x), Math.floor(first / width) + 0.5 + y + fraction * (v - y)]);
    });
    while (crossings.length) steps.push(crossings.splice(0, 2));
  }
  return steps;
}
