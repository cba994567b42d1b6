// Drawing on the viewer's canvases.

/* global fromMesh, partsOfCell, plain */

/**
 * @typedef {object} Picture A field as it is to be coloured.
 * @property {Float64Array} values
 * @property {?Uint8Array} trusted
 * @property {number[]} palette
 * @property {Pair} ends
 * @property {boolean} logarithmic
 */

const INK = "#1c2127";
const LEVELS = 127;

/**
 * Clears a canvas, gives it this height and the screen's pixels, and returns its pen.
 * @param {HTMLCanvasElement} canvas
 * @param {number} height
 */
function blank(canvas, height) {
  canvas.style.height = `${Math.round(height)}px`;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(Math.round(height) * devicePixelRatio);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12.5px ${getComputedStyle(canvas).fontFamily}`;
  pen.fillStyle = pen.strokeStyle = INK;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  return pen;
}

/**
 * Round values in a range, at most about so many.
 * @param {Pair} range
 * @param {number} most
 */
function ticks([low, high], most) {
  const least = (high - low) / Math.max(1.5, most);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

/**
 * How far along the colour scale a value lies.
 * @param {Picture} picture
 * @param {number} value
 */
function shareOf({ ends: [low, high], logarithmic }, value) {
  if (!logarithmic) return (value - low) / (high - low);
  return value > 0 ? Math.log(value / low) / Math.log(high / low) : NaN;
}

/** A plane on a canvas, at true scale unless it is a sliver. */
class Frame {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Survey} survey
   * @param {Plane} plane
   * @param {number} tallest The greatest height of the frame.
   */
  constructor(canvas, survey, plane, tallest) {
    const [across, other] = plane.ranges.map(([low, high]) => high - low);
    const digits = Math.max(...ticks(plane.ranges[1], 12).map((tick) => plain(tick).length));
    this.margin = 27 + 7 * digits;
    const room = Math.max(40, canvas.clientWidth - this.margin - 14);
    const perUnit = Math.min(room / across, tallest / other);
    this.width = Math.max(24, Math.round(perUnit * across));
    this.height = Math.max(24, Math.round(perUnit * other));
    this.stretched = perUnit * Math.min(across, other) < 23.5;
    this.left = Math.round(this.margin + (room - this.width) / 2);
    this.top = 22;
    this.survey = survey;
    this.plane = plane;
    this.pen = blank(canvas, this.top + this.height + 42);
  }

  /**
   * From the plane's axes to the canvas.
   * @param {Pair} at
   * @returns {Pair}
   */
  toCanvas(at) {
    const [u, v] = this.plane.ranges.map(([low, high], i) => (at[i] - low) / (high - low));
    return [this.left + this.width * u, this.top + this.height * (this.plane.vertical ? v : 1 - v)];
  }

  /** @param {Pair} at A place on the canvas. */
  toPoint([x, y]) {
    const down = (y - this.top) / this.height;
    const shares = [(x - this.left) / this.width, this.plane.vertical ? down : 1 - down];
    const [across, other] = this.plane.ranges.map(([low, high], i) => low + shares[i] * (high - low));
    return this.plane.point(across, other);
  }

  /** @param {Pair} at A place on the canvas. */
  holds([x, y]) {
    const [u, v] = [x - this.left, y - this.top];
    return u > -0.01 && u < this.width + 0.01 && v > -0.01 && v < this.height + 0.01;
  }

  /**
   * Colours each pixel by its cell, so the cost does not grow with the grid.
   * @param {Picture} picture
   */
  cells(picture) {
    const { survey, plane, left, top } = this;
    const { values, trusted, palette } = picture;
    const ratio = devicePixelRatio;
    const image = new ImageData(Math.round(this.width * ratio), Math.round(this.height * ratio));
    const rowAxis = plane.vertical ? 2 : 1;
    const columns = Array.from({ length: image.width }, (_, x) => {
      const point = this.toPoint([left + (x + 0.5) / ratio, top + this.height / 2]);
      const parts = partsOfCell(survey, point);
      const ground = plane.vertical && survey.ground ? fromMesh(survey, survey.ground, point) : -Infinity;
      return { part: parts[0] + parts[3 - rowAxis], ground };
    });
    const pixels = image.data;
    for (let y = 0; y < image.height; y++) {
      const point = this.toPoint([left, top + (y + 0.5) / ratio]);
      const row = partsOfCell(survey, point)[rowAxis];
      for (let x = 0; x < image.width; x++) {
        const cell = row + columns[x].part;
        const share = cell >= 0 ? shareOf(picture, values[cell]) : NaN;
        if (Number.isNaN(share) || point[2] < columns[x].ground) continue;
        const level = Math.round((LEVELS - 1) * Math.max(0, Math.min(1, share)));
        const colour = 3 * (trusted && !trusted[cell] ? LEVELS + level : level);
        const pixel = 4 * (y * image.width + x);
        for (let channel = 0; channel < 3; channel++) pixels[pixel + channel] = palette[colour + channel];
        pixels[pixel + 3] = 255;
      }
    }
    this.pen.putImageData(image, Math.round(left * ratio), Math.round(top * ratio));
  }

  axes() {
    const { pen, plane, left, top, width, height } = this;
    const bottom = top + height;
    pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
    const longest = Math.max(...ticks(plane.ranges[0], 12).map((tick) => plain(tick).length));
    for (const tick of ticks(plane.ranges[0], width / (22 + 7 * longest))) {
      const [x] = this.toCanvas([tick, 0]);
      pen.fillRect(x - 0.5, bottom, 1, 5);
      const fits = x + pen.measureText(plain(tick)).width / 2 < pen.canvas.clientWidth;
      if (fits) pen.fillText(plain(tick), x, bottom + 14);
    }
    pen.fillText(plane.labels[0] + (this.stretched ? ", not at true scale" : ""), left + width / 2, bottom + 32);
    pen.save();
    pen.textAlign = "right";
    for (const tick of ticks(plane.ranges[1], height / (height > 120 ? 34 : 18))) {
      const [, y] = this.toCanvas([0, tick]);
      pen.fillRect(left - 5, y - 0.5, 5, 1);
      pen.fillText(plain(tick), left - 8, y);
    }
    pen.textAlign = "center";
    pen.translate(left - this.margin + 8, top + height / 2);
    pen.rotate(-Math.PI / 2);
    pen.fillText(plane.labels[1], 0, 0);
    pen.restore();
  }

  /**
   * @param {Point[]} points
   * @param {"dot" | "ring" | "triangle" | "diamond"} mark
   */
  marks(points, mark) {
    const { pen } = this;
    const places = points.map((point) => this.toCanvas(this.plane.project(point))).filter((at) => this.holds(at));
    const r = Math.max(2, Math.min(5, (0.4 * (this.width + this.height)) / places.length));
    const corners = {
      triangle: [[0, -r], [r, 0.75 * r], [-r, 0.75 * r]],
      diamond: [[0, -r], [r, 0], [0, r], [-r, 0]],
    };
    pen.save();
    if (mark === "triangle") pen.fillStyle = "white";
    if (mark === "dot" && places.length > 150) pen.globalAlpha = Math.min(0.5, 10 / Math.sqrt(places.length));
    for (const [x, y] of places) {
      pen.beginPath();
      if (mark === "ring") pen.arc(x, y, 6, 0, 2 * Math.PI);
      else if (mark === "dot") pen.arc(x, y, places.length > 150 ? 0.9 : 1.6, 0, 2 * Math.PI);
      else for (const [dx, dy] of corners[mark]) pen.lineTo(x + dx, y + dy);
      pen.closePath();
      if (mark !== "ring") pen.fill();
      if (mark === "ring" || mark === "triangle") pen.stroke();
    }
    pen.restore();
  }

  /**
   * Letters the ends of a section: on the map, where it also draws the line, or above the section.
   * @param {[Pair, Pair]} line
   */
  section(line) {
    const { pen, left, top, width, height } = this;
    const ends = line.map(([x, y]) => this.toCanvas(this.plane.project([x, y, 0])));
    if (!this.plane.vertical) {
      pen.save();
      pen.beginPath();
      pen.rect(left, top, width, height);
      pen.clip();
      pen.setLineDash([5, 4]);
      pen.beginPath();
      for (const [x, y] of ends) pen.lineTo(x, y);
      pen.stroke();
      pen.restore();
    }
    ends.forEach(([x, y], end) => {
      const inside = Math.max(top + 10, Math.min(top + height, y) - 10);
      const across = Math.max(left + 8, Math.min(left + width - 9, x));
      pen.fillText(end ? "A′" : "A", across, this.plane.vertical ? top - 10 : inside);
    });
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Picture} picture
 * @param {string} label
 */
function paintBar(canvas, picture, label) {
  const pen = blank(canvas, 58);
  const [left, length] = [30, canvas.clientWidth - 60];
  for (let level = 0; level < LEVELS; level++) {
    pen.fillStyle = `rgb(${picture.palette.slice(3 * level, 3 * level + 3).join()})`;
    pen.fillRect(left + (length * level) / LEVELS, 6, Math.min(2, LEVELS - level) * (length / LEVELS), 12);
  }
  pen.fillStyle = INK;
  pen.strokeRect(left - 0.5, 5.5, length + 1, 13);
  const [low, high] = picture.ends.map(Math.log10);
  const longest = Math.max(...ticks(picture.ends, 8).map((tick) => plain(tick).length));
  const values = picture.logarithmic
    ? ticks([low, high], Math.min(high - low, 7)).filter(Number.isInteger).map((power) => 10 ** power)
    : ticks(picture.ends, length / (18 + 7 * longest));
  for (const value of values) {
    const x = left + length * shareOf(picture, value);
    pen.fillRect(x - 0.5, 18, 1, 5);
    pen.fillText(plain(value), x, 32);
  }
  pen.fillText(label, canvas.clientWidth / 2, 49, canvas.clientWidth);
}
