// The viewer: its controls, and what they change.

/* global Frame, fromMesh, indexAlong, inflate, levelPlane, paintBar, partsOfCell, plain, rangeOf,
   unpack, verticalPlane, written */

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 */
function element(id, type) {
  const found = document.getElementById(id);
  if (found instanceof type) return found;
  throw new Error(`the page lacks #${id}`);
}

/**
 * @param {string} id
 * @param {string} text
 */
function say(id, text) {
  element(id, HTMLElement).textContent = text;
}

/**
 * The ends of a colour scale that spans one layer's cells: its trusted ones, if it has any.
 * @param {Picture} picture
 * @param {number} first
 * @param {number} count
 * @param {number} reach The least that it spans on each side of its middle.
 * @returns {Pair}
 */
function endsInLayer({ values, trusted, ends, logarithmic }, first, count, reach) {
  let [low, high] = [Infinity, -Infinity];
  const masked = trusted?.subarray(first, first + count).some((byte) => byte & 1);
  for (let cell = first; cell < first + count; cell++) {
    const value = values[cell];
    if (Number.isNaN(value) || (masked && trusted && !(trusted[cell] & 1)) || (logarithmic && value <= 0)) continue;
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (!(low < high)) return ends;
  const limit = Math.max(-low, high, reach);
  const lacking = Math.max(0, reach - (high - low) / 2);
  return ends[0] === -ends[1] ? [-limit, limit] : [Math.max(low - lacking, Math.min(low, 0)), high + lacking];
}

/**
 * @param {number} degrees
 * @param {string} sides The letters of the negative side and of the positive one.
 */
function inDegrees(degrees, sides) {
  const wrapped = degrees - 360 * Math.round(degrees / 360);
  return `${Math.abs(wrapped).toFixed(4)}°${sides[Number(wrapped >= 0)]}`;
}

class Viewer {
  box = element("viewer", HTMLElement);
  menu = element("field", HTMLSelectElement);
  slider = element("layer", HTMLInputElement);
  time = element("time", HTMLInputElement);
  fade = element("fade", HTMLInputElement);
  marks = element("marks", HTMLInputElement);
  whole = element("whole", HTMLInputElement);
  stretch = element("stretch", HTMLInputElement);
  canvases = [element("plane", HTMLCanvasElement), element("section", HTMLCanvasElement)];
  /** @type {Frame[]} One for each canvas in use. */
  frames = [];
  /** @type {?{ field: Field, values: Float64Array, trusted: ?Uint8Array }} */
  shown = null;
  /** @type {?{ view: number, at: Pair }} Where the pointer last was. */
  pointer = null;
  /** @type {?[Pair, Pair]} The line of the section. */
  line = null;
  /** @type {?Pair} Where on the map's canvas a drag began. */
  dragStart = null;

  /** @param {Survey} survey */
  constructor(survey) {
    const { edges, centres, fields } = survey;
    this.survey = survey;
    this.solid = edges.every((list) => list.length > 0);
    this.line = survey.line;
    /** The fields of the menu, in which the first epoch stands for all. */
    this.listed = fields.filter(({ epoch }) => !epoch);
    for (const { label, name } of this.listed) this.menu.add(new Option(label, name));
    if (!this.solid && survey.epochs.length === 0) this.menu.value = "velocity";
    this.time.max = String(survey.epochs.length - 1);
    this.time.value = this.time.max;
    this.slider.max = String(centres[2].length - 1);
    this.slider.valueAsNumber = indexAlong(edges[2], survey.depth);
    const [across, other] = this.mainPlane().ranges.map(([low, high]) => high - low);
    this.canvases[0].parentElement?.classList.toggle("long", across > 1.6 * other);
    this.box.hidden = false;
    this.listen();
    void this.choose();
  }

  listen() {
    this.menu.addEventListener("change", () => void this.choose());
    this.time.addEventListener("input", () => void this.choose());
    for (const input of [this.slider, this.fade, this.marks, this.whole, this.stretch]) {
      input.addEventListener("input", () => this.paint());
    }
    addEventListener("resize", () => this.paint());
    this.canvases.forEach((canvas, view) => {
      /** @param {PointerEvent} event */
      const follow = (event) => {
        const { left, top } = canvas.getBoundingClientRect();
        /** @type {Pair} */
        const at = [event.clientX - left, event.clientY - top];
        this.pointer = { view, at };
        if (event.type === "pointerdown" && view === 0 && this.solid) {
          this.dragStart = at;
          canvas.setPointerCapture(event.pointerId);
        }
        if (this.dragStart) this.drag(this.dragStart, at);
        this.read();
      };
      canvas.addEventListener("pointerdown", follow);
      canvas.addEventListener("pointermove", follow);
      canvas.addEventListener("lostpointercapture", () => (this.dragStart = null));
    });
  }

  chosen() {
    const listed = this.listed[this.menu.selectedIndex];
    const isIt = (/** @type {Field} */ { name, epoch }) => name === listed.name && epoch === this.time.valueAsNumber;
    return listed.epoch === null ? listed : (this.survey.fields.find(isIt) ?? listed);
  }

  /** Unpacks the chosen field, and goes to its point if it is a kernel. */
  async choose() {
    const { masks, edges, epochs } = this.survey;
    const field = this.chosen();
    this.time.disabled = field.epoch === null;
    say("epoch", epochs[field.epoch ?? 0] ?? "");
    this.box.ariaBusy = "true";
    const values = await unpack(field.packed);
    const trusted = field.mask === null ? null : await inflate(masks[field.mask]);
    if (field !== this.chosen()) return;
    this.shown = { field, values, trusted };
    if (field.point && this.solid) {
      const [[west, east], [, y, z]] = [this.ranges()[0], field.point];
      this.slider.valueAsNumber = indexAlong(edges[2], z) || 0;
      this.line = [[west, y], [east, y]];
    }
    this.paint();
    this.box.ariaBusy = "false";
  }

  /**
   * Lays the section along a drag, with ends rounded to about a pixel.
   * @param {Pair} from
   * @param {Pair} to
   */
  drag(from, to) {
    const [map] = this.frames;
    if (!map || Math.hypot(to[0] - from[0], to[1] - from[1]) < 16) return;
    const [west, east] = map.plane.ranges[0];
    const step = 10 ** Math.floor(Math.log10((east - west) / map.width));
    const [start, end] = [from, to].map((at) => {
      const [x, y] = map.plane.ranges.map(([low, high], axis) => {
        const rounded = Number((step * Math.round(map.toPoint(at)[axis] / step)).toPrecision(12));
        return Math.max(low, Math.min(high, rounded));
      });
      return /** @type {Pair} */ ([x, y]);
    });
    if (start[0] === end[0] && start[1] === end[1]) return;
    this.line = [start, end];
    this.paint();
  }

  /** The range that is shown along each axis. */
  ranges() {
    return this.whole.checked ? this.survey.edges.map(rangeOf) : this.survey.window;
  }

  mainPlane() {
    if (this.line && !this.solid) return verticalPlane(this.survey, this.ranges(), this.line);
    return levelPlane(this.survey, this.ranges(), this.slider.valueAsNumber);
  }

  paint() {
    if (!this.shown) return;
    const { survey, line } = this;
    const { field, values, trusted } = this.shown;
    const layer = this.slider.valueAsNumber;
    const { ends, logarithmic } = field;
    const palette = survey.palettes[field.palette];
    const picture = { values, trusted: this.fade.checked ? trusted : null, palette, ends, logarithmic };
    const inLayer = survey.centres[0].length * survey.centres[1].length;
    if (this.stretch.checked) picture.ends = endsInLayer(picture, layer * inLayer, inLayer, field.reach);

    const planes = [this.mainPlane()];
    if (line && this.solid) planes.push(verticalPlane(survey, this.ranges(), line));
    this.frames = planes.map((plane, view) => {
      const frame = new Frame(this.canvases[view], survey, plane, view ? 280 : 460);
      if (field.smooth) frame.smooth(picture, field);
      else frame.cells(picture);
      frame.context();
      frame.axes();
      if (line && this.solid) frame.section(line);
      if (this.marks.checked) {
        frame.marks(survey.events.filter(plane.isNear), "dot");
        frame.marks(survey.shots.filter(plane.isNear), "diamond");
        const stations = survey.stations.map(({ at }) => at);
        frame.marks(plane.vertical ? stations.filter(plane.isNear) : stations, "triangle");
      }
      if (field.point && plane.isNear(field.point)) frame.marks([field.point], "ring");
      frame.scaleBar();
      return frame;
    });
    const label = field.unit ? `${field.label} (${field.unit})` : field.label;
    paintBar(element("bar", HTMLCanvasElement), picture, label);
    const depths = field.smooth ? [survey.centres[2][layer]] : survey.edges[2].slice(layer, layer + 2);
    say("depth", `${depths.map((z) => plain(survey.elevation ? -z : z)).join(" to ")} ${survey.unit}`);
    const [from, to] = (line ?? []).map((end) => end.map((at) => Number(at.toFixed(4))).join(", "));
    if (line) say("line", `sections = [{ from = [${from}], to = [${to}] }]`);
    this.read();
  }

  /** Tells the value under the pointer. */
  read() {
    const { survey, pointer, shown } = this;
    const frame = pointer && this.frames[pointer.view];
    const point = frame?.holds(pointer?.at ?? [NaN, NaN]) && pointer && frame.toPoint(pointer.at);
    const cell = point ? partsOfCell(survey, point).reduce((sum, part) => sum + part) : NaN;
    if (!(shown && pointer && frame && point && cell >= 0)) {
      say("where", "Point at a cell for its value.");
      say("value", "");
      say("remark", "");
      return;
    }
    const { edges, centres, globe, unit } = survey;
    const centre = /** @type {Point} */ (point.map((at, axis) => centres[axis][indexAlong(edges[axis], at)]));
    const place = centre.map((at, axis) => `${"xyz"[axis]} ${plain(Number(at.toFixed(4)))}`).filter((_, axis) => edges[axis].length);
    if (survey.elevation) place.splice(-1, 1, `elevation ${plain(-centre[2].toFixed(4))}`);
    const degrees = globe?.map((mesh, i) => inDegrees(fromMesh(survey, mesh, centre), ["SN", "WE"][i]));
    const onAxes = `${place.join(", ")} ${unit}`;
    say("where", survey.world ? `${degrees?.join(" ")}` : `${onAxes}${degrees ? ` (${degrees.join(" ")})` : ""}`);

    const { field, values, trusted } = shown;
    const known = !Number.isNaN(values[cell]);
    say("value", known ? `${written(values[cell], field.packed)} ${field.unit}` : "no value");
    const station = survey.stations.find(({ at }) => {
      const [x, y] = frame.toCanvas(frame.plane.project(at));
      return (!frame.plane.vertical || frame.plane.isNear(at)) && Math.hypot(x - pointer.at[0], y - pointer.at[1]) < 6;
    });
    const remarks = [known && trusted && !(trusted[cell] & 1) && "not resolved", station && `${survey.receiver} ${station.name}`];
    say("remark", remarks.filter(Boolean).join("; "));
  }
}

// A browser that cannot inflate the data still shows every figure.
if ("DecompressionStream" in window) new Viewer(JSON.parse(element("data", HTMLScriptElement).text));
