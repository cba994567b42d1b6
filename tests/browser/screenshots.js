// node screenshots.js FOLDER...
// Writes screenshots of each run's report into its folder, and prints any fault of its layout.

import { join } from "node:path";

import { DESKTOP, PHONE, launch, layoutFaults, open } from "./support.js";

const PART = 2000;

const browser = await launch();
for (const folder of process.argv.slice(2)) {
  for (const [name, viewport] of Object.entries({ desktop: DESKTOP, phone: PHONE })) {
    const { page, faults } = await open(browser, folder, { viewport });
    for (const fault of [...faults, ...(await layoutFaults(page))]) console.log(`${folder}, ${name}: ${fault}`);
    const height = await page.evaluate(() => document.documentElement.scrollHeight);
    for (let y = 0; y < height; y += PART) {
      const path = join(folder, "screenshots", `${name}-${String(y / PART).padStart(2, "0")}.png`);
      await page.screenshot({ path, fullPage: true, clip: { x: 0, y, width: viewport.width, height: PART } });
    }
    await page.close();
  }
}
await browser.close();
