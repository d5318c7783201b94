// Uses the viewer in Chromium as a person would: node viewer.mjs CHROMIUM FOLDER
// The folder holds the files that test_viewer.py has made, and gets screenshots and saved pictures.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { chromium } from "../../web/node_modules/playwright-core/index.mjs";

const [executablePath, folder] = process.argv.slice(2);
const browser = await chromium.launch({
  executablePath,
  args: ["--disable-gpu", "--disable-quic"],
});
const problems = [];

async function visit(options) {
  const page = await (await browser.newContext({ offline: true, ...options })).newPage();
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (entry) => entry.type() === "error" && problems.push(entry.text()));
  await page.goto(new URL("../../web/dist/viewer.html", import.meta.url).href);
  await settled(page, "astronaut.pdec");
  return page;
}

async function settled(page, name) {
  if (name) await page.locator("#name").getByText(name, { exact: true }).waitFor();
  await page.locator('body[aria-busy="false"]').waitFor();
}

async function drop(page, file, name = file) {
  const dataTransfer = await page.evaluateHandle(
    ([bytes, name]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0))], name));
      return transfer;
    },
    [readFileSync(`${folder}/${file}`).toString("base64"), name],
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

async function save(page, name) {
  await settled(page);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  await download.saveAs(`${folder}/${name}.png`);
}

const page = await visit({ viewport: { width: 1100, height: 640 } });
const text = (id) => page.textContent(`#${id}`);
assert.match(await text("facts"), /384 × 384 × 3.*cascade/);
await page.check("#points");
await settled(page);
assert.match(await text("stored"), /^[\d,]+ points$/);
await page.screenshot({ path: `${folder}/screen-points.png` });
await page.click("#grow");
await page.locator("#scale").getByText("1/8").waitFor();
await page.screenshot({ path: `${folder}/screen-growing.png` });
await page.locator("#scale").getByText("whole").waitFor();
await page.uncheck("#points");

await page.setInputFiles("#file", `${folder}/photo.pdec`);
await settled(page, "photo.pdec");
await save(page, "photo");

await drop(page, "stack.pdec");
await settled(page, "stack.pdec");
await page.focus("#frame");
for (const _ of [1, 2, 3]) await page.keyboard.press("ArrowRight");
await settled(page);
await page.focus("#stage");
await page.keyboard.press("1");
await page.keyboard.press("Shift+ArrowRight");
assert.equal(await text("fit"), "100%");
console.log(await text("value"));
await page.keyboard.press("0");
await page.screenshot({ path: `${folder}/screen-stack.png` });
await page.selectOption("#map", "grey");
await page.fill("#low", "-20");
await page.fill("#high", "30");
await save(page, "stack");

await drop(page, "depth.pdec");
await settled(page, "depth.pdec");
await page.check("#points");
await settled(page);
await page.screenshot({ path: `${folder}/screen-depth.png` });

const markup = "<img src=x onerror=document.title='run'>";
await drop(page, "markup.pdec", markup);
await settled(page, markup);
assert.ok((await text("facts")).includes("<b>bold</b>"));
assert.equal(await page.locator("img, b").count(), 0);

await drop(page, "damaged.pdec");
await page.getByText("damaged.pdec: damaged file: a checksum does not match").waitFor();

// While a slow file is being decoded, the page answers, and takes another.
await drop(page, "slow.pdec");
await page.getByText("Decoding…").waitFor();
await page.evaluate(() => new Promise(requestAnimationFrame));
assert.equal(await page.getAttribute("body", "aria-busy"), "true");
await drop(page, "photo.pdec");
await settled(page, "photo.pdec");
assert.equal(await text("message"), "");

const phone = await visit({
  viewport: { width: 375, height: 720 },
  isMobile: true,
  hasTouch: true,
});
await phone.tap("#stage");
assert.match(await phone.textContent("#value"), /^x 19\d, y 19\d: \d+, \d+, \d+$/);
assert.ok(await phone.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
await phone.screenshot({ path: `${folder}/screen-phone.png` });

assert.deepEqual(problems, []);
await browser.close();
