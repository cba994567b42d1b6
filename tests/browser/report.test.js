// The report in headless Chromium, used as a reader uses it.

import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";

import { BODY, CROSSHOLE, FAULTS, MARKUP, PATCH, PLUME, SPHERE, STATION, VOLCANO, paths, picks } from "./experiments.js";
import { PHONE, launch, layoutFaults, lithoray, open, readTable, settled } from "./support.js";

const folder = mkdtempSync(join(tmpdir(), "lithoray-"));
let browser;

before(async () => {
  writeFileSync(join(folder, "picks.csv"), picks());
  writeFileSync(join(folder, "paths.csv"), paths());
  writeFileSync(join(folder, "faults.geojson"), FAULTS);
  for (const [name, text] of Object.entries({ volcano: VOLCANO, crosshole: CROSSHOLE, plume: PLUME, sphere: SPHERE })) {
    writeFileSync(join(folder, `${name}.toml`), text);
    lithoray(folder, "run", `${name}.toml`, "--out", name, "--cache", "cache");
  }
  browser = await launch();
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** A test of one run's page, which fails too on any console error or request. */
function onPage(title, run, options, use) {
  test(title, async () => {
    const { page, faults } = await open(browser, join(folder, run), options);
    await use(page, readTable(join(folder, run, "model.csv")));
    assert.deepEqual(faults, []);
    await page.close();
  });
}

async function choose(page, field) {
  await page.selectOption("#field", field);
  await settled(page);
}

/**
 * Points at a place in a canvas' frame, in shares from its top left corner. Returns what the viewer
 * says, and the colour there. The frame is found in the picture, by its long opaque rows and columns.
 */
async function pointAt(page, canvas, shares) {
  const { at, redness } = await page.locator(canvas).evaluate((canvas, shares) => {
    canvas.scrollIntoView({ block: "nearest" });
    const { width, height } = canvas;
    const copy = new OffscreenCanvas(width, height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, width, height);
    const [columns, rows] = [new Array(width).fill(0), new Array(height).fill(0)];
    for (let pixel = 0; pixel < width * height; pixel++) {
      if (data[4 * pixel + 3] < 255) continue;
      columns[pixel % width]++;
      rows[Math.floor(pixel / width)]++;
    }
    const [x, y] = [columns, rows].map((counts, axis) => {
      const least = 0.8 * Math.max(...counts);
      const [first, last] = [counts.findIndex((count) => count > least), counts.findLastIndex((count) => count > least)];
      return Math.round(first + 1 + shares[axis] * (last - first - 1));
    });
    const { left, top } = canvas.getBoundingClientRect();
    return { at: [left + x, top + y], redness: data[4 * (y * width + x)] - data[4 * (y * width + x) + 2] };
  }, shares);
  await page.mouse.move(...at);
  const [where, value, remark] = await page.locator("#readout > *").allTextContents();
  return { at, where, value, remark, redness };
}

/** The shares of VOLCANO's map at which a point lies, with north up. */
function onMap({ x, y }) {
  return [(x + 12) / 24, (10 - y) / 20];
}

function cellAt(model, place) {
  return model.find((cell) => Object.entries(place).every(([axis, at]) => cell[axis] === at));
}

/** The text must be the value, rounded to the digits that it shows, and then the unit. */
function assertReads(text, value, unit) {
  const [number, shownUnit] = text.replace("−", "-").split(" ");
  const [, decimals = "", exponent = 0] = number.match(/^-?\d+(?:\.(\d+))?(?:e([-+]\d+))?$/);
  const lastDigit = 10 ** (exponent - decimals.length);
  assert.ok(Math.abs(number - value) <= 0.5001 * lastDigit, `"${text}" is not ${value}`);
  assert.ok(Number.isInteger(value) || lastDigit < 0.02 * Math.abs(value), `"${text}" has too few digits`);
  assert.equal(shownUnit, unit);
}

onPage("the slider and the switch lead to the values of model.csv", "volcano", {}, async (page, model) => {
  const units = { velocity: "km/s", dv_percent: "%", hits: "", resolution: "", dv_error_percent: "%", ds: "s/km" };
  await page.press("#layer", "Home");
  for (const [z, depth] of [[3, "2 to 4"], [5, "4 to 6"], [7, "6 to 8"], [9.5, "8 to 11"]]) {
    await page.press("#layer", "ArrowRight");
    assert.equal(await page.textContent("#depth"), `${depth} km`);
    for (const [field, unit] of Object.entries(units)) {
      await choose(page, field);
      const { value } = await pointAt(page, "#plane", onMap(BODY));
      assertReads(value, cellAt(model, { ...BODY, z })[field], unit);
    }
  }
});

onPage("the slow body is red, in its place on the map and on the globe", "volcano", {}, async (page, model) => {
  await page.uncheck("#marks");
  await page.fill("#layer", "3");
  const { lat, lon } = cellAt(model, BODY);
  const body = await pointAt(page, "#plane", onMap(BODY));
  assert.equal(body.where, `x 5, y −3, z 7 km (${(-lat).toFixed(4)}°S ${lon.toFixed(4)}°E)`);
  assert.ok(body.redness > 80);
  assert.ok((await pointAt(page, "#plane", onMap({ x: -5, y: 3 }))).redness < 20);
});

onPage("an unresolved cell is faded, and says so", "volcano", {}, async (page, model) => {
  await page.uncheck("#marks");
  await choose(page, "velocity");
  const cell = model.filter(({ resolved }) => !resolved).reduce((a, b) => (a.velocity > b.velocity ? a : b));
  await page.fill("#layer", String(Math.floor(cell.cell / 120)));
  const faded = await pointAt(page, "#plane", onMap(cell));
  assert.match(faded.remark, /^not resolved/);
  await page.uncheck("#fade");
  const full = await pointAt(page, "#plane", onMap(cell));
  assert.ok(Math.abs(full.redness) > 3 * Math.abs(faded.redness), `${full.redness} ${faded.redness}`);
});

onPage("a drag lays a section along any line, with depth running down", "volcano", {}, async (page, model) => {
  await pointAt(page, "#plane", onMap({ x: -1, y: 3 }));
  await page.mouse.down();
  await pointAt(page, "#plane", onMap({ x: 11, y: -9 }));
  await page.mouse.up();
  assertReads((await pointAt(page, "#section", [0.5, 7 / 15])).value, cellAt(model, BODY).dv_percent, "%");

  const setting = (await page.textContent("#line")).replace("sections = ", "report.sections=");
  lithoray(folder, "report", "volcano.toml", "--set", setting, "--out", "dragged", "--cache", "cache");
});

onPage("a kernel is shown at its point", "volcano", {}, async (page) => {
  await choose(page, "exact_kernel");
  assert.equal(await page.textContent("#depth"), "2 to 4 km");
  const point = { x: -3, y: 5, z: 3 };
  const kernel = cellAt(readTable(join(folder, "volcano", "kernel_values.csv")), point);
  assertReads((await pointAt(page, "#plane", onMap(point))).value, kernel.exact_kernel_1, "");
});

onPage("a section in metres has no slider, and offers the whole grid and its variant", "crosshole", {}, async (page, model) => {
  const place = { x: 3.5, z: 8.5 };
  assert.ok(await page.isHidden("#layer"));
  assertReads((await pointAt(page, "#plane", [0.35, 6.5 / 10])).value, 1000 * cellAt(model, place).velocity, "m/s");
  await page.check("#whole");
  await choose(page, { label: "rough: Velocity perturbation" });
  const rough = readTable(join(folder, "crosshole", "variants", "rough", "model.csv"));
  assertReads((await pointAt(page, "#plane", [0.35, 8.5 / 12])).value, cellAt(rough, place).dv_percent, "%");
});

onPage("markup in a title or a station's name is text on the page", "volcano", {}, async (page) => {
  assert.deepEqual([await page.title(), await page.textContent("h1")], [MARKUP, MARKUP]);
  assert.equal(await page.locator("img, i").count(), 0);
  assert.ok((await page.locator("#figure-stations text").allTextContents()).includes(STATION));
  assert.ok((await pointAt(page, "#plane", onMap({ x: 0, y: -2.5 }))).remark.endsWith(`station ${STATION}`));
});

onPage("and in each SVG", "volcano", {}, async (page) => {
  const figures = join(folder, "volcano", "figures");
  const names = readdirSync(figures).filter((name) => name.endsWith(".svg"));
  assert.equal(names.length, await page.locator("figure:has(svg)").count());
  page.removeAllListeners("request");
  for (const name of names) {
    await page.goto(pathToFileURL(join(figures, name)).href);
    assert.equal(await page.locator("parsererror, script, img, i").count(), 0, name);
    const lines = await page.locator("text").allTextContents();
    assert.ok(lines.includes(MARKUP) && (name !== "stations.svg" || lines.includes(STATION)), name);
  }
});

onPage("the figures show without scripts", "volcano", { javaScriptEnabled: false }, async (page) => {
  assert.ok(await page.isHidden("#viewer"));
  for (const figure of ["perturbation", "velocity-sections", "resolution", "residuals"]) {
    assert.ok(await page.locator(`#figure-${figure} svg`).first().isVisible(), figure);
  }
});

/** What the viewer writes on its canvases when it paints again, with the colours of the lines that it strokes. */
function repaint(page) {
  return page.evaluate(() => {
    const [texts, strokes] = [[], []];
    const { fillText, stroke } = CanvasRenderingContext2D.prototype;
    Object.assign(CanvasRenderingContext2D.prototype, {
      fillText(text, ...place) {
        texts.push({ text, isSmall: this.font.startsWith("11px") });
        fillText.call(this, text, ...place);
      },
      stroke() {
        strokes.push(this.strokeStyle);
        stroke.call(this);
      },
    });
    dispatchEvent(new Event("resize"));
    Object.assign(CanvasRenderingContext2D.prototype, { fillText, stroke });
    return { labels: texts.filter(({ isSmall }) => isSmall).map(({ text }) => text), strokes };
  });
}

/** The colours along a row of the map, from one share of its width to another. */
async function colourCount(page, [from, to], down) {
  const colours = new Set();
  for (let step = 0; step <= 8; step++) colours.add((await pointAt(page, "#plane", [from + ((to - from) * step) / 8, down])).redness);
  return colours.size;
}

onPage("nodes are smooth and have labelled contours", "plume", {}, async (page, model) => {
  await page.uncheck("#marks");
  await choose(page, "dv_percent");
  assertReads((await pointAt(page, "#plane", [0.6, 0.3])).value, cellAt(model, { x: 6, z: 3 }).dv_percent, "%");
  // All these points are nearest to one node, on the flank of the fast body.
  assert.ok((await colourCount(page, [0.36, 0.44], 0.3)) > 4);
  const { labels } = await repaint(page);
  assert.ok(labels.length > 0 && labels.every((label) => /^−?[\d.]+$/.test(label)), labels.join());
});

onPage("blocks stay blocks", "crosshole", {}, async (page) => {
  await page.uncheck("#marks");
  assert.equal(await colourCount(page, [0.22, 0.28], 0.65), 1);
  assert.deepEqual((await repaint(page)).labels, []);
});

onPage("the slider for time leads to each epoch's change", "plume", {}, async (page, model) => {
  const place = { x: 4, z: 7 };
  assert.equal(await page.textContent("#epoch"), "3");
  const last = await pointAt(page, "#plane", [0.4, 0.7]);
  assertReads(last.value, cellAt(model, { ...place, epoch: 3 }).change_percent, "%");
  assert.ok(last.redness > 80);
  await page.press("#time", "Home");
  await settled(page);
  assert.equal(await page.textContent("#epoch"), "1");
  const first = await pointAt(page, "#plane", [0.4, 0.7]);
  assert.deepEqual([first.value, first.redness], ["0 %", 0]);
  await choose(page, "velocity");
  assert.ok(await page.isDisabled("#time"));
});

onPage("a map on the sphere has its patch in place, and its coast", "sphere", {}, async (page, model) => {
  await page.uncheck("#marks");
  const { where, value, redness } = await pointAt(page, "#plane", [0.5, 0.515]);
  const [, lat, lon] = where.match(/([\d.]+)°N ([\d.]+)°E/);
  assert.ok(Math.hypot(lat - PATCH.lat, lon - PATCH.lon) < 0.3, where);
  assert.ok(Math.abs(parseFloat(value) - cellAt(model, PATCH).velocity) < 0.03 && redness > 80, value);
  const { coast } = JSON.parse(await page.textContent("#data"));
  assert.ok(coast.flat().length > 500);
  const words = await page.locator("#figure-summary text").allTextContents();
  assert.ok(words.includes("40°N") && words.some((line) => /^\d+ km$/.test(line)), words.join());
});

onPage("the viewer's scale bar is as long as it says", "volcano", {}, async (page) => {
  const { bar, text } = await page.evaluate(() => {
    const found = {};
    const { fillRect, fillText } = CanvasRenderingContext2D.prototype;
    Object.assign(CanvasRenderingContext2D.prototype, {
      fillRect(_x, _y, width, height) {
        if (height === 2.5) found.bar = width;
      },
      fillText(text) {
        if (/^[\d.]+ km$/.test(text)) found.text = text;
      },
    });
    dispatchEvent(new Event("resize"));
    Object.assign(CanvasRenderingContext2D.prototype, { fillRect, fillText });
    dispatchEvent(new Event("resize"));
    return found;
  });
  const [west, east] = [await pointAt(page, "#plane", onMap({ x: -10, y: 3 })), await pointAt(page, "#plane", onMap({ x: 10, y: 3 }))];
  assert.ok(Math.abs(bar / parseFloat(text) / ((east.at[0] - west.at[0]) / 20) - 1) < 0.02, `${bar} pixels for ${text}`);
});

onPage("markup in an overlay is text in the figures and in the viewer", "sphere", {}, async (page) => {
  assert.equal(await page.locator("img, i").count(), 0);
  const words = await page.locator("#figure-summary text").allTextContents();
  assert.ok(words.includes(STATION) && words.some((line) => line.startsWith(MARKUP.slice(0, 24))));
  const { labels, strokes } = await repaint(page);
  assert.ok(labels.includes(STATION) && strokes.includes("#7a1fa2"), labels.join());
  assert.notEqual(await page.title(), "run");
});

onPage("the page opens with its verdict", "sphere", {}, async (page) => {
  assert.match(await page.innerText("#verdict"), /^Structure\. The data call for .*Resolved\..*average over about \d+ km.*Beware\./s);
  assert.ok((await page.locator("#verdict").boundingBox()).y < 200);
});

for (const run of ["volcano", "crosshole", "plume", "sphere"]) {
  onPage(`no text of ${run} overlaps or is cut off, on a desktop or a phone`, run, {}, async (page) => {
    assert.deepEqual(await layoutFaults(page), []);
    await page.setViewportSize(PHONE);
    assert.deepEqual(await layoutFaults(page), []);
  });
}
