// Drawing on the viewer's canvases.

/* global contourOf, fadingOf, fromMesh, interpolated, partsOfCell, plain */

/**
 * @typedef {object} Picture A field as it is to be coloured.
 * @property {Float64Array} values
 * @property {?Uint8Array} trusted The bytes of its mask.
 * @property {number[]} palette
 * @property {Pair} ends
 * @property {boolean} logarithmic
 */

const INK = "#1c2127";
const PURPLE = "#7a1fa2";
const LEVELS = 127;
const VEIL = 240;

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
function fractionOf({ ends: [low, high], logarithmic }, value) {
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
    this.exaggeration = plane.vertical ? survey.exaggeration : 1;
    const [across, other] = plane.ranges.map(([low, high], i) => (high - low) * (i ? this.exaggeration : 1));
    const digits = Math.max(...ticks(plane.ranges[1], 12).map((tick) => plain(tick).length));
    this.margin = 27 + 7 * (digits + Number(survey.elevation));
    const room = Math.max(40, canvas.clientWidth - this.margin - 14);
    const perUnit = Math.min(room / across, tallest / other);
    this.width = Math.max(24, Math.round(perUnit * across));
    this.height = Math.max(24, Math.round(perUnit * other));
    this.stretched = perUnit * Math.min(across, other) < 23.5;
    this.left = Math.round(this.margin + (room - this.width) / 2);
    this.top = 22;
    /** @type {number[][]} The middle and the half-width of each label. */
    this.labels = [];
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
    const fractions = [(x - this.left) / this.width, this.plane.vertical ? down : 1 - down];
    const [across, other] = this.plane.ranges.map(([low, high], i) => low + fractions[i] * (high - low));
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
        const fraction = cell >= 0 ? fractionOf(picture, values[cell]) : NaN;
        if (Number.isNaN(fraction) || point[2] < columns[x].ground) continue;
        const level = Math.round((LEVELS - 1) * Math.max(0, Math.min(1, fraction)));
        const colour = 3 * (trusted && !(trusted[cell] & 1) ? LEVELS + level : level);
        const pixel = 4 * (y * image.width + x);
        for (let channel = 0; channel < 3; channel++) pixels[pixel + channel] = palette[colour + channel];
        pixels[pixel + 3] = 255;
      }
    }
    this.pen.putImageData(image, Math.round(left * ratio), Math.round(top * ratio));
  }

  /**
   * Colours a model on nodes, fades it outside its outline, and draws its contours.
   * @param {Picture} picture
   * @param {Field} field
   */
  smooth(picture, { contoured, refractor }) {
    const { survey, plane, pen, left, top, width, height } = this;
    const { values, trusted, palette, ends } = picture;
    const columns = Array.from({ length: width }, (_, x) => this.toPoint([left + x + 0.5, top]));
    const rows = Array.from({ length: height }, (_, y) => this.toPoint([left, top + y + 0.5])[plane.vertical ? 2 : 1]);
    const sample = (/** @type {(cell: number) => number} */ value) => interpolated(survey, value, plane.vertical, columns, rows);
    const field = sample((cell) => values[cell]);
    const trust = trusted && sample((cell) => (trusted[cell] >> 1 === 127 ? NaN : (trusted[cell] >> 1) / 126));
    const ground = columns.map((point) => (plane.vertical && survey.ground ? fromMesh(survey, survey.ground, point) : -Infinity));
    const image = new ImageData(width, height);
    for (let pixel = 0; pixel < field.length; pixel++) {
      if (rows[Math.floor(pixel / width)] < ground[pixel % width]) field[pixel] = NaN;
      if (Number.isNaN(field[pixel])) {
        if (trust) trust[pixel] = NaN;
        continue;
      }
      const level = Math.round((LEVELS - 1) * Math.max(0, Math.min(1, fractionOf(picture, field[pixel]))));
      const fading = trust ? fadingOf(trust[pixel]) : 0;
      for (let channel = 0; channel < 3; channel++) {
        image.data[4 * pixel + channel] = (1 - fading) * palette[3 * level + channel] + fading * VEIL;
      }
      image.data[4 * pixel + 3] = 255;
      if (trust && trust[pixel] < 0.5) field[pixel] = NaN;
    }
    const sheet = new OffscreenCanvas(width, height);
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    pen.drawImage(sheet, left, top);

    /** @type {(lattice: Float64Array, level: number) => Pair[][]} */
    const contour = (lattice, level) => contourOf(lattice, width, level).map((step) => step.map(([x, y]) => [left + x, top + y]));
    if (trust) this.lines(contour(trust, 0.5), "#8b929a", 1.2);
    const levels = contoured ? ticks(ends, ends[0] < 0 ? 7 : 11).filter((level) => level !== 0) : [];
    for (const level of refractor === null ? levels : [refractor, ...levels]) {
      const steps = contour(field, level);
      this.lines(steps, level === refractor ? INK : `${INK}80`, level === refractor ? 2 : 0.5);
      // The steps come row by row, so the middle ones lie well along the line.
      const places = steps.length > 60 ? [0.5, 0.3, 0.7, 0.15, 0.85].map((fraction) => steps[Math.floor(fraction * steps.length)][0]) : [];
      this.label(places, plain(level));
    }
  }

  /**
   * Strokes lines, which are given on the canvas, inside the frame.
   * @param {Pair[][]} lines
   * @param {string} colour
   * @param {number} lineWidth
   */
  lines(lines, colour, lineWidth) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, this.top, this.width, this.height);
    pen.clip();
    Object.assign(pen, { strokeStyle: colour, lineWidth, lineCap: "round", lineJoin: "round" });
    pen.beginPath();
    for (const line of lines) line.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
    pen.stroke();
    pen.restore();
  }

  /**
   * Writes a text with a pale edge at the first of these places that is free.
   * @param {Pair[]} places
   * @param {string} text
   * @param {number} side 0 to centre it there, or 1 to set it to the right.
   */
  label(places, text, side = 0) {
    const { pen, labels } = this;
    pen.save();
    pen.font = pen.font.replace("12.5px", "11px");
    const half = pen.measureText(text).width / 2 + 2;
    const place = places.map(([x, y]) => [x + side * (half + 3), y + 7 * side]).find(([x, y]) => {
      const isFree = labels.every(([u, v, room]) => Math.abs(u - x) > half + room || Math.abs(v - y) > 12);
      return isFree && this.holds([x - half, y - 6]) && this.holds([x + half, y + 6]);
    });
    if (place) {
      labels.push([...place, half]);
      Object.assign(pen, { strokeStyle: "#fffc", lineWidth: 2.5, lineJoin: "round" });
      pen.strokeText(text, place[0], place[1]);
      pen.fillText(text, place[0], place[1]);
    }
    pen.restore();
  }

  /** The coast or the ground, and the user's overlays. A section shows those of them that lie near it. */
  context() {
    const { survey, plane, left, top } = this;
    const { ground } = survey;
    if (!plane.vertical) this.lines(survey.coast.map((line) => line.map((at) => this.toCanvas(at))), INK, 1.1);
    /** @type {(vertex: [number, number, ?number]) => Pair} */
    const place = ([x, y, z]) => {
      const depth = z ?? Math.max(plane.ranges[1][0], ground ? fromMesh(survey, ground, [x, y, 0]) : -Infinity);
      return this.toCanvas(plane.project([x, y, depth]));
    };
    if (plane.vertical && ground) {
      const points = Array.from({ length: this.width + 1 }, (_, x) => this.toPoint([left + x, top]));
      this.lines([points.map(([x, y]) => place([x, y, null]))], INK, 1.2);
    }
    for (const { name, vertices } of survey.features) {
      const line = vertices.filter(([x, y]) => !plane.vertical || plane.isNear([x, y, 0])).map(place);
      if (line.length === 0) continue;
      const [[x, y]] = line;
      const isPoint = line.every((at) => Math.hypot(at[0] - x, at[1] - y) < 3);
      this.lines([isPoint ? [[x, y], [x + 0.1, y]] : line], PURPLE, isPoint ? 6 : 1.4);
      if (name) this.label([line[line.length >> 1], line[0]], name, 1);
    }
  }

  /** A bar of a round length in the lower left corner of a map. A map of the world has no one scale. */
  scaleBar() {
    const { pen, plane, survey, left, top, width, height } = this;
    if (plane.vertical || survey.world || this.stretched || height < 60) return;
    const span = plane.ranges[0][1] - plane.ranges[0][0];
    const [, length] = ticks([0, span], 10);
    const [text, bar] = [`${plain(length)} ${survey.unit}`, (width * length) / span];
    const half = Math.max(bar, pen.measureText(text).width) / 2 + 4;
    const [x, y] = [left + 5 + half, top + height - 11];
    pen.save();
    pen.fillStyle = "#ffffffc0";
    pen.fillRect(x - half, y - 18, 2 * half, 24);
    pen.restore();
    pen.fillRect(x - bar / 2, y, bar, 2.5);
    pen.fillText(text, x, y - 8);
  }

  axes() {
    const { pen, plane, left, top, width, height } = this;
    const bottom = top + height;
    pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
    if (this.survey.world && !plane.vertical) return;
    const longest = Math.max(...ticks(plane.ranges[0], 12).map((tick) => plain(tick).length));
    for (const tick of ticks(plane.ranges[0], width / (22 + 7 * longest))) {
      const [x] = this.toCanvas([tick, 0]);
      pen.fillRect(x - 0.5, bottom, 1, 5);
      const fits = x + pen.measureText(plain(tick)).width / 2 < pen.canvas.clientWidth;
      if (fits) pen.fillText(plain(tick), x, bottom + 14);
    }
    const scale = this.exaggeration === 1 ? "" : `, vertical exaggeration ${plain(this.exaggeration)}×`;
    const sign = plane.vertical && this.survey.elevation ? -1 : 1;
    pen.fillText(plane.labels[0] + (this.stretched ? ", not at true scale" : scale), left + width / 2, bottom + 32);
    pen.save();
    pen.textAlign = "right";
    for (const tick of ticks(plane.ranges[1], height / (height > 120 ? 34 : 18))) {
      const [, y] = this.toCanvas([0, tick]);
      pen.fillRect(left - 5, y - 0.5, 5, 1);
      pen.fillText(plain(sign * tick), left - 8, y);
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
    const x = left + length * fractionOf(picture, value);
    pen.fillRect(x - 0.5, 18, 1, 5);
    pen.fillText(plain(value), x, 32);
  }
  pen.fillText(label, canvas.clientWidth / 2, 49, canvas.clientWidth);
}
