// Asks the gateway each second while the page can be seen, and says so when that fails.
import { Refusal, getStatus } from "./api.js";
import { byId, show } from "./dom.js";
import { showStatus } from "./status.js";
import { TrafficView } from "./traffic.js";
import { timeOfDay } from "./words.js";

const INTERVAL_MS = 1000;

const traffic = new TrafficView();
/** @type {{at: Date, uptime: number} | null} */
let lastAnswer = null;

async function update() {
  const status = await getStatus();
  const away = lastAnswer ? (Date.now() - lastAnswer.at.getTime()) / 1000 : 0;
  const slack = 5;
  if (lastAnswer && status.uptime_s < lastAnswer.uptime + Math.max(0, away - slack)) {
    traffic.startOver();
  }
  lastAnswer = { at: new Date(), uptime: status.uptime_s };
  showStatus(status);
  await traffic.update();
}

/** @param {unknown} error */
function complaint(error) {
  const cause =
    error instanceof Refusal
      ? `The gateway refuses: ${error.message}`
      : "The gateway does not answer.";
  return lastAnswer ? `${cause} This is how things stood at ${timeOfDay(lastAnswer.at)}.` : cause;
}

async function poll() {
  try {
    if (!document.hidden) {
      await update();
      byId("alarm").hidden = true;
    }
  } catch (error) {
    show("alarm", complaint(error));
    byId("alarm").hidden = false;
  }
  setTimeout(poll, INTERVAL_MS);
}

poll();
