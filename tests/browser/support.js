// Running the binary, and opening what it writes.

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

export const DESKTOP = { width: 1280, height: 1100 };
export const PHONE = { width: 360, height: 780 };

/** Runs the binary that LITHORAY_BIN names, in a folder. */
export function lithoray(folder, ...args) {
  if (!process.env.LITHORAY_BIN) throw new Error("set LITHORAY_BIN to the path of the lithoray binary");
  execFileSync(resolve(process.env.LITHORAY_BIN), args, { cwd: folder, stdio: "pipe" });
}

/** The rows of a table of numbers, by the names of its columns. */
export function readTable(path) {
  const [names, ...rows] = readFileSync(path, "utf8").trim().split(/\r?\n/).map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(row.map((text, i) => [names[i], parseFloat(text)])));
}

export function launch() {
  const folders = process.env.PATH.split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const executablePath = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH");
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
  return chromium.launch({ executablePath, args });
}

/** Opens a run's report. `faults` gathers every console message, error and request but the page's own. */
export async function open(browser, folder, options = {}) {
  const page = await browser.newPage({ viewport: DESKTOP, ...options });
  const address = pathToFileURL(join(folder, "report.html")).href;
  const faults = [];
  page.on("console", (message) => {
    if (["error", "warning"].includes(message.type())) faults.push(message.text());
  });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => {
    if (request.url() !== address && !request.url().startsWith("data:")) faults.push(request.url());
  });
  await page.goto(address);
  if (options.javaScriptEnabled !== false) await page.evaluate(() => document.fonts.ready);
  if (options.javaScriptEnabled !== false && faults.length === 0 && (await page.locator("#viewer").count())) await settled(page);
  return { page, faults };
}

/** Waits until the viewer shows the chosen field. */
export function settled(page) {
  return page.waitForSelector('#viewer[aria-busy="false"]');
}

/** Text of the figures that overlaps or is cut off, and anything that makes the page scroll sideways. */
export function layoutFaults(page) {
  return page.evaluate(() => {
    const faults = [];
    if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
    for (const table of document.querySelectorAll(".scroll")) {
      if (table.scrollWidth > table.clientWidth) faults.push("a table is wider than the page");
    }
    for (const svg of document.querySelectorAll("figure svg")) {
      const sheet = svg.getBoundingClientRect();
      if (sheet.width === 0) continue;
      const name = svg.closest("figure").id;
      const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent);
      const boxes = texts.map((text) => text.getBoundingClientRect());
      boxes.forEach((a, i) => {
        const beyond = Math.max(sheet.left - a.left, a.right - sheet.right, sheet.top - a.top, a.bottom - sheet.bottom);
        if (beyond > 1.5) faults.push(`${name}: "${texts[i].textContent}" is cut off`);
        boxes.slice(0, i).forEach((b, j) => {
          const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
          const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
          // A text's box has some air around its letters.
          if (Math.min(across, down) > 2.5) faults.push(`${name}: "${texts[i].textContent}" overlaps "${texts[j].textContent}"`);
        });
      });
    }
    return faults;
  });
}
