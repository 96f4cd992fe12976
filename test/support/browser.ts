import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";

const FLAGS = [
  "--headless",
  "--no-sandbox",
  "--disable-gpu",
  "--disable-background-networking",
  "--remote-debugging-pipe",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

const OVERFLOWING = `[...document.querySelectorAll("body *")]
  .filter((element) => {
    const { left, right } = element.getBoundingClientRect();
    const isScrolled = getComputedStyle(element).overflowX !== "visible" && element.scrollWidth > element.clientWidth;
    return left < 0 || right > document.documentElement.clientWidth || isScrolled;
  })
  .map((element) => element.tagName + " " + element.textContent.slice(0, 30))`;

/** Chromium, driven over its DevTools pipe, because its window cannot be made as narrow as a phone. */
export async function openBrowser(authorization: string, env) {
  const child = spawn("chromium", [...FLAGS, `--user-data-dir=${env.HOME}/chromium`], {
    env,
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  const messages = new EventEmitter();
  let unread = "";
  child.stdio[4].setEncoding("utf8").on("data", (chunk) => {
    const parts = (unread + chunk).split("\0");
    unread = parts.pop();
    for (const message of parts.map((part) => JSON.parse(part))) messages.emit(message.method ?? message.id, message);
  });
  let lastId = 0;
  let sessionId: string | undefined;
  async function send(method: string, params = {}) {
    const id = ++lastId;
    child.stdio[3].write(`${JSON.stringify({ id, sessionId, method, params })}\0`);
    const [{ result, error }] = await once(messages, String(id));
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }
  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  ({ sessionId } = await send("Target.attachToTarget", { targetId, flatten: true }));
  await send("Page.enable");
  await send("Network.enable");
  await send("Network.setExtraHTTPHeaders", { headers: { authorization } });
  const evaluate = async (expression: string) =>
    (await send("Runtime.evaluate", { expression, returnByValue: true })).result.value;
  return {
    send,
    evaluate,
    overflowing: () => evaluate(OVERFLOWING),
    async visit(url: string, width: number) {
      await send("Emulation.setDeviceMetricsOverride", { width, height: 800, deviceScaleFactor: 1, mobile: true });
      await Promise.all([once(messages, "Page.loadEventFired"), send("Page.navigate", { url })]);
    },
    async close() {
      sessionId = undefined;
      await Promise.all([once(child, "exit"), send("Browser.close")]);
    },
  };
}
